"""Compiled kernels, and the PyMC step method that drives them."""
