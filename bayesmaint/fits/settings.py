"""What a tree says of itself, and how each earlier format's account becomes today's."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import xarray as xr

from bayesmaint.base.doubts import Doubt
from bayesmaint.priors.prior import Prior

FORMAT_VERSION = 3
ATTRIBUTE = "bayesmaint"


@dataclass(frozen=True)
class Verdict:
    """What the checks found when the fit was made."""

    unconverged: Doubt | None
    doubts: tuple[Doubt, ...]  # all the others
    is_complete: bool = True  # whether misfit and the priors were checked too


@dataclass(frozen=True, kw_only=True)
class Settings:
    """They are stored as one JSON object, in which a model's own stand beside the rest."""

    model: str
    format_version: int = FORMAT_VERSION
    # The data, if there are any
    records: str | None = None
    time_name: str | None = None
    calendar: dict[str, Any] | None = None
    table_columns: list[str] = field(default_factory=list)
    formula: str | None = None
    variables: list[str] = field(default_factory=list)
    levels: dict[str, list[Any]] = field(default_factory=dict)
    coding: dict[str, list[Any]] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    centre: list[float] = field(default_factory=list)
    # How the draws were made, unless they were given by hand
    priors: dict[str, Prior] | None = None
    fixed: dict[str, float] = field(default_factory=dict)
    knowledge: dict[str, Any] | None = None  # the user's ranges, and any earlier fit, as stated
    seed: int | None = None
    sampler: str | None = None
    tune: int | None = None
    versions: dict[str, str] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)  # by which a later cut is noticed
    stuck: dict[str, list[Any]] = field(default_factory=dict)  # chains that `adopt` saw stand still
    addition: Doubt | None = None  # what `adopt` found that the user had added to the model
    verdict: Verdict | None = None
    own: dict[str, Any] = field(default_factory=dict)  # as stored; a reader uses `own_as`

    @classmethod
    def read(cls, tree: object) -> Self:
        stored = json.loads(stored_text(tree))
        verdict = _verdict(stored) if "converged" in stored else None
        shared = {one.name: stored.pop(one.name) for one in fields(cls) if one.name in stored}
        if "priors" in shared:
            shared["priors"] = {name: Prior(**one) for name, one in shared["priors"].items()}
        if "addition" in shared:
            shared["addition"] = Doubt(**shared["addition"])
        return cls(**shared, verdict=verdict, own=stored)

    def write(self, tree: xr.DataTree) -> None:
        stored = vars(self) | self.own
        del stored["own"], stored["verdict"]
        if self.priors is not None:
            stored["priors"] = {name: one.to_dict() for name, one in self.priors.items()}
        if self.addition is not None:
            stored["addition"] = self.addition.to_dict()
        if self.verdict is not None:
            stored |= _stored_verdict(self.verdict, self.addition)
        optional = ("calendar", "priors", "knowledge", "seed", "sampler", "tune", "addition")
        unset = [name for name in optional if stored[name] is None]
        tree.attrs[ATTRIBUTE] = json.dumps({k: one for k, one in stored.items() if k not in unset})

    def own_as[T](self, kind: type[T]) -> T:
        """The model's own settings, as the dataclass that its reader declares."""
        names = [one.name for one in fields(kind)]  # type: ignore[arg-type]
        return kind(**{name: self.own[name] for name in names if name in self.own})


def as_stored(*own: Any) -> dict[str, Any]:
    """The other way from `own_as`."""
    return {name: value for one in own for name, value in asdict(one).items() if value is not None}


def stored_text(tree: object) -> str:
    if not isinstance(tree, xr.DataTree) or ATTRIBUTE not in tree.attrs:
        raise TypeError(
            f"Expected the result of a bayesmaint model's fit(), but got a {type(tree).__name__} "
            "that is not one. For bare draws, such as those of pm.sample on a model's build(), "
            "az.thin or az.extract, use that model's adopt(). To thin a fit and keep it whole, use "
            "idata.isel(draw=slice(None, None, 10)). For the draws of a model of your own, use "
            "weibull or from_distribution."
        )
    return str(tree.attrs[ATTRIBUTE])


def _verdict(stored: dict[str, Any]) -> Verdict:
    """It is taken out of `stored`. A failure to converge is the first of the warnings."""
    texts, version = stored.pop("warnings"), stored["format_version"]
    # Formats 1 and 2 hold only the sentences, and nothing says that those are harmless.
    kinds: Iterable[dict[str, Any]] = [{"code": "saved", "serious": True}] * len(texts)
    if version >= 3:
        kinds = stored.pop("doubts")
    doubts = []
    for text, kind in zip(texts, kinds, strict=True):
        doubts.append(Doubt(kind["code"], text, kind["serious"]))
        doubts[-1].group = kind.get("group")
    unconverged = None if stored.pop("converged") else doubts.pop(0)
    return Verdict(unconverged, tuple(doubts), is_complete=version >= 2)


def _stored_verdict(verdict: Verdict, addition: Doubt | None) -> dict[str, Any]:
    """An addition comes before the other doubts, since it may be their cause."""
    others = [one for one in verdict.doubts if one != addition]
    doubts = [*filter(None, [verdict.unconverged, addition]), *others]
    return {
        "converged": verdict.unconverged is None,
        "warnings": doubts,
        "doubts": [
            {"code": one.code, "serious": one.serious}
            | ({} if one.group is None else {"group": one.group})
            for one in doubts
        ],
    }
