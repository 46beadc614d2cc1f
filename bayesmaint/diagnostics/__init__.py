"""Model checks, comparison and the classical Cox model."""
