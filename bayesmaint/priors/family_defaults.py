"""The default priors of the families of life. docs/models.md gives the reason for each."""

import numpy as np

from bayesmaint.priors import defaults
from bayesmaint.priors.prior import Prior
from bayesmaint.records.lives.lifetimes import Lifetimes

_USUAL_EFFECT = 3.0
# For one standard deviation of a term: the change in the log shape, and in the share's log odds.
EFFECT_SIZES = {"shape_beta": 1.0, "share_beta": 2.0}
# Nearly even in the logarithm. An even prior reads a rare defect as a slow failure of every unit.
SHARE_PRIOR = Prior("Beta", alpha=0.2, beta=1)


def reach(lives: Lifetimes, *, limited: bool) -> tuple[float, float]:
    """An age that the data reach, and the cumulative hazard there of the units that can fail."""
    if limited and lives.n_failures:
        failed = lives.failed
        log_age = np.average(np.log(lives.midpoint[failed]), weights=lives.count[failed])
        return float(np.exp(log_age)), 0.5
    stated = defaults.scale_prior(lives).arguments
    return float(np.exp(stated["mu"])), float(stated.get("depth", 1))


def scale_prior(age: float, depth: float) -> Prior:
    """A depth of 1 is stated too, since only in the Weibull is that the scale itself."""
    return Prior("LogNormal", **defaults.life_prior(age, depth).arguments | {"depth": depth})


def shape_prior(family: str, depth: float) -> Prior | float:
    """Each allows about the spreads of log life that the Weibull's does."""
    lowest, highest = defaults.LOWEST_SHAPE, defaults.HIGHEST_SHAPE
    own: dict[str, Prior | float] = {
        "exponential": 1.0,
        "lognormal": Prior(
            "LogNormal", mu=np.log(0.3), sigma=1.5, lower=1 / highest, upper=1 / lowest
        ),
        "gamma": Prior("LogNormal", mu=np.log(10), sigma=2.5, lower=lowest, upper=highest**2 / 4),
        # The hazard grows by the factor 1 + depth / shape over the data: by 1%, up to e^200.
        "gompertz": Prior(
            "LogNormal",
            mu=np.log(depth),
            sigma=40,
            lower=depth * np.exp(-highest),
            upper=100 * depth,
        ),
    }
    return own.get(family, defaults.shape_prior())


def mild_shape(family: str, depth: float) -> float:
    """Where a sampler starts its search: a hazard that changes little."""
    return depth if family == "gompertz" else 1.0


def effect_size(lives: Lifetimes) -> float:
    """The change in log life that the prior must allow, for one standard deviation of a term."""
    ages = lives.midpoint[lives.midpoint > 0]
    return float(max(_USUAL_EFFECT, 2 * np.log(ages).std()))


def latest_threshold(lives: Lifetimes) -> float:
    """Just before the first failure, where the likelihood may be infinite.

    Ties there would make it too steep to integrate, but they also show that ages were rounded.
    """
    times = np.unique(lives.upper[lives.failed])
    if lives.count[lives.exact & (lives.upper == times[0])].sum() < 2:
        return float(times[0] * (1 - 1e-9))
    return float(times[0] - np.diff(times).min(initial=times[0] / 10) / 2)
