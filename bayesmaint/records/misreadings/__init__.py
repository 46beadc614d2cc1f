"""Cells that can be read, but likely mean something else."""
