"""Simulated logs of parts that are replaced routinely, and their true costs. Times are days."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

START, YEAR = pd.Timestamp("2005-01-01"), 365
COSTS = {"planned_cost": 1, "failure_cost": 8}
EARLY_SHAPE, EARLY_SCALE = 0.9, 20


@dataclass(frozen=True)
class Kind:
    """A share of units fail early. The rest end at the first of some Weibulls."""

    name: str
    weibulls: tuple  # each a shape and a scale
    early_share: float = 0
    today: float = 365
    positions: int = 30

    def life(self, rng):
        if rng.random() < self.early_share:
            return EARLY_SCALE * rng.weibull(EARLY_SHAPE)
        return min(scale * rng.weibull(shape) for shape, scale in self.weibulls)

    def survival(self, ages):
        later = np.exp(-sum((ages / scale) ** shape for shape, scale in self.weibulls))
        early = np.exp(-((ages / EARLY_SCALE) ** EARLY_SHAPE))
        return self.early_share * early + (1 - self.early_share) * later

    def cost(self, interval):
        ages = min(interval, 1e5) * np.linspace(0, 1, 4000) ** 2
        alive = self.survival(ages)
        cycle = COSTS["planned_cost"] * alive[-1] + COSTS["failure_cost"] * (1 - alive[-1])
        return cycle / np.trapezoid(alive, ages)

    def saving(self, interval):
        return self.cost(self.today) - self.cost(interval)

    @property
    def best_saving(self):
        return max(map(self.saving, np.geomspace(50, 1e5, 400)))


KINDS = [
    Kind("3% early, else Weibull(4, 900)", ((4, 900),), 0.03),
    Kind("10% early, else Weibull(3, 1000)", ((3, 1000),), 0.1, 730, 10),
    Kind("The first of exponential 3000 and Weibull(8, 800)", ((1, 3000), (8, 800))),
    Kind("Exponential 2000", ((1, 2000),)),
    Kind("5% early, else exponential 5000", ((1, 5000),), 0.05),
    Kind("Weibull(3, 2500)", ((3, 2500),)),
    Kind("Weibull(3, 500)", ((3, 500),), 0, 730, 20),
]


@dataclass
class Part:
    """One part's positions, which run on from where they were left."""

    name: str
    kind: Kind
    rng: np.random.Generator
    now: float = 0
    orders: list = field(default_factory=list)

    def __post_init__(self):
        self.interval = self.kind.today
        self.fitted = [self._new(0.0) for _ in range(self.kind.positions)]

    def _new(self, day):
        """When it was fitted, its life, and the share of the interval at which its work comes."""
        return day, self.kind.life(self.rng), self.rng.uniform(0.95, 1.05)

    def run(self, years):
        """Planned work comes within 5% of the interval, or at once if it is overdue."""
        end = self.now + years * YEAR
        for position, (began, life, share) in enumerate(self.fitted):
            while True:
                due = max(self.interval * share, self.now - began)
                if (ended := began + max(min(life, due), 1)) > end:
                    break
                work = "CM" if life < due else "PM"
                self.orders.append((f"{self.name}-{position}", round(ended), self.name, work))
                began, life, share = self._new(ended)
            self.fitted[position] = began, life, share
        self.now = end
        return self


def tables(parts):
    """The orders, the register and the last day."""
    orders = pd.DataFrame(
        [one for part in parts for one in part.orders], columns=["unit", "date", "part", "work"]
    )
    orders["date"] = START + pd.to_timedelta(orders["date"], "D")
    register = pd.DataFrame(
        [
            (f"{part.name}-{position}", part.name, START, part.interval)
            for part in parts
            for position in range(part.kind.positions)
        ],
        columns=["unit", "part", "installed", "today"],
    )
    return orders, register, START + pd.Timedelta(days=parts[0].now)
