"""A job, stated once for the command line and for a fleet: records, a model and terms."""
