"""What a fit of competing modes makes of the failures whose mode is unknown."""

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.modes import means_unknown

_DRAWS = 100


def _lives(fit: Fit) -> Lifetimes:
    assert isinstance(fit.records, Lifetimes)
    return fit.records


def has_unknown_modes(fit: Fit) -> bool:
    return bool(_lives(fit).of_unknown_mode.any())


def _chances(fit: Fit, position: int, failures: Array) -> Array:
    """That each of these rows failed by one mode: its share of the hazard at that age."""
    few, rows, ages = fit.thinned(_DRAWS), fit.data_rows().take(failures), _lives(fit).lower
    found = []
    for part in chunks(len(failures), few.n_draws * len(fit.mode_names)):
        curves, own = few.curves(rows.take(part)), ages[failures[part]]
        shares = np.exp(curves.by_mode()[position].log_hazard(own) - curves.log_hazard(own))
        found.append(shares.mean(axis=0))
    return np.concatenate(found)


def seen_by_mode(fit: Fit, position: int) -> tuple[Lifetimes, Rows]:
    """The lives as one mode sees them, with its share of the unknown failures, and their rows.

    Those are dealt out in order of age, so that by any age it has as many as the fit expects.
    """
    lives, rows = _lives(fit), fit.data_rows()
    own, unknown = lives.of_mode(position), np.flatnonzero(lives.of_unknown_mode)
    if not len(unknown):
        return own, rows
    unknown = unknown[np.argsort(lives.lower[unknown], kind="stable")]
    due = np.cumsum(lives.count[unknown] * _chances(fit, position, unknown))
    dealt = np.diff(np.floor(due + 0.5), prepend=0).astype(int).clip(0, lives.count[unknown])
    # Each such row comes twice: as the survivors that are left, and as the failures dealt.
    twice = np.r_[np.arange(len(lives)), unknown]
    own = own.take(twice)
    own.upper[len(lives) :] = lives.upper[unknown]
    own.count[len(lives) :] = dealt
    own.count[unknown] -= dealt
    return own.take(own.count > 0), rows.take(twice[own.count > 0])


def doubts_of_unknown_modes(fit: Fit) -> list[Doubt]:
    names = fit.mode_names
    if len(names) > 1 and (unknown := list(filter(means_unknown, names))):
        text = (
            f"This fit was saved with {listing(unknown)} as a mode of its own, so the other modes "
            "seem rarer than they are. Fit it again."
        )
        return [Doubt("unknown_as_mode", text)]
    if len(names) == 1 and has_unknown_modes(fit):
        text = (
            f"Only one mode is named, so every failure of unknown mode counts as {names[0]!r}. If "
            "they failed in some other way, mark them 'other'."
        )
        return [Doubt("one_named_mode", text, serious=False)]
    return []
