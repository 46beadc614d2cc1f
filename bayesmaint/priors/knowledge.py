"""What a model's user stated, as a fit saves it: ranges, and what an earlier fit lent."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
from scipy.special import expit

from bayesmaint.base.arrays import Array
from bayesmaint.priors.joint import JointPrior, Values
from bayesmaint.priors.prior import Prior

# The prior chance that an earlier fit does not apply (Schmidli and others 2014).
VAGUE_SHARE = 0.1


@dataclass(frozen=True)
class Statement:
    """One thing that was stated, in the user's own term for it."""

    label: str  # such as "b10"
    name: str  # of its prior, such as "scale"
    position: int | None = None  # among the effects
    per: float = 1.0  # by which the prior's quantity is divided to give the label's
    is_log: bool = False  # whether the prior's quantity is the logarithm of the label's
    meaning: str = ""
    is_range: bool = False
    is_borrowed: bool = False
    is_checked: bool = True  # against the data

    def as_labelled(self, values: Array) -> Array:
        return np.exp(values.clip(-700, 700)) if self.is_log else values / self.per

    @property
    def is_in_own_terms(self) -> bool:
        return self.is_range or self.is_borrowed


@dataclass(frozen=True)
class Borrowed:
    """A mixture of two priors for the same parameters: the earlier fit's, and a vague one."""

    informed: JointPrior
    vague: JointPrior | None  # which there is no need of without data
    origin: str  # the earlier fit, in words
    ages: list[float] | None = None  # the greatest that it saw, and that five units reached

    def log_parts(self, values: Values, *using: Any) -> tuple[Any, Any]:
        """The log density of each part, times its share."""
        assert self.vague is not None
        return (
            np.log1p(-VAGUE_SHARE) + self.informed.log_density(values, *using),
            np.log(VAGUE_SHARE) + self.vague.log_density(values, *using),
        )

    def chance_vague(self, values: Values) -> Array:
        """For each draw, the chance that it is of the vague part."""
        informed, vague = self.log_parts(values)
        return np.asarray(expit(vague - informed))


@dataclass(frozen=True)
class Knowledge:
    statements: list[Statement] = field(default_factory=list)
    borrowed: Borrowed | None = None

    def to_dict(self) -> dict[str, Any] | None:
        if not self.statements:
            return None
        stored = asdict(self)
        for part in ("informed", "vague"):
            if joint := (stored["borrowed"] or {}).get(part):
                joint["priors"] = {name: one.to_dict() for name, one in joint["priors"].items()}
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any] | None) -> Self:
        if stored is None:
            return cls()
        statements = [Statement(**one) for one in stored["statements"]]
        if (borrowed := stored["borrowed"]) is None:
            return cls(statements)
        vague = _joint(borrowed["vague"]) if borrowed["vague"] else None
        return cls(
            statements,
            Borrowed(_joint(borrowed["informed"]), vague, borrowed["origin"], borrowed["ages"]),
        )


def _joint(stored: dict[str, Any]) -> JointPrior:
    priors = {name: Prior(**one) for name, one in stored["priors"].items()}
    return JointPrior(priors, stored["family"], stored["coupled"], stored["correlation"])
