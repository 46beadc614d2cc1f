"""A reading that either refuses a table for its bad rows, or goes on without them."""

from collections.abc import Callable

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, percent_text
from bayesmaint.tables.table import Table

_MANY = 0.05
_OFFER = "Or leave such rows out, with `skip_bad_rows=` or `without=`."


def read_rows[T](table: Table, read: Callable[[Table], T]) -> T:
    """`read` refuses rows through `Table.check`, and is tried again for as long as it does."""
    size, doubts = len(table), list(table.doubts)
    while True:
        try:
            return read(table.take(slice(None)))
        except DataError as error:
            if error.faulty_rows is None or error.origin is not table.origin:
                raise
            is_bad = np.isin(table.positions, error.faulty_rows.index)
            # Where most rows are at fault, the column or an argument is.
            if size - len(table) + is_bad.sum() > size / 2:
                raise
            if not table.skips_bad_rows:
                error.args = (f"{error} {_OFFER}",)
                raise
            table = table.without(is_bad, f"bad, since {error.fault}", is_bad=True)
            table.doubts = [*doubts, *_on_many(size - len(table), size)]


def _on_many(skipped: int, size: int) -> list[Doubt]:
    if skipped <= _MANY * size:
        return []
    text = (
        f"{counted(skipped, 'row')}, or {percent_text(skipped / size)} of the table, could not be "
        "used and are left out. If they were failures, lives seem longer than they are. Mend them; "
        "`left_out` lists them, and so does `bayesmaint read --left-out`."
    )
    return [Doubt("many_rows_skipped", text)]
