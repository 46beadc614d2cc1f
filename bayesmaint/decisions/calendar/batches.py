"""Whether the shipments of a warranty chart differ, and by how much."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.calendar.periods import Cells
from bayesmaint.decisions.calendar.rates import RateModel, spreads_about
from bayesmaint.records.dated.calendar import Calendar

_MOST_BATCHES, _LONGEST_RUN, _DRAWS, _ROUNDS = 36, 6, 1000, 4
# The chances of a run of odd shipments, of its lasting until now, and of a scatter among all.
_RUN, _UNTIL_NOW, _SCATTER = 0.2, 0.5, 0.3
_RUN_SPREAD = 1.0
# A shipment is named if it is so sure to be so many times as bad as a usual one.
_SURE, _BAD = 0.9, 1.5


@dataclass(frozen=True)
class Batches:
    calendar: Calendar
    shipments: Array  # when each was born
    batch: Array  # of each. Where there are many, neighbours share one
    logs: Array  # draws of each batch's log ratio to the fit
    # The fit took the bad batches' ages to be bad ages. This undoes that, as a line in log age.
    tilt: Array

    @classmethod
    def of(cls, cells: Cells, calendar: Calendar, rng: np.random.Generator) -> Self:
        is_aged = cells.expected > 0
        seen, expected, age = (one[is_aged] for one in (cells.seen, cells.expected, cells.age))
        shipments, which = np.unique(cells.born[is_aged], return_inverse=True)
        batch = np.arange(len(shipments)) // -(-len(shipments) // _MOST_BATCHES)
        own, at_age = batch[which], np.unique(age, return_inverse=True)[1]
        ratios = np.ones(batch[-1] + 1)
        for _ in range(_ROUNDS):
            # Batches are compared at like ages and in like periods, so that neither a misfit by
            # age nor a hard winter is blamed on any of them.
            like = expected * ratios[own]
            like *= np.exp(_terms(age) @ _line(seen, like, age))
            for shared in (cells.period[is_aged], at_age) * 2:
                like *= _shrunk(np.bincount(shared, seen), np.bincount(shared, like))[shared]
            model = between_batches(np.bincount(own, seen), np.bincount(own, like / ratios[own]))
            logs = model.against_average(model.draw(rng, _DRAWS).logs)
            ratios = np.exp(logs).mean(axis=0)
        tilt = _line(seen, expected * ratios[own], age) - _line(seen, expected, age)
        return cls(calendar, shipments, batch, logs, tilt)

    def ratios(self, born: Array, age: Array, draws: int) -> Array:
        """As (draws, rows), at about these ages. A shipment not seen yet is a usual one."""
        place = np.searchsorted(self.shipments, born - 0.5).clip(max=len(self.shipments) - 1)
        is_seen = np.abs(self.shipments[place] - born) < 0.5
        logs = np.where(is_seen, self.logs[:, self.batch[place]], self._usual_log)
        logs = logs + self.tilt[0] + self.tilt[1] * np.log(np.maximum(age, 0.1))
        return np.asarray(np.exp(logs)[np.arange(draws) % len(logs)])

    def usual(self, born: Array, age: Array) -> Array:
        """The mean of `ratios`."""
        distinct, inverse = np.unique(born, return_inverse=True)
        means = self.ratios(distinct, np.ones(len(distinct)), _DRAWS).mean(axis=0)
        return np.asarray(means[inverse] * np.maximum(age, 0.1) ** self.tilt[1])

    @property
    def _usual_log(self) -> Array:
        return np.asarray(np.median(self.logs, axis=1, keepdims=True))

    def doubts(self) -> list[Doubt]:
        logs = (self.logs - self._usual_log)[:, self.batch]
        chance = (logs > np.log(_BAD)).mean(axis=0)
        if chance.max() < _SURE:
            return []
        is_bad = chance > 0.5
        names = [self.calendar.text(one - self.calendar.lead) for one in self.shipments[is_bad]]
        ratio = np.exp(logs[:, is_bad]).mean(axis=1)
        usual, low, high = (
            figure_text(one, 2) for one in (np.median(ratio), *central_interval(ratio, 0.9))
        )
        return [
            Doubt(
                "bad_shipments",
                f"The shipments of {', '.join(names)} come back {usual} times as often as others "
                f"of their age (90% interval {low} to {high}). The forecast allows for that, but "
                "the fit's own curves do not. Find what changed then.",
                serious=False,
            )
        ]


def between_batches(seen: Array, expected: Array) -> RateModel:
    """Every batch may differ a little, and one run of them may differ a lot."""
    size = len(seen)
    runs = [
        (first, last)
        for first in range(size)
        for last in range(first + 1, size + 1)
        if (last - first <= _LONGEST_RUN or last == size) and last - first < size
    ]
    place, until_now = np.arange(size)[:, None], np.array([last == size for _, last in runs])
    roots: dict[str, Array] = {"scatter": np.eye(size)}
    roots |= {
        f"run_{first}_{last}": 1.0 * ((place >= first) & (place < last)) for first, last in runs
    }
    of_runs = np.where(
        until_now,
        _UNTIL_NOW / max(until_now.sum(), 1),
        (1 - _UNTIL_NOW) / max((~until_now).sum(), 1),
    )
    scatters, of_scatters = spreads_about(0.2, 0.09, 6, 1 - _SCATTER)
    run_spreads = _RUN_SPREAD * np.eye(len(runs) + 1, len(runs), -1)
    spreads = np.column_stack(
        [np.repeat(scatters, len(runs) + 1), np.tile(run_spreads, (len(scatters), 1))]
    )
    chances = np.outer(of_scatters, np.r_[1 - _RUN, _RUN * of_runs]).ravel()
    return RateModel(seen, expected, roots, spreads, chances / chances.sum())


def _shrunk(seen: Array, expected: Array) -> Array:
    """Each ratio, drawn towards 1 by as much as chance could explain their scatter."""
    variance = max(((seen - expected) ** 2 - expected).sum() / (expected @ expected), 0)
    return (variance * seen + 1) / (variance * expected + 1)


def _terms(age: Array) -> Array:
    return np.column_stack([np.ones(len(age)), np.log(np.maximum(age, 0.1))])


def _line(seen: Array, expected: Array, age: Array) -> Array:
    """The Poisson regression of the ratio on 1 and the log of age, by Newton's method."""
    terms, line = _terms(age), np.zeros(2)
    for _ in range(20):
        mean = expected * np.exp(terms @ line)
        # A standard normal prior keeps it finite.
        slope, curvature = terms.T @ (seen - mean) - line, (terms.T * mean) @ terms + np.eye(2)
        line += np.linalg.solve(curvature, slope).clip(-1, 1)
    return line
