"""What every model shares: priors, the PyMC model, fitting, and the tree that comes out."""

import importlib.metadata
from abc import abstractmethod
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import POINTWISE_LIMIT, Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, silenced, warn
from bayesmaint.base.parallel import PYTENSOR_LOCK, using_cores
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.restating import Restatable
from bayesmaint.checks.convergence import convergence_problem
from bayesmaint.checks.doubts import model_doubts, warn_of_fit
from bayesmaint.checks.history.doubts import history_doubts
from bayesmaint.checks.prior_conflict import conflict_doubts, rate_doubts
from bayesmaint.checks.separation import separation
from bayesmaint.fits.fit import ADOPTED, EXACT, Fit
from bayesmaint.fits.pointwise import (
    note_arviz_limits,
    pointwise_log_likelihood,
    sample_predictive,
)
from bayesmaint.fits.settings import Settings, Verdict, as_stored
from bayesmaint.fits.sources import read_fit
from bayesmaint.fits.tree import data_groups, with_data
from bayesmaint.models.adopting.draws import adopted_tree, examined
from bayesmaint.models.knowledge.stating import WithKnowledge
from bayesmaint.models.knowledge.two_parts import Part, sample_both
from bayesmaint.models.sampling import (
    Run,
    Sampled,
    check_run_size,
    draw_prior,
    in_chains,
    sample_declaration,
    sample_kernel,
    with_no_divergences,
)
from bayesmaint.priors.joint import JointPrior
from bayesmaint.priors.prior import (
    Prior,
    StatedPriors,
)
from bayesmaint.priors.rows import UnsupportedPrior
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design, standardize
from bayesmaint.records.failures import of_failures
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.version import __version__

_SAID_BY_A_CONFLICT = ("prior_conflict", "rests_on_knowledge")


