"""The lines that a report prints under its rows, such as its date or its filters."""

import re
from typing import Any

import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.tables.numbers import is_blank

_LONGEST, _ABOVE = 12, 200
_THINGS = r"(records?|rows?|lines?|entries|results|(work )?orders|zeilen|datensätze|einträge)"
_PHRASE = re.compile(
    r"[\W_]*("
    r"((report|data|file|list) )?(last )?"
    r"(printed|generated|exported|extracted|downloaded|refreshed|produced|prepared|created|run)"
    r"( (on|at|by|from)\b.*|:.*| \d+[-./]\d+[-./].*)"
    r"|(report )?(printed|generated|exported)"
    r"|((print|run|report|export|extract) (date|time)|date printed|(data )?as of)(:.*| \d.*)?"
    r"|(gedruckt|erstellt|exportiert|imprimé|édité|généré|impreso|generado|impresso|gerado)"
    r" (am|von|le|par|el|por|em)\b.*|druckdatum\b.*"
    r"|(page|seite|página) \d+( ?(of|von|de|sur|/) ?\d+)?"
    r"|(applied filters|filters applied|no filters applied|selection criteria)\b.*"
    r"|end of (report|list|data|file)\W*|confidential\b.*|copyright\b.*"
    rf"|(total:? )?\d[\d,.]* {_THINGS}( (selected|found|returned|affected|listed|exported))?\W*"
    rf"|((total|number of|no\. of) {_THINGS}|(record|row) count)[:= ]*[\d,.]*"
    r")",
    re.IGNORECASE | re.DOTALL,
)


def footer_size(frame: pd.DataFrame, lines: Array | None) -> int:
    """How many of the last rows are a footer. Each says so, or is a lone sentence set apart."""
    tail = frame.iloc[-_LONGEST - _ABOVE :].to_numpy(object).tolist()
    size = 0
    for count in range(1, min(_LONGEST, len(tail) - 1) + 1):
        row, above = tail[-count], tail[:-count]
        filled = [place for place, cell in enumerate(row) if not is_blank(cell)]
        if not filled or not isinstance(text := row[filled[0]], str):
            break
        others = [str(one[filled[0]]) for one in above]
        # An order's own text may begin like a footer, but then its column holds sentences.
        is_prose = 2 * sum(map(_is_sentence, others)) > len(others)
        is_sparse = len(filled) < min(len(row), 3)
        if _PHRASE.fullmatch(text) and text not in others and (is_sparse or not is_prose):
            if len(filled) > max(2, len(row) // 2) and not text.endswith(":"):
                break
            size = count
        elif len(filled) > 1 or len(row) == 1 or not re.search(r"[^\W\d]{2}", text):
            break
        elif _is_sentence(text) and not is_prose and _stands_apart(above, lines, count):
            size = count
    return size


def _is_sentence(text: str) -> bool:
    return len(re.findall(r"(?<!\S)[^\W\d]{2}", text)) >= 3


def _stands_apart(above: list[list[Any]], lines: Array | None, count: int) -> bool:
    """Whether a blank line comes before the row, or the row before it has several cells more."""
    if lines is None:
        return False
    breaks = sum(str(cell).count("\n") for cell in above[-1])
    is_after_gap = lines[-count] - lines[-count - 1] > 1 + breaks
    return bool(is_after_gap) or all(sum(not is_blank(one) for one in row) > 2 for row in above)
