"""Sources that are given by hand, as numbers or as the draws of the user's own model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from bayesmaint.base.arguments import refuse_durations
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.curves.base import Curves
from bayesmaint.curves.distribution import DistributionCurves, TrapezoidCurves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.settings import Settings, as_stored

# A life that is negative more often than this is no life.
_NEGLIGIBLE = 1e-9
_TRAPEZOIDS = {
    "GTSP": ["lower", "mode", "upper", "m", "n"],
    "GeneralizedTrapezoid": ["lower", "mode_low", "mode_high", "upper", "m", "n", "alpha"],
}


def weibull(shape: Any, scale: Any) -> xr.DataTree:
    """A source for predictions and policies, with reliability exp(-(t / scale)^shape).

    Parameters
    ----------
    shape, scale
        Numbers, or equally weighted draws: one-dimensional, or with `chain` and `draw`, such as
        the posterior of your own PyMC model. `scale` sets the unit of time.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(bm.age_replacement(weibull(2.5, 1000), planned_cost=1, failure_cost=5).interval)
    493
    """
    draws = {"shape": _as_draws("shape", shape), "scale": _as_draws("scale", scale)}
    for name, values in draws.items():
        if not (values > 0).all():
            raise DataError(f"{name} must be a finite number above 0, or draws of one.")
    return _source(draws, Settings(model="Weibull"))


def from_distribution(distribution: Any, **parameters: Any) -> xr.DataTree:
    """A source for predictions and policies, from any continuous lifetime of `scipy.stats`.

    Parameters
    ----------
    distribution
        Such as ``scipy.stats.lognorm``, frozen or not. It may also be the class `GTSP` or
        `GeneralizedTrapezoid`. It must not give negative lives.
    **parameters
        Its arguments by their own names, as numbers or as draws, like those of `weibull`.
        `scale` and `loc`, or the bounds and the modes, are in the unit of time.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> from scipy import stats
    >>> source = from_distribution(stats.lognorm, s=0.5, scale=1000)
    >>> bm.reliability(source, 1000).item()
    0.5
    """
    # By name, since importing the class would import PyMC.
    is_ours = isinstance(distribution, type) and distribution.__module__.startswith("bayesmaint.")
    if is_ours and distribution.__name__ in _TRAPEZOIDS:
        return _from_trapezoid(distribution.__name__, parameters)
    family = getattr(distribution, "dist", distribution)
    name = str(getattr(family, "name", None))
    if not isinstance(family, stats.rv_continuous) or type(family) is not type(_family(name)):
        raise TypeError(
            "from_distribution takes a continuous distribution of scipy.stats, such as "
            "scipy.stats.lognorm, or the class GTSP or GeneralizedTrapezoid with its parameters by "
            f"name; got {distribution!r}."
        )
    shapes = [one.strip() for one in (family.shapes or "").split(",") if one]
    names = [*shapes, "loc", "scale"]
    if family is not distribution:
        frozen = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
        if parameters:
            raise TypeError(f"This distribution is frozen, so it takes no {listing(parameters)}.")
        parameters = frozen
    _check_names(name, parameters, names, required=shapes)
    draws = {key: _as_draws(key, value) for key, value in ({"scale": 1} | parameters).items()}
    source = _distribution_source(name, draws)
    negative = family.cdf(0, **draws)
    if np.isnan(negative).any():
        raise DataError(f"Some of these parameters are not valid for {name}.")
    if (negative > _NEGLIGIBLE).any():
        raise DataError(
            f"This {name} gives a negative life with probability up to {negative.max():.2g}. Use "
            "one that starts at 0 or later, such as truncnorm."
        )
    return source


def _from_trapezoid(name: str, parameters: dict[str, Any]) -> xr.DataTree:
    names = _TRAPEZOIDS[name]
    _check_names(name, parameters, names, required=[one for one in names if one != "alpha"])
    draws = {key: _as_draws(key, parameters.get(key, 1)) for key in names}
    source = _distribution_source(name, draws)
    _trapezoid_curves(name, draws)
    return source


def _trapezoid_curves(name: str, draws: dict[str, Array]) -> TrapezoidCurves:
    """It refuses parameters that give no life."""
    for key, values in draws.items():
        if not np.isfinite(values).all():
            raise DataError(f"{key} must be a finite number, or draws of one.")
        if key in ("m", "n", "alpha") and not (values > 0).all():
            raise DataError(f"{key} must be above 0, in every draw.")
    lower, upper, m, n = (draws[key] for key in ("lower", "upper", "m", "n"))
    if name == "GTSP":
        first, second, alpha, modes = draws["mode"], draws["mode"], np.ones_like(m), "mode"
    else:
        first, second, alpha = draws["mode_low"], draws["mode_high"], draws["alpha"]
        modes = "mode_low <= mode_high"
    if not ((lower < first) & (first <= second) & (second < upper)).all():
        raise DataError(f"{name} needs lower < {modes} < upper, in every draw.")
    if (lower < 0).any():
        raise DataError(f"This {name} can give a negative life. `lower` must be 0 or more.")
    return TrapezoidCurves(lower, first, second, upper, m, n, alpha)


def _check_names(name: str, given: dict[str, Any], names: list[str], required: list[str]) -> None:
    for key in set(given) - set(names):
        raise TypeError(f"{name} has no parameter {key!r}. {suggestion(key, names)}")
    if missing := [key for key in required if key not in given]:
        raise TypeError(f"{name} needs {listing(missing)}.")


@dataclass(frozen=True)
class DistributionSettings:
    family: str
    parameters: list[str]


class DistributionFit(Fit):
    model_name = "Distribution"
    reported = ()

    @cached_property
    def own(self) -> DistributionSettings:
        return self.settings.own_as(DistributionSettings)

    def parameters(self) -> dict[str, Array]:
        return {name: self.draws(name)[:, 0] for name in self.own.parameters}

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        name = self.own.family
        draws = {key: self.draws(key) for key in self.own.parameters}
        if name in _TRAPEZOIDS:
            return _trapezoid_curves(name, draws)
        if (family := _family(name)) is None:
            raise DataError(f"SciPy has no distribution {name!r}.")
        return DistributionCurves(family, draws)

    def equation(self) -> str:
        name, arguments = self.own.family, ", ".join(self.own.parameters)
        library = "" if name in _TRAPEZOIDS else "scipy.stats."
        return f"Life ~ {library}{name}({arguments})"


def _family(name: object) -> Any:
    """A saved name can stand for nothing but one of SciPy's own distributions."""
    found = vars(stats).get(str(name))
    return found if isinstance(found, stats.rv_continuous) else None


