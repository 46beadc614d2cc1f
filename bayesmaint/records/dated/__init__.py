"""Records on the calendar: when each row was lived, and what was known on an earlier day."""
