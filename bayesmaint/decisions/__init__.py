"""From a source to a decision, in four steps. Each folder imports only those before it.

predictions, policies, plans, service
"""
