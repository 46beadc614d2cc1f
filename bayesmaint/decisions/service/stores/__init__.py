"""The stock of spares for a lead time."""
