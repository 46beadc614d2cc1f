"""A first guess at how to read an export, for its user to check."""
