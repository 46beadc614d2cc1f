"""Each part's costs and downtimes, where a planner leaves them to the log's orders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, percent_text
from bayesmaint.records.design import match_level
from bayesmaint.records.log.costs import means_by
from bayesmaint.records.log.maintenance_log import MaintenanceLog

WHOLE_UNIT = "the whole unit"
FROM_ORDERS = ("planned_cost", "failure_cost", "planned_downtime", "failure_downtime")
_FEW = 5  # events, whose mean cost may be far from the true one
_DEARER = 1.5  # times the planned cost, below which planned work can hardly pay
_FAILURE_LOOKS_CHEAP = Doubt(
    "failure_looks_cheap",
    "By the orders, a failure costs little or no more than a planned replacement, and that alone "
    "argues for running to failure. But orders leave out lost production and further damage. Give "
    "what a failure really costs in `failure_cost=`.",
)


@dataclass(frozen=True)
class OrderCosts:
    terms: pd.DataFrame  # by part. A cost is NaN if no order gives one
    doubts: dict[Any, list[Doubt]]
    assumptions: list[str]

    @classmethod
    def of(
        cls, log: MaintenanceLog | None, by: str | None, given: Mapping[str, Any]
    ) -> Self | None:
        """Of the terms that are not `given`. With no `by`, the one part is `WHOLE_UNIT`."""
        if log is None or (log.history.orders.costs is None and log.history.downtimes is None):
            return None
        history, everywhere = log.history, np.arange(len(log.history.positions))
        groups = np.full(len(everywhere), WHOLE_UNIT, object)
        if by is not None:
            groups = history.described(everywhere, {}).labels(by).to_numpy()
        wanted = [name for name in FROM_ORDERS if _is_open(given.get(name))]
        means, odd = means_by(history, groups, wanted)
        means = means.map(_rounded)
        terms = means[[name for name in wanted if name in means]].copy()
        if terms.columns.empty:
            return None
        for name in terms:
            for key, value in (given.get(name) or {}).items():
                if (part := match_level(key, means.index.tolist())) is not None:
                    terms.loc[part, name] = value
                    means.loc[part, name.replace("_cost", "_events")] = _FEW
        for name in terms.filter(like="downtime"):
            # A part with no such event is like the plant's others.
            terms[name] = terms[name].fillna(terms[name].median()).fillna(0)
        doubts = {part: odd.get(part, []) + _on_few(means.loc[part], terms) for part in means.index}
        if "planned_cost" in terms:
            ratio = _usual_ratio(means)
            for part in terms.index[terms["planned_cost"].isna()]:
                terms.loc[part, "planned_cost"] = _rounded(
                    (ratio or 1) * means["failure_cost"][part]
                )
                doubts[part].append(_on_no_planned_cost(ratio))
        if "failure_cost" in terms and given.get("downtime_cost") is None:
            planned = terms.get("planned_cost", given.get("planned_cost"))
            is_stated = terms.index.isin(
                [match_level(one, terms.index.tolist()) for one in given.get("failure_cost") or ()]
            )
            is_low = (
                False if isinstance(planned, str) else terms["failure_cost"] < _DEARER * planned
            )
            for part in terms.index[is_low & ~is_stated]:
                doubts[part].append(_FAILURE_LOOKS_CHEAP)
        return cls(terms, doubts, _assumptions(terms, given))

    def why_unpriced(self, part: Any) -> str | None:
        if missing := [name for name, one in self.terms.loc[part].items() if np.isnan(one)]:
            return f"None of its orders shows what a failure costs. Give `{missing[-1]}=`."
        return None


def _rounded(mean: float) -> float:
    """So that a page shows the very figures that its plans use."""
    return float(f"{mean:.3g}")


def _is_open(given: Any) -> bool:
    """A dict may name only some of the parts."""
    return given is None or isinstance(given, Mapping)


def _usual_ratio(means: pd.DataFrame) -> float | None:
    ratios = (means["planned_cost"] / means["failure_cost"]).dropna()
    return min(float(ratios.median()), 1) if len(ratios) else None


def _on_no_planned_cost(ratio: float | None) -> Doubt:
    guess = "as much as its failure's own order"
    if ratio is not None and ratio < 1:
        guess = f"{percent_text(ratio)} of its failure's, as for the other parts"
    text = (
        f"No order shows what a planned replacement costs, so that is guessed to be {guess}. "
        "The advice rests on this: give `planned_cost=`."
    )
    return Doubt("planned_cost_guessed", text)


def _on_few(means: pd.Series, terms: pd.DataFrame) -> list[Doubt]:
    thin = [
        f"the {kind} cost is the mean of only {counted(int(means[f'{kind}_events']), 'event')}"
        for kind in ("planned", "failure")
        if f"{kind}_cost" in terms and 0 < means[f"{kind}_events"] < _FEW
    ]
    text = f"{', and '.join(thin).capitalize()}. Check that those were usual."
    return [Doubt("few_costs", text, serious=False)] if thin else []


def _assumptions(terms: pd.DataFrame, given: Mapping[str, Any]) -> list[str]:
    lines = []
    if len(terms.filter(like="cost").columns):
        lines.append(
            "Costs are the means of each part's own events, without those that cost nothing."
        )
        if given.get("downtime_cost") is None:
            lines[0] += (
                " They leave out lost production, so a failure may cost far more, and planned work "
                "be worth more: give `downtime_cost=` with the times down, or `failure_cost=`."
            )
    if len(terms.filter(like="downtime").columns):
        lines.append("Times down are the means of each part's own events.")
    return lines
