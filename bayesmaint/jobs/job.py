"""Everything that is needed to go from records to plans."""

from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from bayesmaint.base.errors import DataError, silenced
from bayesmaint.checks.doubts import warn_of_fit
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.jobs import hidden_wear
from bayesmaint.jobs.models import AVERAGE, ModelChoice
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import StatedTerms
from bayesmaint.records.base import logger, without_echo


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
        fitting = {**draws, "random_seed": self.random_seed, "progressbar": shown}
        records = self.records()
        if not self.model.can_turn_to_bathtub(records) or not hidden_wear.may_hide_wear(
            records, self.terms.checked(records.usual_policy)[0]
        ):
            return self.model.fit(records, **fitting)
        model = self.model.build(records)
        with silenced():
            weibull = read_fit(model.fit(**fitting))
            is_enough = self._is_enough(weibull)
        if is_enough:
            warn_of_fit(weibull, records.source.doubts)
            return weibull.tree
        logger.info(f"The model is a Bathtub, since {hidden_wear.NOTE}.")
        return self.model.as_bathtub().fit(records, **fitting)

    def _is_enough(self, weibull: Fit) -> bool:
        try:
            return hidden_wear.shows_wear(self.plan(weibull))
        except DataError:
            # The plan raises it again, once the fit is saved: so that fit must be the safe one.
            return False

    def plan(self, source: Source) -> Plan:
        fit = read_fit(source)
        return make_plan(fit, self.terms.checked(fit.usual_policy)[0], self.at, self.unit)

    def check_backtest(self, horizon: float, dates: Any = None) -> None:
        """Refuse one before any time is spent fitting."""
        from bayesmaint.diagnostics.backtests.backtesting import checked_moments

        if self.model.model == AVERAGE:
            raise DataError("A backtest judges one model, so --model cannot be auto.")
        with silenced(), without_echo():
            checked_moments(self.model.build(self.records()), horizon, dates)

    def backtest(self, horizon: float, like: Source | None = None, **options: Any) -> Any:
        """Of the model that this job has fitted as `like`, or else of the one that it names."""
        from bayesmaint.diagnostics.backtests.backtesting import backtest

        is_bathtub = like is not None and read_fit(like).expects_unseen_wear
        with silenced(), without_echo():
            model = (self.model.as_bathtub() if is_bathtub else self.model).build(self.records())
        options |= {} if self.draws is None else {"draws": self.draws}
        options |= {"random_seed": self.random_seed, "progressbar": self.progressbar}
        return backtest(model, horizon=horizon, **options)


def for_a_log(choice: ModelChoice, terms: StatedTerms) -> ModelChoice:
    """A log gives lives, unless a model is named or the policy asks for another."""
    if choice.model is not None or terms.kind is None:
        return choice
    return replace(choice, model=terms.kind.model_for_log(terms.given))
