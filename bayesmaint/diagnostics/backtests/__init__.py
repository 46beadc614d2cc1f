"""What a model would have forecast on earlier days, beside what happened."""
