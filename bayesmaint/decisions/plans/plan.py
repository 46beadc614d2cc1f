"""A policy's recommendation, with what it saves and how sure that is."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesmaint.base.doubts import as_warnings
from bayesmaint.decisions.plans import text as plan_text
from bayesmaint.decisions.plans.figures import PlanFigures
from bayesmaint.plots.cost import plot_cost

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(PlanFigures):
    """What a policy returns. Costs are per unit time, and for the whole group.

    Attributes
    ----------
    interval
        When to replace, or to test; ``inf`` means never. For a replacement or an overhaul it is
        `current_interval` if that is within the limits and no change would save 1%.
    best_interval, best_cost_rate
        The optimum within the limits, and its cost. They differ from `interval` and `cost_rate`
        only where today's interval is kept, or there are `allowed_intervals`.
    threshold
        For `condition_based`, the reading at or past which a unit is replaced. `interval` is then
        that of inspections. If `saving` is not above 0, age replacement is the better plan.
    cost_rate, cost_rate_interval
        The expected cost at `interval`, and its 90% credible interval.
    curve
        The cost by `interval`, with `chain` and `draw`. Under the criterion "availability", this,
        `near_optimal` and `value_of_information` are of the share of the time spent down.
    baseline, baseline_cost_rate
        What the saving is measured against. It is `current_interval`, or else no planned work.
        Under minimal repair of a unit that wears out, that costs without limit, so the baseline
        there is replacing half as often.
    saving, saving_interval, probability_of_saving
        The expected saving, its 90% credible interval, and the probability that it is above 0.
    near_optimal
        The range of intervals around the optimum that cost within 1% of it.
    value_of_information
        The most that more data could save: the expected value of perfect information.
    risk
        The predictive probability that a new unit fails before its planned replacement.
    latest_interval
        The longest interval that `max_risk` or `max_unavailability` allows, if one was given.
    availability
        The expected share of the time in working order, if downtime is part of the problem.
    total_cost
        The expected cost up to the `horizon`, if there is one, as a present value.
    is_step
        Whether the model would go further, but `max_step` holds the advice near the ages seen.
        Plan again once five units have reached the new interval.
    extrapolated
        Whether the advice rests on ages at which no unit was seen, or on untried conditions.
    warnings
        Everything that should be read with the recommendation, each a `Doubt`, serious ones first.
    """

    @property
    def recommendation(self) -> str:
        """The advice, in one sentence."""
        return self.basis.policy.recommendation(self.basis.advice)

    def details(self) -> list[str]:
        return plan_text.details(self)

    def heading(self) -> str:
        return plan_text.heading(self)

    def __repr__(self) -> str:
        lines = [*self.details(), *as_warnings(self.warnings)]
        wrapped = (
            textwrap.fill(line, 98, initial_indent="  ", subsequent_indent="    ") for line in lines
        )
        return "\n".join([f"{self.heading()}.", self.recommendation, *wrapped])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in self.details())
        items += "".join(f"<li><b>Warning:</b> {html.escape(text)}</li>" for text in self.warnings)
        return (
            f"<div><small>{html.escape(self.heading())}</small><br>"
            f"<b>{html.escape(self.recommendation)}</b><ul>{items}</ul></div>"
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything but the curve, ready for JSON: an infinite number becomes None.

        `doubts` has each warning's `code`, `text` and whether it is `serious`.
        """

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            return None if isinstance(value, float) and not math.isfinite(value) else value

        names = [name for name in vars(self) if name != "curve" and not name.startswith("_")]
        found = {
            name: plain(getattr(self, name))
            for name in [*names, "saving_fraction", "recommendation"]
        }
        models = {
            name: {key: plain(value) for key, value in own._asdict().items()}
            for name, own in self.basis.outcome.by_model.items()
        }
        found["warnings"] = [str(one) for one in self.warnings]
        found["doubts"] = [one.to_dict() for one in self.warnings]
        return found | ({"models": models} if models else {})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the cost curve, with its quartile and 90% bands and the optimum."""
        return plot_cost(self, ax=ax)
