"""From what a user states in `priors=` to a model's priors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.checks.stated_values import variable_of
from bayesmaint.curves.families import WITH_STATED_MEAN
from bayesmaint.distributions.parametric import PYTENSOR
from bayesmaint.fits.fit import Fit
from bayesmaint.models.knowledge.earlier_fit import EarlierFit
from bayesmaint.models.knowledge.lending import Borrower, Loan, lend, vague_prior
from bayesmaint.models.knowledge.parameters import WithParameters, free_effects
from bayesmaint.priors import densities
from bayesmaint.priors.joint import Arithmetic, JointPrior, Values, plain_name
from bayesmaint.priors.knowledge import VAGUE_SHARE, Borrowed, Knowledge, Statement
from bayesmaint.priors.prior import (
    Prior,
    Priors,
    StatedPriors,
    fixed_effects,
    normal_of,
    normal_prior,
    to_pymc,
)
from bayesmaint.priors.ranges import Life, is_range, prior_of_range
from bayesmaint.priors.resolution import resolve
from bayesmaint.priors.wording import knowledge_lines, label_of
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design

_IN_PYTENSOR = Arithmetic(pt, PYTENSOR, lambda prior, value: pm.logp(to_pymc(prior), value))
# These say how flexible a model is, which data cannot contradict.
_OF_FLEXIBILITY = ("confidence", "concentration", "base", "pooling_depth", "scale_trend")
_OF_STRUCTURE = ("no_wear_share", "share_beta")


class WithKnowledge[R: Records](WithParameters[R]):
    _life_meaning: ClassVar[str] = ""  # where a stated life is not that of every unit
    _earlier: EarlierFit | None = None

    # What a model may supply

    def _life_prior(self, life: Life) -> tuple[Prior, Statement]:
        """The prior that an MTBF or a B-life stands for."""
        if life.is_mean and self._family not in WITH_STATED_MEAN:
            raise DataError(
                f"The {self._family} family takes no 'mtbf'. State the median life, as 'b50'."
            )
        return life.prior(), Statement(life.key, "scale", meaning=self._life_meaning)

    def _without_records(self) -> list[str]:
        """The parameters that it must be given, if it has no records."""
        raise DataError(
            f"{type(self).__name__} needs records. To plan from priors alone, give None to "
            "WeibullPH, ParametricLife or Bathtub."
        )

    def _form(self) -> dict[str, Any]:
        """The choices that decide what its parameters mean, as its settings name them."""
        return {}

    @property
    def _keeps_correlations(self) -> bool:
        """Whether its kernel takes them. If not, each life is at a depth where they are slight."""
        return not self._is_pooled

    @property
    def _effect_meaning(self) -> str:
        if self._reader.proportional:
            return ", on the log of the failure rate: above 0 shortens life"
        if "wear_rate" in self.priors:
            return ", on the log of the wear rate: above 0 shortens life"
        return ", on the log or the transform of the life: above 0 lengthens it"

    @property
    def _is_pooled(self) -> bool:
        return getattr(self, "_group", None) is not None

    @property
    def _family(self) -> str:
        return str(self._form().get("family", "weibull"))

    @property
    def _mode_names(self) -> list[str]:
        return []

    def usual_priors(self) -> dict[str, Prior | float]:
        return self._default_priors()

    # Taking them

    def _take_priors(self, stated: StatedPriors | None) -> None:
        if stated is not None and not hasattr(stated, "items"):
            raise TypeError(
                f"priors is a dict, such as {{'shape': (1.5, 3)}}; got a {type(stated).__name__}. "
                "For an earlier fit, give priors=priors_from(fit)."
            )
        stated = dict(stated or {})
        earlier = [stated.pop(key) for key in list(stated) if isinstance(stated[key], EarlierFit)]
        if len(earlier) > 1:
            raise DataError(
                "A model takes one earlier fit. Fit the others' records together first, with "
                "`group=` if their plants may differ."
            )
        given, statements = self._translated(stated)
        if earlier:
            self._earlier = earlier[0]
            self._borrow(earlier[0], given, statements)
            return
        self._settle(given)
        self._knowledge = Knowledge(self._placed(statements))

    def _take_no_records(self, covariates: str | None, stated: StatedPriors | None) -> None:
        self._without_records()
        if covariates is not None or self._is_pooled:
            raise DataError("Without records, a model has no covariates and no groups.")
        self.records, self.design = None, Design.empty()  # type: ignore[assignment]
        self._centre = self._spread = np.empty(0)
        self._take_priors(stated)

    def _blank_priors(self) -> dict[str, Prior | float]:
        return dict.fromkeys(self._without_records(), Prior("Flat"))

    def _settle(self, given: Priors) -> None:
        if self.records is not None:
            self._set_priors(given)
            return
        self.priors = resolve(self._blank_priors(), given, [])
        if missing := [name for name in self.priors if name not in given]:
            raise DataError(
                f"Without records, `priors=` must state {listing(missing)} too, as a range or "
                "a number."
            )

    def _translated(self, stated: dict[str, Any]) -> tuple[dict[str, Any], list[Statement]]:
        """With ranges as priors, and any life as a prior of the scale."""
        given, statements, keys = {}, [], dict[str, str]()
        for key, value in stated.items():
            plain = key if key in self.design.names else plain_name(str(key))
            ending, is_term = str(key).removeprefix(plain), plain in self.design.names
            statement = Statement(key, key, is_range=is_range(value))
            if Life.is_named(plain) and not is_term:
                if len(self._mode_names) > 1 and not ending:
                    raise DataError(
                        f"Each mode has a life of its own. Name the mode, as in "
                        f"'{key}[{self._mode_names[0]}]'."
                    )
                value, statement = self._life_prior(Life.of(plain, value))
                label, name = statement.label + ending, statement.name + ending
                statement = replace(statement, label=label, name=name, is_range=True)
            elif statement.is_range:
                value = prior_of_range(key, "beta" if is_term else plain, value)
            elif not is_term:
                statement = replace(statement, label=label_of(key, value))
            states = "scale" if statement.name == "rate" and not is_term else statement.name
            if keys.setdefault(states, key) != key and {key, keys[states]} != {"rate", "scale"}:
                raise DataError(
                    f"The priors {keys[states]!r} and {key!r} both state the scale, so they "
                    "would contradict each other. Keep one, and give 'shape' for how widely "
                    "lives scatter."
                )
            given[statement.name] = value
            statements.append(statement)
        return given, statements

    def _placed(self, statements: list[Statement]) -> list[Statement]:
        """Each with the prior that it ended in: a term's is part of beta's, in every mode."""
        placed, terms = {}, self.design.names
        for statement in sorted(
            statements, key=lambda one: (plain_name(one.name) != "beta", "[" in one.name)
        ):
            plain = statement.name if statement.name in terms else plain_name(statement.name)
            ending, positions = statement.name.removeprefix(plain), [statement.position]
            if plain in terms and f"{plain}{ending}" not in self.priors:
                plain, positions = "beta", [terms.index(plain)]
            elif plain == "beta" and statement.position is None:
                positions = list(range(len(terms)))
            for name in (one for one in self.priors if plain_name(one) == plain):
                own = name.removeprefix(plain)
                if ending.casefold() not in ("", own.casefold()):
                    continue
                for position in positions:
                    label = (
                        statement.label.removesuffix(ending)
                        if position is None
                        else terms[position]
                    )
                    is_checked = self._is_checked(plain, self.priors[name])
                    meaning = statement.meaning if position is None else self._effect_meaning
                    placed[name, position] = replace(
                        statement,
                        meaning=meaning,
                        label=label + own,
                        name=name,
                        position=position,
                        is_checked=is_checked,
                    )
        return list(placed.values())

    def _is_checked(self, name: str, prior: Prior | float) -> bool:
        """Whether data could contradict it."""
        if isinstance(prior, Prior):
            return name not in _OF_FLEXIBILITY and not densities.is_flat(prior)
        return name not in (*_OF_FLEXIBILITY, *_OF_STRUCTURE) and not self._has_latent_variables

    def _borrow(self, earlier: EarlierFit, given: dict[str, Any], stated: list[Statement]) -> None:
        earlier.check_suits(self._reader.model_name, self._form(), self.records)
        if self.records is not None:
            self._set_priors(given)  # by which the model comes to know its defaults
        loans = self._loans(earlier, given)
        lent = {name + end: one for end, loan in loans.items() for name, one in loan.priors.items()}
        fixed = {name + end: one for end, loan in loans.items() for name, one in loan.fixed.items()}
        if not lent:
            raise DataError("Nothing is left for the earlier fit to say. Leave out priors_from.")
        vague = None
        if self.records is not None:
            usual = self.usual_priors()
            self._settle(
                {name: vague_prior(lent[name], usual[name]) for name in lent} | fixed | given
            )
            vague = self._joint_of(list(lent))
        self._settle(lent | fixed | given)
        informed = self._joint_of(list(lent))
        if self._keeps_correlations and len((loan := loans[""]).covariance) > 1:
            names = [*loan.coupled, "beta"] if loan.terms else loan.coupled
            informed = informed.correlated(names, self._covariance(loan))
        statements = [Statement(name, name) for name in fixed]
        for ending, loan in loans.items():
            for name, prior in loan.priors.items():
                labels = [self.design.names[i] for i in loan.terms] if name == "beta" else [name]
                statements += [
                    Statement(label_of(one + ending, prior), one + ending, is_borrowed=True)
                    for one in labels
                ]
        borrowed = Borrowed(informed, vague, repr(earlier), earlier.ages)
        self._knowledge = Knowledge(self._placed(statements + stated), borrowed)

    def _loans(self, earlier: EarlierFit, given: dict[str, Any]) -> dict[str, Loan]:
        """By the ending of their names: each mode borrows from the one of its own name."""
        usual = self._blank_priors() if self.records is None else self.usual_priors()
        stated = {*given, "scale"} if "rate" in given else set(given)
        parts = {f"[{mode}]": fit for mode, fit in earlier.fit.parts().items()} or {"": earlier.fit}
        loans = {}
        for ending, fit in parts.items():
            left = {
                name.removesuffix(ending): prior
                for name, prior in usual.items()
                if name.endswith(ending) and isinstance(prior, Prior)
                if not {name, plain_name(name)} & stated
            }
            terms = [one for one in self.design.names if {one, one + ending} & stated]
            facts = self._reader.proportional, self._is_pooled, left, terms
            borrower = Borrower(self.records, self.design, self._centre, *facts)
            loans[ending] = lend(fit, earlier.weight, borrower)
        return loans

    def _joint_of(self, names: list[str]) -> JointPrior:
        priors = {}
        for name in names:
            prior = self.priors[name]
            assert isinstance(prior, Prior)
            if plain_name(name) == "beta" and (normal := normal_of(prior, len(self.design.names))):
                prior = normal_prior(*normal)
            priors[name] = prior
        return JointPrior(priors, self._family)

    def _covariance(self, loan: Loan) -> Array:
        """The loan's, with a place for each effect that was not borrowed."""
        if not loan.terms:
            return loan.covariance
        scalars, prior = len(loan.coupled), self.priors["beta"]
        assert isinstance(prior, Prior)
        root = np.array(prior.arguments["chol"])
        whole = np.zeros((scalars + len(root),) * 2)
        whole[scalars:, scalars:] = root @ root.T
        places = [*range(scalars), *(scalars + term for term in loan.terms)]
        whole[np.ix_(places, places)] = loan.covariance
        return whole

    def _without_stated(self, statements: list[Statement]) -> Self:
        """The model for which the data speak alone."""
        usual, borrowed = self.usual_priors(), self._knowledge.borrowed
        names = {"scale" if one.name == "rate" else one.name for one in statements}
        priors = {name: usual[name] for name in names}
        if borrowed and borrowed.vague and all(one.is_borrowed for one in statements):
            priors = dict(borrowed.vague.priors)
        other = self.with_priors(priors)
        other.priors.pop("rate", None)
        return other

    def _answered(self, doubts: list[Doubt]) -> list[Doubt]:
        """Without those whose remedy is to state what the user has stated."""
        told = {plain_name(one.name) for one in self._knowledge.statements if one.is_in_own_terms}
        told |= {name for name, one in self.priors.items() if told and not isinstance(one, Prior)}
        codes = []
        if told & {"shape", "sigma"} and any(one.code == "rests_on_knowledge" for one in doubts):
            codes = ["shape_unseen", "no_failures"] if "scale" in told else ["shape_unseen"]
        return [one for one in doubts if one.code not in codes]

    # Showing and declaring them

    def stated_lines(self) -> list[str]:
        time_name = self._earlier.fit.time_name if self._earlier else None
        time_name = time_name if self.records is None else self.records.time_name
        return knowledge_lines(self._knowledge, self.priors, self._family, time_name)

    def _prior_lines(self) -> list[str]:
        told = [one for one in self._knowledge.statements if one.is_in_own_terms]
        lines = []
        for name, prior in self.priors.items():
            if sum(one.name == name for one in told) < max(
                len(self.design.names) * (plain_name(name) == "beta"), 1
            ):
                lines.append(
                    f"{name} ~ {prior}" if isinstance(prior, Prior) else f"{name} = {prior:g}"
                )
        return lines + self.stated_lines()

    def _declare_priors(self) -> None:
        """Alone, for a model without records. Each shape comes before its scale."""
        values: dict[str, Any] = {}
        for name, prior in self.priors.items():
            options = {}
            if isinstance(prior, Prior) and "depth" in prior.arguments:
                joint = JointPrior({name: prior}, self._family)
                options["log_stretch"] = joint.stretch(name, values, PYTENSOR)
            values[name] = self._variable(name, **options)

    def _declare_borrowed(self, borrowed: Borrowed) -> None:
        """The variables have the vague priors, if any. This turns those into the mixture."""
        model, values = pm.modelcontext(None), {}
        for name, prior in self.priors.items():
            variable = variable_of(name, self._mode_names)
            if not isinstance(prior, Prior):
                values[name] = pt.as_tensor(np.float64(prior))
            elif variable in model.named_vars:
                values[name] = model[variable]
        declared = borrowed.vague or replace(borrowed.informed, coupled=[])
        if borrowed.vague is None:
            wanted = borrowed.informed.log_density(values, _IN_PYTENSOR)
        else:
            wanted = pt.logaddexp(*borrowed.log_parts(values, _IN_PYTENSOR))
        pm.Potential("earlier_fit", wanted - declared.log_density(values, _IN_PYTENSOR))

    def _values(self, draws: xr.Dataset) -> Values:
        """By the names of their priors."""
        size, values = draws.sizes["chain"] * draws.sizes["draw"], {}
        for name, prior in self.priors.items():
            if not isinstance(prior, Prior):
                values[name] = np.full(size, prior)
            elif (variable := variable_of(name, self._mode_names)) in draws:
                values[name] = draws[variable].to_numpy().reshape(size, *draws[variable].shape[2:])
        return values

    def _free_effects(self, fit: Fit) -> dict[str, xr.DataArray]:
        """Where some effects are fixed, the declaration has the others as a variable."""
        derived = {}
        for name, prior in fit.priors.items():
            if len(fixed_effects(prior)) and len(free := free_effects(prior)):
                variable = variable_of(name, self._mode_names)
                coords = {f"free_{variable}_term": free}
                derived[f"free_{variable}"] = fit.labelled(
                    fit.draws(variable)[:, free], "", **coords
                )
        return derived

    def _with_earlier_fit(
        self, borrowed: Borrowed, draw: Callable[[Self, int], xr.Dataset], seed: int
    ) -> xr.Dataset:
        """Draws of the prior. `draw` makes a model's own, which know nothing of the Potential."""
        rng, drawn = np.random.default_rng([seed, 1]), draw(self.with_priors({}), seed)
        size = drawn.sizes["draw"]
        if coupled := borrowed.informed.coupled:
            values = borrowed.informed.draw(rng, self._values(drawn), size)
            for name in coupled:
                drawn[name].to_numpy()[0] = values[name]
        if borrowed.vague is None:
            return drawn
        vague = draw(self.with_priors(borrowed.vague.priors), seed + 1)
        return drawn.where(xr.DataArray(rng.random(size) > VAGUE_SHARE, dims="draw"), vague)