def _distribution_source(name: str, draws: dict[str, Array]) -> xr.DataTree:
    own = DistributionSettings(name, list(draws))
    return _source(draws, Settings(model="Distribution", own=as_stored(own)))


def _source(draws: dict[str, Array], settings: Settings) -> xr.DataTree:
    if len({values.shape for values in draws.values() if values.size > 1}) > 1:
        sizes = " and ".join(str(values.shape) for values in draws.values())
        raise DataError(f"{' and '.join(draws)} must have the same number of draws; got {sizes}.")
    arrays = np.broadcast_arrays(*draws.values())
    posterior = xr.Dataset(
        {name: (("chain", "draw"), one.copy()) for name, one in zip(draws, arrays, strict=True)},
        {"chain": np.arange(arrays[0].shape[0]), "draw": np.arange(arrays[0].shape[1])},
    )
    tree = xr.DataTree.from_dict({"posterior": posterior})
    settings.write(tree)
    return tree


def _as_draws(name: str, given: Any) -> Array:
    if isinstance(given, xr.DataArray) and given.ndim > 1:
        if set(given.dims) != {"chain", "draw"}:
            raise DataError(
                f"{name} has the dimensions {given.dims}. Select one value of each extra."
            )
        given = given.transpose("chain", "draw")
    refuse_durations(name, given)
    values = np.atleast_2d(np.asarray(given, dtype=float))
    # A shape parameter may be infinite, as truncnorm's upper bound is.
    unusable = ~np.isfinite(values) if name in ("shape", "loc", "scale") else np.isnan(values)
    if values.ndim > 2 or not values.size or unusable.any():
        raise DataError(f"{name} must be a finite number, or draws of one.")
    return values
