"""Lu and Unal's loop: impute the censored lives, select stepwise, and repeat.

They chose terms informally from a stepwise regression's output. The rule here is our own.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.display import noted
from bayesmaint.base.errors import DataError
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.wording import suggestion
from bayesmaint.fits.regression import RegressionFit
from bayesmaint.fits.sources import read_as
from bayesmaint.models.censored_regression import CensoredRegression
from bayesmaint.models.response import Response
from bayesmaint.records.factors import Effects, Factors
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.tables.names import fold

_PERFECT = 0.9999


def select_effects(
    lives: Lifetimes,
    factors: Factors,
    box_cox: float = 0,
    *,
    start: Sequence[str] | None = None,
    rounds: int = 5,
    most_terms: int = 10,
    random_seed: int | None = None,
) -> pd.DataFrame:
    """Each round's terms in order of entry, with the R² and adjusted R² that each one reaches.

    A round draws the censored lives from the posterior of the last round's model, and selects
    forward among all main effects and two-factor interactions. A step adds a main effect, an
    interaction with a parent in the model, or a parent and its interaction together: whichever
    cuts the log residual sum of squares most for each term added. Without censoring there is one
    round. The lives are imputed to suit the model, so R² flatters it; `EffectScreening` does not.

    Parameters
    ----------
    lives, factors, box_cox
        As for `EffectScreening`.
    start
        The first model's effects, such as ``["E", "E:G"]``; by default, the main effects.
    rounds, most_terms
        How many rounds to run, and the most terms in each.
    random_seed
        The same seed gives the same result.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> select_effects(lives, ["speed", "feed", "depth"], most_terms=1)["term"].tolist()
    ['speed']
    """
    model = CensoredRegression(lives, None, box_cox)
    if lives.entry.any():
        raise DataError("select_effects takes no late entry.")
    effects, rng = Effects.of(lives.source, factors), np.random.default_rng(as_seed(random_seed))
    current = (
        list(range(len(effects.factors)))
        if start is None
        else [_find(effects, one) for one in start]
    )
    unit, rows = np.repeat(np.arange(len(lives)), lives.count), {}
    for number in range(1, 1 + (1 if lives.exact.all() else check_whole("rounds", rounds, 1))):
        values = model.response.lower[unit]
        if not lives.exact.all():
            values = _impute(lives, effects, current, model.response, box_cox, rng)
        steps = _forward(
            effects, effects.design.matrix[unit], values, check_whole("most_terms", most_terms, 1)
        )
        current = [effect for effect, _ in steps]
        for step, (effect, explained) in enumerate(steps, start=1):
            spare = len(values) - 1 - len(effects.columns(current[:step]))
            adjusted = 1 - (1 - explained) * (len(values) - 1) / spare
            rows[number, step] = effects.names[effect], explained, adjusted
    index = pd.MultiIndex.from_tuples(list(rows), names=["round", "step"])
    return noted(
        pd.DataFrame(list(rows.values()), index, ["term", "r_squared", "adjusted_r_squared"]),
        effects.design.describe_coding(),
    )


def _find(effects: Effects, name: str) -> int:
    keys = [sorted(map(fold, one.split(":"))) for one in (*effects.names, name)]
    if keys[-1] not in keys[:-1]:
        raise DataError(f"There is no effect {name!r}. {suggestion(name, effects.names)}")
    return keys.index(keys[-1])


def _impute(
    lives: Lifetimes,
    effects: Effects,
    current: list[int],
    response: Response,
    box_cox: float,
    rng: np.random.Generator,
) -> Array:
    """One response for each unit, from one posterior draw of the current model."""
    columns = {f"term_{i}": effects.design.matrix[:, i] for i in effects.columns(current)}
    bounds = {
        "lower": lives.lower,
        "upper": lives.upper,
        "entry": lives.entry,
        "count": lives.count,
    }
    records = Lifetimes.restore(bounds, pd.DataFrame(columns, range(len(lives))), lives.time_name)
    fit = CensoredRegression(records, " + ".join(columns), box_cox).quick_fit(
        1, 300, 1, as_seed(rng)
    )
    fit = read_as(fit, RegressionFit)
    unit = np.repeat(np.arange(len(lives)), lives.count)
    mean, sigma = fit.response(fit.data_rows())[0, unit], fit.draws("sigma")[0, 0]
    low, high = ((bound[unit] - mean) / sigma for bound in (response.lower, response.upper))
    drawn = truncnorm.rvs(low, np.where(low < high, high, np.inf), mean, sigma, random_state=rng)
    return np.where(low < high, drawn, response.lower[unit])


def _forward(effects: Effects, matrix: Array, values: Array, most: int) -> list[tuple[int, float]]:
    matrix, values = matrix - matrix.mean(axis=0), values - values.mean()
    matrix = matrix / np.maximum(matrix.std(axis=0), 1e-300)
    if not values.any():
        raise DataError("All lives are equal, so there is nothing to explain.")

    def unexplained(model: list[int]) -> float:
        columns = matrix[:, effects.columns(model)]
        weights, _, rank, _ = np.linalg.lstsq(columns, values, rcond=1e-9)
        if rank < columns.shape[1] or rank > len(values) - 2:
            return np.inf
        return max(float(((values - columns @ weights) ** 2).sum() / (values @ values)), 1e-14)

    model: list[int] = []
    while unexplained(model) > 1 - _PERFECT:
        moves = []
        for effect, parents in enumerate(effects.parents.tolist()):
            if effect not in model:
                allowed = effect in parents or any(parent in model for parent in parents)
                moves += [[effect]] if allowed else []
                moves += [[parent, effect] for parent in parents if parent not in (*model, effect)]
        now = np.log(unexplained(model))
        gains = [
            (now - np.log(unexplained(model + move))) / len(move)
            if len(model + move) <= most
            else -np.inf
            for move in moves
        ]
        if not moves or max(gains) <= 0:
            break
        model += moves[int(np.argmax(np.round(gains, 9)))]
    return [(effect, 1 - unexplained(model[: step + 1])) for step, effect in enumerate(model)]
