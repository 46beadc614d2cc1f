"""A renewal programme: which units go at which of several chances, under a budget for each."""
