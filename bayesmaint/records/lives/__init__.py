"""Lives of units that fail once: how they are read, and what they show without a model."""
