"""The curves of `ParametricLife` and `CompetingModes`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.curves.base import Curves
from bayesmaint.curves.competing import CompetingCurves
from bayesmaint.curves.families import FAMILIES, LifeFamily
from bayesmaint.curves.parametric import FamilyCurves, LimitedCurves
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.accelerated.unknown_modes import doubts_of_unknown_modes, seen_by_mode
from bayesmaint.fits.fit import Fit, within_part
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.tree import restore_data
from bayesmaint.fits.weibull import effects_text
from bayesmaint.priors.prior import Prior
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.misfit import Misfit

# A log growth of the hazard, over all the data, that is no wear to speak of.
_FLAT = 0.3
# Failures have levelled off once this share of those that can fail have done so.
_LEVELLED, _NEARLY_ALL = 0.8, 0.9


def ending_of(position: int) -> str:
    """Each mode has variables of its own, since its priors may be of another kind."""
    return f"_of_mode_{position + 1}"


@dataclass(frozen=True)
class FamilySettings:
    family: str
    modes: list[str] | None = None


class ParametricFit(AcceleratedFit):
    model_name = "ParametricLife"
    reported: ClassVar[tuple[str, ...]] = ("shape", "sigma", "scale", "failing_share", "beta")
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

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        log_scale = np.log(self.draws("scale")) + self.log_risk(rows)
        curves: Curves = FamilyCurves(self.family, self.draws(self.family.shape_name), log_scale)
        if self.has("failing_share"):
            curves = LimitedCurves(curves, self.draws("failing_share"))
        return self._after_steps(curves, rows)

    def paper(self) -> tuple[LifeFamily, float]:
        return self.family, float(np.median(self.draws(self.family.shape_name)))

    def log_stretch(self, prior: Prior) -> Array | float:
        if "depth" not in prior.arguments:
            return 0.0
        return self.family.at_depth(prior.arguments["depth"], self.draws(self.family.shape_name))

    def equation(self) -> str:
        text = self.family.equation
        if terms := effects_text(self):
            text += f", with the scale times exp({terms})"
        return text + ", for the failing_share of units that ever fail" * self.has("failing_share")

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
        few, lives = self.thinned(400), self.records
        rows = spread_draws(len(lives), 200)
        rows = np.union1d(rows, [lives.spans[1].argmax()])
        curves = few.curves(few.data_rows().take(rows))
        seen = (
            curves.failure_probability(lives.spans[1][rows]).max(axis=1)
            / few.draws("failing_share")[:, 0]
        )
        if (seen < _LEVELLED).mean() < 0.25:
            return []
        return [
            Doubt(
                "no_clear_limit",
                "The failures have not clearly levelled off, so the prior decides how many units "
                "can fail, and it may be all of them. Watch for longer, or fit without a limit "
                "too.",
            )
        ]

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
