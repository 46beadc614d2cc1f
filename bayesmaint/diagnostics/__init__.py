"""What a user asks of a fit: its diagnosis, comparisons, averages and Bayes factors."""
