"""Everything that is needed to go from records to plans."""

from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import StatedTerms


@dataclass(frozen=True, kw_only=True)
class Job:
    reading: Reading | None  # none for experts alone, or for a fit that is made already
    model: ModelChoice
    terms: StatedTerms
    at: Any = None  # as for the policies
    unit: Any = None
    draws: int | None = None
    random_seed: int | None = None
    progressbar: bool = True

    def records(self) -> Any:
        """In the form that the model takes."""
        if self.reading is None:
            return None
        if self.model.follows_units:
            return self.reading.table
        return self.reading.records(as_counts=self.model.takes_counts)

    def fit(self) -> xr.DataTree:
        draws = {} if self.draws is None else {"draws": self.draws}
        shown = None if self.progressbar else False
        return self.model.fit(
            self.records(), **draws, random_seed=self.random_seed, progressbar=shown
        )

    def plan(self, source: Source) -> Plan:
        fit = read_fit(source)
        return make_plan(fit, self.terms.checked(fit.usual_policy)[0], self.at, self.unit)


def for_a_log(choice: ModelChoice, terms: StatedTerms) -> ModelChoice:
    """A log gives lives, unless a model is named or the policy asks for another."""
    if choice.model is not None or terms.kind is None:
        return choice
    return replace(choice, model=terms.kind.model_for_log(terms.given))
