"""Columns into checked lives, counts or wear, and into designs."""
