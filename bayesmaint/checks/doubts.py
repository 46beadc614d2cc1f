"""Everything that a reader of a fit, or of any result from it, should know."""

import numpy as np

from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.misfit import MISFIT, misfit_doubts, misfit_test
from bayesmaint.checks.prior_influence import prior_doubts, prior_influence
from bayesmaint.checks.records import rounding, separation, single_failure_time, thin_data
from bayesmaint.checks.watches import unlike_watches
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.tree import of_failures

# A group with fewer failures than this cannot show a misfit of its own.
_FEWEST_FOR_MISFIT = 15
_FEWEST_FOR_ONE_TIME = 3


def model_doubts(fit: Fit) -> list[str]:
    """Rounded times, misfit and priors that drive the result. A fit stores them as `warnings`."""
    if not fit.has_records:
        return []
    return [
        *rounding(fit.records, jumps=fit.jumps),
        *_shared_misfit(fit),
        *unlike_watches(fit),
        *prior_doubts(fit, prior_influence(fit)),
        *(
            f"For the mode {mode!r}: {one}"
            for mode, part in fit.parts().items()
            for one in _of_mode(part)
        ),
        *fit.own_doubts(),
    ]


def _of_mode(part: Fit) -> list[str]:
    failures = part.records.n_failures
    if failures < 2:
        return [
            f"It has {'one failure' if failures else 'no failures'}, so the prior decides whether "
            "it wears. If you know its shape, fix that in `priors=`."
        ]
    misfit = misfit_doubts(part, *misfit_test(part)) if failures >= _FEWEST_FOR_MISFIT else []
    lives = of_failures(part.records)
    thin = thin_data(lives) + separation(part, lives, part.design)
    return thin + misfit + part.own_doubts()


def _shared_misfit(fit: Fit) -> list[str]:
    """Misfit, unless it is all of a few groups, whose own results will say so."""
    found = misfit_doubts(fit, *misfit_test(fit))
    if not found or fit.group_column is None:
        return found
    sound = np.ones(len(fit.records), bool)
    for own in map(fit.rows_of_group, range(len(fit.group_names))):
        if fit.records.take(own).n_failures >= _FEWEST_FOR_MISFIT:
            sound[own] = not misfit_test(fit, own)[1] < MISFIT
    explained = 0.5 < np.unique(fit.data_rows().group[sound]).size / len(fit.group_names) < 1
    if explained and not misfit_test(fit, np.flatnonzero(sound))[1] < MISFIT:
        return []
    return found


def fit_doubts(fit: Fit) -> list[str]:
    stored = list(fit.specification.get("warnings", []))
    if not fit.specification.get("converged", True):
        del stored[0]
    if problem := convergence_verdict(fit):
        stored.insert(0, problem)
    if fit.specification["format_version"] == 1 and "converged" in fit.specification:
        # That format holds no verdict on misfit or on the priors.
        return stored + model_doubts(fit)
    return stored


def doubts(fit: Fit, rows: Rows) -> list[str]:
    """The doubts about the whole fit, about these rows' groups, and about their conditions."""
    return [*fit_doubts(fit), *_group_doubts(fit, rows), *fit.cautions(rows)]


def _group_doubts(fit: Fit, rows: Rows) -> list[str]:
    if fit.is_prior:
        return []
    unfailed, notes = [], []
    for group in np.unique(rows.group[rows.group >= 0]):
        own, name = fit.rows_of_group(group), fit.group_names[group]
        lives, found = of_failures(fit.records).take(own), []
        if not lives.n_failures:
            unfailed.append(name)
        elif lives.n_failures >= _FEWEST_FOR_ONE_TIME:
            found = single_failure_time(lives)
        if lives.n_failures >= _FEWEST_FOR_MISFIT and not found:
            found = rounding(lives, jumps=False) + misfit_doubts(fit, *misfit_test(fit, own))
        notes += [f"For {fit.group_column} {listing([name])}: {note}" for note in found]
    if unfailed:
        notes.append(
            f"The {fit.group_column} {listing(unfailed)} has no failures, so its result rests on "
            "the other groups. Revise it at the first failures."
        )
    return notes
