"""What moves all units together, which a model of their ages cannot see."""
