"""Each part's interval today, beside what its log shows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.fleet.one_part import Request
from bayesmaint.fleet.part_logs import PartLogs
from bayesmaint.fleet.wanted import Wanted
from bayesmaint.jobs.practice import Practice, taken_text
from bayesmaint.records.design import match_level


class Today:
    """`given` is `current_interval=` as it was stated. A dict may name only some of the parts."""

    def __init__(self, logs: PartLogs | None, given: Any, wanted: Wanted) -> None:
        self._logs, self._given, self._units = logs, given, wanted.units
        self._taken: dict[Any, float] = {}
        self._scattered: list[Any] = []
        self.doubts: dict[Any, list[Doubt]] = {}

    def settled(self, part: Any, request: Request) -> Request:
        """With the log's interval, if it shows one and the planner has given none."""
        logs, policy = self._logs, request.policy
        if logs is None:
            return request
        if (practice := Practice.of(logs.log.history, logs.positions(part), policy)) is None:
            return request
        if self._is_given(part) and policy.current_interval is not None:
            self.doubts[part] = practice.doubts(policy.current_interval, self._units)
        elif practice.interval is not None:
            self._taken[part] = practice.interval
            return request._replace(policy=replace(policy, current_interval=practice.interval))
        elif practice.has_planned_work:
            self._scattered.append(part)
        return request

    def _is_given(self, part: Any) -> bool:
        if isinstance(self._given, Mapping):
            return any(match_level(key, [part]) is not None for key in self._given)
        return self._given is not None

    def taken(self) -> list[str]:
        return [taken_text(self._taken, self._units)] if self._taken else []

    def scattered(self) -> list[str]:
        if not self._scattered:
            return []
        return [
            f"The log shows planned work already for {listing(self._scattered)}, but at no fixed "
            "interval, so part of the saving is being made now. If there is an interval, give it "
            "in `current_interval=` to see what a change would save."
        ]
