"""The free text of work orders: which part it names, and whether that was replaced."""
