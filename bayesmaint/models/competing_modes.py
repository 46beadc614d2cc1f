"""Lives that end at the first of several independent modes of failure."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.curves.families import FAMILIES
from bayesmaint.distributions.censored import censored_lives
from bayesmaint.distributions.parametric import Competing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.parametric import CompetingFit, FamilySettings, ending_of
from bayesmaint.models.base import Model, life_columns
from bayesmaint.models.parametric_life import ParametricLife
from bayesmaint.priors.joint import JointPrior
from bayesmaint.priors.prior import Prior, Priors, StatedPriors
from bayesmaint.records.design import match_level
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.modes import means_unknown
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.parametric.kernel import SeparateKernels
from bayesmaint.samplers.parametric.rivals import RivalKernels

_MOST_MODES = 30


class CompetingModes(Model[Lifetimes]):
    """One `ParametricLife` for each mode, to which the other modes' failures are survivors.

    The posterior has that model's variables over the dimension `mode`. The modes are taken to be
    independent, which no data of this kind can test. A failure of unknown mode is by any one of
    them, and each mode is taken to be as likely to go unnamed.

    Parameters
    ----------
    records
        `Lifetimes(mode=)`, exact or right-censored, perhaps with late entry and counts.
    covariates
        A formula's right-hand side. Each mode has effects of its own.
    family
        As for `ParametricLife`.
    priors
        As for `ParametricLife`, and for every mode. A key such as ``"shape[wear]"`` is for one.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode")
    >>> bm.summary(CompetingModes(lives).fit(random_seed=1)).index.tolist()
    ['shape[surge]', 'scale[surge]', 'shape[wear]', 'scale[wear]']
    """

    _reader = CompetingFit
    _dimensions = {f"beta{ending_of(one)}": ["covariate"] for one in range(_MOST_MODES)}

    def __init__(
        self,
        records: Lifetimes,
        covariates: str | None = None,
        *,
        family: str = "weibull",
        priors: StatedPriors | None = None,
    ) -> None:
        self.family = family
        if isinstance(records, Lifetimes):
            _check_modes(records)
        super().__init__(records, covariates, priors=priors)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n  family: {self.family}"

    def _default_priors(self) -> dict[str, Prior | float]:
        return self._with_modes([model.usual_priors() for model in self._modes])

    def _with_modes(self, each: list[dict[str, Prior | float]]) -> dict[str, Prior | float]:
        return {
            f"{name}[{mode}]": prior
            for mode, priors in zip(self._mode_names, each, strict=True)
            for name, prior in priors.items()
        }

    def with_priors(self, priors: Priors, joint: JointPrior | None = None) -> "CompetingModes":
        other, each = super().with_priors(priors, joint), _by_mode(priors, self._mode_names, [])
        vars(other)["_modes"] = list(map(ParametricLife.with_priors, self._modes, each))
        return other

    def _form(self) -> dict[str, Any]:
        return {"family": self.family}

    @property
    def _keeps_correlations(self) -> bool:
        return False

    @property
    def _mode_names(self) -> list[str]:
        return self.records.mode_names

    def _set_priors(self, priors: Priors | None) -> None:
        lives = self.records
        self._modes = [
            ParametricLife(
                lives.of_mode(position), self.design.formula, family=self.family, priors=own
            )
            for position, own in enumerate(
                _by_mode(priors or {}, lives.mode_names, self.design.names)
            )
        ]
        self.priors = self._with_modes([model.priors for model in self._modes])

    def on_rows(self, rows: Array, records: Lifetimes) -> "CompetingModes":
        part = super().on_rows(rows, records)
        vars(part)["_modes"] = [
            one.on_rows(rows, records.of_mode(i)) for i, one in enumerate(self._modes)
        ]
        return part

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | {"mode": self.records.mode_names}

    def _settings(self) -> list[Any]:
        return [FamilySettings(self.family, self.records.mode_names)]

    def _constants(self) -> dict[str, Any]:
        return {"row_mode": ("row", self.records.mode)}

    @property
    def _stacked_names(self) -> dict[str, list[str]]:
        shape = {FAMILIES[self.family].shape_name: ["mode"]} if self.family != "exponential" else {}
        effects = {"beta": ["mode", "covariate"]} if self.design.names else {}
        return shape | {"scale": ["mode"]} | effects

    def _declare(self) -> None:
        modes = [one.declare_parameters(ending_of(i)) for i, one in enumerate(self._modes)]
        for name, dims in self._stacked_names.items():
            pm.Deterministic(name, pm.math.stack([mode[name] for mode in modes]), dims=dims)
        each = [one.observed_as(found) for one, found in zip(self._modes, modes, strict=True)]
        parameters = [one for _, own in each for one in own]
        family, seen = Competing(each[0][0], len(modes)), np.asarray(self.records.mode, float)
        censored_lives("life", family, seen, *parameters, **life_columns(self.records))

    def _kernel(self, total_draws: int) -> Kernel:
        lives = self.records
        if (unknown := lives.of_unknown_mode).any():
            # With no threshold, shape_by or limit, each is the plain kernel.
            kernels: Any = {ending_of(i): one.kernel(unknown) for i, one in enumerate(self._modes)}
            return RivalKernels(kernels, lives.count[unknown].sum() / lives.n_failures)
        return SeparateKernels(
            {
                ending_of(position): model.kernel()
                for position, model in enumerate(self._modes)
                if any(isinstance(prior, Prior) for prior in model.priors.values())
            }
        )

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        derived, coords = {}, self._coords()
        for name, dims in self._stacked_names.items():
            draws = np.stack([part.draws(name) for part in fit.parts().values()], axis=1)
            draws = draws if name == "beta" else draws[..., 0]
            derived[name] = fit.labelled(draws, name, **{dim: coords[dim] for dim in dims})
        return derived

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        return []  # each mode has its own


def _check_modes(lives: Lifetimes) -> None:
    if lives.mode is None:
        raise DataError("These lives have no modes. Name that column with `mode=` in Lifetimes.")
    if not 0 < len(lives.mode_names) <= _MOST_MODES:
        raise DataError(
            f"CompetingModes takes 1 to {_MOST_MODES} modes, and these lives have "
            f"{len(lives.mode_names):,} ({listing(lives.mode_names)}). Merge the rare ones."
        )
    lives.refuse_intervals("CompetingModes")


def _by_mode(priors: Priors, modes: list[str], terms: list[str]) -> list[dict[str, Prior | float]]:
    shared = {key: one for key, one in priors.items() if "[" not in key or key in terms}
    found = [dict(shared) for _ in modes]
    for key in (key for key in priors if key not in shared):
        name, _, mode = key.removesuffix("]").partition("[")
        if (known := match_level(mode, modes)) is not None:
            found[modes.index(known)][name] = priors[key]
        elif means_unknown(mode):
            warn(f"The prior {key!r} is not used: an unknown mode is any one of the others.")
        else:
            raise DataError(f"The prior {key!r} names no mode. {suggestion(mode, modes)}")
    return found
