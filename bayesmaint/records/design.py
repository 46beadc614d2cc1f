"""Covariates: from a formula and a table to a matrix, and the same for new conditions."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import refuse_durations
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.records.misreadings.spellings import near_spellings
from bayesmaint.tables.names import fold, match_name
from bayesmaint.tables.numbers import is_numeric, parse_number
from bayesmaint.tables.table import Table

if TYPE_CHECKING:  # formulaic is slow to import, and many fits have no formula
    from bayesmaint.records.formula import CheckedFormula
    from bayesmaint.records.formula_columns import FormulaColumns

type Conditions = Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | pd.Series | None

_ROWS_TO_REBUILD = 3
_CENTRE_A_SPLINE = "A natural spline is written as cr(x, df=3, constraints='center')."
_LEVEL_PAIRS = [("1", "2"), ("-1", "1"), ("low", "high"), ("lo", "hi"), ("l", "h"), ("-", "+")]


class Design:
    """A formula's columns on the fitted data, without an intercept.

    `data` holds the variables as the user typed them, `levels` the categories of each categorical
    one, and `coding` the two values that stand for -1 and +1 in a coded factor.
    """

    _misspelt: tuple[Doubt, ...] = ()

    def __init__(
        self,
        formula: str | None,
        data: pd.DataFrame,
        levels: dict[str, list[Any]],
        coding: dict[str, list[Any]],
        names: list[str],
        matrix: Array,
    ) -> None:
        self.formula, self.data, self.levels, self.coding = formula, data, levels, coding
        self.names, self.matrix = names, matrix

    @property
    def row_names(self) -> list[str]:
        """The columns that `rows` gives, which may go on past those that `beta` multiplies."""
        return self.names

    @property
    def row_matrix(self) -> Array:
        """Those columns, for the fitted data."""
        return self.matrix

    @classmethod
    def empty(cls) -> Self:
        return cls(None, pd.DataFrame(), {}, {}, [], np.zeros((0, 0)))

    @classmethod
    def from_table(
        cls, table: Table, formula: str | None, *, code_factors: str | None = None
    ) -> Self:
        """`code_factors` codes as -1 and +1 the columns "typed" as two-level factors, or "all"."""
        data = pd.DataFrame(index=table.frame.index)
        design = cls(None, data, {}, {}, [], np.zeros((len(table), 0)))
        if formula is None or (isinstance(formula, str) and formula.strip() in ("", "1")):
            return design
        design.formula = formula
        checked = design._checked
        variables, categorical = checked.variables, checked.categorical
        table = table.using(*variables)
        for name in variables:
            column = table.column(name)
            if column.dtype.kind in "mM" or (is_numeric(column) and name not in categorical):
                data[name] = table.numbers(name)
            else:
                data[name] = table.labels(name, prefer_numbers=True)
                design.levels[name] = _ordered_levels(column, data[name])
                design.check_spelling(table, data[name].rename(column.name))
            if data[name].nunique() == 1:
                raise DataError(f"Column {name!r} is constant, so it has no effect to estimate.")
            pair = two_levels(data[name]) if code_factors else None
            if code_factors == "all" and not pair and data[name].nunique() == 2:
                pair = _ordered_levels(column, data[name])
            if pair and name not in checked.transformed:
                design.coding[name] = pair
                design.levels.pop(name, None)
        checked.check_arithmetic([*design.levels, *design.coding])
        design.names, design.matrix = design._columns.names, design._columns.matrix
        for term, values in zip(design.names, design.matrix.T, strict=True):
            if not np.isfinite(values).all():
                raise DataError(
                    f"The term {term!r} is not finite in rows "
                    f"{listing(data.index[~np.isfinite(values)])}. Correct them, or the formula."
                )
        design._check_rebuilt_rows()
        return design

    def check_spelling(self, table: Table, labels: pd.Series) -> None:
        """Levels of a covariate or a group that look like one another become `doubts`."""
        self._misspelt += tuple(near_spellings(table, labels))

    def _check_rebuilt_rows(self) -> None:
        """Refuse a formula that `at` would evaluate otherwise than the fit does."""
        # A row on its own shows up a term that leans on the other rows, as a mean would.
        # Such a term tends to be 0 there, so the rows are ones in which a term is far from 0.
        for row in np.unique(np.abs(self.matrix).argmax(axis=0))[:_ROWS_TO_REBUILD]:
            rows = slice(row, row + 1)
            try:
                rebuilt = self.rows(self.read_conditions(as_conditions(self.data.iloc[rows])))
                unlike = self._unlike_the_fitted(rebuilt, rows)
            except DataError as error:
                raise DataError(f"The data's own rows fail as conditions. {error}") from None
            if unlike:
                raise DataError(
                    f"The term {listing(unlike)} takes other values in `at` than in the data, "
                    "under the same conditions. Compute it as a column first."
                )

    def _unlike_the_fitted(self, rebuilt: Array, rows: slice) -> list[str]:
        """The columns in which `rebuilt` differs from these rows by more than rounding."""
        rounding = 1e-8 * np.abs(self.matrix).max(axis=0, initial=0)
        is_alike = (np.abs(rebuilt - self.matrix[rows]) <= rounding).all(axis=0)
        return [name for name, alike in zip(self.names, is_alike, strict=True) if not alike]

    def take(self, rows: Array) -> Self:
        """Some rows, with the columns that the whole table gave them."""
        data, matrix = self.data.iloc[rows], self.matrix[rows]
        return type(self)(self.formula, data, self.levels, self.coding, self.names, matrix)

    def __getstate__(self) -> dict[str, Any]:
        # formulaic's result refers to modules, which cannot be sent to another process.
        rebuilt = ("_checked", "_columns", "_changed_terms")
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    def check_rank(self) -> None:
        """Refuse columns whose effects the data cannot tell apart."""
        spread = self.matrix.std(axis=0)
        constant = spread <= 1e-12 * np.abs(self.matrix).max(axis=0, initial=0)
        if constant.any():
            raise DataError(
                f"The term {listing(np.array(self.names)[constant])} is constant, so it has no "
                "effect to estimate. Remove it from the formula."
            )
        scaled = (self.matrix - self.matrix.mean(axis=0)) / (spread * np.sqrt(len(self.matrix)))
        diagonal = np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) if self.names else np.empty(0)
        for last in range(1, len(self.names)):
            if last >= len(diagonal) or diagonal[last] < 1e-7:
                weights = np.linalg.lstsq(scaled[:, :last], scaled[:, last])[0]
                others = np.array(self.names[:last])[np.abs(weights) > 1e-6]
                raise DataError(
                    f"The term {self.names[last]!r} is aliased with {listing(others)}: it is a "
                    "linear combination of them, so their effects cannot be told apart. "
                    + (_CENTRE_A_SPLINE if "cr(" in self.names[last] else "Remove one.")
                )

    @cached_property
    def _checked(self) -> "CheckedFormula":
        from bayesmaint.records.formula import CheckedFormula

        return CheckedFormula(self.formula or "")

    @cached_property
    def _columns(self) -> "FormulaColumns":
        from bayesmaint.records.formula_columns import FormulaColumns

        level_counts = {name: len(found) for name, found in self.levels.items()}
        self._checked.check_width(level_counts, self.data.nunique().to_dict())
        return FormulaColumns(self._checked, self._coded(self.data))

    @cached_property
    def _changed_terms(self) -> list[str]:
        """Where a saved fit's columns are not those that its formula gives today."""
        if self._columns.matrix is self.matrix:
            return []
        if self._columns.names != self.names:
            return sorted({*self._columns.names} ^ {*self.names}) or self.names
        return self._unlike_the_fitted(self._columns.matrix, slice(None))

    def _fitted_columns(self) -> "FormulaColumns":
        if self._changed_terms:
            raise DataError(
                "The fit's formula no longer gives the columns that it was fitted on: "
                f"{listing(self._changed_terms)} differs. Fit the model again."
            )
        return self._columns

    @property
    def terms(self) -> dict[tuple[str, ...], list[int]]:
        """For each term, its factors and its columns in `matrix`."""
        return {
            tuple(factor.label for factor in factors): columns
            for factors, columns in self._fitted_columns().terms
        }

    def columns_of(self, variable: str) -> list[int]:
        """The columns in `matrix` that hold a categorical variable alone."""
        terms = self._fitted_columns().terms if self.formula else []
        return [
            column
            for factors, columns in terms
            if len(factors) == 1 and factors[0].sole_column == variable
            for column in columns
        ]

    def _coded(self, data: pd.DataFrame) -> pd.DataFrame:
        coded = data.reset_index(drop=True)
        for name, levels in self.levels.items():
            coded[name] = pd.Categorical(coded[name], categories=levels)
        for name, (_, high) in self.coding.items():
            coded[name] = np.where(coded[name] == high, 1.0, -1.0)
        return coded

    def doubts(self) -> list[Doubt]:
        names = re.findall(r"arrhenius\(\s*`?([^`()]+|[^`]+(?=`))`?\s*\)", self.formula or "")
        return list(self._misspelt) + [
            Doubt(
                "kelvin",
                f"arrhenius takes degrees Celsius, and {name!r} looks like kelvin. If it is, "
                "subtract 273.15; if not, put 'celsius' in its name.",
            )
            for name in dict.fromkeys(names)
            if name in self.data and name not in self.levels and self.data[name].min() > 250
            if "celsius" not in fold(name) and "°c" not in fold(name)
        ]

    def describe_coding(self) -> str:
        """How two-level factors were coded, in words."""
        by_pair: dict[str, list[str]] = {}
        for name, pair in self.coding.items():
            low, high = (f"{level:g}" if isinstance(level, float) else level for level in pair)
            by_pair.setdefault(f"'{low}' is -1 and '{high}' is +1", []).append(name)
        return " ".join(f"For {', '.join(names)}: {pair}." for pair, names in by_pair.items())

    def read_conditions(self, conditions: list[dict[str, Any]]) -> pd.DataFrame:
        """Users' conditions as checked values of this design's variables."""
        rows = []
        for condition in conditions:
            keys: dict[str, Any] = {name: self._key_for(name, condition) for name in self.data}
            missing = [name for name, key in keys.items() if key is None]
            if missing:
                given = f" It has {listing(condition)}." if condition else ""
                raise DataError(
                    f"`at` needs a value for {listing(missing)}: the model uses "
                    f"{listing(self.data.columns, 30)}.{given}"
                )
            rows.append({name: self.read_value(name, condition[key]) for name, key in keys.items()})
        return pd.DataFrame(rows, index=range(len(rows)), columns=self.data.columns)

    def _key_for(self, name: Any, condition: dict[str, Any]) -> Any | None:
        """Names match loosely, but the value for a column `C` must not serve a column `c` too."""
        if name in condition:
            return name
        own = self.data[name]
        free = [key for key in condition if key not in self.data or self.data[key].equals(own)]
        return match_name(name, free)

    def read_value(self, name: str, value: Any) -> Any:
        choices = self.levels.get(name) or self.coding.get(name)
        if choices is None:
            refuse_durations(name, value)
            number = parse_number(value, ".") if "," not in str(value) else None
            if number is None or not np.isfinite(number):
                raise DataError(f"{name!r} must be a finite number; got {value!r}.")
            return number
        found = match_level(value, choices)
        if found is None and name in self.coding:
            side = [pair.index(_key(value)) for pair in _LEVEL_PAIRS[1:] if _key(value) in pair]
            found = choices[side[0]] if side else None
        if found is None:
            raise DataError(f"{name!r} has no level {value!r}. {suggestion(value, choices)}")
        return found

    def outside(self, values: pd.DataFrame) -> Array:
        """For each checked condition and variable, whether it is a number beyond the data's."""
        found = np.zeros(values.shape, bool)
        for position, (name, column) in enumerate(self.data.items()):
            if name not in self.levels and name not in self.coding:
                low, high = column.min(), column.max()
                slack = 1e-9 * (high - low)
                found[:, position] = ~values[name].between(low - slack, high + slack)
        return found

    def rows(self, values: pd.DataFrame) -> Array:
        """The matrix for values that `read_conditions` has checked."""
        if self.formula is None:
            return np.zeros((len(values), 0))
        matrix = self._fitted_columns().at(self._coded(values))
        for row, term in np.argwhere(~np.isfinite(matrix))[:1]:
            raise DataError(f"{self.names[term]!r} is not finite at {values.iloc[row].to_dict()}.")
        return matrix


