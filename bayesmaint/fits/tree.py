"""The layout of a fitted tree: its groups, and the specification in its attributes."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.design import Design
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.wear_steps import WearSteps

FORMAT_VERSION = 2
ATTRIBUTE = "bayesmaint"

type FailureRecords = Lifetimes | FailureCounts
type AnyRecords = Lifetimes | FailureCounts | WearSteps
type Specification = dict[str, Any]

_RECORDS: dict[str, type[AnyRecords]] = {
    one.__name__: one for one in (Lifetimes, FailureCounts, WearSteps)
}


def of_failures(records: AnyRecords) -> FailureRecords:
    """For the code that no model of wear reaches."""
    assert not isinstance(records, WearSteps)
    return records


def read_specification(tree: object) -> Specification:
    if not isinstance(tree, xr.DataTree) or ATTRIBUTE not in tree.attrs:
        raise TypeError(
            f"Expected the result of a bayesmaint model's fit(), but got a {type(tree).__name__} "
            "that is not one. For bare draws, such as those of pm.sample on a model's build(), "
            "az.thin or az.extract, use that model's adopt(). To thin a fit and keep it whole, use "
            "idata.isel(draw=slice(None, None, 10)). For the draws of a model of your own, use "
            "weibull or from_distribution."
        )
    specification: Specification = json.loads(tree.attrs[ATTRIBUTE])
    return specification


def write_specification(tree: xr.DataTree, specification: Specification) -> None:
    tree.attrs[ATTRIBUTE] = json.dumps({"format_version": FORMAT_VERSION, **specification})


def describe_data(records: AnyRecords | None, design: Design | None) -> Specification:
    if records is None or design is None:
        return {"records": None, "formula": None}
    return {
        "records": type(records).__name__,
        "time_name": records.time_name,
        "table_columns": [str(name) for name in records.table.columns],
        "formula": design.formula,
        "variables": list(design.data.columns),
        "levels": design.levels,
        "coding": design.coding,
        "covariates": design.names,
    }


def data_groups(records: AnyRecords, design: Design) -> dict[str, xr.Dataset]:
    """`observed_data` and `constant_data`, from which the records and design can be rebuilt."""
    coords = {"row": records.labels}
    name, column = records.observed
    # "unit" is a dimension's name elsewhere in the tree, so the columns take a prefix.
    constant: dict[str, Any] = {
        f"row_{one}": ("row", getattr(records, one)) for one in records.columns
    }
    if isinstance(records, Lifetimes) and not records.interval.any():
        # ArviZ's survival plots look for the status under the observed variable's name.
        constant[name] = ("row", records.failed.astype(np.int8))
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


def storable(values: Array) -> Array:
    return values.astype(str) if values.dtype.kind in "OT" else values


def restore_data(tree: xr.DataTree, specification: Specification) -> tuple[AnyRecords, Design]:
    stored = tree["constant_data"].dataset
    index = pd.Index(stored["row"].to_numpy())
    data = pd.DataFrame(
        {
            name: stored[f"variable_{position}"].to_numpy()
            for position, name in enumerate(specification["variables"])
        },
        index=index,
    )
    kind = _RECORDS[specification["records"]]
    arrays = {name: storable(stored[f"row_{name}"].to_numpy()) for name in kind.columns}
    records = kind.restore(arrays, pd.DataFrame(index=index), specification["time_name"])
    names = specification["covariates"]
    matrix = np.zeros((len(index), 0))
    if names:
        matrix = stored["design"].sel(covariate=names).transpose("row", "covariate").to_numpy()
    levels, coding = specification["levels"], specification["coding"]
    return records, Design(specification["formula"], data, levels, coding, names, matrix)
