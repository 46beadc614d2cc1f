"""A plant's table as records, in which one group's bad rows do not stop the others."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.fits.tree import FailureRecords
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.design import Design
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import ReadOptions, Table, TableLike


def read_plant(
    table: TableLike | FailureRecords, by: str, columns: dict[str, Any], covariates: str | None
) -> tuple[Table, pd.Series, FailureRecords, dict[Any, str]]:
    """The table, the group at each position, the sound groups' records, and the others' errors."""
    if columns and isinstance(table, Lifetimes | FailureCounts):
        raise TypeError(f"These are records already, so they take no {listing(columns)}.")
    reading: Any = {key: one for key, one in columns.items() if key in ReadOptions.__annotations__}
    columns = {key: one for key, one in columns.items() if key not in reading}
    given = table if isinstance(table, Lifetimes | FailureCounts) else None
    source = (
        table.source if isinstance(table, Lifetimes | FailureCounts) else Table(table, **reading)
    )

    def read(rows: Array) -> FailureRecords:
        records = _records(source.take(rows), columns) if given is None else given.take(rows)
        if covariates:
            Design.from_table(records.source, covariates)
        return records

    labels, errors = source.labels(by).set_axis(source.positions), dict[Any, str]()
    return source, labels, _read_good_groups(read, labels, errors), errors


def records_of_log(log: MaintenanceLog, by: str, *, repaired: bool) -> FailureRecords:
    records = log.counts() if repaired else log.lifetimes()
    if not records.source.has(by) and log.history.table.has(by):
        raise DataError(
            f"Column {by!r} is not known for every life. If it names the part, give it in `part=`; "
            "if it describes the unit, put it in the register."
        )
    return records


def _records(table: Table, columns: dict[str, Any]) -> FailureRecords:
    if not {"unit", "start", "stop", "failures", "since"} & set(columns):
        return Lifetimes(table, **columns)
    return (FailureCounts.from_events if "time" in columns else FailureCounts)(table, **columns)


def _read_good_groups(
    read: Callable[[Array], FailureRecords], labels: pd.Series, errors: dict[Any, str]
) -> FailureRecords:
    """The whole table is read at once, since one group's dates can settle another's."""
    while True:
        good = ~labels.isin(list(errors)).to_numpy()
        try:
            return read(good)
        except DataError as error:
            if error.faulty_rows is None:
                raise
            at_fault = error.faulty_rows.groupby(labels.loc[error.faulty_rows.index].to_numpy())
            if at_fault.ngroups == labels[good].nunique():
                raise
            errors |= {group: error.message_for(rows.to_numpy()) for group, rows in at_fault}
