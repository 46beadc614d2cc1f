"""What predictions and policies accept: a fitted tree, or a life distribution given by hand."""

from importlib import import_module

import xarray as xr

from bayesmaint.base.errors import DataError
from bayesmaint.fits.fit import READERS, Fit, reader_of
from bayesmaint.records.design import Conditions

# Defining a reader registers it.
for _module in (
    "weibull",
    "pooled",
    "bathtub",
    "mixture",
    "process",
    "regression",
    "dirichlet",
    "given",
    "parametric",
    "accelerated.grouped",
    "averaged",
    "imperfect_repair",
    "wear",
):
    import_module(f"bayesmaint.fits.{_module}")

type Source = xr.DataTree | Fit


def model_names() -> set[str]:
    return {reader.model_name for reader in READERS}


def reader_named(model: str) -> type[Fit] | None:
    return next((reader for reader in READERS if reader.model_name == model), None)


def read_fit(source: Source) -> Fit:
    return source if isinstance(source, Fit) else reader_of(source)


def read_as[F: Fit](source: Source, reader: type[F], models: str | None = None) -> F:
    """The fit, for a function that only some models have. `models` names them."""
    fit = read_fit(source)
    if not isinstance(fit, reader):
        raise DataError(f"This needs a fit of {models or reader.model_name}, not of {fit.model}.")
    return fit


def conditions_of(fits: list[Fit], at: Conditions) -> list[Conditions]:
    """`at` for each fit. One without covariates ignores it, so long as another has some."""
    depends = [bool(fit.design.names or fit.group_column) for fit in fits]
    return [at if own or not any(depends) else None for own in depends]
