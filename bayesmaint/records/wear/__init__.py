"""Readings of wear, and the steps between them."""
