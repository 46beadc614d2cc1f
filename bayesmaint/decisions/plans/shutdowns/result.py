"""A plan of shared stops, in figures and in sentences."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.units import Units
from bayesmaint.base.wording import percent_text

# A smaller share of the cost is within the error of the search.
_SAME = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SharedShutdown:
    """What `shared_shutdown` returns. Costs are per unit time, for one machine.

    Attributes
    ----------
    interval
        The time between stops; ``inf`` if no stop pays.
    every
        By part, 1 to replace it at every stop, 3 at every third, and ``inf`` never.
    cost_rate
        The expected cost of the stops, the planned replacements and the failures.
    saving, baseline_cost_rate
        Against each part's own best block plan, paying for its own stops; and the cost of that.
        If `saving` is negative, the parts are better planned apart.
    table
        By part: `every`, the `interval` and `cost_rate` that follow (without the stops), and
        `interval_apart` and `cost_rate_apart` (with its own stops).
    warnings
        Every doubt about any part, serious ones first.
    """

    interval: float
    every: dict[Any, float]
    cost_rate: float
    saving: float
    baseline_cost_rate: float
    shutdown_cost: float
    allowed_intervals: tuple[float, ...] | None
    table: pd.DataFrame
    warnings: tuple[Doubt, ...]
    units: Units

    @property
    def recommendation(self) -> str:
        """The advice, in one sentence."""
        if math.isinf(self.interval):
            when = " at an allowed interval" if self.allowed_intervals else ""
            return f"Plan no stop: no part pays for one{when}, alone or with the others."
        when = "every" if self.units.time_unit else "at intervals of"
        work = []
        for multiple in sorted(set(self.every.values()) - {math.inf}):
            parts = ", ".join(str(part) for part, own in self.every.items() if own == multiple)
            work.append(f"{parts} at {_stop_text(multiple)}")
        return f"Stop {when} {self.units.time(self.interval)}, and replace {'; '.join(work)}."

    def heading(self) -> str:
        return f"Shared shutdown with a stop cost of {self.units.price(self.shutdown_cost)}"

    def details(self) -> list[str]:
        lines = [f"Expected cost: {self.units.rate(self.cost_rate, 4)}.", self._worth()]
        if math.isinf(self.interval):
            return lines
        lines.append("Between stops, replace any part that fails.")
        if min(self.every.values()) > 1:
            lines.append("Some stops have no work, and their cost is counted all the same.")
        if self.allowed_intervals:
            allowed = "; ".join(map(self.units.time, self.allowed_intervals))
            lines.append(f"Allowed intervals: {allowed}.")
        return lines

    def _worth(self) -> str:
        apart = "planning each part apart, with stops of its own"
        if abs(self.saving) <= _SAME * self.baseline_cost_rate:
            return f"That is the same as {apart}."
        amount = self.units.rate(abs(self.saving))
        if self.saving < 0:
            why = "Keeping to the allowed intervals" if self.allowed_intervals else "Sharing stops"
            return f"{why} does not pay: it costs {amount} more than {apart}."
        share = percent_text(self.saving / self.baseline_cost_rate)
        return f"It saves {amount}, or {share}, against {apart}."

    def _in_words(self) -> pd.DataFrame:
        def time(interval: float) -> str:
            return self.units.time(interval) if math.isfinite(interval) else "never"

        columns = {
            "part": [str(part) for part in self.table.index],
            "replace at": self.table["every"].map(_stop_text).tolist(),
            "interval": self.table["interval"].map(time).tolist(),
            "if planned apart": self.table["interval_apart"].map(time).tolist(),
        }
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        fill = textwrap.TextWrapper(98, initial_indent="  ", subsequent_indent="    ").fill
        table = textwrap.indent(self._in_words().to_string(index=False), "  ")
        opening = [f"{self.heading()}.", self.recommendation, *map(fill, self.details())]
        return "\n".join([*opening, table, *map(fill, as_warnings(self.warnings))])

    def _repr_html_(self) -> str:
        lines = [*self.details(), *as_warnings(self.warnings)]
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        return (
            f"<div><small>{html.escape(self.heading())}</small><br>"
            f"<b>{html.escape(self.recommendation)}</b><ul>{items}</ul>"
            f"{self._in_words().to_html(index=False)}</div>"
        )


def _stop_text(multiple: float) -> str:
    if math.isinf(multiple):
        return "failure only"
    if (number := int(multiple)) == 1:
        return "every stop"
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"every {number:,}{endings.get(number % 10, 'th')} stop"
