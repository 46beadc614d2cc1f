"""Kinds of unit, such as parts, which may each have a calendar and a routine of their own."""

import numpy as np
from scipy.special import chdtrc

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import listing
from bayesmaint.decisions.calendar.periods import Cells
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows

_UNLIKE, _FEWEST_EXPECTED = 0.001, 3


def kinds_of(fit: Fit, units: Rows) -> tuple[Array, Array]:
    """A number for each group and category: of the fit's own rows, and of these units."""
    columns = [one for name in fit.design.levels for one in fit.design.columns_of(name)]
    both = fit.data_rows(), units
    keys = np.vstack([np.column_stack([one.group, one.matrix[:, columns] != 0]) for one in both])
    kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return kinds[: len(both[0])], kinds[len(both[0]) :]


def kind_text(fit: Fit, row: int) -> str:
    """The group and the categories of one of the fit's rows."""
    values = {name: fit.design.data[name].iloc[row] for name in fit.design.levels}
    if fit.group_column is not None:
        values = {fit.group_column: fit.group_names[fit.row_groups[row]]} | values
    return ", ".join(f"{name} {listing([one])}" for name, one in values.items())


def move_apart(cells: Cells, kinds: Array) -> bool:
    """Whether the kinds' failures fall in different periods, by a chi-squared test of quarters."""
    kind = np.unique(kinds, return_inverse=True)[1][cells.row]
    period = cells.period // (3 if cells.period.max() >= 12 else 1)
    shape = kind.max() + 1, period.max() + 1
    seen, expected = (
        np.bincount(np.ravel_multi_index((kind, period), shape), one, np.prod(shape)).reshape(shape)
        for one in (cells.seen, cells.expected)
    )
    for axis in (0, 1) * 5:
        total = np.maximum(expected.sum(axis, keepdims=True), 1e-300)
        expected = expected * seen.sum(axis, keepdims=True) / total
    is_used = expected >= _FEWEST_EXPECTED
    freedom = is_used.sum() - is_used.any(axis=0).sum() - is_used.any(axis=1).sum() + 1
    misfit = ((seen - expected)[is_used] ** 2 / expected[is_used]).sum()
    return bool(freedom > 1 and chdtrc(freedom, misfit) < _UNLIKE)
