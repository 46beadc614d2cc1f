"""The calendar's model, as PyMC declares it. Forecasts draw from it with a sampler of their own."""

import numpy as np
import pymc as pm

from bayesmaint.base.errors import DataError
from bayesmaint.decisions.calendar.outlook import has_dates
from bayesmaint.decisions.calendar.rates import MEAN_SPREAD, RateModel
from bayesmaint.decisions.calendar.record import FEWEST_FAILURES, FEWEST_PERIODS, Record
from bayesmaint.fits.sources import Source, read_fit


def calendar_model(source: Source) -> pm.Model:
    """The PyMC model with which `forecast` learns what moves all of a fit's units together.

    It observes each period's failures, beside those that the fit expects. `account` picks the
    spreads of a drift, shocks and a season, and `log_ratio` is what those add up to in each period.

    Parameters
    ----------
    source
        A fit to records with dates or periods.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> orders = bm.datasets.load("orders_simulated")
    >>> log = bm.MaintenanceLog(orders, "pump", "date", kind="work",
    ...                         failed_value="breakdown")
    >>> model = calendar_model(bm.WeibullPH(log.lifetimes()).fit(random_seed=1))
    >>> [one.name for one in model.free_RVs]
    ['account', 'mean', 'drift', 'trend', 'brief_shock', 'lasting_shock', 'season']
    """
    fit = read_fit(source)
    record = has_dates(fit) and Record.of(fit, np.arange(len(fit.records)), fit.rng(26))
    if not record:
        raise DataError(
            f"This needs a fit to records with dates or periods, and with {FEWEST_FAILURES} "
            f"failures in {FEWEST_PERIODS} periods or more."
        )
    return declared(record.model(), [record.calendar.shown(one) for one in record.edges[:-1]])


def declared(rates: RateModel, places: list[object]) -> pm.Model:
    """`places` names the rows of the roots: the counts first, and then any that lie ahead."""
    with pm.Model(coords={"period": places, "effect": list(rates.roots)}, model=None) as model:
        account = pm.Categorical("account", rates.chances)
        spread = pm.Deterministic(
            "spread", pm.math.as_tensor(rates.spreads)[account], dims="effect"
        )
        logs = pm.Normal("mean", 0, MEAN_SPREAD)
        for position, (name, root) in enumerate(rates.roots.items()):
            logs += spread[position] * pm.math.dot(root, pm.Normal(name, shape=root.shape[1]))
        pm.Deterministic("log_ratio", logs, dims="period")
        mean = rates.expected * pm.math.exp(logs[: len(rates.seen)])
        pm.Poisson("failures", mean, observed=rates.seen.astype(np.int64))
    return model
