"""What a planner states about a decision. Each term has its check, its help and its blank here."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from bayesmaint.base.arguments import check_choice, check_number
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import check_units
from bayesmaint.curves.base import Curves

type FailureCost = float | Mapping[Any, float]

USUAL_STEP = 1.25
_NO_BLANK = "a blank is a mistake"


@dataclass(frozen=True)
class Term:
    """All that the command line and a fleet need to know of one argument."""

    help: str
    placeholder: str | None = None  # for its value, in the help
    check: Callable[[str, Any], Any] = check_number  # it returns the value to use
    kind: type = float  # as typed. Mapping is a number, or one for each mode; tuple is a list
    choices: tuple[Any, ...] = ()
    default: Any = None
    by_part: bool = True  # whether a fleet may take it from a column
    blank: Any = _NO_BLANK  # what a blank in that column stands for

    @property
    def may_be_blank(self) -> bool:
        return self.blank != _NO_BLANK

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.choices:
            check_choice(name, value, self.choices)
        return self.check(name, value) if self.kind in (float, Mapping, tuple) else value


def term(help: str, placeholder: str | None = None, **details: Any) -> Any:
    """A field of a policy. The arguments are those of `Term`."""
    described = Term(help, placeholder, **details)
    return field(default=described.default, metadata={"term": described})


def terms_of(holder: Any) -> dict[str, Term]:
    """The fields of a dataclass that `term` made."""
    return {one.name: one.metadata["term"] for one in fields(holder) if "term" in one.metadata}


def check_terms(holder: Any) -> None:
    for name, one in terms_of(holder).items():
        object.__setattr__(holder, name, one.checked(name, getattr(holder, name)))


def zero_or_more(name: str, value: Any) -> float:
    return check_number(name, value, zero_allowed=True)


def share(name: str, value: Any) -> float:
    try:
        if 0 < float(value) < 1:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise DataError(f"{name} must lie between 0 and 1, so that 5% is 0.05; got {value!r}.")


def failure_cost_term(check: Callable[[str, Any], float]) -> Any:
    def by_mode(name: str, value: Any) -> FailureCost:
        if not isinstance(value, Mapping):
            return check(name, value)
        return {mode: check_number(f"The {name} of {mode!r}", one) for mode, one in value.items()}

    meaning = "of one failure or repair; or by mode, as surge=3,wear=10"
    return term(meaning, "COST", check=by_mode, kind=Mapping)


def _interval_or_never(name: str, value: Any) -> float:
    return value if isinstance(value, float) and value == math.inf else check_number(name, value)


def _one_or_more(name: str, value: Any) -> float:
    if (found := _interval_or_never(name, value)) < 1:
        raise DataError(
            f"{name} is a multiple of the ages seen, so 25% more is 1.25; got {value!r}."
        )
    return found


def some_intervals(name: str, value: Any) -> tuple[float, ...]:
    """In order, and each once."""
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    given = list(value) if is_several else [value]
    if not given or isinstance(value, Mapping):
        raise DataError(f"`{name}=` takes a list of intervals, as 90, 180 and 365; got {value!r}.")
    return tuple(sorted({check_number(f"Each of `{name}=`", one) for one in given}))


class MissingArgumentError(TypeError, DataError):
    """An argument that only some combinations of the others need."""


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The terms that several policies take, under the names of their arguments."""

    planned_cost: float | None = term("of one planned replacement", "COST")
    failure_cost: FailureCost | None = failure_cost_term(check_number)
    discount_rate: float = term(
        "continuous, per unit time", "R", check=zero_or_more, default=0, by_part=False
    )
    criterion: str = term(
        "what to minimise; default: the long-run cost",
        kind=str,
        choices=("long_run", "one_cycle", "availability"),
        default="long_run",
        by_part=False,
    )
    current_interval: float | None = term(
        "today's, to measure the saving against; inf if there is none",
        "AGE",
        check=_interval_or_never,
        blank=math.inf,
    )
    max_risk: float | None = term(
        "the greatest probability of failing before replacement, as 0.05",
        "SHARE",
        check=share,
        blank=None,
    )
    max_step: float = term(
        "lengthen today's interval to at most this many times the age that five units have "
        f"reached; default: {USUAL_STEP}, and inf for no limit",
        "TIMES",
        check=_one_or_more,
        default=USUAL_STEP,
        by_part=False,
    )
    allowed_intervals: Sequence[float] | None = term(
        "the only intervals that your calendar allows, as 90 180 365",
        "AGE",
        check=some_intervals,
        kind=tuple,
        by_part=False,
    )
    horizon: float | None = term("how long a unit that is new now is needed", "TIME", blank=None)
    planned_downtime: float | None = term(
        "how long a planned replacement takes, in the data's unit", "TIME", check=zero_or_more
    )
    failure_downtime: float | None = term(
        "how long a failure keeps the unit down", "TIME", check=zero_or_more
    )
    downtime_cost: float | None = term(
        "of each unit of time down, or failed unseen", "COST", check=zero_or_more
    )
    time_unit: str | None = term(
        "the ages' unit; days if from dates", "WORD", kind=str, by_part=False
    )
    currency: str | None = term("such as $ or EUR", "SIGN", kind=str, by_part=False)

    def __post_init__(self) -> None:
        check_units(self.time_unit, self.currency, None)
        check_terms(self)

    @property
    def has_downtimes(self) -> bool:
        return self.planned_downtime is not None or self.failure_downtime is not None

    @property
    def routine_interval(self) -> float:
        """Today's, or 0 if no planned work is known of."""
        today = self.current_interval or 0
        return today if math.isfinite(today) else 0

    @property
    def has_routine(self) -> bool:
        return self.routine_interval > 0

    @property
    def has_costs(self) -> bool:
        return self.failure_cost is not None

    @property
    def minimises_downtime(self) -> bool:
        return self.criterion == "availability"

    @property
    def planned_price(self) -> float:
        """Of the work that falls due at each interval."""
        return self.planned_cost or math.nan

    @property
    def dearest_failure(self) -> float:
        cost = self.failure_cost
        if isinstance(cost, Mapping):
            return max(cost.values())
        return math.nan if cost is None else cost

    def as_assumed(self, curves: Curves) -> Curves:
        """A source's curves, with whatever the planner has assumed of them."""
        return curves

    def refuse(self, names: Iterable[str], reason: str) -> None:
        terms = terms_of(self)
        refuse_terms([one for one in names if getattr(self, one) != terms[one].default], reason)

    def require(self, names: Iterable[str], what: str) -> None:
        if missing := [f"`{name}=`" for name in names if getattr(self, name) is None]:
            raise MissingArgumentError(f"{what} needs {' and '.join(missing)}.")


def refuse_terms(names: list[str], reason: str) -> None:
    if names:
        raise DataError(f"{' and '.join(f'`{name}=`' for name in names)} cannot be used {reason}.")
