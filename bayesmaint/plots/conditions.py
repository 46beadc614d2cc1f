"""The units that `at` and `unit` name, where several fits share one figure."""

import pandas as pd

from bayesmaint.checks.requests import names_used
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import unused_keys
from bayesmaint.fits.sources import conditions_of
from bayesmaint.records.design import Conditions, as_conditions


def own_conditions(fits: list[Fit], at: Conditions) -> list[Conditions]:
    """`at` for each fit, without the keys that only the others use."""
    used = [name for fit in fits for name in names_used(fit)]
    found: list[Conditions] = []
    for fit, own in zip(fits, conditions_of(fits, at), strict=True):
        conditions = as_conditions(own)
        spare = unused_keys({key for one in conditions for key in one}, names_used(fit))
        of_others = [key for key in spare if not unused_keys([key], used)]
        if not of_others:
            found.append(own)
        elif isinstance(own, pd.DataFrame):
            found.append(own.drop(columns=of_others))
        elif isinstance(own, pd.Series):
            found.append(own.drop(of_others))
        else:
            kept = [{k: one[k] for k in one if k not in of_others} for one in conditions]
            found.append(kept if isinstance(own, list | tuple) else kept[0])
    return found