def as_conditions(at: Conditions) -> list[dict[str, Any]]:
    if isinstance(at, pd.DataFrame):
        conditions = at.to_dict("records")
    elif at is None or isinstance(at, Mapping | pd.Series):
        conditions = [{} if at is None else dict(at)]
    elif isinstance(at, list | tuple) and all(isinstance(one, Mapping | pd.Series) for one in at):
        conditions = [dict(one) for one in at]
    else:
        raise TypeError("`at` must be a dict, a list of dicts or a DataFrame.")
    if not conditions:
        raise DataError("`at` is empty: give at least one unit's conditions.")
    return conditions


def _key(value: Any) -> str:
    number = parse_number(value, ".")
    return fold(value) if number is None or np.isnan(number) else f"{number:.15g}"


def _moment(value: Any) -> pd.Timestamp | None:
    """A date, from an object or from year-month-day. Any other order could be read two ways."""
    is_text = isinstance(value, str) and re.match(r"\s*\d{4}-\d\d-\d\d", value)
    with suppress(ValueError):
        if is_text:
            return pd.to_datetime(value.strip(), format="ISO8601")
        if isinstance(value, datetime.date | np.datetime64):
            return pd.Timestamp(value)
    return None


def match_level(value: Any, choices: Sequence[Any]) -> Any | None:
    """The choice that equals `value` but for case, spacing or how a number or date is written."""
    if value in choices:
        return choices[choices.index(value)]
    for key in (fold, _key, _moment):
        if (wanted := key(value)) is None:
            continue
        if found := [choice for choice in choices if key(choice) == wanted]:
            return found[0] if len(found) == 1 else None  # 1.1 must not pick one of 1.10 and 1.100
    return None


def two_levels(values: pd.Series) -> list[Any] | None:
    """The low and the high level, if the column is typed as 1/2, -1/+1 or low/high."""
    found = values.drop_duplicates().tolist()
    by_key = {_key(value): value for value in found[:3]}
    for pair in _LEVEL_PAIRS:
        if set(by_key) == set(pair):
            return [by_key[key] for key in pair]
    return None


def _ordered_levels(original: pd.Series, cleaned: pd.Series) -> list[Any]:
    found = cleaned.drop_duplicates().tolist()
    if isinstance(original.dtype, pd.CategoricalDtype):
        order = [fold(category) for category in original.cat.categories]
        return sorted(found, key=lambda level: order.index(fold(level)))
    return sorted(found, key=lambda level: fold(level) if isinstance(level, str) else level)


def standardize(matrix: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation over units."""
    centre = weights @ matrix / weights.sum()
    return centre, np.sqrt(weights @ (matrix - centre) ** 2 / weights.sum())
