"""The default priors of `Bathtub`. docs/models.md gives the reason for each."""

import numpy as np

from bayesmaint.priors.prior import Prior

NAMES = ("early_shape", "early_scale", "shape", "scale")
# How far each group's log lies from the typical one. The spreads are not learned, since groups that
# have shown no wear would talk each other out of it.
GROUP_SPREADS = {"early_shape": 0.5, "early_scale": 1.5, "shape": 0.3, "scale": 0.8}
_WHOLE_SPREADS = {"early_shape": 0.7, "shape": 0.4, "scale": 1.0}
# On either side of this shape, the two parts cannot trade places.
_STEEPEST_EARLY = 1.5


def bathtub_priors(early_life: Prior, reached: float, *, pooled: bool) -> dict[str, Prior | float]:
    """`reached` is the age that five units have reached. Wear-out may begin soon after it."""
    sigma = {
        name: np.sqrt(whole**2 - pooled * GROUP_SPREADS[name] ** 2)
        for name, whole in _WHOLE_SPREADS.items()
    }
    early = {"lower": 0.05, "upper": _STEEPEST_EARLY}
    return {
        "early_shape": Prior("LogNormal", mu=np.log(0.7), sigma=sigma["early_shape"], **early),
        "early_scale": early_life,
        "shape": Prior("LogNormal", mu=np.log(3.5), sigma=sigma["shape"], lower=_STEEPEST_EARLY),
        "scale": Prior("LogNormal", mu=np.log(2 * reached), sigma=sigma["scale"]),
    }


def shape_bounds(prior: Prior | float | None) -> tuple[float, float]:
    """A group's shape is clipped at the bounds of the typical one's prior."""
    given = prior.arguments if isinstance(prior, Prior) else {}
    return float(given.get("lower", 0)), float(given.get("upper", np.inf))
