"""Where a job's records come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.wear.readings import Readings

_OF_COUNTS = {"unit", "start", "stop", "failures", "since"}


@dataclass(frozen=True)
class Reading:
    """A table with the arguments of `Lifetimes` or `FailureCounts`; or what is read already."""

    table: Any
    columns: Mapping[str, Any] = field(default_factory=dict)
    installed_after: Any = None  # for the lives of a log

    def __post_init__(self) -> None:
        if self.columns and self.is_read:
            raise TypeError(f"These are records already, so they take no {listing(self.columns)}.")

    @property
    def is_read(self) -> bool:
        return isinstance(self.table, FailureRecords | MaintenanceLog | Readings)

    @property
    def log(self) -> MaintenanceLog | None:
        return self.table if isinstance(self.table, MaintenanceLog) else None

    def records(self, *, as_counts: bool = False) -> Any:
        """`as_counts` matters only for a log, which gives either."""
        if (log := self.log) is not None:
            if as_counts and self.installed_after is not None:
                raise DataError(
                    "`installed_after=` chooses among lives, and here the log is read as failure "
                    "counts. To leave out its early orders, use `since=`."
                )
            return (
                log.counts() if as_counts else log.lifetimes(installed_after=self.installed_after)
            )
        if self.is_read:
            return self.table
        if not _OF_COUNTS & set(self.columns):
            return Lifetimes(self.table, **self.columns)
        read: Any = FailureCounts.from_events if "time" in self.columns else FailureCounts
        return read(self.table, **self.columns)
