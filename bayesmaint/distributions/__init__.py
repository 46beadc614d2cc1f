"""PyTensor operations and PyMC distributions."""
