"""A workbook's sheet into rows of cells. An error in a cell stays an error, and is no blank."""

import datetime
import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.tables.rows import Merge, RawRows, check_cells
from bayesmaint.tables.sheets.merges import column_number, excel_merges, open_document_merges

MAX_UNPACKED_BYTES = 1_000_000_000

_CELL = rb"<((?:\w+:)?)c\b([^>]*)(?<!/)>(.*?)</\1c>"
_EMPTY_CELL = rb'<(?:\w+:)?c\b[^>]*\br="[^>]*/>'
_REFERENCE = rb'(<(?:\w+:)?c\b[^>]*?\br=")([A-Z]+)(\d+)'
_FROM_1904 = rb"""date1904=["'](?:1|true)|null-date [^>]*date-value=["']1904"""
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")

type Sheets = str | int | Sequence[str | int] | None


@dataclass
class _Layout:
    """What calamine does not tell of a sheet."""

    lines: list[int] = field(default_factory=list)  # the true ones, if it was closed up
    merges: list[Merge] = field(default_factory=list)


def workbook_rows(content: bytes, name: str, sheet: Sheets, notes: list[str]) -> list[RawRows]:
    read = _zipped_sheets if content.startswith(b"PK") else _binary_sheets
    try:
        return list(read(content, name, sheet, notes))
    except (DataError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # damage raises anything, even a panic of the Rust reader
        raise DataError(f"{name} is not a readable workbook ({error}). Save it again.") from None


def choose_sheets(
    visible: dict[str, bool],
    has_data: Callable[[str], Any],
    sheet: Sheets,
    name: str,
    notes: list[str],
) -> list[str]:
    names = list(visible)
    asked = list(sheet) if isinstance(sheet, list | tuple | range) else [sheet]
    wants_all = asked == ["all"] and "all" not in names
    if sheet is not None and not wants_all:
        titles = [_title(one, names, name) for one in asked]
        if not titles:
            raise DataError(f"`sheet=` lists no sheet. {name} has {listing(names)}.")
        if twice := {title for title in titles if titles.count(title) > 1}:
            raise DataError(
                f"The sheet {listing(sorted(twice))} is given twice, so its rows would count "
                "twice. Give it once."
            )
        return titles
    filled = [title for title in names if has_data(title)]
    shown = [title for title in filled if visible[title]] or filled
    if len(shown) > 1 and not wants_all:
        raise DataError(
            f"{name} has the sheets {listing(shown)}. Pick one or several with `sheet=`, or give "
            "it 'all' to read them as one table."
        )
    if hidden := [title for title in filled if title not in shown]:
        notes.append(f"The hidden sheet {listing(hidden)} is not read.")
    return shown or names[:1]


def _title(sheet: Any, names: list[str], name: str) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if str(sheet) not in names:
        raise DataError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, names)}")
    return str(sheet)


def _raw(rows: Iterable[tuple[int, list[Any]]], name: str, **facts: Any) -> RawRows:
    plain = ((line, [_plain(cell) for cell in row]) for line, row in rows)
    return replace(RawRows.of(plain, name), **facts)


