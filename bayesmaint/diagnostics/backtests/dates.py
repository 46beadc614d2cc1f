"""The days on which a backtest makes its forecasts."""

from typing import Any

import numpy as np

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.calendar.periods import dated
from bayesmaint.decisions.calendar.record import FEWEST_FAILURES
from bayesmaint.records.dated.past import Past
from bayesmaint.records.failures import FailureRecords

_USUAL, _FEWEST, _MOST = 12, 3, 500
_LEARNING = 1 / 4  # the least share of the history that the first forecast rests on


def moments_for(records: FailureRecords, past: Past, horizon: float, dates: Any) -> list[float]:
    """The user's, or else the last twelve whose horizons follow each other."""
    calendar = dated(records.calendar)
    if calendar.is_chart and horizon != round(horizon):
        raise DataError(f"A chart's horizon is a whole number of its periods; got {horizon:g}.")
    begin, now = past.begin, calendar.now
    history = f"from {calendar.text(begin)} to {calendar.text(now)}"
    if dates is None:
        # The last day may be only partly in the records.
        moments = np.floor(now) - horizon * np.arange(_USUAL, 0, -1)
        known = np.array([past.failures(begin, one) for one in moments])
        is_ready = (known >= FEWEST_FAILURES) & (moments >= begin + _LEARNING * (now - begin))
        if is_ready.sum() < _FEWEST:
            raise DataError(
                f"The history is too short to backtest. It runs {history}, with "
                f"{records.n_failures:,} failures. A backtest first learns from a quarter of it, "
                f"and from {FEWEST_FAILURES} failures or more, and then needs {_FEWEST} horizons "
                f"of {figure_text(horizon)} {records.time_name}. Try a shorter `horizon=`."
            )
        return [float(one) for one in moments[is_ready]]
    given = list(dates) if np.iterable(dates) and not isinstance(dates, str) else [dates]
    if not 1 <= len(given) <= _MOST:
        raise DataError(f"`dates=` takes 1 to {_MOST} dates; got {len(given):,}.")
    chosen = sorted({calendar.moment("dates", one) for one in given})
    for moment in chosen:
        if moment <= begin or moment + horizon > now + 1e-6:
            raise DataError(
                f"A forecast made on {calendar.text(moment)} cannot be judged: the history runs "
                f"{history}, and must begin before that date and last for the whole horizon of "
                f"{figure_text(horizon)} {records.time_name} after it."
            )
    return chosen
