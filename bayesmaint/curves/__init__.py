"""From a fitted tree to hazard curves and predictions, without PyMC."""
