"""A file into typed columns, and a table back out."""
