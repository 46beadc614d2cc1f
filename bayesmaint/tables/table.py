"""A user's table: columns found by name, cells typed, and errors that point at rows."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple, NoReturn, Self, TypedDict, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.base.writing import PathLike
from bayesmaint.tables.columns import Column, typed
from bayesmaint.tables.frames import aligned
from bayesmaint.tables.labels import DITTO, error_rows, in_usual_spelling
from bayesmaint.tables.names import fold, match_name
from bayesmaint.tables.numbers import Numerals
from bayesmaint.tables.selection import Choices, Rule
from bayesmaint.tables.sheets.workbooks import Sheets
from bayesmaint.tables.sources.joining import Places
from bayesmaint.tables.sources.overlaps import find_overlaps, overlap_doubt
from bayesmaint.tables.sources.pieces import read_pieces
from bayesmaint.tables.timekeeping.hours import as_hours
from bayesmaint.tables.totals import closing_rows, total_doubt

type TableLike = pd.DataFrame | PathLike | Table | Sequence[pd.DataFrame | PathLike]


class ReadOptions(TypedDict, total=False):
    """The arguments of `read_table`, which records take too, and `skip_bad_rows`."""

    sheet: Sheets
    encoding: str | None
    decimal: str | None
    header_line: int | None
    where: Choices | None
    without: Choices | None
    skip_bad_rows: bool


class LeftOut(NamedTuple):
    reason: str
    rows: pd.DataFrame
    positions: Array
    is_bad: bool = False


def read_table(
    path: PathLike | Sequence[PathLike],
    sheet: Sheets = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    where: Choices | None = None,
    without: Choices | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, or a printed list, as it was saved.

    Parameters
    ----------
    path
        The file, or a list of files to read as one table. Columns are matched by name.
    sheet
        A workbook's sheet, by name or position; a list of them; or ``"all"``. Needed when several
        hold data.
    encoding, header_line
        The text encoding and the header's line (from 1), where they are not found by themselves.
    decimal
        ``"."`` or ``","``. Needed when the file leaves a value such as ``1,234`` in doubt: such a
        column stays text, with a warning, and records refuse it.
    where, without
        Keep only, or leave out, the rows with these values, as ``{"status": ["CAN", "open"]}``.
        A value matches a whole cell in any letter case, `None` matches a blank, and ``"*DLFL*"``
        matches inside a cell. Records also take ``skip_bad_rows=True``, which leaves out the rows
        that they cannot use.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> bm.datasets.load("machine_tools").to_csv("tools.csv", sep=";", decimal=",", index=False)
    >>> read_table("tools.csv").shape
    (24, 5)
    """
    table = Table(
        path,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        header_line=header_line,
        where=where,
        without=without,
    )
    table = table.using(*table.frame.columns)
    for note in [*table.notes, *table.doubts, *table.ambiguities]:
        warn(note)
    for text in table.places.on_serials_from_1904(table.frame):
        warn(text)
    spelled = table.with_labels_spelled()
    for name in spelled.columns[spelled.dtypes != table.frame.dtypes]:
        warn(
            f"In column {name!r}, some cells differ as text and not as numbers, as 1.1 and 1.10 "
            "do. If they are labels, give the file's path to the records, which keep them apart."
        )
    return table.frame


