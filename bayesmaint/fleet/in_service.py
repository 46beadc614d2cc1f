"""Each part's units in service, and what is assumed in counting them."""

from typing import Any

import pandas as pd

from bayesmaint.base.errors import silenced
from bayesmaint.fleet.reading import WHOLE
from bayesmaint.jobs.order_costs import WHOLE_UNIT
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import Table


class Running:
    """A log's lives lack the units that were just renewed, so it is asked for its own list."""

    def __init__(
        self, log: MaintenanceLog | None, records: FailureRecords, by: str, *, follows_units: bool
    ) -> None:
        self._listed: dict[Any, pd.DataFrame] | None = None
        self.assumptions = []
        if log is not None and (follows_units or not records.is_repairable):
            with silenced():
                units = log.in_service()
            units = units.assign(**{WHOLE: WHOLE_UNIT}) if by == WHOLE else units
            parts = Table.assembled(units).labels(by).to_numpy() if len(units) else []
            self._listed = {part: units[parts == part] for part in set(parts)}
        elif records.running is None:
            whom = "unit" if records.is_repairable else "survivor"
            self.assumptions.append(f"Every {whom} in the records is taken to be in service now.")

    def of(self, name: Any, part: FailureRecords) -> tuple[Any, int]:
        """What `forecast` takes as the part's units, if it has any, and their number."""
        units = part if self._listed is None else self._listed.get(name, ())
        count = part.n_in_service if self._listed is None else len(units)
        return units if count else None, count


def fingerprint(units: Any) -> str:
    """For a checkpoint: what a fit's own key leaves out about the units."""
    if units is None:
        return ""
    if isinstance(units, pd.DataFrame):
        return units.to_csv()
    return f"{units.labels.tolist()} {units.running is None or units.running.tolist()}"
