"""Several pieces as one table, which knows where each of its rows stood."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.columns import Column, type_columns
from bayesmaint.tables.files import Grid, check_size
from bayesmaint.tables.names import squeezed
from bayesmaint.tables.numbers import Numerals


def names_text(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


@dataclass
class Places:
    """A row's position is its place in the joined table, before any row is left out."""

    pieces: list[Grid] = field(default_factory=list)  # with their rows' labels, and no cells
    lacking: dict[Any, list[str]] = field(default_factory=dict)  # the pieces without each column

    @classmethod
    def join(cls, pieces: list[Grid], notes: list[str]) -> tuple[Self, pd.DataFrame]:
        places = cls([piece.emptied() for piece in pieces])
        if len(pieces) == 1:
            notes += pieces[0].notes
            return places, pieces[0].cells
        sizes = [f"{piece.name} ({len(piece.cells):,})" for piece in pieces]
        notes.append(f"The rows of {names_text(sizes)} are read as one table.")
        notes += [f"In {piece.name}: {note}" for piece in pieces for note in piece.notes]
        frames = _under_shared_names(pieces)
        names = list(dict.fromkeys(name for frame in frames for name in frame.columns))
        check_size(sum(map(len, frames)), len(names), "The joined table")
        for name in names:
            without = [
                piece.name
                for piece, frame in zip(pieces, frames, strict=True)
                if name not in frame and len(frame)
            ]
            if without:
                places.lacking[name] = without
                notes.append(f"Column {name!r} is not in {names_text(without)}.")
        return places, pd.DataFrame({name: _stacked(frames, name) for name in names})

    @property
    def are_several(self) -> bool:
        return len(self.pieces) > 1

    @property
    def are_files(self) -> bool:
        return bool(self.pieces) and all(piece.lines is not None for piece in self.pieces)

    @property
    def starts(self) -> Array:
        return np.cumsum([0, *(len(piece.cells) for piece in self.pieces)])

    def piece_of(self, positions: Array) -> Array:
        return np.searchsorted(self.starts, positions, side="right") - 1

    def lines(self, positions: Array) -> Array | None:
        if not self.are_files:
            return None
        each = [piece.lines for piece in self.pieces if piece.lines is not None]
        return (np.concatenate(each) if self.are_several else each[0])[positions]

    def columns(self, positions: Array) -> dict[str, Any]:
        """Where these rows stood, to go beside them."""
        found: dict[str, Any] = {}
        if self.are_several:
            found["file"] = [self.pieces[one].name for one in self.piece_of(positions)]
        lines = self.lines(positions)
        return found if lines is None else found | {"line": lines}

    def text(self, positions: Array) -> str:
        """The same for a message, in brackets."""
        if not self.are_several:
            lines = self.lines(positions)
            return "" if lines is None else f" (line {listing(lines)} of the file)"
        numbers, starts, parts = self.piece_of(positions), self.starts, []
        for number in np.unique(numbers):
            piece, own = self.pieces[number], positions[numbers == number] - starts[number]
            if piece.lines is None:
                parts.append(f"row {listing(piece.cells.index[own])} of {piece.name}")
            else:
                parts.append(f"line {listing(piece.lines[own])} of {piece.name}")
        return f" ({'; '.join(parts[:4])}{'; and others' if len(parts) > 4 else ''})"

    def counts_from_1904(self, positions: Array) -> Array:
        """Whether each row's workbook counts its days from 1904."""
        each = np.array([piece.counts_from_1904 for piece in self.pieces], bool)
        return each[self.piece_of(positions)] if each.any() else np.zeros(len(positions), bool)

    def on_serials_from_1904(self, frame: pd.DataFrame) -> list[str]:
        """Warnings for a frame that is about to forget its workbook."""
        if not any(piece.counts_from_1904 for piece in self.pieces):
            return []
        may_be = frame.select_dtypes("number").median().between(30_000, 50_000)
        return [
            f"If column {name!r} holds serial dates, they count from 1904. Give the file's path "
            "to the records, or they will be four years early."
            for name in may_be.index[may_be]
        ]

    def doubts_on(self, names: list[Any], known: list[Doubt]) -> list[Doubt]:
        """The new ones, for columns that are in use."""
        doubts = [
            Doubt(
                "column_missing",
                f"Column {name!r} is not in {names_text(pieces)}, whose rows are read as blank "
                "there, so a failure may pass for a survivor or be left out. If it has another "
                "header there, give it the same one.",
            )
            for name, pieces in self.lacking.items()
            if name in names
        ]
        return [one for one in doubts if one not in known]

    def typing(
        self, frame: pd.DataFrame, positions: Array, decimal: str | None, notes: list[str]
    ) -> dict[Any, Column]:
        """Each piece shows its own decimal mark, and none settles another's."""
        if not self.are_several:
            only = self.pieces[0]
            from_file = only.lines is not None
            return type_columns(frame, decimal, only.delimiter, notes, from_file=from_file)
        frame, numbers, ambiguous = frame.copy(), self.piece_of(positions), {}
        are_unlike = len({piece.delimiter for piece in self.pieces}) > 1
        for number in np.unique(numbers):
            piece, rows = self.pieces[number], np.flatnonzero(numbers == number)
            own_notes: list[str] = []
            part, from_file = frame.iloc[rows], piece.lines is not None
            typing = type_columns(part, decimal, piece.delimiter, own_notes, from_file=from_file)
            proven = set().union(*(column.proven for column in typing.values()))
            if decimal and are_unlike and len(proven) == 1 and decimal not in proven:
                typing = type_columns(part, min(proven), None, own_notes, from_file=from_file)
            notes += [f"In {piece.name}: {note}" for note in own_notes]
            for name, column in typing.items():
                if column.ambiguity:
                    ambiguous[name] = f"In {piece.name}: {column.ambiguity}"
                elif column.decimal == ",":
                    frame.iloc[rows, frame.columns.get_loc(name)] = _with_points(part[name])
        typing = type_columns(frame, ".", None, notes, from_file=False)
        for name, ambiguity in ambiguous.items():
            typing[name] = Column(frame[name], proven={".", ","}, ambiguity=ambiguity)
        return typing


