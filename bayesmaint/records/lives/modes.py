"""A column of failure modes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import silenced
from bayesmaint.base.wording import listing
from bayesmaint.records.lives.survivor_words import (
    ends_like_survivors,
    may_mean_survival,
    means_survival,
    says_run_out,
)
from bayesmaint.tables.names import fold
from bayesmaint.tables.numbers import is_blank
from bayesmaint.tables.table import Table

_MOST_MODES = 50  # of the commonest, whose ages are looked at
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
    names = [one for one in names if not is_blank(one) and not means_survival(one)]
    return np.r_[pd.Index(names).get_indexer(pd.Index(labels)), -1][codes], names


def failures_by_mode(table: Table, name: Any, ages: Array | None) -> Array:
    """Without a status, a row is a failure if it has a mode."""
    with silenced():  # the modes are read again, once the rows are settled
        codes, names = read_modes(table, name)
    ran_out = np.isin(codes, [code for code, one in enumerate(names) if says_run_out(one)])
    if ages is not None and ran_out.any() and ages[ran_out].min() == ages.max():
        # One alone is a survivor only where nothing else marks them.
        codes = np.where(ran_out & (ran_out.sum() > 1 or (codes >= 0).all()), -1, codes)
    if marks := table.frame[table.find(name)][codes < 0].dropna().unique().tolist():
        table.notes.append(f"A mode of {listing(marks)} is read as a survivor.")
    return codes >= 0


def survivors_as_modes(modes: Array, names: list[str], ends: Array, count: Array) -> list[Doubt]:
    """Modes that may mark survivors, by their names or by the ages or dates at which they end."""
    failed = modes != -1
    modes, ends, count = modes[failed], ends[failed], count[failed]
    is_lettered = all(len(one) == 1 for one in names) and {"a", "b"} <= set(map(fold, names))
    by_name = [one for one in names if may_mean_survival(one) and not is_lettered]
    commonest = pd.Series(modes[modes >= 0]).value_counts().index[:_MOST_MODES]
    by_ends = [
        names[code]
        for code in commonest
        if names[code] not in by_name and ends_like_survivors(ends, count, modes == code)
    ]
    return [
        Doubt(
            "survivor_as_mode",
            f"{listing(slips)} is read as a mode of failure{sign}. If it marks survivors, lives "
            "seem far too short: leave it blank, or give a status in `failed=`.",
        )
        for slips, sign in ((by_name, ""), (by_ends, ", but its lives end together"))
        if slips
    ]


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
