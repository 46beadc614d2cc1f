"""The curves of `ParametricLife` and `CompetingModes`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.curves.base import Curves
from bayesmaint.curves.competing import CompetingCurves
from bayesmaint.curves.families import FAMILIES, LifeFamily
from bayesmaint.curves.parametric import DelayedCurves, FamilyCurves, LimitedCurves
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.accelerated.unknown_modes import doubts_of_unknown_modes, seen_by_mode
from bayesmaint.fits.fit import Fit, within_part
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.tree import restore_data
from bayesmaint.fits.weibull import effects_text
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.misfit import Misfit
from bayesmaint.records.shaped_design import ShapedDesign

# A log growth of the hazard, over all the data, that is no wear to speak of.
_FLAT = 0.3
# Failures have levelled off once this share of those that can fail have done so.
_LEVELLED, _NEARLY_ALL = 0.8, 0.9
# The share's interval is the prior's, if at its upper end only so many of those have failed.
_HARDLY_BEGUN, _MOST_LEVELS = 1 / 3, 12


def ending_of(position: int) -> str:
    """Each mode has variables of its own, since its priors may be of another kind."""
    return f"_of_mode_{position + 1}"


@dataclass(frozen=True)
class FamilySettings:
    family: str
    modes: list[str] | None = None


@dataclass(frozen=True)
class ShapeSettings:
    """The two formulas of a fit with `shape_by`. Either may take a column as categories."""

    shape_by: str
    shape_terms: list[str]
    shape_centre: list[float]
    shape_variables: list[str]
    shape_levels: dict[str, list[Any]]
    life_variables: list[str]
    life_levels: dict[str, list[Any]]


class ParametricFit(AcceleratedFit):
    model_name = "ParametricLife"
    reported: ClassVar[tuple[str, ...]] = (
        *("shape", "sigma", "scale", "threshold", "failing_share"),
        *("beta", "shape_beta", "share_beta"),
    )
    proportional = False
    remedy_for_misfit: ClassVar[str] = (
        "another family, CompetingModes, MixturePH, or limited=True if failures stop"
    )

    @cached_property
    def own(self) -> FamilySettings:
        return self.settings.own_as(FamilySettings)

    @property
    def family(self) -> LifeFamily:
        return FAMILIES[self.own.family]()

    @cached_property
    def shaped(self) -> ShapeSettings | None:
        return self.settings.own_as(ShapeSettings) if "shape_by" in self.settings.own else None

    @cached_property
    def _data(self) -> tuple[Records, Design]:
        lives, both = restore_data(self.tree, self.settings)
        if (own := self.shaped) is None:
            return lives, both
        stored = self.tree["constant_data"]["shape_design"].sel(shape_term=own.shape_terms)
        matrix = stored.transpose("row", "shape_term").to_numpy()
        of_life, of_shape = both.data[own.life_variables], both.data[own.shape_variables]
        return lives, ShapedDesign(
            Design(both.formula, of_life, own.life_levels, {}, both.names, both.matrix),
            Design(own.shape_by, of_shape, own.shape_levels, {}, own.shape_terms, matrix),
        )

    def _life_columns(self, rows: Rows) -> Array:
        return rows.matrix[:, : len(self.settings.centre)]

    def log_risk(self, rows: Rows) -> Array:
        return super().log_risk(replace(rows, matrix=self._life_columns(rows)))

    def _change(self, name: str, centred: Array) -> Array:
        """A number that fixes the effects stands for each of them."""
        return np.broadcast_to(self.draws(name), (self.n_draws, centred.shape[1])) @ centred.T

    def _shapes(self, rows: Rows) -> Array:
        shape = self.draws(self.family.shape_name)
        if self.shaped is None:
            return shape
        centred = rows.matrix[:, len(self.settings.centre) :] - self.shaped.shape_centre
        return shape * np.exp(self._change("shape_beta", centred).clip(-25, 25))

    def shares(self, rows: Rows) -> Array:
        share = self.draws("failing_share")
        if not self.has("share_beta"):
            return share
        change = self._change("share_beta", self._life_columns(rows) - self.settings.centre)
        return share / (share + (1 - share) * np.exp(-change.clip(-300, 300)))

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        log_scale = np.log(self.draws("scale")) + self.log_risk(rows) + self.group_shift(rows)
        curves: Curves = FamilyCurves(self.family, self._shapes(rows), log_scale)
        if self.has("failing_share"):
            curves = LimitedCurves(curves, self.shares(rows))
        if self.has("threshold"):
            return DelayedCurves(curves, self.draws("threshold"))
        return self._after_steps(curves, rows)

    @property
    def accelerates(self) -> bool:
        return not self.has("threshold")

    def paper(self) -> tuple[LifeFamily, float]:
        return self.family, float(np.median(self.draws(self.family.shape_name)))

    def equation(self) -> str:
        text = self.family.equation
        if terms := effects_text(self):
            text += f", with the scale times exp({terms})"
        if self.shaped is not None:
            text += f", and the {self.family.shape_name} times exp(shape_beta · centred terms)"
        if self.has("threshold"):
            text += ", where ages are counted from the threshold"
        if self.has("failing_share"):
            text += ", for the failing_share of units that ever fail"
        if self.has("share_beta"):
            text += ", whose odds are times exp(share_beta · centred terms)"
        return text

    def own_doubts(self) -> list[Doubt]:
        return self._unsettled_share() + self._flat_gompertz()

    def _unsettled_share(self) -> list[Doubt]:
        if "failing_share" not in self.posterior:
            return []
        if np.median(self.draws("failing_share")) > _NEARLY_ALL:
            return [
                Doubt(
                    "no_clear_limit",
                    "The data show few units or none that cannot fail, yet a limited model assumes "
                    "some, and so hides what replacement saves. Fit it without the limit.",
                )
            ]
        few = self.thinned(400)
        for where, rows in self._kinds_of_unit():
            if few.may_fail_on(rows):
                text = (
                    f"The failing share is not yet known{where}. The failures have not clearly "
                    "levelled off, so the prior decides how many units can fail, and it may be "
                    "all of them. The shape and the scale depend on that, so their intervals may "
                    "miss too. Watch for longer, give priors={'failing_share': ...} if you know "
                    "it, or fit without a limit too."
                )
                return [Doubt("no_clear_limit", text)]
        return []

    def _kinds_of_unit(self) -> Iterator[tuple[str, Array]]:
        """All the rows, and then those of each category that has a share of its own."""
        yield "", np.arange(len(self.records))
        if "share_beta" in self.posterior:
            for name, levels in self.design.levels.items():
                for level in levels if len(levels) <= _MOST_LEVELS else []:
                    yield (
                        f" where {name} is '{level}'",
                        np.flatnonzero(self.design.data[name] == level),
                    )

    def may_fail_on(self, positions: Array) -> bool:
        """Whether many more may yet fail, even of the units here that are furthest along."""
        ages = self.records.spans[1][positions]
        some = np.union1d(spread_draws(len(ages), 200), [ages.argmax()])
        rows = self.data_rows().take(positions[some])
        seen = (self.curves(rows).failure_probability(ages[some]) / self.shares(rows)).max(axis=1)
        return bool((seen < _LEVELLED).mean() >= 0.25 or (seen < _HARDLY_BEGUN).mean() >= 0.05)

    def _flat_gompertz(self) -> list[Doubt]:
        if self.family.name != "gompertz" or "shape" not in self.posterior:
            return []
        growth = self.records.horizon / self.draws("scale")
        if (growth < _FLAT).mean() < 0.25:
            return []
        return [
            Doubt(
                "flat_gompertz",
                "The Gompertz hazard can only rise, and these data may not show that it does. Any "
                "wear in the result is then the family's own: compare it with a Weibull.",
            )
        ]


class ModeFit(ParametricFit):
    """One mode of a `CompetingFit`, on lives in which the other modes' failures are survivors."""

    remedy_for_misfit = "another family, or splitting this mode"

    def __init__(self, whole: "CompetingFit", position: int) -> None:
        self._whole, self._position = whole, position
        self.tree, self.is_prior, name = whole.tree, whole.is_prior, whole.mode_names[position]
        priors, fixed = _of_mode(whole.priors, name), _of_mode(whole.settings.fixed, name)
        self.settings = replace(whole.settings, priors=priors, fixed=fixed)
        ending = ending_of(position)
        own = {
            one: str(one).removesuffix(ending)
            for one in whole.posterior
            if str(one).endswith(ending)
        }
        self.given = whole.posterior[[*own, "chain", "draw"]].rename(own)
        self.replace_posterior(self.given)

    @cached_property
    def _data(self) -> tuple[Records, Design]:
        lives = self._whole.records
        assert isinstance(lives, Lifetimes)
        return lives.of_mode(self._position), self._whole.design

    def misfit(self, positions: Array | None = None) -> Misfit:
        """With its share of the failures of unknown mode, which it also expects."""
        lives, rows = seen_by_mode(self._whole, self._position)
        few = self.thinned_for_misfit(len(rows))
        return lives.misfit(
            lambda part: few.curves(rows.take(part)),
            few.n_draws,
            self.remedy_for_misfit,
            jumps=False,
        )


