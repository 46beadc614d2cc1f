"""A checked formula's columns, for the fitted data and then for any other rows.

The factors are computed here, and formulaic only codes and combines them. Its own evaluation
would keep what `center(x)` learns for just one of two like calls, and add comparisons as an "or".
"""

import ast
import operator
from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import formulaic
import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.formula import (
    CALLS,
    ELEMENTWISE,
    LEARNS_FROM_DATA,
    MAX_COLUMNS,
    CheckedFormula,
    Factor,
)

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# formulaic drops the column of a level that starts with two underscores, so this goes before them.
_SHIELD = "\x01"


class FormulaColumns:
    """`names` and `matrix` are for the fitted data, without an intercept.

    `terms` has each term's factors, and its columns in `matrix`.
    """

    def __init__(self, formula: CheckedFormula, data: pd.DataFrame) -> None:
        self._formula = formula
        self._learned: dict[ast.Call, dict[str, Any]] = defaultdict(dict)
        columns = self._build(f"{formula.text} + 1", data, "")
        if columns.shape[1] > MAX_COLUMNS + 1:
            raise DataError(f"The formula expands past the limit of {MAX_COLUMNS:,} columns.")
        self._specification = columns.model_spec
        self._keys = [key for key in columns.columns if key != "Intercept"]
        self.names = [self._restored(key) for key in self._keys]
        self.matrix = np.ascontiguousarray(columns[self._keys].to_numpy(dtype=float))
        if (repeated := pd.Index(self.names).duplicated()).any():
            raise DataError(
                f"Two terms of the formula would be named {listing(np.array(self.names)[repeated])}"
                ". Rename the column whose name reads like a term."
            )
        position = {key: number for number, key in enumerate(self._keys)}
        self.terms: list[tuple[list[Factor], list[int]]] = [
            (
                [formula.factors[one.expr] for one in term.factors if one.expr in formula.factors],
                [position[key] for key in keys],
            )
            for term, _, keys in self._specification.structure
            if term.degree
        ]

    def at(self, values: pd.DataFrame) -> Array:
        """The matrix for other rows, with the centres, knots and levels of the fitted data."""
        columns = self._build(self._specification, values, " at `at`")
        return columns[self._keys].to_numpy(dtype=float)

    def _restored(self, text: str) -> str:
        return self._formula.restored(text.replace(f"{_SHIELD}__", "__"))

    def _build(self, specification: Any, data: pd.DataFrame, where: str) -> Any:
        try:
            with np.errstate(all="ignore"):
                factors = {
                    key: self._value(factor.tree, data)
                    for key, factor in self._formula.factors.items()
                }
                return formulaic.model_matrix(
                    specification,
                    pd.DataFrame(index=data.index),
                    context=factors,
                    na_action="ignore",
                )
        except Exception as error:  # such as a spline's, for a value beyond its knots
            reason = self._restored(str(error).partition("\n")[0])
            raise DataError(
                f"The formula {self._formula.typed!r} cannot be evaluated{where}: {reason}"
            ) from None

    def _value(self, node: ast.expr, data: pd.DataFrame) -> Any:
        match node:
            case ast.Name(id=name):
                column = data[name]
                has_levels = isinstance(column.dtype, pd.CategoricalDtype)
                return column.cat.rename_categories(_shielded) if has_levels else column
            case ast.Constant(value=constant):
                return _shielded(constant)
            case ast.List(elts=items):
                return [self._value(item, data) for item in items]
            case ast.Attribute():
                return CALLS[ast.unparse(node)]
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](_as_number(self._value(operand, data)))
            case ast.BinOp(left=left, op=operation, right=right):
                return _calculate(operation, self._value(left, data), self._value(right, data))
            case ast.Compare(ops=tests) if all(type(test) in _OPERATORS for test in tests):
                sides = [self._value(side, data) for side in (node.left, *node.comparators)]
                results = [
                    _OPERATORS[type(test)](*pair)
                    for test, pair in zip(tests, pairwise(sides), strict=True)
                ]
                return reduce(operator.and_, results)
            case ast.Call():
                return self._call(node, data)
        raise ValueError(f"{ast.unparse(node)} must compare with ==, !=, <, <=, > or >=.")

    def _call(self, node: ast.Call, data: pd.DataFrame) -> Any:
        name = ast.unparse(node.func)
        arguments = [self._value(argument, data) for argument in node.args]
        options = {str(option.arg): self._value(option.value, data) for option in node.keywords}
        if name in ELEMENTWISE and len(arguments) + len(options) != 1:
            # NumPy would take a second column as the place for its result.
            raise ValueError(f"{name}() takes one argument.")
        if name in ELEMENTWISE or name in LEARNS_FROM_DATA:
            arguments[:1] = map(_as_number, arguments[:1])
        if name in LEARNS_FROM_DATA:
            options["_state"] = self._learned[node]
        result = CALLS[name](*arguments, **options)
        if name == "C":
            self._check_levels(node, pd.unique(np.ravel(np.asarray(result))))
        return result

    def _check_levels(self, node: ast.Call, found: Array) -> None:
        """formulaic would code a level that the data lack as the baseline."""
        known = self._learned[node].setdefault("levels", found)
        if len(unseen := found[~pd.Index(found).isin(known)]):
            raise ValueError(
                f"{ast.unparse(node)} has no level {listing(unseen)} in the data, only "
                f"{listing(known)}."
            )


def _shielded(level: Any) -> Any:
    return _SHIELD + level if isinstance(level, str) and level.startswith("__") else level


def _is_comparison(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind == "b"


def _as_number(value: Any) -> Any:
    return value.astype(np.int64) if _is_comparison(value) else value


def _calculate(operation: ast.operator, left: Any, right: Any) -> Any:
    if isinstance(operation, ast.Mult) and _is_comparison(left) and _is_comparison(right):
        return left & right  # so that C() still names its levels False and True
    if isinstance(operation, ast.Pow):
        return (1.0 * _as_number(left)) ** _as_number(right)  # integers have no negative powers
    return _OPERATORS[type(operation)](_as_number(left), _as_number(right))
