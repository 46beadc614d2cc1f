"""A part whose units serve under different conditions: a plan for each, and a true total."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.records.design import Design, as_conditions
from bayesmaint.records.failures import FailureRecords

# A planner can follow so many plans for one part, and so many units can stand for the rest.
_MOST = 12


class Condition(NamedTuple):
    at: dict[str, Any]
    units: Any  # in service, as `forecast` takes them, if there are any
    in_service: int
    records: FailureRecords  # the part's, under these conditions


def conditions_of(design: Design, whole: Condition) -> list[Condition]:
    """One for each set of categories in which the part serves. `design` is of the part's rows.

    The `at` of `whole` is what they all share.
    """
    data, names, part = design.data, list(design.levels), whole.records
    usual = [whole._replace(at=_usual(data) | whole.at)]
    if not names:
        return usual
    of_rows = _keys(data[names])
    try:
        of_units = _keys_in_service(design, part, whole.units, of_rows)
    except DataError:
        # Some unit's conditions are not known, or were never fitted.
        return usual
    keys = pd.unique(of_rows if whole.units is None else of_units[_running(whole.units)])
    if len(keys) > _MOST or not set(keys) <= set(of_rows):
        return usual
    found = []
    for key in sorted(keys):
        units, count = _some_of(whole.units, of_units == key)
        at = _usual(data[of_rows == key]) | whole.at
        found.append(Condition(at, units, count, part.take(of_rows == key)))
    return found


def _usual(data: pd.DataFrame) -> dict[str, Any]:
    # The lower median is a value that occurs, so it suits a coded factor too.
    return {
        name: column.quantile(0.5, interpolation="lower")
        if column.dtype.kind == "f"
        else column.mode().tolist()[0]
        for name, column in data.items()
    }


def _keys(categories: pd.DataFrame) -> Array:
    return np.array([repr(row) for row in categories.astype(object).to_numpy().tolist()])


def _keys_in_service(design: Design, part: FailureRecords, units: Any, of_rows: Array) -> Array:
    """For each row of `units`. All of a unit's records go with its latest conditions."""
    if not isinstance(units, pd.DataFrame):
        return np.asarray(of_rows[part.last_rows][part.unit_index])
    return _keys(design.read_conditions(as_conditions(units))[list(design.levels)])


def _running(units: Any) -> Array:
    return np.ones(len(units), bool) if isinstance(units, pd.DataFrame) else units.in_service


def _some_of(units: Any, chosen: Array) -> tuple[Any, int]:
    if units is None:
        return None, 0
    if isinstance(units, pd.DataFrame):
        return units[chosen], int(chosen.sum())
    some = units.take(chosen)
    return some, some.n_in_service


def own_savings(plan: Plan, units: Any, draws: int) -> Array | None:
    """Draws of the mean saving of units that follow a plan, if some differ from its conditions."""
    fit, policy, at = plan.basis.fit, plan.basis.policy, as_conditions(plan.basis.at)[0]
    if units is None or not fit.design.names or plan.basis.outcome.cost is None:
        return None
    fleet = InService.read(fit, units, "age", None, at)
    rows, counts = fleet.rows.as_new(), fleet.table["count"].to_numpy()
    if (rows.matrix == fit.rows(at).matrix).all():
        return None
    fit, (distinct, inverse) = fit.thinned(draws), rows.distinct()
    shares = np.bincount(inverse, counts) / counts.sum()
    chosen = np.arange(len(distinct))
    if len(distinct) > _MOST:
        by_risk = np.argsort(fit.log_risk(distinct).mean(axis=0))
        chosen = by_risk[np.searchsorted(shares[by_risk].cumsum(), (chosen[:_MOST] + 0.5) / _MOST)]
        shares = np.full(_MOST, 1 / _MOST)
    total = np.zeros(fit.n_draws)
    for row, share in zip(chosen, shares, strict=True):
        cost = policy.costs(Problem(fit, policy, distinct.take([int(row)]))).cost
        assert cost is not None
        baseline = plan.basis.outcome.baseline.interval
        total += share * (cost.at(baseline)[0] - cost.at(plan.interval)[0])
    return total
