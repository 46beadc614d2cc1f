"""What the engineer knows, as a model takes it: ranges, and an earlier fit."""
