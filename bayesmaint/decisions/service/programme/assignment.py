"""The integer programme: one option for each unit, with each chance's spend within its budget.

A large one is priced first: at the right price for each chance's money, most units have a clear
best option. Only the rest go to the solver. Those prices also bound what any programme could gain.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.service.budget import in_order

_FEW_OPTIONS, _MOST_OPTIONS, _UNSURE_ROWS, _OPTIONS_EACH = 800, 3000, 150, 3
# Shares of the gain at stake, by which the solver may miss the best in a small and a large problem.
_SMALL_GAP, _LARGE_GAP = 1e-4, 5e-3
_MOST_NODES = 30  # a limit on time would make the answer depend on the machine
_SMOOTHING = (0.03, 3e-3, 3e-4)


class Assigned(NamedTuple):
    going: Array  # (rows, chances): how many of each row's units go at each
    shortfall: float  # the most that any programme could gain beyond this one


def assign(gains: Array, cost: Array, count: Array, budget: float | None, stake: float) -> Assigned:
    """`gains` are (rows, chances), over leaving a unit for later. `stake` is their scale in all."""
    if budget is not None:
        gains = np.where(cost[:, None] <= budget * (1 + 1e-9), gains, 0)
    free = _each_at_its_best(gains, count)
    if budget is None or (cost @ free <= budget * (1 + 1e-9)).all():
        return Assigned(free, 0.0)
    # Like units as one row, so that no tie between them is searched.
    rows = np.flatnonzero(free.any(axis=1))
    alike, kind = np.unique(np.c_[gains[rows].clip(0), cost[rows]], axis=0, return_inverse=True)
    sizes = np.bincount(kind.ravel(), count[rows]).astype(int)
    scale = float(alike[:, :-1].max())
    going, bound = _solved(alike[:, :-1] / scale, alike[:, -1] / budget, sizes, stake / scale)
    found = np.zeros_like(free)
    found[rows] = _dealt_out(going, kind.ravel(), count[rows])
    for chance in np.flatnonzero(cost @ found > budget):
        # The solver may pass a limit by its own tolerance.
        order = np.argsort(-gains[:, chance])
        found[order, chance] = in_order(found[order, chance], cost[order], budget)
    return Assigned(found, max(bound * scale - float((gains * found).sum()), 0.0))


def _each_at_its_best(gains: Array, count: Array) -> Array:
    going = np.zeros(gains.shape, int)
    going[np.arange(len(gains)), gains.argmax(axis=1)] = count * (gains.max(axis=1) > 0)
    return going


def _dealt_out(going: Array, kind: Array, count: Array) -> Array:
    """To the rows of each kind in their order, the earliest chances first."""
    order = np.argsort(kind, kind="stable")
    before = np.empty_like(count)
    starts = np.cumsum(count[order]) - count[order]
    before[order] = starts - starts[np.searchsorted(kind[order], kind[order])]
    taken = np.clip(going.cumsum(axis=1)[kind] - before[:, None], 0, count[:, None])
    return np.diff(taken, axis=1, prepend=0)


def _solved(gains: Array, cost: Array, count: Array, stake: float) -> tuple[Array, float]:
    """With a budget of 1. Returns the choice, and a bound on its gain."""
    if (options := (gains > 0).sum()) <= _MOST_OPTIONS:
        gap = _SMALL_GAP if options <= _FEW_OPTIONS else _LARGE_GAP
        return _by_solver(gains, cost, count, np.ones(gains.shape[1]), gap * stake)
    prices = _prices(gains, cost, count)
    net = gains - prices * cost[:, None]
    bound = float(count @ net.max(axis=1).clip(0) + prices.sum())
    going = _each_at_its_best(net, count)
    ranked = np.sort(np.c_[net, np.zeros(len(net))], axis=1)
    by_doubt = np.argsort((ranked[:, -1] - ranked[:, -2]) / cost)
    is_open = np.zeros(len(gains), bool)
    is_open[by_doubt[:_UNSURE_ROWS]] = True
    for own in going.T:
        # From the surest, as far as the budget goes.
        surest = by_doubt[::-1]
        is_open[surest[(np.cumsum((own * cost * ~is_open)[surest]) > 1) & (own[surest] > 0)]] = True
    going[is_open] = 0
    is_near = net >= np.sort(net, axis=1)[:, [-min(_OPTIONS_EACH, net.shape[1])]]
    terms = (gains * is_near)[is_open], cost[is_open], count[is_open], 1 - cost @ going
    going[is_open] = _by_solver(*terms, _LARGE_GAP * stake)[0]
    return going, bound


def _prices(gains: Array, cost: Array, count: Array) -> Array:
    """Lagrange's multipliers, by way of ever sharper soft maxima."""
    worth = gains.max(axis=1)
    unit = float(count @ worth / (count @ cost))

    def bound(prices: Array, smoothing: float) -> tuple[float, Array]:
        width = smoothing * unit * cost
        net = (gains - unit * prices * cost[:, None]) / width[:, None]
        top = net.max(axis=1).clip(0)
        weights = np.exp(np.maximum(net - top[:, None], -50))
        total = weights.sum(axis=1) + np.exp(-top)
        value = (count * width) @ (top + np.log(total)) / unit + prices.sum()
        return value, 1 - (count * cost / total) @ weights

    prices = np.zeros(gains.shape[1])
    for smoothing in _SMOOTHING:
        limits = {"bounds": Bounds(0, np.inf), "options": {"maxfun": 60, "gtol": 3e-3}}
        prices = minimize(bound, prices, (smoothing,), "L-BFGS-B", jac=True, **limits).x
    return np.asarray(unit * prices)


@contextmanager
def _without_output() -> Iterator[None]:
    """HiGHS prints stray lines from C++ whatever its options, which would spoil piped results."""
    try:
        kept = os.dup(1)
    except OSError:  # the process has no standard output
        yield
        return
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@_without_output()
def _by_solver(
    gains: Array, cost: Array, count: Array, left: Array, slack: float
) -> tuple[Array, float]:
    """`left` is each chance's budget, and `slack` the gain that may be missed."""
    row, chance = np.nonzero(gains > 0)
    going, option = np.zeros(gains.shape, int), np.arange(len(row))
    # A first variable, which is held at 1, lets the solver's relative gap stand for that slack.
    whole = float(count @ gains.max(axis=1))
    entries = np.r_[np.ones(len(row)), cost[row]]
    places = np.r_[row, len(gains) + chance], np.tile(option + 1, 2)
    matrix = sparse.csr_array((entries, places), (len(gains) + len(left), len(row) + 1))
    found = milp(
        -np.r_[whole, gains[row, chance]],
        integrality=np.ones(len(row) + 1),
        bounds=Bounds(np.r_[1, np.zeros(len(row))], np.r_[1, count[row]]),
        constraints=LinearConstraint(matrix, ub=np.r_[count, np.maximum(left, 0) + 1e-9]),
        options={"mip_rel_gap": slack / (2 * whole), "node_limit": _MOST_NODES},
    )
    if found.x is None:
        return going, whole
    going[row, chance] = found.x[1:].round()
    return going, float(-found.mip_dual_bound - whole)
