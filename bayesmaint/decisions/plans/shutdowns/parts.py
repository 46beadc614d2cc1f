"""The parts of one machine, from what a planner gives."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from bayesmaint.base.errors import DataError
from bayesmaint.base.units import usual_name
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.decisions.policies.terms import FailureCost
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions, match_level

_MEASURES_OF_USE = ("km", "miles", "cycles", "starts", "landings", "revolutions", "tonnes")


class Part(NamedTuple):
    fit: Fit
    planned_cost: float  # of one unit, without the stop
    failure_cost: FailureCost
    at: Conditions = None  # a list stands for as many units on the one machine


@contextmanager
def naming(part: Any) -> Iterator[None]:
    """Say which part an error is about."""
    try:
        yield
    except DataError as error:
        raise DataError(f"For part {listing([part])}: {error}") from None


def read_parts(
    sources: Mapping[Any, Source] | Source, planned_cost: Any, failure_cost: Any
) -> dict[Any, Part]:
    fits = _fits(sources)
    planned = _by_part("planned_cost", planned_cost, list(fits))
    failure = _by_part("failure_cost", failure_cost, list(fits))
    parts = {}
    for name, fit in fits.items():
        if len(covariates := fit.design.data.columns):
            raise DataError(
                f"The life of part {listing([name])} depends on {listing(covariates)}, and a "
                "shared shutdown takes no conditions. Fit this machine's parts without covariates; "
                "if one names the part, give it as `group=`."
            )
        group = match_level(name, fit.group_names) if fit.group_column else None
        at = {fit.group_column: group} if fit.group_column and group is not None else None
        parts[name] = Part(fit, planned[name], failure[name], at)
    return parts


def _fits(sources: Mapping[Any, Source] | Source) -> dict[Any, Fit]:
    if isinstance(sources, xr.DataTree | Fit):
        if (fit := read_fit(sources)).group_column is None:
            raise DataError(
                "This source has no parts. Give a dict with a source for each part, or a fit whose "
                "`group=` is the part."
            )
        return dict.fromkeys(fit.group_names, fit)
    if not isinstance(sources, Mapping):
        raise TypeError("`sources` must be a dict with a source for each part, or a grouped fit.")
    each: Mapping[Any, Any] = sources
    return {name: read_fit(source) for name, source in each.items()}


def _by_part(argument: str, given: Any, parts: list[Any]) -> dict[Any, Any]:
    if not isinstance(given, Mapping | pd.Series):
        return dict.fromkeys(parts, given)
    found = {}
    for key, cost in given.items():
        part = key if key in parts else match_level(key, parts)
        if part is None or part in found:
            problem = "no such part" if part is None else "that part twice"
            raise DataError(f"`{argument}=` has {key!r}: {problem}. {suggestion(key, parts)}")
        found[part] = cost
    if missing := [part for part in parts if found.get(part) is None]:
        raise DataError(f"`{argument}=` needs a cost for the part {listing(missing)} too.")
    return found


def shared_time_unit(parts: Mapping[Any, Part], time_unit: str | None) -> str | None:
    """Refuse ages in unlike units, so far as the records' own names for them tell."""
    names = {f"part {listing([name])}": part.fit.time_name for name, part in parts.items()}
    named = {_unit_in(word): whose for whose, word in {**names, "`time_unit=`": time_unit}.items()}
    named.pop(None, None)
    if len(named) > 1:
        each = ", and ".join(f"{whose} is in {unit}" for unit, whose in named.items())
        raise DataError(
            f"Parts that share a stop need one unit of time, but {each}. Convert the ages, and fit "
            "again."
        )
    return time_unit or ("days" if "days" in names.values() else None)


def _unit_in(name: str | None) -> str | None:
    """Such as "hours" for a column called "run_hrs"."""
    for word in reversed(re.findall("[a-z]+", str(name or "").casefold())):
        if unit := word if word in _MEASURES_OF_USE else usual_name(word):
            return unit
    return None
