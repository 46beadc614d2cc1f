"""The units or parts of a log that fail more than their fellows."""
