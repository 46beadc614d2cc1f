"""A column of failure modes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import silenced
from bayesmaint.base.wording import listing
from bayesmaint.tables.names import fold
from bayesmaint.tables.numbers import is_blank
from bayesmaint.tables.status import SURVIVED
from bayesmaint.tables.table import Table

_NO_MODE = SURVIVED - {"s"} | {
    "0",
    "none",
    "no failure",
    "ok",
    "alive",
    "active",
    "still running",
    "no",
    "right censored",
    "working",
}
_MAY_BE_NO_MODE = {"s", "c", "pm", "preventive", "planned", "removed", "end of test"}

UNKNOWN = -2  # in place of a mode's position: a failure by any one of the modes
_UNKNOWN_WORDS = {
    *("unknown", "unk", "unkn", "unknwn", "unkown", "uknown", "notknown", "dontknow", "masked"),
    *("undetermined", "notdetermined", "indeterminate", "couldnotdetermine", "tbd", "tbc"),
    *("unidentified", "notidentified", "unclassified", "notclassified", "unassigned", "uncoded"),
    *("unspecified", "notspecified", "unrecorded", "notrecorded", "notreported", "notstated"),
    *("undiagnosed", "notdiagnosed", "notinvestigated", "notanalysed", "notanalyzed", "unclear"),
    *("tobedetermined", "underinvestigation", "unsure", "notsure", "nodata", "notavailable"),
    *("unbekannt", "inconnu", "inconnue", "desconocido", "desconocida", "desconhecido"),
    *("sconosciuto", "onbekend"),
}
_FILLER = re.compile(r"\b(root|cause|mode|failure|failed|reason|of)\b")


def means_unknown(label: Any) -> bool:
    """Such as "Unknown", "cause not known" or "?". "Other" is a mode: none of the named ones."""
    words = _FILLER.sub("", re.sub(r"[\W_]+", " ", fold(label))).replace(" ", "")
    return words in _UNKNOWN_WORDS or (not words and "?" in fold(label))


def _name(label: Any) -> str:
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def read_modes(table: Table, name: Any) -> tuple[Array, list[str]]:
    """Each row's position among the modes' names, or -1 for none. An unused category is a mode."""
    codes, found = table.coded_labels(name)
    labels, column = [_name(one) for one in found], table.frame[table.find(name)]
    names = sorted(labels, key=lambda label: (len(label) * label.isdigit(), fold(label)))
    if isinstance(column.dtype, pd.CategoricalDtype):
        seen = set(map(fold, labels))
        names += [one for one in map(_name, column.cat.categories) if fold(one) not in seen]
    names = [one for one in names if not is_blank(one) and fold(one) not in _NO_MODE]
    return np.r_[pd.Index(names).get_indexer(pd.Index(labels)), -1][codes], names


def failures_by_mode(table: Table, name: Any) -> Array:
    """Without a status, a row is a failure if it has a mode."""
    with silenced():  # the modes are read again, once the rows are settled
        codes, names = read_modes(table, name)
    if marks := table.frame[table.find(name)][codes < 0].dropna().unique().tolist():
        table.notes.append(f"A mode of {listing(marks)} is read as a survivor.")
    is_lettered = all(len(one) == 1 for one in names) and {"a", "b"} <= set(map(fold, names))
    if (slips := [one for one in names if fold(one) in _MAY_BE_NO_MODE]) and not is_lettered:
        table.doubts.append(
            Doubt(
                "survivor_as_mode",
                f"{listing(slips)} is read as a mode of failure. If it marks survivors, leave it "
                "blank, or give a status in `failed=`.",
            )
        )
    return codes >= 0


def modes_of_failures(table: Table, name: Any, failed: Array) -> tuple[Array, list[str]]:
    codes, names = read_modes(table, name)
    remedy = "Fill it in, or write 'unknown', which is read as any one of the other modes"
    table.check(failed & (codes < 0), name, "a failure needs its mode", remedy)
    # What stands only on survivors is a reason for removal, or a failure after `as_of`.
    of_survivors = np.setdiff1d(codes[~failed & (codes >= 0)], codes[failed])
    if (marked := np.flatnonzero(~failed & np.isin(codes, codes[failed]))).size:
        table.notes.append(f"Survivors, though they have a mode: {table.where(marked)}.")
    kept = np.setdiff1d(np.arange(len(names)), of_survivors)
    unknown = [one for one in kept if means_unknown(names[one])]
    is_unknown, kept = failed & np.isin(codes, unknown), np.setdiff1d(kept, unknown)
    if is_unknown.any() and not len(kept):
        # With no other mode for them to be, they are one mode.
        return np.where(failed, 0, -1), [names[codes[is_unknown].min()]]
    if is_unknown.any():
        table.notes.append(
            f"A failure marked {listing(names[one] for one in np.unique(codes[is_unknown]))} is "
            "read as any one of the other modes, each as likely to go unnamed. If it is a mode of "
            "its own, call it 'other'."
        )
    positions = np.where(is_unknown, UNKNOWN, np.searchsorted(kept, codes))
    return np.where(failed, positions, -1), [names[one] for one in kept]
