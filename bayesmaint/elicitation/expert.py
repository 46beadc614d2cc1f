"""One expert's three-point judgement of a life (van Dorp and Mazzuchi 2018)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from bayesmaint.base.arrays import Array
from bayesmaint.base.display import as_text
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text
from bayesmaint.elicitation.trapezoid import Trapezoid
from bayesmaint.plots.experts import plot_expert
from bayesmaint.records.base import echo
from bayesmaint.tables.table import ReadOptions, Table, TableLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Expert:
    """The generalized two-sided power (GTSP) distribution that matches three answers exactly.

    Parameters
    ----------
    low, mode, high
        The life that a share `p` of units fall short of, the likeliest life, and the life that a
        share `r` fall short of.
    support
        The shortest and the longest life that could ever occur. It may be very wide.
    name, weight
        For messages, and for `pool_experts`.

    Attributes
    ----------
    m, n
        The powers below and above the mode.

    Examples
    --------
    >>> expert = Expert(5, 8, 15, support=(0, 30))
    >>> round(expert.m, 4), round(expert.n, 4)
    (1.5086, 2.8404)
    """

    def __init__(
        self,
        low: float,
        mode: float,
        high: float,
        support: tuple[float, float],
        p: float = 0.2,
        r: float = 0.8,
        *,
        name: str | None = None,
        weight: float = 1,
    ) -> None:
        self.name = name
        who = f"Expert {name!r}" if name else f"The expert who gave ({low}, {mode}, {high})"
        try:
            lower, upper = self.support = tuple(map(float, support))
            self.low, self.mode, self.high, self.p, self.r, self.weight = map(
                float, (low, mode, high, p, r, weight)
            )
        except (TypeError, ValueError):
            raise DataError(
                f"{who}: the answers must be numbers, and the support a pair."
            ) from None
        rules = {
            f"low < mode < high must hold; got {self.low:g}, {self.mode:g}, {self.high:g}": (
                self.low < self.mode < self.high
            ),
            f"the support ({lower:g}, {upper:g}) must be finite, start at 0 or above, and lie "
            "strictly outside low and high": 0 <= lower < self.low and self.high < upper < np.inf,
            f"0 < p < r < 1 must hold; got {p} and {r}": 0 < self.p < self.r < 1,
            f"the weight must be 0 or more; got {weight}": 0 <= self.weight < np.inf,
        }
        for rule, holds in rules.items():
            if not holds:
                raise DataError(f"{who}: {rule}. Ask again, or correct the entry.")
        self.m, self.n = self._solve()
        self.distribution = Trapezoid(lower, self.mode, self.mode, upper, self.m, self.n)

    def _solve(self) -> tuple[float, float]:
        """The probability below the mode fixes both powers, so this is a root in one unknown."""
        (lower, upper), gap = self.support, self.r - self.p

        def powers(position: float) -> tuple[float, float]:
            # A logit places that probability between p and r, exactly even when next to either.
            return (
                np.log1p(gap * expit(position) / self.p)
                / np.log1p((self.mode - self.low) / (self.low - lower)),
                np.log1p(gap * expit(-position) / (1 - self.r))
                / np.log1p((self.high - self.mode) / (upper - self.high)),
            )

        def mismatch(position: float) -> float:
            m, n = powers(position)
            odds = (self.p + gap * expit(position)) / (1 - self.r + gap * expit(-position))
            return float(
                np.log(odds * (upper - self.mode) / (self.mode - lower)) + np.log(m) - np.log(n)
            )

        m, n = powers(brentq(mismatch, -300, 300, xtol=1e-14, rtol=1e-15))
        return float(m), float(n)

    def cdf(self, x: Any) -> Array:
        return self.distribution.cdf(x)

    def quantiles(
        self, probabilities: Sequence[float] = (0.01, 0.05, 0.5, 0.95, 0.99)
    ) -> pd.Series:
        """Lives that the answers imply, to read back to the expert."""
        index = pd.Index(probabilities, dtype=float, name="probability")
        if not ((index >= 0) & (index <= 1)).all():
            raise DataError(f"Probabilities lie between 0 and 1; got {probabilities!r}.")
        return pd.Series(self.distribution.quantile(index), index, name="life")

    def __repr__(self) -> str:
        implied = (
            f"{share:.0%} by {figure_text(life)}" for share, life in self.quantiles().items()
        )
        lines = [
            f"Expert{f' {self.name!r}' if self.name else ''}: {self.p:.0%} fail by {self.low:g} "
            f"and {self.r:.0%} by {self.high:g}, most often at {self.mode:g} (m = {self.m:.4g}, n "
            f"= {self.n:.4g}).",
            f"That implies {', '.join(implied)}.",
        ]
        if min(self.m, self.n) < 1:
            edge = self.support[self.m >= 1]
            lines.append(
                f"It also makes failures likelier near {edge:g} than at the mode. Ask again."
            )
        return as_text(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the implied density, with the three answers marked."""
        first, last = self.distribution.quantile([0.001, 0.999])
        answers = self.low, self.mode, self.high
        lives = np.union1d(np.linspace(first, last, 300), answers)
        return plot_expert(lives, self.distribution.pdf(lives), answers, self.r - self.p, ax)


def read_experts(
    table: TableLike,
    support: tuple[float, float] | None = None,
    p: float = 0.2,
    r: float = 0.8,
    **read_options: Unpack[ReadOptions],
) -> list[Expert]:
    """Experts from a table with the columns `low`, `mode` and `high`.

    The columns `expert` (or `name`), `weight`, `p` and `r` are used where present. The default
    support runs from 0 to twice the highest answer.

    Parameters
    ----------
    table
        A DataFrame or a file, with lives in any one unit.
    support, p, r
        As for `Expert`.
    **read_options
        The arguments of `read_table`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> [expert.mode for expert in read_experts(bm.datasets.load("expert_judgements"))]
    [8.0, 4.0, 9.0]
    """
    source = Table(table, **read_options).using("low", "mode", "high", "p", "r", "weight")
    low, mode, high = (source.numbers(name) for name in ("low", "mode", "high"))
    p_of, r_of, weight = (
        source.numbers(name) if source.has(name) else np.full(len(source), default)
        for name, default in (("p", p), ("r", r), ("weight", 1))
    )
    label = next(filter(source.has, ("expert", "name")), None)
    names = source.labels(label) if label else np.arange(len(source)) + 1
    support = (0, 2 * high.max()) if support is None else support
    experts = [
        Expert(
            low[i], mode[i], high[i], support, p_of[i], r_of[i], name=str(name), weight=weight[i]
        )
        for i, name in enumerate(names)
    ]
    read = (
        f"Read {counted(len(experts), 'expert')}, with lives between {support[0]:g} and "
        f"{support[1]:g}."
    )
    echo(read, source)
    return experts
