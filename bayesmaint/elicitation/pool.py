"""Several experts as the prior of a Dirichlet process: the five steps of van Dorp and Mazzuchi."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from bayesmaint.base.arguments import check_choice, check_number
from bayesmaint.base.arrays import Array
from bayesmaint.base.display import as_text
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import counted, figure_text, percent_text
from bayesmaint.elicitation.expert import Expert
from bayesmaint.elicitation.trapezoid import Trapezoid
from bayesmaint.plots.experts import plot_pool

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# A base strays if its cdf lies this far outside all the experts' own, or this far from their mean.
_OUTSIDE, _APART = 0.01, 0.05
# Experts at odds still rule out much. Far below one life, each draw would be a single age.
_LEAST_WORTH = 1.0
# Experts share their training and their stories, so their agreement does not show them right.
MOST_WORTH = 10.0
MATCHED = "matched"


@dataclass(frozen=True)
class Blend:
    """A weighted mixture of trapezoids: the linear pool, or one fitted to it."""

    parts: tuple[Trapezoid, ...]
    weights: tuple[float, ...]

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(tuple(Trapezoid(**part) for part in data["parts"]), tuple(data["weights"]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def support(self) -> tuple[float, float]:
        return min(part.lower for part in self.parts), max(part.upper for part in self.parts)

    def cdf(self, x: Any) -> Array:
        return np.average([part.cdf(x) for part in self.parts], axis=0, weights=self.weights)

    def survival(self, x: Any) -> Array:
        return np.average([part.survival(x) for part in self.parts], axis=0, weights=self.weights)

    def grid(self) -> Array:
        """Points that follow every part closely, however wide the support."""
        shares = np.r_[
            np.linspace(0, 1, 801), 1 - np.geomspace(1e-9, 0.02, 200), np.geomspace(1e-9, 0.02, 200)
        ]
        return np.unique([part.quantile(shares) for part in self.parts])

    def quantile(self, probability: Any) -> Array:
        grid = self.grid()
        return np.interp(probability, self.cdf(grid), grid)


@dataclass(frozen=True, repr=False)
class Pool:
    """What `pool_experts` returns.

    Attributes
    ----------
    concentration
        How many observed lives the experts' opinion is worth.
    trapezoid
        The generalized trapezoid's `alpha`, `m` and `n`; None if the pool itself is the base.
    widest_at, variance
        The life about which the experts disagree most, and the variance of their cdfs there.
    """

    experts: tuple[Expert, ...]
    weights: tuple[float, ...]
    concentration: float
    trapezoid: Trapezoid | None
    widest_at: float
    variance: float
    _base: Blend
    warnings: tuple[Doubt, ...] = ()

    @property
    def base(self) -> Blend:
        return self._base

    @property
    def average(self) -> Blend:
        return _linear_pool(self.experts, np.array(self.weights))

    def cdf(self, x: Any) -> Array:
        """The base: the expected probability of failure by each time."""
        return self.base.cdf(x)

    def __repr__(self) -> str:
        low, median, high = map(figure_text, self.base.quantile([0.1, 0.5, 0.9]))
        return as_text(
            [
                f"Pool of {counted(len(self.experts), 'expert')}: 10% fail by {low}, half by "
                f"{median} and 90% by {high}. It is worth {self.concentration:.4g} observed lives.",
                *as_warnings(self.warnings),
            ]
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each expert's cdf, and the base that pools them."""
        lives = np.linspace(0, self.base.quantile(0.998), 300)
        curves = [
            (str(expert.name or position + 1), expert.cdf(lives))
            for position, expert in enumerate(self.experts)
        ]
        return plot_pool(lives, curves, self.cdf(lives), ax)


def pool_experts(
    experts: Sequence[Expert],
    weights: Sequence[float] | None = None,
    *,
    base: str | Mapping[str, float] = "trapezoid",
    concentration: float | str | None = None,
) -> Pool:
    """Pool experts into a prior for `DirichletSurvival`.

    The concentration M solves F (1 - F) / (M + 1) = the variance of the experts' cdfs, where that
    is greatest and the base's cdf is F. By default it is at most 10, since experts who agree may
    all be wrong.

    Parameters
    ----------
    experts
        A list of `Expert`, whose answers are in one unit of time.
    weights
        One for each expert; by default their own, which are equal unless set.
    base
        ``"trapezoid"`` for the least-squares generalized trapezoid through the linear pool,
        ``"pool"`` for that pool itself, or a dict of the trapezoid's ``alpha``, ``m`` and ``n``.
        Where no trapezoid stays within the experts' own curves, the pool itself is used, with a
        warning, and a concentration that could be matched is raised to 1 if it is less.
    concentration
        How many observed lives the opinion is worth. ``"matched"`` is the paper's rule, above,
        without the limit.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> experts = bm.read_experts(bm.datasets.load("expert_judgements"), support=(0, 30))
    >>> round(pool_experts(experts).concentration, 2)
    1.98
    """
    if (
        not isinstance(experts, Sequence)
        or not experts
        or not all(isinstance(e, Expert) for e in experts)
    ):
        raise DataError("pool_experts takes a list of Expert. For a table, use read_experts.")
    given = np.array([one.weight for one in experts] if weights is None else weights, float)
    if (
        given.shape != (len(experts),)
        or not (np.isfinite(given) & (given >= 0)).all()
        or not given.any()
    ):
        raise DataError(
            f"Give each of the {len(experts)} experts a weight of 0 or more, not all 0."
        )
    shares = given / given.sum()
    linear = _linear_pool(experts, shares)
    trapezoid, warnings = _trapezoid(linear, base), []
    centre = linear if trapezoid is None else Blend((trapezoid,), (1.0,))
    widest, spread = _disagreement(linear, centre)
    most = MOST_WORTH if concentration is None else np.inf
    if isinstance(concentration, str):
        check_choice("concentration", concentration, [MATCHED])
    if matched := concentration in (None, MATCHED):
        concentration = _concentration(experts, float(centre.cdf(widest)), spread)
    if stray := describe_stray(linear, centre.cdf):
        if isinstance(base, Mapping):
            warnings.append(
                Doubt(
                    "trapezoid_strays",
                    f"This trapezoid {stray}. Use base='pool' for the average itself.",
                )
            )
        else:
            trapezoid, centre = None, linear
            widest, spread = _disagreement(linear, centre)
            if matched:
                failed = float(centre.cdf(widest))
                concentration = max(failed * (1 - failed) / spread - 1, _LEAST_WORTH)
            warnings.append(
                Doubt(
                    "experts_disagree",
                    f"The experts disagree too much for one trapezoid: the best one {stray}. So "
                    "the pool is their average itself. Ask whether they mean the same part and "
                    "duty.",
                )
            )
    for note in warnings:
        warn(note)
    concentration = min(check_number("concentration", concentration), most)
    return Pool(
        tuple(experts),
        tuple(shares.tolist()),
        concentration,
        trapezoid,
        widest,
        spread,
        centre,
        tuple(warnings),
    )


