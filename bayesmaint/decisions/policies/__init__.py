"""One policy to a file, and the terms, costs and schedules that they share."""
