"""What the times of the failures show: bursts, and trends."""

import numpy as np
import pandas as pd
from scipy import stats

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.service.actors.exposure import Exposure
from bayesmaint.decisions.service.actors.grouping import Grouping

_PERIODS = 4
_FEWEST_FOR_A_TREND = 5
_FALSE_TRENDS = 0.05  # the share of those found that may be chance
_REGULAR = 0.9  # a variance this far below Poisson's shows lives that wear out
_MOST_REGULAR, _ERRORS = 0.25, 3


class Timing:
    def __init__(self, exposure: Exposure, grouping: Grouping, parts: Array) -> None:
        self._grouping, self._part = grouping, parts[grouping.position]
        running = exposure.running[exposure.position]
        self._share = np.clip(exposure.time / np.maximum(running, 1e-300), 0, 1)
        self._row = grouping.row[grouping.cell]

    def _scatter(
        self, series: Array, size: int, weights: Array | None = None
    ) -> tuple[Array, Array]:
        """Each series' variance between periods, and what Poisson failures would give."""
        period = np.minimum(self._share * _PERIODS, _PERIODS - 1).astype(int)
        counts = np.bincount(series * _PERIODS + period, weights, size * _PERIODS)
        table = counts.reshape(size, _PERIODS)
        return table.var(axis=1, ddof=1), table.mean(axis=1)

    def _roughness(self) -> tuple[Array, Array]:
        """As `_scatter` for each row, but from second differences, which a trend hardly moves."""
        periods, size = 2 * _PERIODS, len(self._grouping.labels)
        period = np.minimum(self._share * periods, periods - 1).astype(int)
        flat = np.bincount(self._row * periods + period, minlength=size * periods)
        counts = flat.reshape(size, periods)
        of_poisson = counts[:, :-2] + 4 * counts[:, 1:-1] + counts[:, 2:]
        return (np.diff(counts, 2) ** 2).sum(axis=1), of_poisson.sum(axis=1)

    def burst(self, weights: Array) -> float:
        """How many failures count as one piece of evidence, since they come together.

        One cause may fail several of a row's parts, so the rows are looked at whole too.
        """
        grouping = self._grouping
        of_cells = self._scatter(grouping.cell, len(grouping.row), weights)
        variance, mean = map(grouping.total, of_cells)
        whole, _ = self._scatter(self._row, len(mean), weights)
        # What all rows share, such as a season, does not set one apart.
        shared, total = self._scatter(np.zeros_like(self._row), 1, weights)
        if total[0] == 0:
            return 1.0
        common = shared[0] / total[0] ** 2 * (mean**2).sum() if len(mean) > 1 else 0
        room = 1 - (mean**2).sum() / total[0] ** 2 if len(mean) > 1 else 1
        apart = (whole.sum() - common) / max(room, 0.1)
        found = max(min(variance.sum(), whole.sum()), apart) / total[0]
        # Lives that wear out are more regular than chance, so each says more: if that is plain.
        freedom = (_PERIODS - 1) * mean.sum() ** 2 / (mean**2).sum()
        cautious = found * np.exp(_ERRORS * np.sqrt(2 / freedom))
        return float(max(found, np.clip(cautious, _MOST_REGULAR, 1)))

    def trends(self) -> Array:
        """Laplace's test, widened for bursts as by Lewis and Robinson, and for the many rows."""
        grouping, size = self._grouping, len(self._grouping.labels)
        frame = pd.DataFrame({"cell": grouping.cell, "row": self._row, "share": self._share})
        frame = frame.sort_values(["cell", "share"])
        by_cell = frame.groupby("cell")["share"]
        first, last = by_cell.transform("min"), by_cell.transform("max")
        # A part that wears out seldom fails soon after it is new, which is no trend. Between its
        # first failure and its last, its lives could have come in any order.
        variance, mean = self._scatter(grouping.cell, len(grouping.row))
        part = self._part
        is_regular = np.bincount(part, variance) < _REGULAR * np.bincount(part, mean)
        inner = ((frame["share"] - first) / (last - first)).where(lambda x: (x > 0) & (x < 1))
        place = inner.where(is_regular[part[frame["cell"]]], frame["share"]) - 0.5
        by_row = place.groupby(frame["row"]).agg(["sum", "count"]).reindex(range(size)).fillna(0)

        # Differences of successive gaps show bursts, and hardly any trend.
        gaps = by_cell.diff()
        before = gaps.groupby(frame["cell"]).shift()
        pairs = pd.DataFrame({"apart": (gaps - before) ** 2 / 2, "product": gaps * before})
        own = pairs.groupby(frame["row"]).sum().reindex(range(size)).fillna(0).to_numpy().T
        of_own = own[0] / np.maximum(own[1], 1e-12)
        variance, mean = self._roughness()
        of_others = (variance.sum() - variance) / np.maximum(mean.sum() - mean, 1)
        widening = np.maximum(np.maximum(of_others, of_own), 1)

        total, count = by_row.to_numpy().T
        score = total / np.sqrt(np.maximum(count, 1) * widening / 12)
        is_tested, is_found = count >= _FEWEST_FOR_A_TREND, np.zeros(size, bool)
        if is_tested.any():
            chances = 2 * stats.norm.sf(abs(score[is_tested]))
            is_found[is_tested] = stats.false_discovery_control(chances) < _FALSE_TRENDS
        return np.where(is_found, np.where(score > 0, "worsening", "improving"), "")
