"""A plant's table as records, in which one group's bad rows do not stop the others."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.jobs.job import Job
from bayesmaint.jobs.order_costs import WHOLE_UNIT
from bayesmaint.jobs.reading import Reading
from bayesmaint.records.design import Design
from bayesmaint.records.failures import FailureRecords
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.table import ReadOptions, Table

WHOLE = "what is planned"


def column_of_parts(job: Job, by: str | None) -> str:
    """By default it is a log's own. Any other table then has a single part."""
    log = job.reading.log if job.reading else None
    if by is None and log is not None and (part := log.history.names["part"]) is not None:
        return str(log.history.table.find(part))
    return WHOLE if by is None else by


def read_plant(job: Job, by: str) -> tuple[Table, pd.Series, FailureRecords, dict[Any, str]]:
    """The table, the group at each position, the sound groups' records, and the others' errors."""
    assert job.reading is not None
    given, log = None, job.reading.log
    if job.reading.is_read:
        given = job.reading.records(as_counts=job.model.takes_counts)
    if (
        log is not None
        and given is not None
        and by != WHOLE
        and not given.source.has(by)
        and log.history.table.has(by)
    ):
        raise DataError(
            f"Column {by!r} is not known for every life. If it names the part, give it in `part=`; "
            "if it describes the unit, put it in the register."
        )
    columns = dict(job.reading.columns)
    options = {key: columns.pop(key) for key in ReadOptions.__annotations__ if key in columns}
    source = Table(job.reading.table, **options) if given is None else given.source
    if by == WHOLE:
        source.frame[WHOLE] = WHOLE_UNIT
    source = read_rows(source, lambda rows: _with_parts(rows, by))

    def read(rows: Array) -> FailureRecords:
        records = (
            Reading(source.take(rows), columns).records() if given is None else given.take(rows)
        )
        # A user's own model may make something else of the formula.
        if job.model.covariates and job.model.model is None:
            Design.from_table(records.source, job.model.covariates)
        return records

    labels, errors = source.labels(by).set_axis(source.positions), dict[Any, str]()
    return source, labels, _read_good_groups(read, labels, errors), errors


def _with_parts(table: Table, by: str) -> Table:
    with silenced():
        table.labels(by)
    return table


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
