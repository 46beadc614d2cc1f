"""The layout of a fitted tree: the groups that hold its data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import storable
from bayesmaint.fits.settings import Settings
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.wear.steps import WearSteps

_RECORDS: dict[str, type[Records]] = {
    one.__name__: one for one in (Lifetimes, FailureCounts, WearSteps)
}


def with_data(settings: Settings, records: Records, design: Design) -> Settings:
    return replace(
        settings,
        records=type(records).__name__,
        time_name=records.time_name,
        calendar=None if records.calendar is None else records.calendar.terms(),
        table_columns=[str(name) for name in records.table.columns],
        formula=design.formula,
        variables=list(design.data.columns),
        levels=design.levels,
        coding=design.coding,
        covariates=design.names,
    )


def data_groups(records: Records, design: Design) -> dict[str, xr.Dataset]:
    """`observed_data` and `constant_data`, from which the records and design can be rebuilt."""
    coords = {"row": records.labels}
    name, column = records.observed
    # "unit" is a dimension's name elsewhere in the tree, so the columns take a prefix.
    constant: dict[str, Any] = {
        f"row_{one}": ("row", getattr(records, one)) for one in records.columns
    }
    if records.planned is not None:
        constant["row_planned"] = ("row", records.planned.astype(np.int8))
    if (calendar := records.calendar) is not None:
        constant |= {"row_born": ("row", calendar.born), "row_ended": ("row", calendar.ended)}
    if (status := records.status()) is not None:
        # ArviZ's survival plots look for the status under the observed variable's name.
        constant[name] = ("row", status)
    if isinstance(records, Lifetimes) and records.tie is not None:
        constant["row_tie"] = ("row", records.tie)
    for position, variable in enumerate(design.data.columns):
        constant[f"variable_{position}"] = ("row", storable(design.data[variable].to_numpy()))
    if design.names:
        constant["design"] = xr.DataArray(
            design.matrix, {**coords, "covariate": design.names}, ("row", "covariate")
        )
    return {
        "observed_data": xr.Dataset({name: ("row", getattr(records, column))}, coords),
        "constant_data": xr.Dataset(constant, coords),
    }


def restore_data(tree: xr.DataTree, settings: Settings) -> tuple[Records, Design]:
    stored = tree["constant_data"].dataset
    index = pd.Index(stored["row"].to_numpy())
    data = pd.DataFrame(
        {
            name: stored[f"variable_{position}"].to_numpy()
            for position, name in enumerate(settings.variables)
        },
        index=index,
    )
    kind = _RECORDS[str(settings.records)]
    arrays = {name: storable(stored[f"row_{name}"].to_numpy()) for name in kind.columns}
    if "row_planned" in stored:
        arrays["planned"] = stored["row_planned"].to_numpy() > 0
    if "row_tie" in stored:
        arrays["tie"] = stored["row_tie"].to_numpy()
    records = kind.restore(arrays, pd.DataFrame(index=index), str(settings.time_name))
    if settings.calendar is not None:
        born, ended = (stored[f"row_{name}"].to_numpy() for name in ("born", "ended"))
        records.calendar = Calendar.restore(born, ended, settings.calendar)
    names = settings.covariates
    matrix = np.zeros((len(index), 0))
    if names:
        matrix = stored["design"].sel(covariate=names).transpose("row", "covariate").to_numpy()
    return records, Design(settings.formula, data, settings.levels, settings.coding, names, matrix)
