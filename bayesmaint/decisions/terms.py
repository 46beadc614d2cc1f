"""What a planner states about a decision, checked before anything is fitted or searched."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from bayesmaint.base.arguments import check_choice, check_number
from bayesmaint.base.units import check_units

type FailureCost = float | Mapping[Any, float]

REPLACEMENTS = ("age", "block", "minimal_repair", "overhaul")
REPAIRING = ("minimal_repair", "overhaul")
POLICIES = (*REPLACEMENTS, "failure_finding", "condition_based")
TITLES = {
    "age": "Age replacement",
    "block": "Block replacement",
    "minimal_repair": "Minimal repair",
    "overhaul": "Overhaul",
    "failure_finding": "Failure finding",
    "condition_based": "Replacement on condition",
}
_DOWNTIMES = ("planned_downtime", "failure_downtime")
_OF_TESTS = ("test_cost", "max_unavailability", "test_renews")
_OF_REPLACEMENTS = (
    "planned_cost",
    "discount_rate",
    "criterion",
    "max_risk",
    "horizon",
    *_DOWNTIMES,
)
# Those that a fleet may take from a column.
NUMBERS = (
    *("planned_cost", "failure_cost", "test_cost", "downtime_cost", *_DOWNTIMES),
    *("current_interval", "max_risk", "max_unavailability", "horizon"),
)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The policies' arguments, under the same names."""

    policy: str
    planned_cost: float | None = None
    failure_cost: FailureCost | None = None
    discount_rate: float = 0
    criterion: str = "long_run"
    current_interval: float | None = None
    max_risk: float | None = None
    planned_downtime: float | None = None
    failure_downtime: float | None = None
    downtime_cost: float | None = None
    horizon: float | None = None
    test_cost: float | None = None
    max_unavailability: float | None = None
    test_renews: bool = False
    inspection_cost: float | None = None
    age_left: float | None = None
    kijima: int | None = None
    time_unit: str | None = None
    currency: str | None = None

    def __post_init__(self) -> None:
        check_choice("policy", self.policy, POLICIES)
        check_choice("criterion", self.criterion, ("long_run", "one_cycle", "availability"))
        check_units(self.time_unit, self.currency, None)
        for name in (*NUMBERS, "inspection_cost", "discount_rate"):
            if (value := getattr(self, name)) is not None or name == "discount_rate":
                object.__setattr__(self, name, self._checked(name, value))
        self._check_repairs()
        if not self.is_on_condition:
            self._refuse(("inspection_cost",), f"with {TITLES[self.policy].lower()}")
        if self.is_finding:
            self._check_tests()
        elif self.is_on_condition:
            self._check_inspections()
        else:
            self._check_replacements()

    @property
    def is_finding(self) -> bool:
        return self.policy == "failure_finding"

    @property
    def is_on_condition(self) -> bool:
        return self.policy == "condition_based"

    @property
    def is_repairing(self) -> bool:
        return self.policy in REPAIRING

    @property
    def has_downtimes(self) -> bool:
        return any(getattr(self, name) is not None for name in _DOWNTIMES)

    @property
    def has_costs(self) -> bool:
        return self.failure_cost is not None

    @property
    def dearest_failure(self) -> float:
        cost = self.failure_cost
        return (
            max(cost.values()) if isinstance(cost, Mapping) else math.nan if cost is None else cost
        )

    def _checked(self, name: str, value: Any) -> Any:
        if name == "failure_cost" and isinstance(value, Mapping):
            return {
                mode: check_number(f"The failure_cost of {mode!r}", cost)
                for mode, cost in value.items()
            }
        if name == "current_interval" and isinstance(value, float) and value == math.inf:
            return value
        if name in ("max_risk", "max_unavailability"):
            return _check_share(name, value)
        may_be_zero = name in ("discount_rate", "downtime_cost", *_DOWNTIMES)
        may_be_zero |= name == "failure_cost" and self.is_finding
        return check_number(name, value, zero_allowed=may_be_zero)

    def _refuse(self, names: tuple[str, ...], reason: str) -> None:
        given = [one.name for one in fields(self) if getattr(self, one.name) != one.default]
        if unused := [f"`{name}=`" for name in names if name in given]:
            raise ValueError(f"{' and '.join(unused)} cannot be used {reason}.")

    def _require(self, names: tuple[str, ...], what: str) -> None:
        if missing := [f"`{name}=`" for name in names if getattr(self, name) is None]:
            raise MissingArgumentError(f"{what} needs {' and '.join(missing)}.")

    def _check_repairs(self) -> None:
        if self.policy != "overhaul":
            self._refuse(("age_left", "kijima"), f"with {TITLES[self.policy].lower()}")
        if self.kijima is not None:
            check_choice("kijima", self.kijima, (1, 2))
        if self.age_left is not None:
            share = check_number("age_left", self.age_left, zero_allowed=True)
            if share > 1:
                raise ValueError(f"age_left is a share of age, from 0 to 1; got {share:g}.")
            object.__setattr__(self, "age_left", share)

    def _check_tests(self) -> None:
        if self.test_renews not in (True, False):
            raise ValueError(f"test_renews must be True or False; got {self.test_renews!r}.")
        self._refuse(_OF_REPLACEMENTS, "with failure finding")
        self._require(("test_cost", "failure_cost", "downtime_cost"), "Failure finding")
        if not self.downtime_cost and self.max_unavailability is None:
            raise ValueError(
                "If time spent failed costs nothing, no test can pay. Give a `downtime_cost=` "
                "above 0, or a `max_unavailability=`."
            )

    def _check_inspections(self) -> None:
        others = (*_OF_TESTS, *_OF_REPLACEMENTS[1:], "current_interval")
        self._refuse(others, "with replacement on condition")
        self._require(("planned_cost", "failure_cost", "inspection_cost"), TITLES[self.policy])
        if self.downtime_cost == 0:
            raise ValueError(
                "If a hidden failure costs nothing while it lasts, no inspection can pay. Give a "
                "`downtime_cost=` above 0, or leave it out if failures are seen at once."
            )

    def _check_replacements(self) -> None:
        self._refuse(_OF_TESTS, f"with {TITLES[self.policy].lower()}, only with failure finding")
        if not self.has_downtimes:
            self._refuse(("downtime_cost",), "without `planned_downtime=` or `failure_downtime=`")
        if self.criterion == "one_cycle":
            if self.policy != "age":
                raise ValueError("The criterion 'one_cycle' applies to age replacement only.")
            self._refuse(("horizon", *_DOWNTIMES), "with the criterion 'one_cycle'")
        costs = (self.planned_cost, self.failure_cost, self.downtime_cost)
        if self.criterion != "availability" or any(one is not None for one in costs):
            self._require(("planned_cost", "failure_cost"), TITLES[self.policy])
        if self.criterion == "availability":
            self._refuse(("discount_rate",), "with the criterion 'availability', a share of time")
            if not (self.planned_downtime and self.failure_downtime):
                raise ValueError(
                    "The criterion 'availability' needs `planned_downtime=` and "
                    "`failure_downtime=`, both above 0. Otherwise the best interval is 0 or never."
                )


def usual_policy(given: Mapping[str, Any], otherwise: str) -> str:
    """For a fleet or a command that names none."""
    if given.get("policy"):
        return str(given["policy"])
    if given.get("test_cost") is not None:
        return "failure_finding"
    if given.get("inspection_cost") is not None:
        return "condition_based"
    return otherwise if given.get("age_left") is None else "overhaul"


class MissingArgumentError(TypeError, ValueError):
    """An argument that only some combinations of the others need."""


def _check_share(name: str, value: Any) -> float:
    try:
        if 0 < float(value) < 1:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must lie between 0 and 1, so that 5% is 0.05; got {value!r}.")
