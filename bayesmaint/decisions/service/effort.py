"""How much a forecast must simulate, and what it refuses as past any use."""

import numpy as np

from bayesmaint.base.arguments import check_probability
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.policies.schedules.base import MOST_CYCLES, TOO_MANY
from bayesmaint.decisions.service.simulation import Simulation
from bayesmaint.fits.fit import Fit
from bayesmaint.records.base import Records

_SAMPLES, _MOST_SAMPLES = 4000, 200_000
_BEYOND_THE_STOCK = 20  # simulations that run short, by which a stock is judged
# So many lives for each unit are refused too, where the whole would take over a minute or so.
_MANY_CYCLES, _MOST_LIVES = 500, 1e9
_MOST_SPANS = 10_000  # of the records' own
_SOME_ROWS = 200


def samples_for(service_level: float) -> int:
    needed = round(_BEYOND_THE_STOCK / (1 - check_probability("service_level", service_level)))
    if needed > _MOST_SAMPLES:
        raise DataError(
            f"service_level can be {1 - _BEYOND_THE_STOCK / _MOST_SAMPLES:g} at most; got "
            f"{service_level!r}. Neither a simulation nor a fit can vouch for a rarer shortage."
        )
    return max(needed, _SAMPLES)


def with_enough_draws(fit: Fit, samples: int) -> Fit:
    if fit.n_draws >= samples:
        return fit
    repeated = np.repeat(np.arange(fit.posterior.sizes["draw"]), -(-samples // fit.n_draws))
    return fit.with_posterior(
        fit.posterior.isel(draw=repeated).assign_coords(draw=np.arange(len(repeated)))
    )


def check_horizon(horizon: float, records: Records) -> None:
    if horizon > _MOST_SPANS * records.horizon:
        raise DataError(
            f"A forecast over {figure_text(horizon)} is past any use: that is more than "
            f"{_MOST_SPANS:,} times the greatest age in the records, "
            f"{figure_text(records.horizon)}. Check its unit."
        )


def check_work(fit: Fit, simulation: Simulation, samples: int) -> None:
    fleet, schedule, horizon = simulation.fleet, simulation.schedule, simulation.horizons.max()
    if horizon > MOST_CYCLES * schedule.interval:
        raise DataError(TOO_MANY)
    if fit.has_records:
        check_horizon(horizon, fit.records)
    life = schedule.interval
    if schedule.renews_at_failure:
        some = np.unique(np.linspace(0, len(fleet.rows) - 1, _SOME_ROWS).astype(int))
        few = fit.thinned(8)
        new = few.curves(fleet.rows.take(some).as_new())
        # A late quantile, since a few long lives fill more time than many short ones.
        lives = new.time_at(np.full((few.n_draws, len(some)), 2.0))
        life = min(life, float(np.median(lives, axis=0).min()))
    cycles = horizon / max(life, 1e-300)
    if cycles > MOST_CYCLES:
        raise DataError(TOO_MANY)
    if cycles > _MANY_CYCLES and cycles * len(fleet.rows) * samples > _MOST_LIVES:
        raise DataError(
            f"Over a horizon of {figure_text(horizon)}, a unit would be replaced more than "
            f"{_MANY_CYCLES} times. Check its unit, or use a plan's long-run cost."
        )