def _under_shared_names(pieces: list[Grid]) -> list[pd.DataFrame]:
    """A name that differs only in case or spacing takes its first spelling."""
    spellings: dict[str, Any] = {}
    frames = []
    for piece in pieces:
        own, keys = list(piece.cells.columns), list(map(squeezed, piece.cells.columns))
        if spellings and not spellings.keys() & set(keys):
            raise DataError(
                f"{piece.name} has none of the columns of {pieces[0].name}: it has "
                f"{listing(own)}. Give them the same headers, or list only the files or sheets "
                "that belong together."
            )
        names = [
            spellings.setdefault(key, name) if keys.count(key) == 1 else name
            for key, name in zip(keys, own, strict=True)
        ]
        frames.append(piece.cells.set_axis(names, axis=1))
    return frames


def _stacked(frames: list[pd.DataFrame], name: Any) -> pd.Series:
    kinds = {frame[name].dtype for frame in frames if name in frame}
    is_text = all(isinstance(kind, pd.StringDtype) for kind in kinds)
    is_even = len(kinds) == 1 and all(name in frame for frame in frames)
    # As objects, whole numbers stay whole beside a blank.
    kind: Any = next(iter(kinds)) if is_text or is_even else object
    parts = [
        frame[name].astype(kind) if name in frame else pd.Series([None] * len(frame), dtype=kind)
        for frame in frames
    ]
    return pd.concat(parts, ignore_index=True)


def _with_points(column: pd.Series) -> Array:
    """Numbers with decimal commas, respelled. Other cells stay as they are."""
    _, is_number = Numerals(column).read(",")
    swapped = str.maketrans(".,", ",.")
    cells = [
        cell.translate(swapped) if valid and isinstance(cell, str) else cell
        for cell, valid in zip(column.tolist(), is_number, strict=True)
    ]
    return np.array(cells, object)
