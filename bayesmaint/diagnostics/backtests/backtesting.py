"""Fit up to a date, forecast the next period, and look at what happened."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number, check_whole
from bayesmaint.base.arrays import central_interval
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.parallel import check_jobs, run_tasks
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_table
from bayesmaint.decisions.calendar.periods import dated
from bayesmaint.decisions.service.as_before import failures_as_before
from bayesmaint.diagnostics.backtests.dates import moments_for
from bayesmaint.diagnostics.backtests.result import COLUMNS, PROBABILITY, Backtest, doubts_of
from bayesmaint.diagnostics.holdout import HIGHEST_R_HAT
from bayesmaint.models.base import Model
from bayesmaint.models.sampling import check_run_size
from bayesmaint.records.base import without_echo

_CHAINS = 2
_MOST = 0.8  # of the failures


def backtest(
    models: Model[Any] | Mapping[str, Model[Any]],
    *,
    horizon: float,
    dates: Any = None,
    draws: int = 500,
    random_seed: int | None = None,
    n_jobs: int = -1,
    progressbar: bool = True,
) -> Backtest:
    """What a model would have forecast on earlier dates, beside the failures that followed.

    At each date the records are read as they stood then, and the model is stated and fitted anew,
    with that day's default priors. The forecast is for the units then in service, with planned
    work going on as it had. With a log, their successors' failures count too.

    Parameters
    ----------
    models
        A model, not a fit, or a dict of them by name. Its records need dates or periods: a log of
        dates, lives with `installed` and `removed`, or a warranty chart.
    horizon
        How far each forecast looks ahead: in days, or in a chart's periods.
    dates
        When the forecasts are made. By default, the last twelve horizons, or as many as fit after
        the first quarter of the history. For a chart, each is the first period to be forecast.
    draws
        For each of two chains.
    random_seed
        The same seed gives the same result.
    n_jobs
        joblib's number of processes; -1 is all. Inside ``joblib.parallel_config(backend="dask")``,
        the fits run on the cluster. The result does not depend on it.
    progressbar
        Whether to show progress on standard error.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> orders = bm.datasets.load("orders_simulated")
    >>> log = bm.MaintenanceLog(orders, "pump", "date", kind="work",
    ...                         failed_value="breakdown")
    >>> found = backtest(bm.WeibullPH(log.lifetimes()), horizon=180, n_jobs=1, progressbar=False)
    >>> found.table.columns[:6].tolist()
    ['model', 'date', 'expected', 'lower', 'upper', 'actual']
    """
    named, horizon = _by_name(models), check_number("horizon", horizon)
    draws, seed = check_whole("draws", draws, 4), as_seed(random_seed)
    check_run_size(draws, draws // 2, _CHAINS)
    check_jobs(n_jobs)
    moments, records = checked_moments(models, horizon, dates), next(iter(named.values())).records
    calendar = dated(records.calendar)
    tasks = {
        (name, moment): (model, moment, horizon, draws, seed)
        for name, model in named.items()
        for moment in moments
    }
    results = dict(run_tasks(_judged, tasks, "Backtest", n_jobs, progressbar))
    rows = pd.DataFrame(
        [
            {"model": name, "date": calendar.shown(at), "when": calendar.text(at)}
            | results[name, at]
            for name, at in tasks
        ]
    )
    errors, made = rows[rows["error"] != ""], rows[rows["error"] == ""]
    if lost := [name for name in named if name not in set(made["model"])]:
        last = errors[errors["model"] == lost[0]].iloc[-1]
        raise DataError(f"{lost[0]!r} can forecast at no date. On {last['when']}: {last['error']}")
    table = made[list(COLUMNS)].astype(dict.fromkeys(["lower", "upper", "actual"], np.int64))
    table = table.reset_index(drop=True)
    # Forecasts whose horizons overlap are judged on the same failures.
    apart = (1 + np.minimum(np.diff(moments) / horizon, 1).sum()) / len(moments)
    return Backtest(
        table,
        horizon,
        serious_first([*doubts_of(table, apart), *_doubts_of_fits(errors, made)]),
        records.time_name,
        isinstance(models, Mapping),
        apart,
    )


def checked_moments(models: Any, horizon: float, dates: Any) -> list[float]:
    """When the forecasts are made, on the calendar that all the models share."""
    named, horizon = _by_name(models), check_number("horizon", horizon)
    first = next(iter(named.values()))
    records = first.records
    moments = moments_for(records, first.given_records.past, horizon, dates)
    for name, model in named.items():
        own = dated(model.records.calendar)
        is_alike = own.in_terms_of(dated(records.calendar), 0) == 0
        if not is_alike or moments[-1] + horizon > own.now + 1e-6:
            raise DataError(f"The records of {name!r} do not cover the same time as the first's.")
    return moments


def _by_name(models: Any) -> dict[str, Model[Any]]:
    named = dict(models) if isinstance(models, Mapping) else {type(models).__name__: models}
    if not named or not all(isinstance(one, Model) for one in named.values()):
        raise TypeError(
            "backtest takes a model that is not yet fitted, such as WeibullPH(lives), or a dict "
            "of them by name."
        )
    for name, model in named.items():
        if getattr(model.given_records, "past", None) is None:
            raise DataError(
                f"The records of {name!r} have no dates, so nobody can tell what was known when. "
                "A backtest needs a log of dated work orders, lives with `installed=` and "
                "`removed=`, or a warranty chart."
            )
    return named


def _judged(
    model: Model[Any], moment: float, horizon: float, draws: int, seed: int
) -> dict[str, Any]:
    past = model.given_records.past
    # A date has its own seed, whichever others are asked for.
    seed = as_seed(np.random.default_rng([seed, round(24 * moment) % 2**32]))
    try:
        with silenced(), without_echo():
            known = past.at(moment)
            fit = model.restated(known.records).quick_fit(draws, draws // 2, _CHAINS, seed)
            failures, units = failures_as_before(
                fit, known.units, horizon, counts_successors=past.follows_places
            )
    except DataError as error:
        return {"error": str(error)}
    lower, upper = central_interval(failures, PROBABILITY)
    last = np.nan
    with suppress(DataError), silenced():
        if moment - horizon >= past.begin - 1e-6:
            last = past.outcome(moment - horizon, moment)
    return {
        "expected": failures.mean(),
        "lower": lower,
        "upper": upper,
        "actual": past.outcome(moment, moment + horizon, units),
        "last_period": last,
        "of_all": past.failures(moment, moment + horizon),
        "r_hat": 1 if fit.has_exact_draws else convergence_table(fit)["r_hat"].max(),
        "error": "",
    }


def _doubts_of_fits(errors: pd.DataFrame, made: pd.DataFrame) -> list[Doubt]:
    found = [
        Doubt(
            "backtest_dates_left_out",
            f"{name!r} could make no forecast on {listing(own['when'], 4)}: "
            f"{own['error'].iloc[-1]}",
            serious=False,
        )
        for name, own in errors.groupby("model", sort=False)
    ]
    if (share := made["actual"].sum() / max(made["of_all"].sum(), 1)) < _MOST and made[
        "of_all"
    ].sum() >= 20:
        text = (
            f"The units in service on each date had only {share:.0%} of the failures that "
            "followed. The rest were of units that came later, or that no order had yet named, and "
            "no forecast here covers those. For a log, give a `register=` with `installed=`."
        )
        found.append(Doubt("backtest_of_some_units", text, serious=False))
    if unsure := int((made["r_hat"] > HIGHEST_R_HAT).sum()):
        text = f"{unsure} of the {len(made)} fits did not converge. Take more `draws=`."
        found.append(Doubt("backtest_not_converged", text, serious=False))
    return found
