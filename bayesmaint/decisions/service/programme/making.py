"""From the units' options to a programme, beside the others that a planner might follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.plans.outcome import CREDIBLE
from bayesmaint.decisions.service.budget import in_order
from bayesmaint.decisions.service.judging import Ahead, unseen_ages
from bayesmaint.decisions.service.programme.assignment import assign
from bayesmaint.decisions.service.programme.failures import samples_of, simulated

# A larger budget is so much larger, and is searched less closely.
MORE_BUDGET, _ROUGHER = 0.1, 3
# Ages up to this multiple of those seen are a usual step.
_STEP = 1.25
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class Programme:
    table: pd.DataFrame
    by_chance: pd.DataFrame
    present_costs: pd.Series  # of this programme, of its rivals, and the bound on them
    failures: Array  # draws, over all the chances
    budget: float | None
    larger_budget: float | None
    backlog: float  # what the budget puts off until after the last chance
    is_discounted: bool
    doubts: list[Doubt]

    @property
    def present_cost(self) -> float:
        return float(self.present_costs["this programme"])


def make_programme(
    units: pd.DataFrame,
    parts: list[Ahead],
    wait: float,
    budget: float | None,
    *,
    is_discounted: bool,
    calendar: bool,
) -> Programme:
    """`units` has the rows of all the parts, in their order."""
    options = np.vstack([one.costs for one in parts])
    lateness = np.vstack([one.lateness for one in parts])
    cost, count = units["cost"].to_numpy(), units["count"].to_numpy()
    gains = options[:, -1:] - options[:, :-1]
    stake = max(float(count @ gains.max(axis=1).clip(0)), float(cost.min()))
    # Keeping to a limit comes before anything else that the money could buy, the riskiest first.
    urgency = 2 * (np.ptp(options, axis=1) / cost).max() * cost.max() + cost.max()
    urgency *= 1 + units["probability_of_failure"].to_numpy()[:, None]
    gains = gains + urgency * (lateness[:, -1:] - lateness[:, :-1])

    def with_later(going: Array) -> Array:
        return np.c_[going, count - going.sum(axis=1)]

    def total(going: Array) -> float:
        return float((with_later(going) * options).sum())

    going, shortfall = assign(gains, cost, count, budget, stake)
    totals = {
        "this programme": total(going),
        "oldest first": total(_oldest_first(units, cost @ going, budget)),
        "do nothing": total(0 * going),
    }
    larger, backlog = None, 0.0
    if (
        budget is not None
        and ((free := assign(gains, cost, count, None, stake).going) != going).any()
    ):
        larger = budget + max(MORE_BUDGET * budget, float(cost.min()))
        totals["a larger budget"] = total(
            assign(gains, cost, count, larger, _ROUGHER * stake).going
        )
        totals["no budget"], backlog = total(free), float(cost @ (free - going).sum(axis=1))
    # Where a limit is at stake, the shortfall is partly in urgency, which is no cost.
    totals["bound"] = (
        np.nan if shortfall and lateness.any() else totals["this programme"] - shortfall
    )

    going, samples, doubts = with_later(going), samples_of(len(units)), []
    counts = np.zeros((2, gains.shape[1], samples), np.int64)
    ends = np.cumsum([len(one.costs) for one in parts])[:-1]
    for stream, (part, own) in enumerate(zip(parts, np.split(going, ends), strict=True)):
        counts += simulated(part, own, wait, samples, stream, calendar=calendar)
        doubts += _on_unseen_ages(part, own, wait)
    return Programme(
        _table(units, going, lateness),
        _by_chance(going[:, :-1], cost, counts[0], wait),
        pd.Series(totals, name="present_cost"),
        counts[0].sum(axis=0),
        budget,
        larger,
        backlog,
        is_discounted,
        doubts + _on_later_work(float(counts[1].sum(axis=0).mean()), int(going[:, :-1].sum())),
    )


def _oldest_first(units: pd.DataFrame, spend: Array, budget: float | None) -> Array:
    """With the whole budget where the programme needs it, and else with as much as that spends."""
    order = np.argsort(-units["age"].to_numpy(), kind="stable")
    cost, left = units["cost"].to_numpy()[order], units["count"].to_numpy()[order]
    going = np.zeros((len(units), len(spend)), int)
    for chance, spent in enumerate(spend):
        money = budget if budget is not None and spent > budget - cost.min() else spent
        going[order, chance] = in_order(left, cost, money)
        left = left - going[order, chance]
    return going


def _table(units: pd.DataFrame, going: Array, lateness: Array) -> pd.DataFrame:
    """A row is split where its units go at unlike chances."""
    row, option = np.nonzero(going)
    is_later = option == going.shape[1] - 1
    table = units.iloc[row].assign(
        count=going[row, option],
        over_limit=units["over_limit"].to_numpy()[row] | (lateness[row, option] > 0),
        replace_now=option == 0,
        chance=pd.arrays.IntegerArray(option.astype(np.int64), is_later),
    )
    return table.iloc[np.lexsort([-table["saving"].to_numpy(), option])]


def _by_chance(going: Array, cost: Array, failures: Array, wait: float) -> pd.DataFrame:
    lower, upper = central_interval(failures.T, CREDIBLE)
    columns = {
        "time": wait * np.arange(going.shape[1]),
        "replacements": going.sum(axis=0),
        "spend": cost @ going,
        "expected_failures": failures.mean(axis=1),
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(columns).rename_axis("chance")


def _on_unseen_ages(part: Ahead, going: Array, wait: float) -> list[Doubt]:
    kept = wait * np.where(going > 0, np.arange(going.shape[1]), 0).max(axis=1).clip(1)
    oldest = (part.fleet.table["age"].to_numpy() + kept).max()
    is_far = oldest > _STEP * part.fit.ages_seen(part.fleet.rows).horizon
    return unseen_ages(part.fit, part.fleet, kept, serious=bool(is_far))


def _on_later_work(planned: float, in_programme: int) -> list[Doubt]:
    if planned - in_programme <= _NOTABLE_SHARE * max(in_programme, 1):
        return []
    text = (
        "The programme covers each unit's next replacement only. Their successors fall due within "
        f"it too, for about {figure_text(planned - in_programme, 2)} more replacements, which its "
        "spend leaves out. Give fewer `chances=`, or budget for those apart."
    )
    return [Doubt("later_work_unbudgeted", text)]
