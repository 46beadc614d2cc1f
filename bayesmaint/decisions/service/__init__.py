"""The units now in service: their forecasts, their worklists and the plant's totals."""
