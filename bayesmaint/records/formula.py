"""Reading a formula, which may come from a saved file, and checking it against an allow-list.

formulaic looks up columns and functions in one namespace, and rewrites names as text. So it is
given only stand-ins for the factors, and never a name of the user's.
"""

import ast
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos import tokenize
from formulaic.transforms import TRANSFORMS

from bayesmaint.base.errors import DataError
from bayesmaint.records.arithmetic import misread_arithmetic

MAX_LENGTH = 4_000
MAX_COLUMNS = 1_000
_MAX_DEGREE = 30
ELEMENTWISE: dict[str, Callable[[Any], Any]] = {
    prefix + name: getattr(np, name)
    for name in ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs")
    for prefix in ("", "np.")
}
# With this term, an effect on log life is an activation energy in electronvolts.
ELEMENTWISE["arrhenius"] = lambda celsius: 11605 / np.maximum(celsius + 273.15, 0)
_BASES = {"poly", "bs", "cr"}
LEARNS_FROM_DATA = {*_BASES, "center", "scale", "standardize"}
_CONTRASTS = {
    f"contr.{name}": getattr(TRANSFORMS["contr"], name) for name in ("treatment", "sum", "poly")
}
CALLS = (
    ELEMENTWISE | _CONTRASTS | {name: TRANSFORMS[name] for name in (*LEARNS_FROM_DATA, "I", "C")}
)
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_TEXT_OR_QUOTED_NAME = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""")
# Stand-ins come back in labels beside the user's levels, so they hold a character unfit for text.
_STAND_IN = re.compile(r"\0\d+\0")


@dataclass(frozen=True)
class Factor:
    """A column, or an expression in columns. Each name in `tree` is as the user spelled it."""

    label: str
    tree: ast.expr
    is_computed: bool

    @classmethod
    def of_code(cls, code: str, quoted: dict[str, str]) -> Self:
        """`quoted` has the name for each alias that the code may hold."""
        tree = ast.parse(code.strip(), mode="eval").body
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        names = [quoted.get(node.id, node.id) for node in nodes]
        were_quoted = {quoted[node.id] for node in nodes if node.id in quoted}
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        functions = {node for call in calls for node in ast.walk(call)}
        # A column that is quoted once is quoted throughout, as in the labels of saved fits.
        for node, name in zip(nodes, names, strict=True):
            node.id = f"`{name}`" if name in were_quoted and node not in functions else name
        label = ast.unparse(tree).replace("\n", " ")
        for node, name in zip(nodes, names, strict=True):
            node.id = name
        return cls(label, tree, is_computed=True)

    @property
    def as_typed(self) -> str:
        return self.label if self.is_computed or self.label.isidentifier() else f"`{self.label}`"

    @property
    def sole_column(self) -> str | None:
        """The column, if the factor is only that, bare or in C()."""
        match self.tree:
            case ast.Name(id=name) | ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=name), *_]):
                return name
        return None


class CheckedFormula:
    """A formula that uses only what is allowed. `text` has a stand-in for each of `factors`."""

    def __init__(self, formula: str) -> None:
        if not isinstance(formula, str):
            raise TypeError("Covariates must be a formula such as 'log(speed) + material'.")
        if len(formula) > MAX_LENGTH:
            raise DataError(f"The formula is over the limit of {MAX_LENGTH:,} characters.")
        if re.search(r"[~|]", _TEXT_OR_QUOTED_NAME.sub("", formula)):
            raise DataError(
                f"Give only the formula's right-hand side, with no ~ or |: {formula!r}."
            )
        self.typed = formula
        self._written: dict[str, Factor] = {}
        try:
            self.text = self._with_stand_ins(formula)
            if _most_terms(DefaultFormulaParser().get_ast(self.text)) > 4 * MAX_COLUMNS:
                raise DataError(f"The formula expands past the limit of {MAX_COLUMNS:,} columns.")
            self._terms = [
                [factor.expr for factor in term.factors if factor.expr in self._written]
                for term in Formula(self.text)
            ]
            self.factors = {key: self._written[key] for term in self._terms for key in term}
            self._checks = {key: _Checker(factor) for key, factor in self.factors.items()}
        except (FormulaicError, SyntaxError, RecursionError, StopIteration) as error:
            reason = self.restored(str(error).partition("\n")[0])
            raise DataError(
                f"The formula {formula[:200]!r} cannot be read: {reason} Put a column name that "
                "has spaces or symbols in `backticks`, and arithmetic in I()."
            ) from None

    def _with_stand_ins(self, formula: str) -> str:
        aliased, quoted = _without_backticks(formula)
        stand_ins: dict[tuple[str, str], str] = {}
        parts = []
        for token in tokenize(aliased):
            text, kind = token.token, token.kind.value
            if kind == "python":
                factor = Factor.of_code(text, quoted)
            elif kind == "name":
                name = quoted.get(text, text)
                factor = Factor(name, ast.Name(name), is_computed=False)
            else:
                parts.append("%in%" if text == "in" else text)
                continue
            # The label alone would take a column named `log(x)` for the logarithm of x.
            key = stand_ins.setdefault((factor.label, ast.dump(factor.tree)), f"\0{len(parts)}\0")
            self._written.setdefault(key, factor)
            parts.append(f"`{key}`")
        return " ".join(parts)

    def restored(self, text: str) -> str:
        """A text of formulaic's, with each factor's label in the place of its stand-in."""
        return _STAND_IN.sub(lambda key: self._written[key[0]].label, text)

    @property
    def variables(self) -> list[str]:
        checks = self._checks.values()
        return list(dict.fromkeys(name for check in checks for name in check.variables))

    @property
    def categorical(self) -> set[str]:
        """The columns that it wraps in C()."""
        return {name for check in self._checks.values() for name in check.categorical}

    @property
    def transformed(self) -> set[str]:
        """The columns that it uses inside a function or an expression."""
        computed = (self._checks[key] for key, one in self.factors.items() if one.is_computed)
        return {name for check in computed for name in check.variables}

    def check_arithmetic(self, categories: Collection[str]) -> None:
        """For new fits only: a saved one keeps the meaning that it was fitted with."""
        with_levels = {
            key
            for key, factor in self._written.items()
            if factor.sole_column in categories
            or (factor.is_computed and factor.label.startswith("C("))
        }
        tree = DefaultFormulaParser(include_intercept=False).get_ast(self.text)
        if message := misread_arithmetic(tree, with_levels):
            in_backticks = f"`({_STAND_IN.pattern})`"
            raise DataError(
                re.sub(in_backticks, lambda key: self._written[key[1]].as_typed, message)
            )

    def check_width(self, level_counts: dict[str, int], sizes: dict[str, int]) -> None:
        """Refuse a formula that would make too many columns, before it makes them.

        `level_counts` is for the categories, and `sizes` has each variable's number of values.
        """

        def width(check: _Checker) -> tuple[int, bool]:
            """A factor's columns, and whether one of them is dropped beside the intercept."""
            counts = sizes if check.makes_levels else level_counts
            names = [] if check.compares else list(check.variables)
            levels = math.prod(counts.get(name, 1) for name in names)
            return check.basis_size * levels, levels > 1

        total, widest = 0, 0
        for term in self._terms:
            widths = [width(self._checks[key]) for key in term]
            total += math.prod(size - is_reduced for size, is_reduced in widths)
            widest = max(widest, math.prod(size for size, _ in widths))
        if max(total, widest) > MAX_COLUMNS + 1:
            raise DataError(
                f"The formula expands past the limit of {MAX_COLUMNS:,} columns. Lower its "
                "degrees; or for a column with many categories, use `WeibullPH(group=)`."
            )


