"""Experts' judgements, their pool, and the Dirichlet process that it centres."""
