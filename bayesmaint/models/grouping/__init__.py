"""What `group=` adds to the models with effects on life."""
