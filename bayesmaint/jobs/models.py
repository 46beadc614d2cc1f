"""The choice of a model. Its class is looked up only when needed, since that imports PyMC."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import xarray as xr

import bayesmaint as bm
from bayesmaint.base.arguments import check_choice
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.curves.families import FAMILIES
from bayesmaint.elicitation.pool import Pool
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import read_fit, reader_named
from bayesmaint.priors.prior import StatedPriors
from bayesmaint.records.lives.censored import CensoredLives
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.wear.readings import Readings
from bayesmaint.tables.names import match_name

LIFE_MODELS = {
    "weibull": "WeibullPH",
    "bathtub": "Bathtub",
    "mixture": "MixturePH",
    "gamma-process-ph": "GammaProcessPH",
}
COUNT_MODELS = {"power-law": "PowerLawPIM", "gamma-process-pim": "GammaProcessPIM"}
OTHER_FAMILIES = [name for name in FAMILIES if name not in LIFE_MODELS]
_CLASSES = LIFE_MODELS | COUNT_MODELS | {"imperfect-repair": "ImperfectRepair"}
FAMILY_OPTIONS = ("limited", "threshold", "shape_by", "group")  # which ask for ParametricLife
AVERAGE = "auto"
MODEL_NAMES = [*_CLASSES, *OTHER_FAMILIES, AVERAGE]

# Failures seem to have stopped if so many units have run to this multiple of the last one's age.
_MANY, _LONG_AFTER = 10, 1.25


@dataclass(frozen=True, kw_only=True)
class ModelChoice:
    # One of `MODEL_NAMES`, a class, or a function of records. By default, what suits the records.
    model: str | Callable[..., Any] | None = None
    covariates: str | None = None
    priors: StatedPriors | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # the model's other arguments
    experts: Pool | None = None
    group: str | None = None  # a column by which lives are pooled

    def __post_init__(self) -> None:
        if self.model is not None and not callable(self.model):
            check_choice("model", self.model, MODEL_NAMES)

    @property
    def reader(self) -> type[Fit] | None:
        """The model's facts, where they are known before any records are."""
        model = self.model.func if isinstance(self.model, partial) else self.model
        if isinstance(model, type):
            return reader_named(model.__name__)
        return reader_named(_CLASSES.get(self.model, "")) if isinstance(self.model, str) else None

    @property
    def takes_counts(self) -> bool:
        return self.reader is not None and self.reader.kind.is_repairable

    @property
    def follows_units(self) -> bool:
        return self.reader is not None and self.reader.follows_units

    def can_pool(self, records: Any) -> bool:
        """Whether one fit with groups may stand in for a fit of each."""
        is_usual = self.model is None and not self.options
        return is_usual and not records.is_repairable and records.mode is None

    def can_turn_to_bathtub(self, records: Any) -> bool:
        """Whether the user has left the model open. Priors or experts describe a Weibull."""
        is_open = not self.priors and self.experts is None
        return is_open and isinstance(records, CensoredLives) and self.can_pool(records)

    def by_part(self, log: MaintenanceLog | None) -> Self:
        """With a log's parts told apart, if the user has left that open."""
        from bayesmaint.records.formula import formula_variables

        if log is None or log.history.names["part"] is None or self.experts or self.options:
            return self
        part = str(log.history.table.find(log.history.names["part"]))
        named = formula_variables(self.covariates) if self.covariates else []
        if match_name(part, named) is not None or self.model not in (None, "weibull", "bathtub"):
            return self
        return replace(self, group=part)

    def like(self, earlier: xr.DataTree) -> Self:
        """With the model of an earlier fit, if the user has left that open."""
        fit = read_fit(earlier)
        names = {one: name for name, one in _CLASSES.items()}
        name = fit.settings.own.get("family") or names.get(fit.model)
        return self if self.model or name in (None, "weibull") else replace(self, model=name)

    def as_bathtub(self) -> Self:
        return replace(self, model="bathtub")

    def build(self, records: Any, **options: Any) -> Any:
        if self.experts is not None:
            if records is None or not (self.model or self.covariates):
                return bm.DirichletSurvival(records, prior=self.experts)
            return bm.WeibullPH(records, self.covariates, priors=bm.weibull_priors(self.experts))
        options = ({} if self.group is None else {"group": self.group}) | options
        # A user's function need not take what was not asked for.
        formula = [self.covariates] if self.covariates else []
        priors = {"priors": self.priors} if self.priors else {}
        return self._maker(records)(records, *formula, **priors, **self.options, **options)

    def _maker(self, records: Any) -> Callable[..., Any]:
        if callable(self.model):
            return self.model
        if isinstance(records, Readings):
            return bm.WearProcess
        are_counts = getattr(records, "is_repairable", False)
        if self.options.get("limited") and are_counts:
            raise DataError("`limited=` is for lives, and cannot be used with failure counts.")
        if self.model is None and are_counts:
            return bm.PowerLawPIM
        name = self.model or "weibull"
        if name in FAMILIES and getattr(records, "mode", None) is not None:
            return partial(bm.CompetingModes, family=name)
        if name in OTHER_FAMILIES or any(map(self.options.get, FAMILY_OPTIONS)):
            return partial(bm.ParametricLife, family=name)
        return getattr(bm, _CLASSES[name])

    def fit(self, records: Any, **fitting: Any) -> xr.DataTree:
        if self.model != AVERAGE:
            return self.build(records).fit(**fitting)
        # The average passes on the doubts of those that carry weight.
        with silenced():
            models = plausible_models(records, self.covariates)
            fits = {name: model.fit(**fitting) for name, model in models.items()}
        return bm.average(fits)


def plausible_models(records: Any, covariates: str | None = None) -> dict[str, Any]:
    if records.is_repairable:
        raise DataError("--model auto is for lives. Counts take power-law or gamma-process-pim.")
    families = ("weibull", "lognormal", "loglogistic", "gamma")
    if records.mode is not None:
        return {one: bm.CompetingModes(records, covariates, family=one) for one in families}
    models: dict[str, Any] = {
        one: bm.ParametricLife(records, covariates, family=one) for one in families
    }
    last_failure = records.upper[records.failed].max(initial=0)
    if last_failure and records.count[records.lower > _LONG_AFTER * last_failure].sum() >= _MANY:
        models["weibull, limited"] = bm.ParametricLife(records, covariates, limited=True)
    return models | {"mixture": bm.MixturePH(records, covariates)}
