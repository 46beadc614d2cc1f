"""The kernel for the sum of two Weibull hazards."""
