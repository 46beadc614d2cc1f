"""Whether the failures contradict the experts."""

import numpy as np
from scipy.special import digamma, polygamma

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, figure_text
from bayesmaint.checks.prior_conflict import Comparison, at_odds
from bayesmaint.elicitation.pool import Pool
from bayesmaint.records.lives.lifetimes import Lifetimes

_SHARES, _DRAWS = (0.5, 0.1, 0.9, 0.01), 20_000


def experts_contradicted(pool: Pool, lives: Lifetimes, rng: np.random.Generator) -> list[Doubt]:
    """At a few ages, the share that each alone expects to have failed."""
    # Half a life's worth on either side stands for having no opinion.
    half, worth, comparisons = 0.5, pool.concentration, []
    usual = [np.median(lives.lower[lives.failed])] if lives.n_failures else [lives.horizon]
    ages = np.minimum(np.r_[usual, pool.base.quantile(_SHARES)], lives.horizon)
    spells = lives.spells(ages)
    at_risk, failures = spells.at_risk(spells.weight), spells.at_end(spells.failures)
    for age in dict.fromkeys(ages):
        last = np.searchsorted(spells.knots, age) - 1
        lost = failures[: last + 1] + half * (np.arange(last + 1) == last)
        kept = (at_risk - failures)[: last + 1] + half
        # The cumulative hazard is a sum of the logs of beta variables, and near a gamma.
        mean = (digamma(kept + lost) - digamma(kept)).sum()
        variance = (polygamma(1, kept) - polygamma(1, kept + lost)).sum()
        alone = -np.expm1(-rng.gamma(mean**2 / variance, variance / mean, _DRAWS))
        failed = np.clip(pool.cdf(age), 1e-12, 1 - 1e-12)
        said = rng.beta(worth * failed, worth * (1 - failed), _DRAWS)
        label = f"the share that fails by age {figure_text(age)}"
        comparisons.append(Comparison(label, said, alone, as_share=True))
    if not (found := at_odds(comparisons)):
        return []
    return [
        Doubt(
            "prior_conflict",
            f"The data contradict the experts: {found[0].text('the experts')}. They count as "
            f"{worth:.3g} lives beside your {counted(int(lives.count.sum()), 'unit')}, so the "
            "result may suit neither. Ask whether they meant this part, duty and unit of time. "
            "Then lower `concentration=`, or fit without them.",
        )
    ]
