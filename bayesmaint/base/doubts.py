"""A doubt about a result, as a sentence that code can act on without reading it."""

from collections.abc import Iterable
from typing import Any, Self

from bayesmaint.base.wording import listing

# These find that the lives are not one population, which no other family of lives would mend.
CAUSES_OF_MISFIT = (
    "life_changed",
    "bad_positions",
    "lives_shorten",
    "service_does_not_renew",
    "lives_alike",
)


class Doubt(str):
    """One sentence of any result's `warnings`. It names the cause, and what to do.

    Attributes
    ----------
    code
        The kind of doubt, such as ``"misfit"``. Sentences may be reworded, but codes stay.
        docs/doubts.md lists them.
    serious
        Whether acting on the result as it stands could lose money or safety.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.minimal_repair(bm.weibull(0.8, 1000), planned_cost=1, failure_cost=5)
    >>> [(doubt.code, doubt.serious) for doubt in plan.warnings]
    [('distant_limit', True)]
    """

    code: str
    serious: bool
    group: str | None = None  # in a pooled fit, the one group whose results it reaches

    def __new__(cls, code: str, text: str, serious: bool = True) -> Self:
        doubt = super().__new__(cls, text)
        doubt.code, doubt.serious = code, serious
        return doubt

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self), self.serious), vars(self)

    def within(self, context: str) -> Self:
        """The same doubt, after words such as "For part 'seal'"."""
        doubt = type(self)(self.code, f"{context}: {self}", self.serious)
        doubt.group = self.group
        return doubt

    def of_group(self, column: str, label: Any) -> Self:
        """The same doubt, about one group of a pooled fit. A saved fit remembers which."""
        doubt = self.within(f"For {column} {listing([label])}")
        doubt.group = str(label)
        return doubt

    def to_dict(self) -> dict[str, Any]:
        """As JSON data, from which ``Doubt(**data)`` makes it again."""
        return {"code": self.code, "text": str(self), "serious": self.serious}


def serious_first(doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
    """Each doubt once, in the order in which a reader should meet them."""
    # A program may have added a plain sentence of its own to a result's warnings.
    return tuple(sorted(dict.fromkeys(doubts), key=lambda one: not getattr(one, "serious", True)))


def as_warnings(doubts: Iterable[Doubt]) -> list[str]:
    """The lines with which printed results end."""
    return [f"Warning: {doubt}" for doubt in serious_first(doubts)]
