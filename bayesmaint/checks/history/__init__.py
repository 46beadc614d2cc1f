"""Whether the lives of one fit are one population."""