def _disagreement(linear: Blend, centre: Blend) -> tuple[float, float]:
    """The life at which the experts' cdfs vary most about the base, and their variance there."""
    shares = np.array(linear.weights)

    def variance(x: Any) -> Array:
        squares = [(part.cdf(x) - centre.cdf(x)) ** 2 for part in linear.parts]
        return np.average(squares, axis=0, weights=shares) / max(1 - shares @ shares, 1e-300)

    grid = linear.grid()
    best = int(np.clip(np.argmax(variance(grid)), 1, len(grid) - 2))
    bounds, tolerance = grid[[best - 1, best + 1]], {"xatol": 1e-9 * grid[best]}
    widest = float(minimize_scalar(lambda x: -variance(x), bounds=bounds, options=tolerance).x)
    unanimous = np.ptp([part.cdf(grid) for part in linear.parts], axis=0).max() < 1e-9
    return widest, 0.0 if unanimous else float(variance(widest))


def describe_stray(linear: Blend, cdf: Callable[[Array], Array], slack: float = 1) -> str | None:
    """Where a curve leaves the experts' own, or lies far from their average, if it does."""
    grid = linear.grid()
    failed, said = cdf(grid), np.array([part.cdf(grid) for part in linear.parts])
    outside = np.abs(failed - np.clip(failed, said.min(axis=0), said.max(axis=0))) / _OUTSIDE
    apart = np.abs(failed - linear.cdf(grid)) / _APART
    if max(outside.max(), apart.max()) <= slack:
        return None
    worst = int(np.argmax(outside if outside.max() > slack else apart))
    low, high = (
        percent_text(round(one, 3)) for one in (said[:, worst].min(), said[:, worst].max())
    )
    return (
        f"has {percent_text(round(failed[worst], 3))} failed by {figure_text(grid[worst])}, where "
        f"the experts have {low} to {high}, and {percent_text(round(linear.cdf(grid)[worst], 3))} "
        "on average"
    )


def _linear_pool(experts: Sequence[Expert], shares: Array) -> Blend:
    heard = [one.distribution for one, share in zip(experts, shares, strict=True) if share]
    return Blend(tuple(heard), tuple(shares[shares > 0].tolist()))


def _concentration(experts: Sequence[Expert], failed: float, variance: float) -> float:
    names = ", ".join(one.name or str(position + 1) for position, one in enumerate(experts[:8]))
    ask = "Give `concentration=`: the number of observed lives that the opinion is worth."
    if not variance:
        who = (
            f"There is only one expert ({names})" if len(experts) == 1 else f"Experts {names} agree"
        )
        raise DataError(f"{who}, so no spread between experts can set the concentration. {ask}")
    if variance >= failed * (1 - failed):
        raise DataError(f"Experts {names} disagree more than any Dirichlet process varies. {ask}")
    return failed * (1 - failed) / variance - 1


def _trapezoid(linear: Blend, base: str | Mapping[str, float]) -> Trapezoid | None:
    modes, (lower, upper) = [part.mode_low for part in linear.parts], linear.support

    def through(m: float, n: float, alpha: float) -> Trapezoid:
        return Trapezoid(lower, min(modes), max(modes), upper, float(m), float(n), float(alpha))

    if isinstance(base, Mapping):
        return through(*(check_number(name, base.get(name)) for name in ("m", "n", "alpha")))
    check_choice("base", base, ("trapezoid", "pool"))
    if base == "pool":
        return None
    # These weights make it least squares over an even grid of the whole support.
    grid = linear.grid()
    grid = np.union1d(grid, np.linspace(lower, grid[-2], 2000))
    target, weight = (
        linear.cdf(grid),
        np.sqrt(np.gradient(grid) / np.ptp(linear.quantile([0.1, 0.9]))),
    )
    start = np.log([(part.m, part.n, 1) for part in linear.parts]).mean(axis=0)
    found = least_squares(
        lambda logs: weight * (through(*np.exp(logs)).cdf(grid) - target),
        start,
        bounds=(start - 12, start + 12),
        gtol=1e-12,
    )
    return through(*np.exp(found.x))
