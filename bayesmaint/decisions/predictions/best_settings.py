"""Where to set an experiment's factors for the longest life."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

from bayesmaint.base.arguments import check_probability, check_whole
from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.display import noted
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import ConvergenceWarning, DataError, warn
from bayesmaint.base.wording import figure_text, percent_text, suggestion
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.checks.requests import heed_addition
from bayesmaint.curves.box_cox import to_life, to_response
from bayesmaint.fits.regression import RegressionFit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import read_as
from bayesmaint.tables.names import match_name

MOST_SETTINGS = 2**16
_LIKELY_BEYOND, _SHORTLIST, _FAR = 0.1, 200, 1.5


def best_settings(
    idata: xr.DataTree,
    *,
    recipe: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    top: int = 10,
    prob: float = 0.9,
) -> pd.DataFrame:
    """The factor settings with the longest predicted life, best first.

    `life` is the life at the posterior mean response, and `life_low` and `life_high` bound one new
    unit's life with probability `prob`. An infinite life is beyond the transform's range, as a unit
    is with `probability_beyond_range`. `probability_best` is shared between settings that tie, as
    they do in a factor that is not active. A continuous factor is tried at its values in the data,
    or at five even steps if it has more than eight. ``attrs["levels"]`` has each factor's level in
    the best setting, with the probability that it is the best level.

    Settings are ranked by `life`. If the best of them is beyond the range with probability 0.1 or
    more, they are ranked by `life_low` instead, with a warning; ``attrs["ranked_by"]`` says which.
    Then, and where the best life is far beyond the test's end, `probability_outlasts_test` is a
    figure that the data can support.

    Parameters
    ----------
    idata
        A fit of `CensoredRegression` or `EffectScreening`. Lives are in its unit of time.
    recipe
        Levels of some factors, to compare with. It adds `probability_beats_recipe`, with the other
        factors set at random; ``attrs["recipe"]`` has the least, mean and greatest of its lives.
    fixed
        Levels that the search must keep. It covers up to 65,536 settings.
    top
        How many settings to list.
    prob
        The probability of each life's interval.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> runs = bm.datasets.load("heat_exchanger")
    >>> wall = bm.Lifetimes(runs, lower="wall_lower", upper="wall_upper")
    >>> idata = bm.EffectScreening(wall, ["E", "G", "H"], box_cox=-1).fit(random_seed=1)
    >>> best_settings(idata).iloc[0][["E", "G", "H"]].tolist()
    [1.0, 1.0, 2.0]
    """
    fit = read_as(idata, RegressionFit, "CensoredRegression or EffectScreening")
    heed_addition(fit)
    if not fit.design.names:
        raise DataError("This needs a fit of CensoredRegression or EffectScreening, with factors.")
    if convergence_verdict(fit):
        warn("These settings come from a fit that did not converge.", ConvergenceWarning)
    tail = (1 - check_probability("prob", prob)) / 2
    settings, rows = _enumerate(fit, fixed)
    order, ranked_by = _rank(fit, rows, check_whole("top", top, 1), tail)
    chances, leading = _chance_of_best(fit, rows), fit.response(rows.take(order))
    results = {
        "life": to_life(leading.mean(axis=0), fit.power),
        "life_low": to_life(_predictive_quantile(fit, leading, tail), fit.power),
        "life_high": to_life(_predictive_quantile(fit, leading, 1 - tail), fit.power),
        "probability_best": chances[order],
    }
    if fit.power:
        results["probability_beyond_range"] = fit.probability_beyond_range(leading).round(4)
    first = settings.iloc[order[:1]].to_dict("records")[0]
    levels = {
        name: (one, float(chances[settings[name] == one].sum())) for name, one in first.items()
    }
    attrs: dict[str, Any] = {"levels": levels, "ranked_by": ranked_by}
    notes = [fit.design.describe_coding(), _describe_levels(levels, len(settings), prob)]
    if np.isinf(results["life_high"]).any():
        notes.append("An infinite life is beyond the transform's range.")
    if recipe is not None:
        followed = _enumerate(fit, {**(fixed or {}), **recipe})[1]
        results["probability_beats_recipe"] = _chance_of_beating(fit, leading, followed)
        attrs["recipe"], described = _lives_of_recipe(fit, followed)
        notes.append(described)
    if doubts := _doubts_of_ranking(fit, ranked_by, results["life"][0], results["life_low"][0]):
        end = to_response(fit.records.horizon, fit.power)
        results["probability_outlasts_test"] = ndtr((leading - end) / fit.draws("sigma")).mean(
            axis=0
        )
    doubts += fit_doubts(fit)
    table = settings.iloc[order].set_axis(pd.RangeIndex(1, len(order) + 1, name="rank"))
    table = table.rename(columns={name: f"{name} level" for name in results}).assign(**results)
    result = noted(table, *notes, doubts=doubts)
    result.attrs = attrs
    return result


def _mean_response(fit: RegressionFit, rows: Rows) -> Array:
    means = fit.posterior[["beta", "centred_intercept"]].mean(["chain", "draw"], keepdims=True)
    return fit.with_posterior(means).response(rows)[0]


def _rank(fit: RegressionFit, rows: Rows, top: int, tail: float) -> tuple[Array, str]:
    """The positions of the best settings, and the column that ranks them."""
    order = np.argsort(-_mean_response(fit, rows), kind="stable")[:top]
    beyond = fit.probability_beyond_range(fit.response(rows.take(order[:1])))[0]
    if fit.power >= 0 or beyond < _LIKELY_BEYOND:
        return order, "life"
    # A rough quantile of every setting picks those that are worth an exact one.
    few = fit.thinned(1000)
    noise = few.draws("sigma") * few.rng(16).standard_normal((few.n_draws, 1))
    rough = [
        np.quantile(few.response(rows.take(part)) + noise, tail, axis=0)
        for part in chunks(len(rows), few.n_draws)
    ]
    likely = np.argsort(-np.concatenate(rough), kind="stable")[: top + _SHORTLIST]
    exact = _predictive_quantile(fit, fit.response(rows.take(likely)), tail)
    return likely[np.argsort(-exact, kind="stable")[:top]], "life_low"


def _doubts_of_ranking(
    fit: RegressionFit, ranked_by: str, best_life: float, best_low: float
) -> list[Doubt]:
    if ranked_by == "life_low":
        measure = "`life_low`" if np.isfinite(best_low) else "a low quantile of the response"
        return [
            Doubt(
                "beyond_transform",
                f"With box_cox={fit.power:g}, the best settings are likely to give a response that "
                f"no life has, so they are ranked by {measure}. Fit again on the log scale, "
                "box_cox=0, where every life is finite.",
            )
        ]
    if best_life > _FAR * fit.records.horizon:
        return [
            Doubt(
                "beyond_the_test",
                f"The best setting's life is far beyond the test, which ended at "
                f"{figure_text(fit.records.horizon)}. Confirm it with a run before you rely on it.",
            )
        ]
    return []


def _describe_levels(levels: dict[Any, tuple[Any, float]], total: int, prob: float) -> str:
    parts = (f"{name} = {one} ({percent_text(min(p, 1))})" for name, (one, p) in levels.items())
    return (
        f"The best of {total:,} settings, with the probability that each level is the best "
        f"one: {', '.join(parts)}. Lives have {prob:.0%} equal-tailed predictive intervals."
    )


def _lives_of_recipe(fit: RegressionFit, followed: Rows) -> tuple[dict[str, float], str]:
    lives = to_life(_mean_response(fit, followed), fit.power)
    figures = {"least": lives.min(), "mean": lives.mean(), "greatest": lives.max()}
    least, mean, greatest = (
        "beyond the range" if np.isinf(one) else figure_text(one) for one in figures.values()
    )
    return {"settings": len(lives)} | figures, (
        f"The recipe leaves {len(lives):,} settings: least life {least}, mean {mean}, greatest "
        f"{greatest}."
    )


def factor_levels(fit: RegressionFit) -> dict[str, list[Any]]:
    levels = {}
    for name, column in fit.design.data.items():
        seen = np.unique(column)
        if name not in fit.design.levels and len(seen) > 8:
            seen = np.linspace(seen[0], seen[-1], 5)
        levels[name] = fit.design.coding.get(name) or fit.design.levels.get(name) or seen.tolist()
    # Whole numbers read as the user typed them.
    return {
        name: [int(one) if isinstance(one, float) and one.is_integer() else one for one in values]
        for name, values in levels.items()
    }


def _enumerate(fit: RegressionFit, fixed: Mapping[str, Any] | None) -> tuple[pd.DataFrame, Rows]:
    levels = factor_levels(fit)
    for key, value in (fixed or {}).items():
        if (name := match_name(key, levels)) is not None:
            chosen = fit.design.read_value(name, value)
            levels[name] = [one for one in levels[name] if one == chosen] or [chosen]
        elif match_name(key, fit.settings.table_columns) is None:
            raise DataError(f"There is no factor {key!r}. {suggestion(key, levels)}")
    if (total := math.prod(map(len, levels.values()))) > MOST_SETTINGS:
        raise DataError(
            f"There are {total:,} settings, over the limit of {MOST_SETTINGS:,}. Hold the factors "
            "that hardly matter at a level with `fixed=`."
        )
    settings = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(
        index=False
    )
    new = np.full(total, -1)
    return settings, Rows(fit.design.rows(settings), new, new)


def _chance_of_best(fit: RegressionFit, rows: Rows) -> Array:
    beta, total = fit.thinned(max(400, 50_000_000 // len(rows))).draws("beta"), np.zeros(len(rows))
    for part in chunks(len(beta), len(rows)):
        response = beta[part] @ rows.matrix.T
        best = response >= response.max(axis=1, keepdims=True) - 1e-9 * np.ptp(
            response, axis=1, keepdims=True
        )
        total += (best / best.sum(axis=1, keepdims=True)).sum(axis=0)
    return total / len(beta)


def _chance_of_beating(fit: RegressionFit, leading: Array, followed: Rows) -> Array:
    """A tie counts as half."""
    if len(followed) > 256:
        followed = followed.take(fit.rng(8).choice(len(followed), 256, replace=False))
    theirs, tie = fit.response(followed), 1e-9 * fit.draws("sigma")
    gaps = (one[:, None] - theirs for one in leading.T)
    return np.array([((gap > tie).mean() + (gap >= -tie).mean()) / 2 for gap in gaps])


def _predictive_quantile(fit: RegressionFit, response: Array, share: float) -> Array:
    sigma = fit.draws("sigma")
    low, high = (response - 9 * sigma).min(axis=0), (response + 9 * sigma).max(axis=0)

    def excess(quantile: Array, column: Array) -> Array:
        return ndtr((quantile - response[:, column.astype(int)]) / sigma).mean(axis=0) - share

    return np.asarray(find_root(excess, (low, high), args=(np.arange(len(low)),)).x)
