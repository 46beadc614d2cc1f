"""Replacement of a whole group at fixed intervals, and of each failed unit in between."""

from dataclasses import dataclass
from functools import partial

from bayesmaint.decisions.policies.advice import Advice
from bayesmaint.decisions.policies.costs import long_run
from bayesmaint.decisions.policies.costs.model import Pricing
from bayesmaint.decisions.policies.replacement import EVERY_TERM, Periodic
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.renewals import InBlocks
from bayesmaint.fits.fit import Fit


@dataclass(frozen=True, kw_only=True)
class BlockReplacement(Periodic):
    name, title = "block", "Block replacement"
    accepts = EVERY_TERM

    def endless_pricing(self) -> Pricing:
        return partial(long_run.block, {})

    def work_text(self, advice: Advice) -> str:
        return self.periodic_text(advice, "Replace", "replace")

    @classmethod
    def schedule_at(cls, interval: float, fit: Fit) -> Schedule:
        cls.check_source(fit)
        return InBlocks(interval)
