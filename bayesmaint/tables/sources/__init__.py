"""The files, sheets and DataFrames that make one table."""
