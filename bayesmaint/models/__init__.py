"""The PyMC models, one to a file."""
