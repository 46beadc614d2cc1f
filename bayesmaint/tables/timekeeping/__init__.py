"""What a date leaves unsaid: its zone, its epoch, and where a short year stands."""
