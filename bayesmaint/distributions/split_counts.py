"""Counts split over the times within their intervals, and the step method that moves the split.

PyMC's own Metropolis changes entries by themselves, which breaks a row's sum and is always refused.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Discrete
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_value_vars_from_user_vars
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable
from scipy.special import softmax

from bayesmaint.base.arrays import Array


class SplitCountsRV(RandomVariable):
    name = "split_counts"
    signature = "(n),(n),(r)->(n)"
    dtype = "int64"
    _print_name = ("SplitCounts", "\\operatorname{SplitCounts}")

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, log_shares: Array, row: Array, totals: Array, size: Any
    ) -> Array:
        if size is not None:
            log_shares = np.broadcast_to(log_shares, (*size, log_shares.shape[-1]))
        # Any leading dimension of the last two is one that PyTensor added.
        row, totals = (one.reshape(-1, one.shape[-1])[0] for one in (row, totals))
        drawn = np.zeros(log_shares.shape, np.int64)
        for total, entries in _rows(row, totals):
            drawn[..., entries] = rng.multinomial(total, softmax(log_shares[..., entries], axis=-1))
        return drawn


def _rows(row: Array, totals: Array) -> list[tuple[int, slice]]:
    """Each count, with the entries that share it."""
    bounds = np.searchsorted(row, np.arange(len(totals) + 1))
    return [(totals[one], slice(bounds[one], bounds[one + 1])) for one in np.flatnonzero(totals)]


def log_shares_within_rows(logs: Any, row: Array) -> Any:
    """Each entry's share of its row. In logs, since all of a row's entries can underflow."""
    _, starts, line = np.unique(row, return_index=True, return_inverse=True)
    place = np.arange(len(row)) - starts[line]
    table = pt.full((len(starts), place.max() + 1), -np.inf, "float64")[line, place].set(logs)
    return logs - pt.logsumexp(table, axis=1)[line]


class SplitCounts(Discrete):
    """Independent multinomials, laid end to end. `row` rises, and gives each entry's total."""

    rv_op = SplitCountsRV()

    @classmethod
    def dist(cls, log_shares: Any, row: Array, totals: Array, **options: Any) -> Any:
        whole = [pt.as_tensor(np.asarray(one, np.int64)) for one in (row, totals)]
        return super().dist([log_shares, *whole], **options)

    def logp(value: Any, log_shares: Any, row: Any, totals: Any) -> Any:
        density = (value * log_shares - pt.gammaln(value + 1)).sum() + pt.gammaln(totals + 1).sum()
        possible = pt.all(pt.eq(pt.zeros_like(totals)[row].inc(value), totals)) & pt.all(value >= 0)
        return pt.switch(possible, density, -np.inf)

    def support_point(rv: Any, size: Any, log_shares: Any, row: Any, totals: Any) -> Any:
        is_first = pt.neq(row, pt.concatenate([[-1], row[:-1]]))
        return pt.switch(is_first, totals[row], 0)


class SplitStep(BlockedStep):
    """Draws each row's split from its own multinomial, which is exact.

    If a user has added terms that depend on the split, they accept or refuse each row's draw.
    """

    name = "split_counts"
    default_blocked = False
    _state_class = StepMethodState

    def __init__(
        self,
        vars: list[Any],
        model: pm.Model | None = None,
        rng: Any = None,
        compile_kwargs: dict[str, Any] | None = None,
        **_: Any,
    ) -> None:
        model = pm.modelcontext(model)
        (value,) = self.vars = get_value_vars_from_user_vars(vars, model)
        self._key, self.rng = value.name, np.random.default_rng(rng)
        variable = model.values_to_rvs[value]
        options = {"inputs": model.value_vars, "on_unused_input": "ignore"} | (compile_kwargs or {})
        parameters = variable.owner.op.dist_params(variable.owner)
        self._parameters = model.compile_fn(model.replace_rvs_by_values(parameters), **options)
        others = [one for one in model.basic_RVs + model.potentials if one is not variable]
        added = [term.sum() for term in model.logp(others, sum=False) if value in ancestors([term])]
        self._added_terms = model.compile_fn(pt.add(0.0, *added), **options) if added else None

    def step(self, point: dict[str, Array]) -> tuple[dict[str, Array], list[dict[str, Any]]]:
        log_shares, row, totals = self._parameters(point)
        drawn = SplitCountsRV.rng_fn(self.rng, log_shares, row, totals, None)
        if self._added_terms is None:
            return point | {self._key: drawn}, [{}]
        level = self._added_terms(point)
        for _, entries in _rows(row, totals):
            split = point[self._key].copy()
            split[entries] = drawn[entries]
            proposal = point | {self._key: split}
            proposed_level = self._added_terms(proposal)
            if proposed_level - level > -self.rng.standard_exponential():
                point, level = proposal, proposed_level
        return point, [{}]

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        is_split = isinstance(var.owner.op, SplitCountsRV)
        return Competence.IDEAL if is_split else Competence.INCOMPATIBLE


# `pm.sample` gives each variable to the most competent method in this list.
STEP_METHODS.append(SplitStep)
