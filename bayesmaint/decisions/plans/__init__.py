"""The search for a policy's best interval, and the `Plan` that it gives."""