def _of_mode(by_key: dict[str, Any], mode: str) -> dict[str, Any]:
    keys = ((*key.partition("["), value) for key, value in by_key.items())
    return {name: value for name, _, rest, value in keys if rest == f"{mode}]"}


class CompetingFit(AcceleratedFit):
    model_name = "CompetingModes"
    reported = ()
    proportional = False
    remedy_for_misfit = "another family"

    @property
    def mode_names(self) -> list[str]:
        return list(self.settings.own_as(FamilySettings).modes or ())

    def parts(self) -> dict[str, Fit]:
        if "parts" not in self._cache:
            self._cache["parts"] = {
                name: ModeFit(self, i) for i, name in enumerate(self.mode_names)
            }
        return dict(self._cache["parts"])

    @cached_property
    def _data(self) -> tuple[Records, Design]:
        lives, design = restore_data(self.tree, self.settings)
        assert isinstance(lives, Lifetimes)
        lives.mode = self.tree["constant_data"]["row_mode"].to_numpy()
        lives.mode_names = self.mode_names
        return lives, design

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        return CompetingCurves([part.curves(rows) for part in self.parts().values()])

    def cautions(self, rows: Rows) -> list[Doubt]:
        return super().cautions(rows) + doubts_of_unknown_modes(self)

    def parameters(self) -> dict[str, Array]:
        return {
            within_part(label, mode): draws
            for mode, part in self.parts().items()
            for label, draws in part.parameters().items()
        }

    def paper(self) -> tuple[LifeFamily, float]:
        papers = [part.paper() for part in self.parts().values()]
        return papers[0][0], float(np.median([shape for _, shape in papers]))

    def equation(self) -> str:
        first = next(iter(self.parts().values()))
        return f"The first of independent modes ends a life. For each: {first.equation()}"