class Table:
    """A DataFrame that remembers where its rows came from. The user's own is never changed.

    `notes` say what was assumed, for the echo. `doubts` are likely slips, which warn.
    """

    frame: pd.DataFrame
    notes: list[str]
    doubts: list[Doubt]
    positions: Array  # of each row, in the table as it was given
    _given_index: pd.Index
    places: Places
    typing: dict[Any, Column]  # those that came as text
    marks: set[str]  # the decimal marks that the columns in use prove
    decimal: str | None = None  # the mark that the user gave
    left_out: list[LeftOut]
    origin: object  # which every part of one table shares
    skips_bad_rows = False
    rules: tuple[Rule, ...] = ()  # by which its rows were chosen

    def __init__(self, source: TableLike, **options: Unpack[ReadOptions]) -> None:
        unknown = set(options) - set(ReadOptions.__annotations__)
        if unknown:
            raise TypeError(f"Unexpected argument {listing(sorted(unknown))}.")
        if isinstance(source, Table):
            vars(self).update(vars(source.take(slice(None))))
            self._choose(options)
            return
        if (decimal := options.get("decimal")) is not None:
            check_choice("decimal", decimal, ".,")
        self.decimal = decimal
        pieces = read_pieces(
            source, options.get("sheet"), options.get("encoding"), options.get("header_line")
        )
        notes: list[str] = []
        places, frame = Places.join(pieces, notes)
        self._begin(frame)
        self.notes, self.places = notes, places
        if isinstance(source, pd.DataFrame):
            self._given_index = source.index
        if not len(self.frame):
            raise DataError("The table has no rows of data.")
        is_footer, is_total, may_be_total = closing_rows(pieces)
        del pieces, frame
        self.doubts += [total_doubt(self.where([int(row)])) for row in np.flatnonzero(may_be_total)]
        self._leave_out(is_footer, "a footer")
        self._leave_out(is_total[self.positions], "a total of other rows")
        self._choose(options)
        self.typing = places.typing(self.frame, self.positions, decimal, self.notes)
        for name, column in self.typing.items():
            self.frame[name] = column.values
        if places.are_several:
            shared = self.with_labels_spelled().drop(columns=list(places.lacking))
            is_repeat, may_be = find_overlaps(shared, places.piece_of(self.positions))
            if may_be.any():
                self.doubts.append(overlap_doubt(self.where(np.flatnonzero(may_be))))
            self._leave_out(is_repeat, "held by an earlier file or sheet too")

    def _begin(self, frame: pd.DataFrame) -> None:
        self.frame, self.notes, self.doubts = frame, [], []
        self.positions, self._given_index = np.arange(len(frame)), frame.index
        self.places, self.typing, self.marks = Places(), {}, set()
        self.left_out, self.origin = [], object()

    @classmethod
    def assembled(cls, frame: pd.DataFrame, *parts: tuple["Table", list[Any]]) -> Self:
        """A table of computed columns, with some columns of other tables of as many rows."""
        table = object.__new__(cls)
        table._begin(frame.copy(deep=False))
        for part, names in parts:
            for name in names:
                own = name if match_name(name, table.frame.columns) is None else f"given {name}"
                table.frame[own] = part.frame[name].array
                if name in part.typing:
                    table.typing[own] = part.typing[name]
        return table

    def _leave_out(self, unwanted: Array, reason: str) -> None:
        vars(self).update(vars(self.without(unwanted, reason)))

    def _choose(self, options: ReadOptions) -> None:
        self.skips_bad_rows |= bool(options.get("skip_bad_rows"))
        rules = list(Rule.all_of(options.get("where"), options.get("without")))
        # Every rule sees all the rows, so that none is blamed for a value that another has taken.
        found = [(rule, *rule.unwanted(self.frame[self.find(rule.column)])) for rule in rules]
        self.doubts += self.places.doubts_on([self.find(one.column) for one in rules], self.doubts)
        kept = np.ones(len(self), bool)
        for rule, unwanted, doubts in found:
            if unwanted[kept].all():
                raise DataError(
                    " ".join([f"No row is left, since in each {rule.reason}.", *doubts])
                )
            self._leave_out(unwanted[kept], f"rows where {rule.reason}")
            self.doubts, self.rules, kept = (
                self.doubts + doubts,
                (*self.rules, rule),
                kept & ~unwanted,
            )

    def rows_left_out(self) -> pd.DataFrame:
        """In the order of the table, each with its `reason`, and any `file` and `line`."""
        each = [one.rows.assign(reason=one.reason) for one in self.left_out]
        if not each:
            return self.frame.iloc[:0].assign(reason=pd.Series(dtype=str))
        positions = np.concatenate([one.positions for one in self.left_out])
        rows = pd.concat(each).assign(**self.places.columns(positions))
        return rows.iloc[np.argsort(positions, kind="stable")]

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: Array | slice) -> Self:
        part: Self = copy(self)
        part.frame, part.positions = self.frame.iloc[rows].copy(deep=False), self.positions[rows]
        part.notes, part.doubts = list(self.notes), list(self.doubts)
        part.typing = {name: column.take(rows) for name, column in self.typing.items()}
        return part

    def only(self, names: list[Any]) -> Self:
        part: Self = copy(self)
        part.frame = self.frame[names]
        part.typing = {name: one for name, one in self.typing.items() if name in names}
        return part

    def without(self, unwanted: Array, reason: str, *, is_bad: bool = False) -> Self:
        """The table less some rows, with a note of them."""
        if not unwanted.any():
            return self
        if unwanted.all():
            raise DataError(f"No row is left, since each is {reason}.")
        part = self.take(~unwanted)
        size = f"{unwanted.sum():,} in all, " if unwanted.sum() > 1 else ""
        part.notes.append(f"Left out as {reason}: {size}{self.where(np.flatnonzero(unwanted))}.")
        gone = LeftOut(reason, self.frame[unwanted], self.positions[unwanted], is_bad)
        part.left_out = [*self.left_out, gone]
        return part

    def relabelled(self, labels: Any) -> Self:
        part = self.take(slice(None))
        part.frame.index = pd.Index(labels)
        return part

    def using(self, *names: Any) -> Self:
        """The table once these columns are in use too: only such columns settle a decimal mark."""
        part = self.take(slice(None))
        found = [match_name(name, self.frame.columns) for name in names if np.isscalar(name)]
        part.doubts += self.places.doubts_on(found, part.doubts)
        part.marks = self.marks.union(
            *(self.typing[name].proven for name in found if name in self.typing)
        )
        if len(part.marks) == 1:
            for name, column in self.typing.items():
                if column.ambiguity and not column.proven:
                    part.typing[name] = typed(part.frame[name], min(part.marks))
                    part.frame[name] = part.typing[name].values
        return part

    def with_arguments(self, **arguments: Any) -> tuple[Self, dict[str, Any]]:
        """The table in use for these columns, and their names. Any may be given as its values."""
        part, names = self.take(slice(None)), dict(arguments)
        for argument, given in arguments.items():
            if hasattr(given, "__len__") and not isinstance(given, str | tuple):
                is_free = match_name(argument, part.frame.columns) is None
                names[argument] = argument if is_free else f"given {argument}"
                values = aligned(argument, given, self._given_index)
                part.frame[names[argument]] = values.array[self.positions]
        for name in map(part.find, filter(part.has, names.values())):
            if (hours := as_hours(part.frame[name], self.places.are_files, part.notes)) is not None:
                spelling = part.frame[name] if hours.dtype.kind == "f" else None
                decimal = part.typing.get(name, Column(None)).decimal
                part.frame[name], part.typing[name] = (
                    hours,
                    Column(None, decimal, spelling=spelling),
                )
        return part.using(*names.values()), names

    @property
    def ambiguities(self) -> list[str]:
        return [column.ambiguity for column in self.typing.values() if column.ambiguity]

    def with_labels_spelled(self) -> pd.DataFrame:
        """A copy of the frame, with text where numbers would merge cells, as 1.1 and 1.10."""
        frame = self.frame.copy()
        for name, own in self.typing.items():
            if own.spelling is not None:
                spelled = own.spelling.set_axis(frame.index).where(frame[name].notna())
                if spelled.nunique() > frame[name].nunique():
                    frame[name] = spelled
        return frame

    def has(self, name: object) -> bool:
        return isinstance(name, str) and match_name(name, self.frame.columns) is not None

    def find(self, name: object) -> Any:
        found = match_name(name, self.frame.columns)
        if found is not None:
            return found
        repeats = [one for one in self.frame.columns if fold(one).rpartition("#")[0] == fold(name)]
        if repeats:
            raise DataError(
                f"The table has several columns named {name!r}. Pick one of {listing(repeats)}."
            )
        raise DataError(f"There is no column {name!r}. {suggestion(name, self.frame.columns)}")

    def cells(self, name: object) -> pd.Series:
        """A column that is not to be read as numbers. A spreadsheet's error in it is refused."""
        column = self.frame[self.find(name)]
        if len(rows := error_rows(column)):
            remedy = "Mend it in the spreadsheet, recalculate, and save"
            self.refuse(rows, name, "the cell holds an error, not a value", remedy)
        return column

    def column(self, name: object) -> pd.Series:
        column = self.cells(name)
        if column.name in self.typing and (ambiguity := self.typing[column.name].ambiguity):
            raise DataError(ambiguity)
        return column

    def numbers(self, name: object, *, open_ended: bool = False) -> Array:
        """A column as floats. Blanks and infinities pass only if it is `open_ended`."""
        column = self.column(name)
        if (hours := as_hours(column, self.places.are_files, self.notes)) is not None:
            column = hours
        if column.dtype.kind in "mM":
            raise DataError(
                f"Column {column.name!r} holds dates or durations, not numbers. Convert it to your "
                "time unit, or give dates with `installed=` and `removed=`."
            )
        if column.dtype.kind in "biuf":
            values = column.to_numpy(dtype=float, copy=True)
        else:
            own = self.typing.get(column.name)
            values, valid = Numerals(column).read(own.decimal if own else ".")
            self.check(~valid, name, "not a number", "Correct it")
        if not open_ended:
            self.check(np.isnan(values), name, "the value is missing", "Fill it in or drop the row")
            self.check(np.isinf(values), name, "the value is infinite", "Give a finite number")
        return values

    def whole_numbers(self, name: object, least: int) -> Array:
        values = self.numbers(name)
        wrong = (values < least) | (values != np.round(values)) | (values > 1e12)
        self.check(wrong, name, f"must be a whole number, {least} or more", "Correct it")
        return values.astype(np.int64)

    def labels(self, name: object, *, prefer_numbers: bool = False) -> pd.Series:
        """A column of names. Spellings that differ only in case or spacing become one."""
        codes, names = self.coded_labels(name, prefer_numbers=prefer_numbers)
        self.check(codes < 0, name, "the value is missing", "Fill it in or drop the row")
        return pd.Series(names.take(codes), self.frame.index, name=self.find(name))

    def coded_labels(self, name: object, *, prefer_numbers: bool = False) -> tuple[Array, pd.Index]:
        """Each row's position among the distinct names, or -1 for a blank, and those names.

        A label such as 1.10 stays text. With `prefer_numbers`, it does so only beside a 1.1.
        """
        column = self.cells(name)
        own = self.typing.get(column.name)
        if own and own.spelling is not None:
            spelled = own.spelling.set_axis(column.index).where(column.notna())
            column = column if prefer_numbers and spelled.nunique() == column.nunique() else spelled
        codes, found = pd.factorize(column)
        if pd.api.types.is_numeric_dtype(found):
            is_whole = found.dtype.kind == "f" and (codes < 0).any() and (found % 1 == 0).all()
            return codes, found.astype(np.int64) if is_whole else found
        text = found.astype(str).str.strip()
        dittos = np.flatnonzero(text.str.lower().isin(DITTO))
        self.check(np.isin(codes, dittos), name, "a ditto mark", "Write out the value")
        return in_usual_spelling(codes, text, self.find(name))

    def check(self, wrong: Any, name: object, rule: str, remedy: str) -> None:
        """Refuse the table if any row is marked wrong."""
        rows = np.flatnonzero(np.asarray(wrong))
        if len(rows):
            self.refuse(rows, name, rule, remedy)

    def refuse(self, rows: Array, name: object, rule: str, remedy: str) -> NoReturn:
        error = DataError(self._message(rows, name, rule, remedy))
        error.faulty_rows = pd.Series(rows, self.positions[rows])
        error.message_for = partial(self._message, name=name, rule=rule, remedy=remedy)
        error.origin, error.fault = self.origin, f"in column {self.find(name)!r}, {rule}"
        raise error

    def lines(self) -> Array | None:
        """Each row's line, if the table came from a file."""
        return self.places.lines(self.positions)

    def where(self, rows: Iterable[int]) -> str:
        rows = np.asarray(rows)
        where = f"row{'s' * (len(rows) > 1)} {listing(self.frame.index[rows])}"
        return where + self.places.text(self.positions[rows])

    def _message(self, rows: Array, name: object, rule: str, remedy: str) -> str:
        found = self.find(name)
        values = self.frame[found].iloc[rows].dropna().unique()
        shown = f" (found {listing(values, 4)})" if len(values) else ""
        return f"Column {found!r}, {self.where(rows)}: {rule}{shown}. {remedy}."
