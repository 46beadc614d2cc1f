"""What a backtest asks of records: how they stood on an earlier day, and what came after."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import pandas as pd


class Known(NamedTuple):
    """What was known at a moment."""

    records: Any  # as a model takes them
    units: Any  # in service, as a forecast takes them


class Past(ABC):
    """Moments are those of the records' `Calendar`. A failure at one is known at it."""

    # Whether the records tell which later units took the places of those in service.
    follows_places = False

    @property
    @abstractmethod
    def begin(self) -> float:
        """When the first unit came under observation."""

    @abstractmethod
    def at(self, moment: float) -> Known: ...

    @abstractmethod
    def failures(self, start: float, stop: float) -> int:
        """In (start, stop], of all units."""

    @abstractmethod
    def outcome(self, start: float, stop: float, units: pd.Index | None = None) -> int:
        """Of the units in service at `start`. A forecast may name those that it was about."""
