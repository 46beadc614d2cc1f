"""The classical Cox model, by partial likelihood."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from bayesmaint.base.arguments import check_choice, check_probability
from bayesmaint.base.arrays import Array
from bayesmaint.base.display import noted
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.checks.partial_likelihood import PartialLikelihood, maximize
from bayesmaint.fits.rows import rows_at
from bayesmaint.plots.residuals import plot_influence, plot_martingale, plot_schoenfeld
from bayesmaint.records.design import Conditions, Design, standardize
from bayesmaint.records.lives.lifetimes import Lifetimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESIDUALS = ("martingale", "schoenfeld", "scaled_schoenfeld", "dfbeta")


def cox(lives: Lifetimes, covariates: str, ties: str = "efron") -> "CoxFit":
    """Fit proportional hazards with no assumption on the baseline.

    Lives may be exact or right-censored, with late entry and counts. `ties` is ``"efron"`` or
    ``"breslow"``; the baseline, residuals and tests all use the same method.

    The hazard is any function of age times exp(beta x) (Cox 1972).

    Parameters
    ----------
    lives
        `Lifetimes`.
    covariates
        A formula's right-hand side. Each effect is a log hazard ratio for one unit of its term.
    ties
        How failures at one time are counted.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> cox(lives, "log(speed) + log(feed) + log(depth)").coef.round(2).tolist()
    [12.42, 2.09, 2.94]
    """
    check_choice("ties", ties, ("efron", "breslow"))
    if not isinstance(lives, Lifetimes):
        raise TypeError(f"cox takes Lifetimes, not a {type(lives).__name__}.")
    lives.refuse_intervals("cox")
    if not lives.n_failures:
        raise DataError("cox needs at least one failure. WeibullPH can fit survivors alone.")
    design = Design.from_table(lives.source, covariates)
    if not design.names:
        raise DataError("cox needs at least one covariate.")
    design.check_rank()
    return CoxFit(lives, design, ties)


class CoxFit:
    """What `cox` returns.

    Attributes
    ----------
    coef, se, covariance
        Log hazard ratios for one unit of each term, and their sampling error.
    log_likelihood
        The partial log-likelihood at its maximum.
    tests
        The likelihood-ratio, score and Wald tests that no term has an effect.
    """

    def __init__(self, lives: Lifetimes, design: Design, ties: str) -> None:
        self.ties, self._lives, self._design = ties, lives, design
        self._centre, self._spread = standardize(design.matrix, lives.count)
        spells, matrix = lives.spells(), (design.matrix - self._centre) / self._spread
        null = PartialLikelihood(spells, matrix, 0 * self._centre, efron=ties == "efron")
        values, vectors = np.linalg.eigh(null.information())
        if values[0] < 1e-9 * lives.n_failures:
            names = np.array(design.names)[np.abs(vectors[:, 0]) > 0.1]
            raise DataError(f"{listing(names)} never differs between units at risk together.")
        maximum = maximize(spells, matrix, efron=ties == "efron")
        if maximum.unbounded.any():
            raise DataError(
                f"No finite maximum exists: {listing(np.array(design.names)[maximum.unbounded])} "
                "separates the units that fail first from the rest. GammaProcessPH and WeibullPH "
                "give a finite answer."
            )
        self._best = best = maximum.likelihood
        self._covariance = np.linalg.inv(best.information())
        terms = pd.Index(design.names, name="covariate")
        self.coef = pd.Series(best.beta / self._spread, terms, name="coef")
        self.covariance = pd.DataFrame(
            self._covariance / np.outer(self._spread, self._spread), terms, terms
        )
        self.se = pd.Series(np.sqrt(np.diag(self.covariance)), terms, name="se")
        self.log_likelihood = best.value
        statistics = {
            "likelihood ratio": 2 * (best.value - null.value),
            "score": null.score @ np.linalg.solve(null.information(), null.score),
            "Wald": best.beta @ best.information() @ best.beta,
        }
        self.tests = _chi_square_table(statistics, len(terms))

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return str(self.summary()._repr_html_())

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each term's effect, its hazard ratio with a confidence interval, and its Wald test."""
        margin = stats.norm.ppf(0.5 + check_probability("prob", prob) / 2) * self.se
        with np.errstate(over="ignore"):
            ratios = np.exp([self.coef, self.coef - margin, self.coef + margin])
        table = pd.concat([self.coef, self.se], axis=1)
        table["hazard_ratio"], table["lower"], table["upper"] = ratios
        table["z"] = self.coef / self.se
        table["p"] = 2 * stats.norm.sf(table["z"].abs())
        tests = (
            f"{name} {row.chi_square:.4g} (p = {row.p:.2g})" for name, row in self.tests.iterrows()
        )
        return noted(
            table,
            f"Cox model of {self._lives.describe()}; {self.ties.capitalize()} ties.",
            f"Hazard ratios have {prob:.0%} confidence intervals.",
            f"Partial log-likelihood {self.log_likelihood:.7g}. Tests: {', '.join(tests)}.",
        )

    def baseline_hazard(self, at: Conditions = None) -> pd.Series:
        """The cumulative hazard at each failure time, at `at` or else the mean covariates."""
        best, log_risk = self._best, 0.0
        if at is not None:
            columns = [str(one) for one in self._lives.table.columns]
            rows = rows_at(at, self._design, columns, None, [], self._lives.time_name).matrix
            if len(rows) > 1:
                raise DataError("Give one unit's conditions in `at`.")
            log_risk = (rows[0] - self._centre) @ self.coef.to_numpy()
        hazard = np.cumsum(best.hazard) * np.exp(log_risk - best.log_shift)
        times = pd.Index(best.spells.knots[1:], name=self._lives.time_name)
        return pd.Series(hazard, times, name="cumulative_hazard")[best.failures > 0]

    def residuals(self, kind: str = "martingale") -> pd.Series | pd.DataFrame:
        """Residuals by row, for one of the row's units.

        `kind` is ``"martingale"``, ``"dfbeta"`` (the change in `coef` that the unit causes),
        ``"schoenfeld"`` or ``"scaled_schoenfeld"``. The last two have the failed rows alone, in
        order of time, and the scaled ones estimate each effect at that time.
        """
        check_choice("kind", kind, _RESIDUALS)
        lives, best, terms = self._lives, self._best, self.coef.index
        if kind == "martingale":
            return pd.Series(lives.failed - best.expected, lives.labels, name=kind)
        if kind == "dfbeta":
            return pd.DataFrame(
                best.score_residuals() @ self._covariance / self._spread, lives.labels, terms
            )
        rows, values = self._schoenfeld()
        if kind == "schoenfeld":
            return pd.DataFrame(values * self._spread, lives.labels[rows], terms)
        scaled = best.beta + lives.n_failures * values @ self._covariance
        return pd.DataFrame(scaled / self._spread, lives.labels[rows], terms)

    def _schoenfeld(self) -> tuple[Array, Array]:
        best, rows = self._best, np.flatnonzero(self._lives.failed)
        rows = rows[np.argsort(self._lives.lower[rows], kind="stable")]
        return rows, best.matrix[rows] - best.mean_at_failures[best.spells.last[rows] - 1]

    def test_proportionality(self, method: str = "exact", transform: str = "km") -> pd.DataFrame:
        """Grambsch and Therneau's test of whether each effect, or any, changes with time.

        `method` is ``"exact"``, the score test of today's R, or ``"classic"``, which takes the
        information as equal at all failures. `transform` is the time scale: ``"km"`` (one minus
        Kaplan-Meier), ``"identity"`` or ``"log"``. `rho` is the residuals' correlation with it.

        A term of several columns, such as a factor, has a row of its own after theirs.
        """
        check_choice("method", method, ("exact", "classic"))
        check_choice("transform", transform, ("km", "identity", "log"))
        best, total, covariance = self._best, self._lives.n_failures, self._covariance
        if (best.failures > 0).sum() < 2:
            raise DataError("A test over time needs failures at two or more times.")
        times = best.spells.knots[1:]
        scales = {
            "km": _share_failed_before(self._lives),
            "identity": times,
            "log": np.log(times),
        }
        clock = scales[transform] - best.failures @ scales[transform] / total
        rows, residuals = self._schoenfeld()
        count, squares = self._lives.count[rows], best.failures @ clock**2
        score = (count * clock[best.spells.last[rows] - 1]) @ residuals
        slope = score @ covariance
        if method == "classic":
            evidence, variance = slope, covariance * squares / total
        else:
            cross = best.information(clock)
            evidence, variance = score, best.information(clock**2) - cross @ covariance @ cross
        tested = self._column_sets()
        statistics = {
            name: evidence[own] @ np.linalg.lstsq(variance[np.ix_(own, own)], evidence[own])[0]
            for name, own in tested.items()
        }
        table = _chi_square_table(statistics, [len(own) for own in tested.values()])
        rho = slope / np.sqrt(squares * (count @ (residuals @ covariance) ** 2))
        table.insert(0, "rho", pd.Series(rho, self.coef.index))
        return noted(
            table,
            f"The {method} test on the {transform} time scale; {self.ties.capitalize()} ties.",
        )

    def _column_sets(self) -> dict[str, list[int]]:
        """Each column, then each term of several, then all."""
        names, terms = self._design.names, self._design.terms
        sets = {name: [position] for position, name in enumerate(names)}
        sets |= {":".join(term): columns for term, columns in terms.items() if len(columns) > 1}
        return sets | {"(global)" if "global" in sets else "global": list(range(len(names)))}

    def plot_residuals(
        self,
        kind: str = "scaled_schoenfeld",
        covariate: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot one term's residuals (the first term's by default).

        Schoenfeld residuals are drawn against time, where a trend is an effect that changes;
        martingale residuals against the term, where a bend is a wrong form; and dfbeta by row,
        where a spike is a unit with undue influence. The band is two standard errors.
        """
        term = self._design.names[0] if covariate is None else covariate
        check_choice("covariate", term, self._design.names)
        values = self.residuals(kind)
        if kind == "dfbeta":
            return plot_influence(term, values[term].to_numpy(), ax)
        if kind == "martingale":
            column = self._design.matrix[:, self._design.names.index(term)]
            return plot_martingale(term, column, values.to_numpy(), ax)
        times = pd.Series(self._lives.lower[self._schoenfeld()[0]], name=self._lives.time_name)
        level = self.coef[term] if kind == "scaled_schoenfeld" else 0
        return plot_schoenfeld(kind, term, times, values[term].to_numpy(), level, ax)


def _share_failed_before(lives: Lifetimes) -> Array:
    """One minus Kaplan-Meier, which here keeps running where a risk set empties and fills again."""
    curve = lives.empirical_curve()
    steps = np.where(curve.steps > 0, curve.steps, 1 / (curve.at_risk + 1))
    return 1 - np.r_[1.0, np.cumprod(steps[:-1])]


def _chi_square_table(statistics: dict[str, float], freedom: int | list[int]) -> pd.DataFrame:
    table = pd.DataFrame({"chi_square": statistics}).assign(df=freedom)
    return table.assign(p=stats.chi2.sf(table["chi_square"], table["df"]))
