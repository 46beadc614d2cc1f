"""Everything that a reader of a fit, or of any result from it, should know."""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import ConvergenceWarning, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.changing_conditions import changing_conditions
from bayesmaint.checks.conditions import condition_doubts
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.failure_free import failure_free_period
from bayesmaint.checks.misreadings import misread_ages, misreadings
from bayesmaint.checks.prior_influence import prior_doubts, prior_influence
from bayesmaint.checks.separation import separation
from bayesmaint.checks.watches import unlike_watches
from bayesmaint.fits.accelerated.grouped import is_pooled
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.failures import FailureRecords, of_failures

# A group with fewer failures than this cannot show a misfit of its own.
_FEWEST_FOR_MISFIT = 15
_FEWEST_FOR_ONE_TIME = 3
MISFITS = ("misfit", "misfit_by_condition", "shape_changes", "failure_free_period")
# Each makes some conditions misfit, in level and in shape, and is to be mended first.
_CAUSES_BY_CONDITION = ("curvature", "lives_alike")


def model_doubts(fit: Fit) -> list[Doubt]:
    """Rounded times, misfit and priors that drive the result. A fit stores them as `warnings`."""
    if not fit.has_records:
        return []
    return [
        *misreadings(fit),
        *fit.records.doubts_of_rounding(jumps=fit.jumps),
        *_shared_misfit(fit),
        *form_doubts(fit),
        *unlike_watches(fit),
        *changing_conditions(fit),
        *prior_doubts(fit, prior_influence(fit)),
        *(
            one.within(f"For the mode {mode!r}")
            for mode, part in fit.parts().items()
            for one in _of_mode(part)
        ),
        *fit.own_doubts(),
    ]


def form_doubts(fit: Fit, positions: Array | None = None) -> list[Doubt]:
    """The misfits that have a name of their own. In a pooled fit, each group is asked alone."""
    if not isinstance(fit.records, FailureRecords):
        return []
    if positions is None and is_pooled(fit):
        return []
    positions = np.arange(len(fit.records)) if positions is None else positions
    saved = fit.settings.verdict.doubts if fit.settings.verdict else ()
    is_explained = any(one.code in _CAUSES_BY_CONDITION and one.serious for one in saved)
    found = [] if is_explained else condition_doubts(fit, positions)
    return found + failure_free_period(fit, positions)


def _of_mode(part: Fit) -> list[Doubt]:
    failures = part.records.n_failures
    if failures < 2:
        return [
            Doubt(
                "thin_mode",
                f"It has {'one failure' if failures else 'no failures'}, so the prior decides "
                "whether it wears. If you know its shape, fix that in `priors=`.",
            )
        ]
    misfit = part.misfit().doubts() if failures >= _FEWEST_FOR_MISFIT else []
    lives = of_failures(part.records)
    thin = lives.doubts_of_thin_data() + separation(part, lives, part.design)
    return thin + misfit + part.own_doubts()


def _shared_misfit(fit: Fit) -> list[Doubt]:
    """Misfit, unless it is all of a few groups, whose own results will say so."""
    found = fit.misfit().doubts()
    if not found or not is_pooled(fit):
        return found
    others = np.flatnonzero(~fit.has_known_cause(fit.data_rows()))
    if 0 < len(others) < len(fit.records) and not fit.misfit(others).is_clear:
        return []
    sound = np.ones(len(fit.records), bool)
    for own in map(fit.rows_of_group, range(len(fit.group_names))):
        if fit.records.take(own).n_failures >= _FEWEST_FOR_MISFIT:
            sound[own] = not fit.misfit(own).is_clear
    explained = 0.5 < np.unique(fit.data_rows().group[sound]).size / len(fit.group_names) < 1
    if explained and not fit.misfit(np.flatnonzero(sound)).is_clear:
        return []
    return found


def fit_doubts(fit: Fit) -> list[Doubt]:
    """Those that the fit saved, with today's verdict on the draws that it still has."""
    if (verdict := fit.settings.verdict) is None:
        return []
    unchecked = [] if verdict.is_complete else model_doubts(fit)
    return [*filter(None, [convergence_verdict(fit)]), *verdict.doubts, *unchecked]


def warn_of_fit(fit: Fit, told: list[Doubt]) -> None:
    """Of a new fit's verdict. The records have `told` their own doubts already."""
    assert fit.settings.verdict is not None
    if problem := fit.settings.verdict.unconverged:
        warn(problem, ConvergenceWarning)
    for doubt in serious_first(fit.settings.verdict.doubts):
        if doubt not in told:
            warn(doubt)


def doubts(fit: Fit, rows: Rows) -> list[Doubt]:
    """The doubts about the whole fit, about these rows' groups, and about their conditions."""
    own = {None, *(str(fit.group_names[one]) for one in np.unique(rows.group[rows.group >= 0]))}
    saved = [doubt for doubt in fit_doubts(fit) if doubt.group in own]
    return [*saved, *_group_doubts(fit, rows), *fit.cautions(rows)]


def _group_doubts(fit: Fit, rows: Rows) -> list[Doubt]:
    if fit.is_prior:
        return []
    unfailed, notes = [], []
    for group in np.unique(rows.group[rows.group >= 0]):
        own, name = fit.rows_of_group(group), fit.group_names[group]
        lives, found = of_failures(fit.records).take(own), []
        if not lives.n_failures:
            unfailed.append(name)
        elif lives.n_failures >= _FEWEST_FOR_ONE_TIME:
            found = lives.doubts_of_one_failure_time()
        if lives.n_failures >= _FEWEST_FOR_MISFIT and not found:
            found = lives.doubts_of_rounding(jumps=False) + fit.misfit(own).doubts()
            found += form_doubts(fit, own) if is_pooled(fit) else []
        found = misread_ages(fit, own) + found if is_pooled(fit) else found
        notes += [note.of_group(str(fit.group_column), name) for note in found]
    if unfailed:
        notes.append(
            Doubt(
                "group_without_failures",
                f"The {fit.group_column} {listing(unfailed)} has no failures, so its result rests "
                "on the other groups. Revise it at the first failures.",
                serious=not fit.expects_unseen_wear,
            )
        )
    return notes
