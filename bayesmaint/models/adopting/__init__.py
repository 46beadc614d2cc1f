"""Draws that a user sampled, and what they are draws of."""
