"""Tables, checked records and formulas."""
