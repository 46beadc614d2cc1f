"""Workbooks, and the markup that passes for them."""