def formula_variables(formula: str) -> list[str]:
    """Check a formula, and return the columns that it uses."""
    return CheckedFormula(formula).variables


def _without_backticks(formula: str) -> tuple[str, dict[str, str]]:
    """The formula with a plain alias for each quoted name, and the name for each alias."""
    prefix, quoted = "quoted_", dict[str, str]()
    while prefix in unicodedata.normalize("NFKC", formula):  # as Python reads a name
        prefix += "_"

    def alias(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        quoted[plain := f"{prefix}{len(quoted)}"] = match[1]
        return f" {plain} "

    return _TEXT_OR_QUOTED_NAME.sub(alias, formula), quoted


def _most_terms(node: Any) -> float:
    """A bound on the work of expanding a formula, found without expanding it."""
    if not hasattr(node, "operator"):
        return 1.0
    sizes = [_most_terms(argument) for argument in node.args] or [1.0]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        power = str(node.args[1])
        return sizes[0] ** int(power) if power in tuple("12345678") and sizes[0] < 1e6 else np.inf
    if symbol in ("+", "-"):
        return sum(sizes)
    return sizes[0] * sizes[-1] + (0 if symbol == ":" else sum(sizes))


class _Checker:
    def __init__(self, factor: Factor) -> None:
        self.variables: dict[str, None] = {}
        self.categorical: set[str] = set()
        self._expression = factor.label
        self.basis_size, self.makes_levels, self.compares = 1, False, False
        self._visit(factor.tree)

    def _refuse(self, what: str) -> NoReturn:
        raise DataError(
            f"The formula term {self._expression[:200]!r} is not allowed: it uses {what}. Formulas "
            f"may use columns, numbers, arithmetic, comparisons and {', '.join(sorted(CALLS))}. "
            "Compute anything else as a column first."
        )

    def _visit(self, node: ast.expr, *, argument: bool = False) -> bool:
        """Check one node, and return whether it depends on a column."""
        match node:
            case ast.Name(id=name):
                self.variables[name] = None
                return True
            case ast.Constant(value=int() | float()):
                return False
            case ast.Constant(value=str()) if argument:
                return False
            case ast.List(elts=items) if argument:
                return any([self._visit(item, argument=True) for item in items])  # noqa: C419
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                return self._visit(operand)
            case ast.BinOp(left=left, op=operator, right=right) if isinstance(
                operator, _ARITHMETIC
            ):
                uses_column = self._visit(left) | self._visit(right)
                if isinstance(operator, ast.Pow) and not uses_column:
                    self._refuse("a power of constants (write out its value)")
                return uses_column
            case ast.Compare(left=left, comparators=others):
                self.compares = True
                return any([self._visit(side, argument=True) for side in (left, *others)])  # noqa: C419
            case ast.Attribute() if argument and ast.unparse(node) in _CONTRASTS:
                return False
            case ast.Call():
                return self._visit_call(node)
        return self._refuse(repr(ast.unparse(node)[:80]))

    def _visit_call(self, node: ast.Call) -> bool:
        name = ast.unparse(node.func)
        if name not in CALLS or any((key.arg or "_").startswith("_") for key in node.keywords):
            self._refuse(f"the call {name[:80]!r}")
        arguments = [*node.args, *(key.value for key in node.keywords)]
        if name in _BASES and not all(map(_is_small_setting, arguments[1:])):
            self._refuse(f"a degree or size that is not a plain number up to {_MAX_DEGREE}")
        if name in _BASES:
            self.basis_size *= _basis_size(name, arguments[1:])
        self.makes_levels |= name == "C"
        takes_text = name == "C" or name.startswith("contr.") or name in _BASES
        uses_column = [
            self._visit(value, argument=takes_text and (position > 0 or name.startswith("contr.")))
            for position, value in enumerate(arguments)
        ]
        if not name.startswith("contr.") and not any(uses_column[:1]):
            self._refuse(f"{name}() of something other than a column")
        if name == "C" and isinstance(first := arguments[0], ast.Name):
            self.categorical.add(first.id)
        return any(uses_column)


def _basis_size(name: str, settings: list[ast.expr]) -> int:
    """About as many columns as a polynomial or a spline makes, from its degree, df or knots."""
    numbers = [one.value for one in settings if isinstance(one, ast.Constant)]
    knots = sum(len(one.elts) for one in settings if isinstance(one, ast.List))
    least = 1 if name == "poly" else 3
    return max([least, *(one for one in numbers if isinstance(one, int))]) + knots


def _is_small_setting(node: ast.expr) -> bool:
    if isinstance(node, ast.Constant):
        return not isinstance(node.value, int | float) or node.value <= _MAX_DEGREE
    return isinstance(node, ast.List)
