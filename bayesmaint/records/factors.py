"""An experiment's factors, with every main effect and two-factor interaction."""

import keyword
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.records.design import Design
from bayesmaint.tables.numbers import is_numeric
from bayesmaint.tables.table import Table

type Factors = str | Sequence[str]

MOST_FACTORS = 40
_ONE_FACTOR = re.compile(r"(?:`[^`]*`|[^\s,+])+")


@dataclass(frozen=True)
class Effects:
    """Main effects come first. Effect i has the columns bounds[i], ..., bounds[i + 1] - 1."""

    design: Design
    factors: list[str]
    expressions: list[str]  # each effect as a formula's term
    parents: Array  # (effects, 2): the factors in each; a main effect has its own twice
    bounds: Array

    @classmethod
    def of(cls, table: Table, factors: Factors) -> Self:
        """`factors` are column names; ``C(name)`` marks numbers that are only labels."""
        given = _ONE_FACTOR.findall(factors) if isinstance(factors, str) else list(factors)
        if not 0 < len(given) <= MOST_FACTORS:
            raise DataError(f"Give between 1 and {MOST_FACTORS} factors; got {len(given)}.")
        table = table.using(*given)
        names, mains = map(list, zip(*(_main_effect(table, one) for one in given), strict=True))
        if len({table.find(name) for name in names}) < len(names):
            raise DataError(f"A factor is named twice in {given}.")
        pairs = [(i, i) for i in range(len(mains))] + list(combinations(range(len(mains)), 2))
        terms = [mains[i] if i == j else f"{mains[i]}:{mains[j]}" for i, j in pairs]
        formula = f"({' + '.join(mains)})**2" if len(mains) > 1 else mains[0]
        design = Design.from_table(table, formula, code_factors="all")
        widths = [len(columns) for columns in design.terms.values()]
        effects = cls(design, names, terms, np.array(pairs), np.r_[0, np.cumsum(widths)])
        overlap = np.triu(correlations(design.matrix, effects.bounds[: len(mains) + 1]), 1)
        for first, second in np.argwhere(overlap > 1 - 1e-9)[:1]:
            raise DataError(
                f"The factor {names[second]!r} is aliased with {names[first]!r}: the runs never "
                "set them apart. Remove one."
            )
        return effects

    @property
    def names(self) -> list[str]:
        return [":".join(dict.fromkeys(self.factors[one] for one in pair)) for pair in self.parents]

    def columns(self, effects: Sequence[int]) -> list[int]:
        return [
            column for one in effects for column in range(self.bounds[one], self.bounds[one + 1])
        ]


def _main_effect(table: Table, factor: str) -> tuple[str, str]:
    labelled = re.fullmatch(r"C\((.+)\)", factor)
    if labelled and factor in table.frame and not table.has(labelled[1].strip("`")):
        labelled = None  # a column's own name, such as C(%) for carbon
    name = (labelled[1] if labelled else factor).strip("`")
    column = table.column(name)
    numeric = is_numeric(column) and not labelled
    quoted = name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
    if (column if numeric else table.labels(name, prefer_numbers=True)).nunique() <= 2:
        return name, quoted
    # Centred and orthogonal, so that an interaction is not a main effect in disguise.
    return name, f"center({quoted})" if numeric else f"C({quoted}, contr.poly())"


def correlations(matrix: Array, bounds: Array) -> Array:
    """For each pair of effects, the largest correlation between a column of each, unsigned."""
    centred = matrix[:, : bounds[-1]] - matrix[:, : bounds[-1]].mean(axis=0)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    largest = np.maximum.reduceat(np.abs(unit.T @ unit), bounds[:-1], axis=0)
    return np.maximum.reduceat(largest, bounds[:-1], axis=1)
