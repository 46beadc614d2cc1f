"""The demand that the units' present ages foretell, where the long run hides it."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.decisions.service.effort import with_enough_draws
from bayesmaint.decisions.service.simulation import Simulation
from bayesmaint.decisions.service.stores.demand import Demand, Served
from bayesmaint.decisions.service.stores.followed import MOST_UNITS, followed_demand
from bayesmaint.decisions.service.stores.ordering import Rule

_MOST_PARTS, _FAILURES_IN_A_PART, _FEWEST_DRAWS, _MOST_DRAWS = 24, 2000, 200, 2000
_HIGH, _LOW = 1.15, 0.5  # beside the demand that was stocked for
_SOON = 3  # lead times


def waves(
    served: Served, horizon: float, demand: Demand, rule: Rule, rng: np.random.Generator
) -> tuple[list[str], list[Doubt]]:
    """A sentence on a lull, or a doubt about a wave. The calendar is left out of both."""
    lead_time, fleet = served.lead_time, served.fleet
    usual = demand.mean / served.ratio(_MOST_DRAWS, served.positions[:1]).mean()
    parts = int(np.clip(2 * horizon / lead_time, 2, _MOST_PARTS))
    length = horizon / parts
    wanted = _FAILURES_IN_A_PART * lead_time / length / max(usual, 1e-9)
    draws = int(np.clip(wanted, _FEWEST_DRAWS, _MOST_DRAWS))
    fit = with_enough_draws(served.fit.thinned(draws), draws)
    own = np.isin(np.arange(len(fleet.rows)), served.positions)
    found = Simulation(fleet, served.schedule, horizon).run(rng, fit, parts, [(own, None)])
    failures = found.counts[served.drawn].sum(axis=0) * lead_time / length
    expected, error = failures.mean(axis=1), failures.std(axis=1) / np.sqrt(fit.n_draws)

    soon = max(int(_SOON * lead_time / length), 1)
    for part in dict.fromkeys([int(np.argmax(expected[:soon])), int(np.argmax(expected))]):
        if expected[part] - 2 * error[part] > _HIGH * usual:
            start = max((part + 0.5) * length - lead_time / 2, 0)
            if wave := _on_wave(served, start, usual, rule, rng, is_soon=part < soon):
                return [], [wave]
    first = float(expected[: max(round(lead_time / length), 1)].mean())
    if first + 2 * error[0] < _LOW * usual:
        text = (
            f"From the units' present ages, the forecast is for only {figure_text(first, 2)} "
            "failures in a lead time at first, so the stock can be built up later."
        )
        return [text], []
    return [], []


def _on_wave(
    served: Served,
    start: float,
    usual: float,
    rule: Rule,
    rng: np.random.Generator,
    *,
    is_soon: bool,
) -> Doubt | None:
    when = f"in about {figure_text(start, 2)}" if start > served.lead_time / 2 else "now"
    text = f"From the units' present ages, the forecast has a wave of demand {when}"
    if served.counts.sum() > MOST_UNITS:
        return Doubt("demand_wave", f"{text}. See it with forecast and `split=`.", serious=is_soon)
    peak = followed_demand(replace(served, ratios=None), np.array([start]), rng)
    fill, short = peak.fill_rate(rule.reorder_point, rule.order_quantity), 1 - rule.fill_rate
    # Any small fleet's ages bunch a little by chance.
    if peak.mean < _HIGH * usual or 1 - fill < max(2 * short, short + 0.1):
        return None
    needed = rule.reorder_point
    while peak.fill_rate(needed, rule.order_quantity) < min(rule.fill_rate, 0.999):
        needed += 1
    text += (
        f": {figure_text(peak.mean)} failures in a lead time, where this stock is for "
        f"{figure_text(usual)}. It would then meet only {percent_text(fill)} of them. Raise the "
        f"reorder point to {needed:,} a lead time before that, or spread the replacements out."
    )
    return Doubt("demand_wave", text, serious=is_soon)
