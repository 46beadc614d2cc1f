"""What a source says of a unit or a setting: reliability, life, counts, risk and best settings."""