class Model[R: Records](Restatable, WithKnowledge[R]):
    """A model's description. Making one checks the input; only `fit` samples."""

    # The dimension of each variable of the kernel that is not a scalar.
    _dimensions: ClassVar[dict[str, list[str]]] = {"beta": ["covariate"]}

    def __init__(
        self,
        records: R | None,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
    ):
        if records is None and self._reader.kind is Lifetimes:
            self._take_no_records(covariates, priors)
            return
        if not isinstance(records, self._reader.kind):
            raise TypeError(
                f"{type(self).__name__} takes {self._reader.kind.__name__}, not a "
                f"{type(records).__name__}. Make the records from your table first."
            )
        self.records = records
        self.design = self._make_design(covariates)
        self._centre, self._spread = standardize(self.design.matrix, records.weights)
        self._take_priors(priors)

    def __repr__(self) -> str:
        data = ", without data" if self.records is None else f" of {self.records.describe()}"
        lines = [f"{type(self).__name__}{data}"]
        if self.design.formula:
            lines.append(f"  covariates: {self.design.formula}")
        if self.design.coding:
            lines.append(f"  {self.design.describe_coding()}")
        return "\n".join([*lines, *(f"  {line}" for line in self._prior_lines())])

    # What each model supplies

    @abstractmethod
    def _declare(self) -> None:
        """Add the variables to the PyMC model in context."""

    def _kernel(self, total_draws: int) -> Kernel | None:
        """A compiled sampler, if the model has one. It may raise UnsupportedPrior."""
        return None

    def _make_design(self, covariates: str | None) -> Design:
        design = Design.from_table(self.records.source, covariates)
        design.check_rank()
        return design

    def _coords(self) -> dict[str, Any]:
        if self.records is None:
            return {}
        covariates = {"covariate": self.design.names} if self.design.names else {}
        return {"row": self.records.labels, **covariates}

    def _index_records(self) -> None:  # noqa: B027
        """Work out again whatever depends on which rows the records hold."""

    def _settings(self) -> list[Any]:
        """What the model adds to the saved settings: dataclasses, which its reader declares."""
        return []

    def _constants(self) -> dict[str, Any]:
        """What the model adds to `constant_data`."""
        return {}

    def _observed(self) -> dict[str, Any]:
        """What the declaration observes, if that is not the records' own variable."""
        return {}

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        """Variables that follow from the draws, where the sampler has not recorded them."""
        return {}

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        records = of_failures(self.records)
        return records.doubts_of_thin_data() + separation(fit, records, self.design)

    def _sampled_model(self) -> pm.Model:
        """The model that samplers see: `build`, without any variable that is drawn afterwards."""
        return self.build()

    # Public

    def build(self: Self) -> pm.Model:
        """A new, plain PyMC model that you can graph, extend or sample yourself."""
        borrowed = self._knowledge.borrowed
        plain: Self = self.with_priors(borrowed.vague.priors if borrowed and borrowed.vague else {})
        with pm.Model(coords=self._coords(), model=None) as model:
            if self._has_priors_alone:
                self._declare_priors()
            else:
                plain._declare()
            if borrowed:
                self._declare_borrowed(borrowed)
        return model

    def fit(
        self,
        draws: int = 1000,
        tune: int = 500,
        chains: int = 4,
        random_seed: int | np.random.Generator | None = None,
        progressbar: bool | None = None,
        cores: int | None = None,
    ) -> xr.DataTree:
        """Sample the posterior, check it, and return a tree that ArviZ takes as it is.

        Parameters
        ----------
        draws, tune, chains
            The kept and the warm-up draws of each chain, and the number of chains.
        random_seed
            The same seed gives the same fit. Without one, a seed is drawn and recorded.
        progressbar
            By default, only a long fit shows its progress.
        cores
            The most cores to run chains on; by default, all. A compiled sampler gives the same
            draws whatever this is.
        """
        draws, chains = check_whole("draws", draws, 1), check_whole("chains", chains, 1)
        tune, seed = check_whole("tune", tune, 0), as_seed(random_seed)
        check_run_size(draws, tune, chains)
        cores = None if cores is None else check_whole("cores", cores, 1)
        self._check_something_is_free()
        with using_cores(cores):
            sampled = self._sample(Run(draws, tune, chains, seed, progressbar, cores))
            fit = self._assemble(sampled.tree, seed, sampled.by, tune)
            return self._checked(fit, sampled.kernel, sampled.vague)

    def adopt(self, idata: xr.DataTree | xr.Dataset) -> xr.DataTree:
        """Draws that you sampled from `build()`, as a fit that every prediction and policy takes.

        They are checked as those of `fit` are, and your own tree is not changed. If they are not
        of this model's own posterior, the fit says so. Predictions and plans refuse an effect that
        you added, since they would leave it out: see docs/pymc.md.

        Parameters
        ----------
        idata
            What `pm.sample` returned, or its posterior, perhaps thinned or extracted. Variables
            that you added are kept. Chains of unlike lengths are cut to the shortest.

        Examples
        --------
        >>> import arviz as az
        >>> import bayesmaint as bm
        >>> model = bm.WeibullPH(bm.Lifetimes(bm.datasets.load("machine_tools"), time="life"))
        >>> adopted = model.adopt(az.thin(model.fit(random_seed=1), factor=2))
        >>> bm.diagnose(adopted).converged
        True
        """
        tree = adopted_tree(idata, self._sampled_model(), self.design.matrix)
        settings = self._assemble(tree, sampler=ADOPTED).settings
        examined(settings, tree, self.build()).write(tree)
        return self._checked(read_fit(tree), None)

    def sample_prior(
        self, draws: int = 2000, random_seed: int | np.random.Generator | None = None
    ) -> xr.DataTree:
        """Draws of the prior and of the data that it predicts. Policies accept the result."""
        seed = as_seed(random_seed)
        self._check_something_is_free()
        check_run_size(check_whole("draws", draws, 1), 0, 1)
        tree = xr.DataTree.from_dict({"prior": self._draw_prior(int(draws), seed)})
        fit = self._assemble(tree, seed, "prior draws")
        return sample_predictive(tree, random_seed=seed + 1) if fit.has_records else tree

    def sample_posterior_predictive(
        self, idata: xr.DataTree, random_seed: int | None = None
    ) -> xr.DataTree:
        """A copy of the fit with replicated data in a `posterior_predictive` group.

        Lives are drawn uncensored, as ArviZ's survival plots need them.
        """
        if Settings.read(idata).model != self._reader.model_name:
            raise DataError(f"This is not a fit of {self._reader.model_name}.")
        return sample_predictive(idata, random_seed=random_seed)

    # For the rest of the library

    def quick_fit(self, draws: int, tune: int, chains: int, seed: int) -> Fit:
        """A fit with no checks, for the jobs that make many."""
        run = Run(draws, tune, chains, seed, progressbar=False)
        return self._assemble(self._sample(run).tree, seed)

    def fingerprint(self) -> tuple[Any, ...]:
        """Everything that a fit depends on, but for its sampler's options."""
        records = [getattr(self.records, name) for name in self.records.columns]
        records.append(self.records.whole_units()[0])
        described: tuple[Any, ...] = (
            as_stored(*self._settings()),
            self._coords(),
            self._constants(),
            self.priors,
        )
        if stated := self._knowledge.to_dict():
            described += (stated,)
        doubts = self.records.source.doubts
        if isinstance(self.records, Lifetimes) and (past := self.records.succession):
            records += [past.began, past.position, past.names.astype(str)]
        if (calendar := self.records.calendar) is not None:
            records += [calendar.born, calendar.terms()]
        return type(self).__name__, records, self.design.matrix, *described, doubts

    def on_rows(self, rows: Array, records: R) -> Self:
        """The same model and priors for `records`, which are the given rows of this one's."""
        part: Self = copy(self)
        part.records, part.design = records, self.design.take(rows)
        part._arguments = (), {}
        part._index_records()
        return part

    # Sampling

    @property
    def _has_priors_alone(self) -> bool:
        return self.records is None and bool(self.priors)

    def _sample(self, run: Run) -> Sampled:
        if self._has_priors_alone:
            drawn = self._draw_prior(run.draws * run.chains, run.seed)
            return Sampled(with_no_divergences(in_chains(drawn, run.chains)), EXACT)
        if (borrowed := self._knowledge.borrowed) is None:
            return self._sample_plain(run)
        both = sample_both(borrowed, self._sample_part, run)
        if both is None:
            with PYTENSOR_LOCK:
                return sample_declaration(self._sampled_model(), run)
        return both

    def _sample_part(self: Self, prior: JointPrior, run: Run) -> Part | None:
        """Under one part of a borrowed prior, if a kernel can take that."""
        model: Self = self.with_priors(prior.priors, prior)
        try:
            kernel = model._kernel(run.draws * run.chains)
        except UnsupportedPrior:
            return None
        if kernel is None:
            return None
        sampled = sample_kernel(kernel, run, self._dimensions, self._coords())
        return Part(prior, sampled, self._values(sampled.tree["posterior"].to_dataset()))

    def _sample_plain(self, run: Run) -> Sampled:
        try:
            kernel = self._kernel(run.draws * run.chains)
        except UnsupportedPrior as reason:
            kernel = None
            warn(
                f"The compiled sampler cannot take the prior {reason}, so this fit falls back to "
                "PyMC's own samplers, which are slower."
            )
        if kernel is None:
            with PYTENSOR_LOCK:
                return sample_declaration(self._sampled_model(), run)
        return sample_kernel(kernel, run, self._dimensions, self._coords())

    def _checked(
        self, fit: Fit, kernel: Kernel | None, vague: xr.DataTree | None = None
    ) -> xr.DataTree:
        """Add the log-likelihood and the verdicts to a fit's tree, and warn of them."""
        of_earlier = self._earlier.doubts(self.records, self.design) if self._earlier else []
        if self._has_priors_alone:
            alone = Doubt("prior_alone", "This rests on the priors alone, without any data.")
            verdict = Verdict(convergence_problem(fit), (alone, *of_earlier))
            replace(fit.settings, verdict=verdict).write(fit.tree)
            warn_of_fit(read_fit(fit.tree), [alone])
            return fit.tree
        if fit.has_likelihood and fit.n_draws * len(fit.records) <= POINTWISE_LIMIT:
            fit.tree["log_likelihood"] = xr.DataTree(pointwise_log_likelihood(fit))
        note_arviz_limits(fit)
        problem = convergence_problem(fit)
        of_history = history_doubts(fit, self.records)
        # The advice on a misfit depends on these.
        fit.settings = replace(fit.settings, verdict=Verdict(problem, tuple(of_history)))
        notes = self._answered(self._cautions(fit, kernel) + model_doubts(fit))
        if conflicts := self._conflicts(fit, vague):
            notes = [one for one in notes if one.code not in _SAID_BY_A_CONFLICT]
        notes = [*rate_doubts(fit), *conflicts, *of_earlier, *of_history, *notes]
        of_reading = self._reading_doubts(fit)
        replace(fit.settings, verdict=Verdict(problem, (*of_reading, *notes))).write(fit.tree)
        warn_of_fit(read_fit(fit.tree), self.records.source.doubts if fit.has_records else [])
        return fit.tree

    def _conflicts(self: Self, fit: Fit, vague: xr.DataTree | None) -> list[Doubt]:
        statements = [one for one in self._knowledge.statements if one.is_checked]
        if not statements:
            return []
        other: Self = self._without_stated(statements)
        if vague is not None and all(one.is_borrowed for one in statements):
            return conflict_doubts(fit, other._assemble(vague))
        run = Run(1, 0, 1, fit.settings.seed or 0, progressbar=False).brief(1)
        with silenced():
            return conflict_doubts(fit, other.quick_fit(run.draws, run.tune, run.chains, run.seed))

    def _reading_doubts(self, fit: Fit) -> list[Doubt]:
        if not fit.has_records:
            return []
        return (
            self.records.doubts(self.design.data.columns, fit.group_column) + self.design.doubts()
        )

    def _draw_prior(self, draws: int, seed: int) -> xr.Dataset:
        def draw(model: Self, own_seed: int) -> xr.Dataset:
            return draw_prior(model._sampled_model(), draws, own_seed)

        borrowed = self._knowledge.borrowed
        return self._with_earlier_fit(borrowed, draw, seed) if borrowed else draw(self, seed)

    def _assemble(
        self,
        tree: xr.DataTree,
        seed: int | None = None,
        sampler: str | None = None,
        tune: int | None = None,
    ) -> Fit:
        """Add the data and the settings to a tree of draws, so that it describes itself."""
        packages = ("pymc", "pytensor", "arviz", "numba", "numpy")
        settings = Settings(
            model=self._reader.model_name,
            centre=self._centre.tolist(),
            priors={name: one for name, one in self.priors.items() if isinstance(one, Prior)},
            fixed={name: one for name, one in self.priors.items() if not isinstance(one, Prior)},
            knowledge=self._knowledge.to_dict(),
            time_name=self._earlier.fit.time_name if self._earlier else None,
            seed=seed,
            sampler=sampler,
            tune=tune,
            versions={"bayesmaint": __version__}
            | {name: importlib.metadata.version(name) for name in packages},
            own=as_stored(*self._settings()),
        )
        if self.records is not None:
            settings = with_data(settings, self.records, self.design)
            groups = data_groups(self.records, self.design)
            groups["constant_data"] = groups["constant_data"].assign(self._constants())
            groups["observed_data"] = groups["observed_data"].assign(self._observed())
            tree.update({name: xr.DataTree(group) for name, group in groups.items()})
        settings.write(tree)
        fit = read_fit(tree)
        group = tree["prior" if fit.is_prior else "posterior"]
        group.update(self._derived(fit) | self._free_effects(fit))
        # By these, a reader knows what the user has cut from the tree since.
        own = ["chain", "draw", *self._coords()]
        sizes = {str(dim): size for dim, size in group.sizes.items() if dim in own}
        if self.records is not None:
            sizes["row"] = len(self.records)
        replace(settings, sizes=sizes).write(tree)
        return read_fit(tree)


def life_columns(lives: Lifetimes) -> dict[str, Any]:
    """The arguments with which `censored_lives` observes these records."""
    return {name: getattr(lives, name) for name in lives.columns} | {"dims": "row"}
