"""A fitted tree, read back as draws, data and curves. Each model family adds its own curves."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import CAUSES_OF_MISFIT, Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.curves.base import Curves
from bayesmaint.curves.families import LifeFamily
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.fits.earlier_ages import with_earlier_ages
from bayesmaint.fits.labels import TERMS, draws_by_label
from bayesmaint.fits.rows import Rows, named_among, rows_at
from bayesmaint.fits.settings import Settings
from bayesmaint.fits.tree import restore_data
from bayesmaint.priors.prior import Prior
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.base import Records
from bayesmaint.records.design import Conditions, Design
from bayesmaint.records.failures import of_failures
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.misfit import Misfit

EXACT, ADOPTED = "exact draws", "adopted"
_MISFIT_DRAWS, _MISFIT_WORK = (40, 200), 2_000_000


class Present(NamedTuple):
    """Units in service, each as its own records leave it."""

    table: pd.DataFrame  # with `age` and `count`
    rows: Rows
    doubts: list[Doubt]


class Fit(ABC):
    """Draws are flattened over chains: every array's first axis has `n_draws` entries."""

    # A model's own facts. A subclass that sets `model_name` reads that model's trees.
    model_name: ClassVar[str]
    reported: ClassVar[tuple[str, ...]]  # the variables that a summary shows, where present
    kind: ClassVar[type[Records]] = Lifetimes  # of the records that the model takes
    learns_repairs: ClassVar[bool] = False  # whether it knows how much a repair helps
    # Whether a known unit's curves start from the state in which its records leave it.
    follows_units: ClassVar[bool] = False
    allows_repair: ClassVar[bool] = True  # whether a failed unit could run on as it was
    proportional: ClassVar[bool] = True  # whether `beta` holds log hazard ratios
    effect_meaning: ClassVar[str | None] = None  # if it is neither that nor a change in log life
    # Whether its curves allow for wear that begins beyond the ages seen.
    expects_unseen_wear: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True
    remedy_for_misfit: ClassVar[str] = "MixturePH or GammaProcessPH"

    named_unit: str | None = None  # of time, for the labels of a page

    def __init_subclass__(cls) -> None:
        if "model_name" in vars(cls):
            READERS.append(cls)

    @classmethod
    def reads(cls, settings: Settings) -> bool:
        return settings.model == cls.model_name

    def __init__(self, tree: xr.DataTree, settings: Settings) -> None:
        self.tree, self.settings = tree, settings
        self.is_prior = "prior" in tree.children and "posterior" not in tree.children
        # All the draws that the user gave, which a thinned copy still knows.
        self.given = draws_by_label(tree, "prior" if self.is_prior else "posterior", settings)
        self.replace_posterior(self.given)

    @abstractmethod
    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves: ...

    @abstractmethod
    def equation(self) -> str:
        """The model's formula, for a reader."""

    def curves(self, rows: Rows, *, paths: bool = True, average_frailty: bool = True) -> Curves:
        """The curves of one row, or of several that each pair with a time.

        `paths` asks for whole sample paths of a process, rather than the piecewise form in
        which the likelihood is written.
        """
        return self._curves(rows, 0.0, paths=paths)

    @property
    def jumps(self) -> bool:
        """Whether the curve jumps at each exact failure time, instead of having a density."""
        return False

    @property
    def has_smooth_hazard(self) -> bool:
        return self.has_likelihood and not self.jumps

    @property
    def mode_names(self) -> list[str]:
        return []

    def parts(self) -> dict[str, "Fit"]:
        """Fits of its own modes, by name, each with priors and doubts of its own."""
        return {}

    @property
    def members(self) -> dict[str, "Fit"]:
        """For an average, the fits that it draws from, heaviest first."""
        return {}

    def model_of_draws(self) -> pd.Categorical | None:
        """For an average, the member that each draw comes from."""
        return None

    def paper(self) -> tuple[LifeFamily, float]:
        """The family and the shape whose curves are straight on a probability plot."""
        return LifeFamily(), 1.0

    def own_doubts(self) -> list[Doubt]:
        """What only this model can get wrong."""
        return []

    def doubts_of_renewal(self) -> list[Doubt]:
        """For a plan or a forecast in which planned work leaves a unit as new."""
        return []

    # Draws

    @property
    def model(self) -> str:
        return self.settings.model

    @property
    def is_repairable(self) -> bool:
        return self.kind.is_repairable

    @property
    def usual_policy(self) -> str:
        return self.kind.usual_policy

    @property
    def priors(self) -> dict[str, Prior]:
        return self.settings.priors or {}

    @property
    def n_draws(self) -> int:
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    @property
    def has_exact_draws(self) -> bool:
        """Whether they are independent, and from no Markov chain."""
        return self.settings.sampler == EXACT

    @property
    def prior_caveat(self) -> str:
        """For any figure that is worked out from the stated priors."""
        if self.settings.sampler != ADOPTED:
            return ""
        return "That assumes the model's own priors: it is wrong if you added to them."

    def has(self, name: str) -> bool:
        return name in self.posterior or name in self.settings.fixed

    def draws(self, name: str) -> Array:
        """A variable as (draws, size), where a scalar or a fixed number has size 1."""
        if not self.has(name):
            raise DataError(f"This tree's draws lack {name!r}, which the model needs. Keep it.")
        if name not in self.posterior:
            return np.full((self.n_draws, 1), float(self.settings.fixed[name]))
        return self.posterior[name].transpose("chain", "draw", ...).values.reshape(self.n_draws, -1)

    def monitored(self) -> dict[str, Array]:
        """Scalar quantities that mean the same in every chain, by which convergence is judged."""
        return self.parameters()

    def prior_shares(self) -> dict[str, float]:
        """The prior's share of the information in any curve that has a prior of its own."""
        return {}

    def own_prior_draws(self, rng: np.random.Generator) -> dict[str, tuple[Array, Array]]:
        """Prior and posterior draws of whatever has a prior that is not among the stated ones."""
        return {}

    def nuisance(self) -> tuple[str, ...]:
        """The parameters that say how flexible the model is. Data need not settle them."""
        return ()

    def typical_log_multiplier(self) -> Array | float:
        """For each draw, the log of what multiplies a typical unit's (t / scale)^shape."""
        return 0.0

    def parameters(self) -> dict[str, Array]:
        quantities: dict[str, Array] = {}
        for name in self.reported:
            if name in self.posterior and name not in self.settings.fixed:
                variable = self.posterior[name]
                labels = [name]
                for dim in {*TERMS} & {*variable.dims}:
                    labels = [f"{name}[{term}]" for term in variable[dim].to_numpy()]
                quantities |= dict(zip(labels, self.draws(name).T, strict=True))
        return quantities

    def rng(self, *purpose: int) -> np.random.Generator:
        """A generator that gives the same numbers for the same tree and purpose."""
        return np.random.default_rng([self.settings.seed or 0, *purpose])

    def with_posterior(self, posterior: xr.Dataset) -> Self:
        other = copy(self)
        other.replace_posterior(posterior)
        return other

    def replace_posterior(self, posterior: xr.Dataset) -> None:
        self.posterior = posterior
        self._cache: dict[Any, Any] = {}

    def thinned(self, most: int) -> Self:
        if self.n_draws <= most:
            return self
        per_chain = max(1, most // self.posterior.sizes["chain"])
        kept = spread_draws(self.posterior.sizes["draw"], per_chain)
        return self.with_posterior(self.posterior.isel(draw=kept))

    def labelled(self, values: Array, name: str, **coords: Any) -> xr.DataArray:
        """Flattened draws, with `chain` and `draw` restored."""
        sample = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        shape = (len(sample["chain"]), len(sample["draw"]), *values.shape[1:])
        return xr.DataArray(values.reshape(shape), sample | coords, [*sample, *coords], name)

    def log_risk(self, rows: Rows) -> Array:
        """The log hazard ratio of each row to the reference conditions."""
        if not rows.matrix.shape[1]:
            return np.zeros((self.n_draws, 1))
        return self.draws("beta") @ (rows.matrix - self.settings.centre).T

    # Data

    @property
    def has_records(self) -> bool:
        return self.settings.records is not None

    @property
    def has_estimate(self) -> bool:
        """Whether the records' model-free curve is fit to stand beside the model's."""
        return self.has_records

    @property
    def time_name(self) -> str | None:
        """What the ages are called, by a reader or else by the records."""
        return self.named_unit or self.settings.time_name

    def with_time_name(self, name: str) -> Self:
        other = copy(self)
        other.named_unit = name
        return other

    @cached_property
    def _data(self) -> tuple[Records, Design]:
        if not self.has_records:
            raise DataError("This needs a fit to life or count data, and this source has none.")
        return restore_data(self.tree, self.settings)

    @property
    def records(self) -> Records:
        return self._data[0]

    @property
    def design(self) -> Design:
        if self.has_records:
            return self._data[1]
        return Design.empty()

    @property
    def group_column(self) -> str | None:
        return None

    @property
    def group_names(self) -> list[Any]:
        return []

    @property
    def row_groups(self) -> Array:
        return np.full(len(self.records), -1)

    def data_rows(self, *, known: bool = False) -> Rows:
        """The fitted rows, as the very units that were seen or as new ones like them."""
        unit = self.records.unit_index if known else np.full(len(self.records), -1)
        return Rows(self.design.row_matrix, self.row_groups, unit)

    def typical_row(self) -> Rows:
        """A new unit with the data's mean covariates."""
        mean = (
            np.average(self.design.row_matrix, axis=0, weights=self.records.weights)
            if self.design.names
            else np.empty(0)
        )
        return Rows(mean[None], np.array([-1]), np.array([-1]))

    def rows_of_group(self, group: int) -> Array:
        """The positions of a group's rows in the data."""
        return np.flatnonzero(self.row_groups == group)

    def ages_seen(self, rows: Rows) -> AgesSeen:
        """The ages that the data reach, within the rows' own groups if they have any."""
        if not self.has_records:
            return with_earlier_ages(AgesSeen.everything(), self.settings)
        records = of_failures(self.records)
        if (rows.group < 0).all():
            return with_earlier_ages(records.ages_seen(), self.settings)
        groups = map(self.rows_of_group, np.unique(rows.group[rows.group >= 0]))
        return AgesSeen.in_all([records.take(own).ages_seen() for own in groups])

    def describe_outside(self, rows: Rows) -> list[Doubt]:
        outside = rows.outside_range.any(axis=0)
        if not outside.any():
            return []
        names = listing(self.design.data.columns[outside])
        return [
            Doubt(
                "untried_conditions",
                f"The conditions lie outside the data's range of {names}, so the result is an "
                "extrapolation that holds only if the formula does there.",
            )
        ]

    def rows_in_service(self, rows: Rows, ages: Array) -> Rows:
        """The rows, for units that are now working at these ages."""
        return rows

    def present(self, units: Any) -> Present | None:
        """The units in service, if they are given as records that this model can follow."""
        return None

    def unit_curves(self, rows: Rows, rng: np.random.Generator) -> Curves:
        """Curves for rows that are each a different unit, even where two have one label."""
        return self.curves(rows)

    @property
    def units_differ(self) -> bool:
        """Whether new units under the same conditions have different curves."""
        return self.has_frailty

    def single_unit_curves(self, rows: Rows, rng: np.random.Generator, age: float) -> Curves:
        """In each draw, the own curve of one unit that is working at `age`."""
        return self.curves(rows)

    def rows(self, at: Conditions = None, unit: Any = None) -> Rows:
        """The units that a user names by their conditions, their labels, or both."""
        if unit is None:
            return self._rows_at(at)
        last = self.records.last_rows[named_among(self.records.unit_names.tolist(), unit)]
        named = self.data_rows(known=True).take(last)
        return named if at is None else named.moved_to(self._rows_at(at))

    def _rows_at(self, at: Conditions) -> Rows:
        others, time = self.settings.table_columns, self.settings.time_name
        return rows_at(at, self.design, others, self.group_column, self.group_names, time)

    def cautions(self, rows: Rows) -> list[Doubt]:
        """What a reader of a result for these rows should know, beside the fit's own doubts."""
        alone = (
            [Doubt("prior_alone", "This rests on the prior alone, without the data.")]
            if self.is_prior
            else []
        )
        return alone + self.describe_outside(rows)

    def row_log_likelihood(self, rows: Rows, records: Records) -> Array:
        """For each draw and row, the log-likelihood of one of the row's units."""
        return of_failures(records).log_likelihood(
            self.curves(rows, paths=False, average_frailty=False)
        )

    def replicated(self, part: slice, rng: np.random.Generator) -> Array:
        """New data at some fitted rows."""
        rows = self.data_rows(known=self.has_frailty or self.follows_units)
        return of_failures(self.records).replicated(self.curves(rows.take(part)), rng, part)

    def misfit(self, positions: Array | None = None) -> Misfit:
        """The records' own check of this fit, on all rows or on those at `positions`."""
        records, rows = of_failures(self.records), self.data_rows(known=self.has_frailty)
        if positions is not None:
            records, rows = records.take(positions), rows.take(positions)
        fit, remedy = self.thinned_for_misfit(len(rows)), self.remedy_for_misfit
        if self.group_column is not None:
            remedy += f" on one {self.group_column} at a time"
        if self.has_known_cause(rows).all():
            remedy = "the other warning's advice first: unlike lives fitted as one would do this"
        paths = self.jumps and not self.is_repairable
        return records.misfit(
            lambda part: fit.curves(rows.take(part), paths=paths),
            fit.n_draws,
            remedy,
            jumps=self.jumps,
            young=self.early_life(rows),
        )

    def early_life(self, rows: Rows) -> float:
        """The age up to which the model claims only the number of failures, and not their ages."""
        return 0.0

    def has_known_cause(self, rows: Rows) -> Array:
        """Whether each row's group was found not to be one population, which explains a misfit."""
        saved = self.settings.verdict.doubts if self.settings.verdict else ()
        groups = {one.group for one in saved if one.code in CAUSES_OF_MISFIT}
        if not groups or None in groups:
            return np.full(len(rows), bool(groups))
        return np.isin(
            rows.group, [i for i, one in enumerate(self.group_names) if str(one) in groups]
        )

    def thinned_for_misfit(self, rows: int) -> Self:
        return self.thinned(int(np.clip(_MISFIT_WORK // rows, *_MISFIT_DRAWS)))

    # Units that differ in ways that their covariates do not show

    @property
    def has_frailty(self) -> bool:
        """Whether all the rows of one unit share a multiplier, which ties them together."""
        return False

    def shared_by_unit(self, rows: Rows, records: Records) -> Array | float:
        """What integrating that multiplier out adds to each unit's log-likelihood."""
        return 0.0

    def multiplier_given(self, failures: Array, expected: Array) -> tuple[Array, Array]:
        """The gamma shape and rate of that multiplier, given a unit's failures."""
        raise DataError(f"This fit of {self.model} has no frailty.")

    def curves_given_history(self, rows: Rows, failures: Array, expected: Array) -> Curves:
        """Repairable units that have had `failures`, where an average one had `expected`."""
        return self.curves(rows)

    def unit_multipliers(self, most: int) -> tuple[Array, Array]:
        """The labels of the worst units, and draws of their rates relative to a usual unit's."""
        raise DataError("This needs a fit of MixturePH, or one with a frailty.")


# Every reader, in the order of definition. A later one takes the place of an earlier.
READERS: list[type[Fit]] = []


def reader_of(tree: Any) -> Fit:
    settings = Settings.read(tree)
    for reader in reversed(READERS):
        if reader.reads(settings):
            return reader(tree, settings)
    raise DataError(f"This is a fit of {settings.model}. Import that model's module first.")


def within_part(label: str, part: str) -> str:
    """Such as shape[wear], or beta[wear, load]."""
    name, _, term = label.partition("[")
    return f"{name}[{part}, {term}" if term else f"{name}[{part}]"
