"""Costs that differ between the units of one part, as a register's may."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.units import Units
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.service.own_costs import COSTS, read_cost
from bayesmaint.tables.table import Table


def mean_costs(units: Any, columns: Mapping[str, str]) -> dict[str, float]:
    """Over the units in service, of each cost that differs among them."""
    named = {name: columns[name] for name in COSTS if name in columns}
    if units is None or not named:
        return {}
    if isinstance(units, pd.DataFrame):
        source, weights = Table.assembled(units), None
    else:
        running = units.of_units_in_service()
        last = running.last_rows
        source, weights = running.source.take(last), running.weights[last]
    return {
        name: float(np.average(read_cost(source, name, column), weights=weights))
        for name, column in named.items()
        if source.has(column) and source.column(column).nunique() > 1
    }


def doubts_of_means(names: Mapping[str, str], policy: Policy[Any], words: Units) -> list[Doubt]:
    return [
        Doubt(
            "costs_differ",
            f"Its units differ in {column!r}, so its interval is for their mean of "
            f"{words.money(getattr(policy, name))}. A worklist judges each by its own.",
            serious=False,
        )
        for name, column in names.items()
    ]
