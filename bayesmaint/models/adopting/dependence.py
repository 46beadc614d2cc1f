"""What a quantity is a function of, as far as polynomials through the draws can tell."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import stats

from bayesmaint.base.arrays import Array
from bayesmaint.models.adopting.balance import any_mean_is_not_zero

_DRAWS_FOR_A_TERM, _HIGHEST_DEGREE = 8, 4
# Of a variable's variance, the most that is left where it only restates the parameters.
_RESTATED = 0.1
# Terms are needed if they shrink what is left by this factor.
_NEEDED = 4
_EXACT, _NEARLY_EXACT = 1e-10, 1e-3


def restates(values: Array, parameters: Array) -> Array:
    """Whether each column follows from the parameters, as a `Deterministic` does."""
    terms = _polynomial(parameters)
    ranks = stats.norm.ppf(stats.rankdata(values, axis=0) / (len(values) + 1))
    return np.asarray(np.minimum(_left(values, terms), _left(ranks, terms)) < _RESTATED)


def move_together(values: Array, parameters: Array, chains: int) -> bool:
    """Whether any column of one is correlated with any of the other."""
    one, other = (_standard(stats.rankdata(own, axis=0)) for own in (values, parameters))
    return any_mean_is_not_zero(_products(one, other), chains)


def interact(term: Array, values: Array, parameters: Array) -> bool:
    """Whether `term` is more than a function of the values plus one of the parameters."""
    values = _with_logs(values)
    apart = np.hstack([_polynomial(values), _polynomial(parameters)])
    crossed = _products(_polynomial(values, 2), _polynomial(parameters, 2))
    if crossed.shape[1] * _DRAWS_FOR_A_TERM > len(term):
        crossed = _products(_standard(values), _standard(parameters))
    return _is_needed(term, apart, np.hstack([apart, crossed]))


def needs_only(term: Array, values: Array, some: Array, parameters: Array) -> bool:
    """Whether `term` is a function of the values and of `some` parameters, without the others."""
    few = _polynomial(np.hstack([_with_logs(values), some]))
    every = np.hstack([few, _polynomial(np.hstack([values, parameters]), 2)])
    return bool(_left(term, few) < _NEARLY_EXACT) and not _is_needed(term, few, every)


def _is_needed(term: Array, few: Array, more: Array) -> bool:
    return bool(_left(term, few, typical=True) > _NEEDED * _left(term, more, typical=True) + _EXACT)


def _left(values: Array, terms: Array, *, typical: bool = False) -> Array:
    """The share of variance that a fit to one half of the draws leaves in the other half."""
    values, half = _standard(values), len(values) // 2
    terms = np.column_stack([np.ones(len(terms)), terms])
    squares = (values[half:] - terms[half:] @ np.linalg.lstsq(terms[:half], values[:half])[0]) ** 2
    # A polynomial is wild beyond the draws that it was fitted to.
    if typical:
        return np.asarray(np.median(squares, axis=0))
    return np.asarray(stats.trim_mean(squares, 0.02, axis=0))


def _polynomial(columns: Array, highest: int = _HIGHEST_DEGREE) -> Array:
    """Of as high a degree as the draws can bear."""
    columns = _standard(columns)
    terms = list(columns.T)
    for degree in range(2, highest + 1):
        factors = list(combinations_with_replacement(range(columns.shape[1]), degree))
        if (len(terms) + len(factors)) * _DRAWS_FOR_A_TERM > len(columns):
            return np.column_stack([*terms, columns**degree])
        terms += [columns[:, own].prod(axis=1) for own in factors]
    return np.column_stack(terms)


def _with_logs(values: Array) -> Array:
    return np.hstack([values, np.log(values[:, values.min(axis=0) > 0])])


def _products(one: Array, other: Array) -> Array:
    return (one[:, :, None] * other[:, None, :]).reshape(len(one), -1)


def _standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))
