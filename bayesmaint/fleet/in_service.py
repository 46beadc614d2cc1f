"""Each part's units in service, and what is assumed in counting them."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.errors import silenced
from bayesmaint.fits.tree import FailureRecords
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import Table


class Running:
    """A log's lives lack the units that were just renewed, so it is asked for its own list."""

    def __init__(self, log: MaintenanceLog | None, records: FailureRecords, by: str) -> None:
        self._listed: dict[Any, pd.DataFrame] | None = None
        self.assumptions = []
        if log is not None and not isinstance(records, FailureCounts):
            with silenced():
                units = log.in_service()
            parts = Table.assembled(units).labels(by).to_numpy() if len(units) else []
            self._listed = {part: units[parts == part] for part in set(parts)}
        elif records.running is None:
            whom = "unit" if isinstance(records, FailureCounts) else "survivor"
            self.assumptions.append(f"Every {whom} in the records is taken to be in service now.")

    def of(self, name: Any, part: FailureRecords) -> tuple[Any, int]:
        """What `forecast` takes as the part's units, if it has any, and their number."""
        units: Any = part
        if self._listed is not None:
            units = self._listed.get(name, ())
            count = len(units)
        elif isinstance(part, FailureCounts):
            count = len(np.unique(part.unit if part.running is None else part.unit[part.running]))
        else:
            count = int(part.count[part.in_service].sum())
        return units if count else None, count


def fingerprint(units: Any) -> str:
    """For a checkpoint: what a fit's own key leaves out about the units."""
    if units is None:
        return ""
    if isinstance(units, pd.DataFrame):
        return units.to_csv()
    return f"{units.labels.tolist()} {units.running is None or units.running.tolist()}"
