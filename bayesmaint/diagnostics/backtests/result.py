"""A backtest's table, and its verdict."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from bayesmaint.base.display import as_html, as_text
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.wording import counted, figure_text
from bayesmaint.plots.backtest import plot_backtest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = ("model", "date", "expected", "lower", "upper", "actual", "last_period")
PROBABILITY = 0.9
_UNLIKELY = 0.05  # the chance of so many misses from a sound interval
_FEW = 6  # periods, with which even a poor interval often passes
_FIGURE = "{:.5g}".format


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """What `backtest` returns. Printing it gives the verdict.

    Attributes
    ----------
    table
        For each `model` and `date`: the `expected` failures over the horizon, their 90% interval
        from `lower` to `upper`, the `actual` number, and that of the `last_period` before the date.
    coverage
        The share of dates on which the interval held. For a dict of models, a Series by name.
    """

    table: pd.DataFrame
    horizon: float
    warnings: tuple[Doubt, ...]
    _time_name: str
    _is_by_name: bool
    _apart: float  # the share of the dates that stand for separate periods

    @property
    def coverage(self) -> Any:
        shares = _held(self.table).groupby(self.table["model"], sort=False).mean()
        return shares.rename("coverage") if self._is_by_name else float(shares.iloc[0])

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Each forecast with its interval, and what happened.

        Parameters
        ----------
        ax
            The axes to draw on, which are returned. By default, those of a new figure.
        """
        table = self.table.assign(held=_held(self.table))
        return plot_backtest(table, f"failures in the next {self._span}", ax)

    @property
    def _span(self) -> str:
        name = self._time_name.removesuffix("s") if self.horizon == 1 else self._time_name
        return f"{figure_text(self.horizon)} {name}"

    def verdict(self) -> list[str]:
        """In sentences, without the warnings."""
        each = dict(list(self.table.groupby("model", sort=False)))
        lines = [_verdict(name, own, self._span, self._apart) for name, own in each.items()]
        shared = self.table.groupby("date")["model"].transform("size") == len(each)
        if len(each) > 1 and shared.any():
            scores = interval_scores(self.table[shared]).groupby(self.table["model"]).mean()
            ranked = ", ".join(
                f"{name} {figure_text(one)}" for name, one in scores.sort_values().items()
            )
            lines.append(f"By the interval's width plus 20 times any miss, best first: {ranked}.")
        return lines

    def __repr__(self) -> str:
        text = as_text([*self.verdict(), *as_warnings(self.warnings)])
        return f"{text}\n{self.table.to_string(index=False, float_format=_FIGURE, max_rows=40)}"

    def _repr_html_(self) -> str:
        text = as_html([*self.verdict(), *as_warnings(self.warnings)])
        return text + self.table.to_html(index=False, float_format=_FIGURE, max_rows=40)


def _held(table: pd.DataFrame) -> pd.Series:
    return table["actual"].between(table["lower"], table["upper"])


def _has_failed(table: pd.DataFrame, apart: float) -> bool:
    periods = max(round(apart * len(table)), 1)
    return bool(bdtr(round(_held(table).mean() * periods), periods, PROBABILITY) < _UNLIKELY)


def interval_scores(table: pd.DataFrame) -> pd.Series:
    """Gneiting and Raftery's, which is lower for an interval that is narrow and holds."""
    miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"]).clip(0)
    return pd.Series(table["upper"] - table["lower"] + 2 / (1 - PROBABILITY) * miss)


def _verdict(name: Any, table: pd.DataFrame, span: str, apart: float) -> str:
    judgement = "which is about as often as it should"
    if _has_failed(table, apart):
        judgement = "so it cannot be trusted"
    elif round(apart * len(table)) < _FEW:
        judgement = f"but {'so few' if len(table) < _FEW else 'overlapping'} periods prove little"
    text = (
        f"The 90% interval of {name} for the next {span} held in {_held(table).sum()} of "
        f"{counted(len(table), 'period')}, {judgement}."
    )
    both = table.dropna()
    if both.empty:
        return text
    own, naive = ((both[one] - both["actual"]).abs().mean() for one in ("expected", "last_period"))
    return (
        f"{text} Its forecast was off by {figure_text(own)} failures on average, and 'the same as "
        f"last period' by {figure_text(naive)}."
    )


def doubts_of(table: pd.DataFrame, apart: float) -> list[Doubt]:
    return [
        Doubt(
            "backtest_failed",
            f"The failures lay above the interval of {name} in "
            f"{counted(int((own['actual'] > own['upper']).sum()), 'period')}, and below it in "
            f"{(own['actual'] < own['lower']).sum()}. Do not order spares from it alone. Look at "
            "those dates for a change in the plant or in its records, or try another model.",
        )
        for name, own in table.groupby("model", sort=False)
        if _has_failed(own, apart)
    ]
