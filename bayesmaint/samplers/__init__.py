"""Compiled kernels, and the threads that run their chains."""