def _plain(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith("PT") and (parts := _DURATION.fullmatch(cell)):
        hours, minutes, seconds = map(float, parts.groups())  # as an .ods file keeps a duration
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53
    return int(cell) if is_whole else cell


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _zipped_sheets(content: bytes, name: str, sheet: Sheets, notes: list[str]) -> Iterator[RawRows]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    mended, layouts, from_1904 = _mended(content, name)
    book = CalamineWorkbook.from_filelike(mended)
    visible = {one.name: one.visible == SheetVisibleEnum.Visible for one in book.sheets_metadata}
    for title in choose_sheets(
        visible, lambda one: book.get_sheet_by_name(one).height, sheet, name, notes
    ):
        layout = layouts.get(title, _Layout())
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = zip(layout.lines or range(1, len(cells) + 1), cells, strict=False)
        yield _raw(rows, name, sheet=title, merges=layout.merges, counts_from_1904=from_1904)


def _mended(content: bytes, name: str) -> tuple[io.BytesIO, dict[str, _Layout], bool]:
    """The workbook as calamine can take it, its sheets' layouts, and whether it counts from 1904.

    calamine reads an error as a blank, and allocates every cell up to the furthest one.
    """
    source, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    layouts, from_1904 = {}, False
    if sum(member.file_size for member in source.infolist()) > MAX_UNPACKED_BYTES:
        raise DataError(f"{name} unpacks to over the limit of 1 GB. Split it.")
    if "xl/workbook.bin" in source.namelist():
        raise DataError(
            f"{name} is a binary workbook, whose error cells would pass for blanks. Save it as "
            ".xlsx."
        )
    titles = _titles(source)
    with zipfile.ZipFile(result, "w") as target:
        for member in dict.fromkeys(source.namelist()):
            part = source.read(member)
            if member in ("xl/workbook.xml", "content.xml"):
                from_1904 = bool(re.search(_FROM_1904, part))
            if re.search(r"worksheets/[^/]+\.xml$", member):
                part, own = _closed_up(_errors_as_text(part), name)
                layouts[titles.get(member.rpartition("/")[2], "")] = own
            elif member == "content.xml":
                layouts = {
                    title: _Layout([], own) for title, own in open_document_merges(part).items()
                }
                part = re.sub(
                    rb'office:string-value=""(?=[^>]*value-type="error")',
                    b'office:string-value="#VALUE!"',
                    part,
                )
            target.writestr(member, part)
    result.seek(0)
    return result, layouts, from_1904


def _titles(book: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's title, by its file's name."""
    from xml.etree.ElementTree import fromstring

    parts = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not set(parts) <= set(book.namelist()):
        return {}
    sheets, links = (fromstring(book.read(part)) for part in parts)
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files.get(link, ""): sheet.get("name", "")
        for sheet in sheets.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _errors_as_text(sheet: bytes) -> bytes:
    def mend(match: re.Match[bytes]) -> bytes:
        prefix, attributes, inside = match.groups()
        value = re.search(rb"<(?:\w+:)?v\b[^>/]*>([^<]+)<", inside)
        if b't="e"' in attributes:
            text = value[1] if value else b"#VALUE!"
        elif value or b'tr"' in attributes or not re.search(rb"<(\w+:)?f\b", inside):
            return match[0]  # the types "str" and "inlineStr" may hold an empty text
        else:
            text = b"#FORMULA with no stored value"
        place = re.search(rb'\br="(\w+)"', attributes)
        text += b" in cell " + place[1] if place else b""
        cell = b'<@c %s t="inlineStr"><@is><@t>%s</@t></@is></@c>'.replace(b"@", prefix)
        return cell % (place[0] if place else b"", text)

    if not re.search(rb't="e"|[<:]f[ >/]', sheet):
        return sheet
    return re.sub(_CELL, mend, sheet, flags=re.DOTALL)


def _closed_up(sheet: bytes, name: str) -> tuple[bytes, _Layout]:
    """A sparse sheet without its empty rows and columns."""
    sheet, merges = re.sub(_EMPTY_CELL, b"", sheet), excel_merges(sheet)
    columns, rows = set(), set()
    for match in re.finditer(_REFERENCE, sheet):
        columns.add(match[2])
        rows.add(int(match[3]))
    check_cells(len(rows), len(columns), name)
    letters, lines = sorted(columns, key=lambda one: (len(one), one)), sorted(rows)
    numbers = [column_number(one) for one in letters]
    if not lines or lines[-1] * (numbers[-1] + 1) < 2 * len(lines) * len(letters) + 100_000:
        return sheet, _Layout([], merges)
    merges = [
        Merge(*one[:2], bisect_left(numbers, one.column), bisect_left(numbers, one.end_column))
        for one in merges
        if one.column in numbers
    ]
    new_column = {one: _letters(i).encode() for i, one in enumerate(letters)}
    new_row = {line: b"%d" % (i + 1) for i, line in enumerate(lines)}
    sheet = re.sub(_REFERENCE, lambda m: m[1] + new_column[m[2]] + new_row[int(m[3])], sheet)
    return sheet, _Layout(lines, merges)


def _binary_sheets(content: bytes, name: str, sheet: Sheets, notes: list[str]) -> Iterator[RawRows]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        ragged_rows=True,
        formatting_info=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    formats = {key: one.format_str or "" for key, one in book.format_map.items()}
    durations = {
        style.xf_index
        for style in book.xf_list
        if re.search(r"(?i)\[hh?\]", formats.get(style.format_key, ""))
    }
    visible = {page.name: not page.visibility for page in book.sheets()}

    def has_data(title: str) -> bool:
        return any(cell.value != "" for row in book.sheet_by_name(title).get_rows() for cell in row)

    def value(cell: Any, place: str) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return f"{xlrd.error_text_from_code.get(cell.value, '#VALUE!')} in cell {place}"
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER) and cell.xf_index in durations:
            return datetime.timedelta(seconds=round(cell.value * 86_400))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_466:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for title in choose_sheets(visible, has_data, sheet, name, notes):
        page = book.sheet_by_name(title)
        rows = [
            (line, [value(cell, f"{_letters(i)}{line}") for i, cell in enumerate(row)])
            for line, row in enumerate(page.get_rows(), start=1)
            if any(cell.value != "" for cell in row)
        ]
        padded = ((line, cells + [""] * (page.ncols - len(cells))) for line, cells in rows)
        merges = [Merge(top + 1, end + 1, *across) for top, end, *across in page.merged_cells]
        yield _raw(padded, name, sheet=title, merges=merges, counts_from_1904=bool(book.datemode))
