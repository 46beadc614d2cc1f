"""How planned work falls on units in service, simulated over a horizon."""
