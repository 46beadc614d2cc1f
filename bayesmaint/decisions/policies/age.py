"""Replacement at a set age, or at failure."""

from dataclasses import dataclass
from functools import partial

from bayesmaint.decisions.policies.advice import Advice
from bayesmaint.decisions.policies.costs import finite, long_run
from bayesmaint.decisions.policies.costs.model import Pricing
from bayesmaint.decisions.policies.replacement import DOWNTIMES, EVERY_TERM, Replacement
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.renewals import ByAge
from bayesmaint.fits.fit import Fit


@dataclass(frozen=True, kw_only=True)
class AgeReplacement(Replacement):
    name, title, interval_name = "age", "Age replacement", "replacement age"
    accepts = EVERY_TERM
    restarts_at_failure = True

    def check_one_cycle(self) -> None:
        self.refuse(("horizon", *DOWNTIMES), "with the criterion 'one_cycle'")

    def pricing(self) -> Pricing:
        if self.criterion == "one_cycle":
            return long_run.age_one_cycle
        return partial(finite.age, self.horizon) if self.horizon else long_run.age_long_run

    def work_text(self, advice: Advice) -> str:
        each = "each unit " if advice.n_units > 1 else ""
        when = f"{advice.every} from new" if self.time_unit else f"at age {advice.interval_text}"
        return f"Replace {each}{when}, or at failure if that comes first."

    @classmethod
    def schedule_at(cls, interval: float, fit: Fit) -> Schedule:
        cls.check_source(fit)
        return ByAge(interval)

    def why_no_worklist(self) -> str:
        return self.why_no_long_run()
