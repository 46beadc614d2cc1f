"""Replacement policies, plans and forecasts."""
