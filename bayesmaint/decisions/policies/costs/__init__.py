"""What each policy costs, for every draw and any interval."""
