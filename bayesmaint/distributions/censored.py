"""The one censored likelihood, for exact, right, left and interval rows with late entry.

It is written in log survival. `pm.Censored` and `pm.Truncated` go through the cdf, which rounds
to 1 in the upper tail, and they have no intervals. It is an observed variable and not a
`Potential`, so PyMC's log-likelihood and predictive sampling see it.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.base.arviz_notes import CENSORED_LIVES, NoteOnce


class Family(ABC):
    """A life distribution. Methods get times above 0, and then the family's parameters."""

    signature: str

    @abstractmethod
    def log_survival(self, time: Any, *parameters: Any) -> Any: ...

    @abstractmethod
    def log_density(self, time: Any, *parameters: Any) -> Any: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        """Uncensored lives of units that are working at `entry`."""

    def log_cdf(self, time: Any, *parameters: Any) -> Any:
        return pt.log1mexp(self.log_survival(time, *parameters))

    def log_interval(self, lower: Any, upper: Any, *parameters: Any) -> Any:
        outer, inner = (self.log_survival(time, *parameters) for time in (lower, upper))
        return outer + pt.log1mexp(inner - outer)


class Weibull(Family):
    """H(t) = exp(log_rate) t^shape."""

    signature = "(),()->()"

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        shape, log_rate = parameters
        return -pt.exp(log_rate + shape * pt.log(time))

    def log_density(self, time: Any, *parameters: Any) -> Any:
        shape, log_rate = parameters
        log_hazard = pt.log(shape) + log_rate + (shape - 1) * pt.log(time)
        return log_hazard + Weibull.log_survival(self, time, shape, log_rate)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        shape, log_rate = parameters
        with np.errstate(divide="ignore", over="ignore"):
            further = np.log(rng.standard_exponential(entry.shape)) - log_rate
            return np.exp(np.logaddexp(shape * np.log(entry), further) / shape)


class WeibullMixture(Weibull):
    """A Weibull whose rate is multiplied by one of several atoms, summed over them."""

    signature = "(),(),(k),(k)->()"

    def _summed(self, method: Any, time: Any, *parameters: Any) -> Any:
        shape, log_rate, log_weights, log_atoms = parameters
        each = method(self, time[..., None], shape[..., None], log_rate[..., None] + log_atoms)
        return pt.logsumexp(log_weights + each, axis=-1)

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return self._summed(Weibull.log_survival, time, *parameters)

    def log_density(self, time: Any, *parameters: Any) -> Any:
        return self._summed(Weibull.log_density, time, *parameters)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        shape, log_rate, log_weights, log_atoms = parameters
        log_rates = log_rate[..., None] + log_atoms
        with np.errstate(divide="ignore", over="ignore"):
            score = log_weights - np.exp(log_rates + (shape * np.log(entry))[..., None])
        chosen = np.argmax(score + rng.gumbel(size=score.shape), axis=-1)[..., None]
        log_rates = np.broadcast_to(log_rates, score.shape)
        return super().draw(rng, entry, shape, np.take_along_axis(log_rates, chosen, -1)[..., 0])


class WeibullPair(Family):
    """The first of two Weibull lives. The parameters are each one's shape and log rate."""

    signature = "(),(),(),()->()"

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return sum(Weibull().log_survival(time, *one) for one in (parameters[:2], parameters[2:]))

    def log_density(self, time: Any, *parameters: Any) -> Any:
        log_hazards = [
            pt.log(shape) + log_rate + (shape - 1) * pt.log(time)
            for shape, log_rate in (parameters[:2], parameters[2:])
        ]
        return pt.logaddexp(*log_hazards) + self.log_survival(time, *parameters)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        each = [Weibull().draw(rng, entry, *one) for one in (parameters[:2], parameters[2:])]
        return np.asarray(np.minimum(*each))


def censored_lives(
    name: str,
    family: Family,
    *parameters: Any,
    lower: Array,
    upper: Array,
    entry: Array,
    count: Array,
    dims: str,
) -> Any:
    """The observed variable. Its value is each row's lower bound."""
    exact, failed = lower == upper, np.isfinite(upper)
    left, between = failed & (lower == 0), failed & ~exact & (lower > 0)
    survived, late = ~failed & (lower > 0), entry > 0
    row_parameters = [part == "()" for part in family.signature.partition("->")[0].split(",")]

    def logp(value: Any, *given: Any) -> Any:
        # Each kind of row is computed on its own rows only. Masking with a switch would let the
        # unused branch's infinities into the gradient.
        def add(total: Any, rows: Array, method: Any, *times: Any, sign: int = 1) -> Any:
            index = np.flatnonzero(rows)
            if not len(index):
                return total
            own = [
                pt.broadcast_to(one, lower.shape)[index] if by_row else one
                for one, by_row in zip(given, row_parameters, strict=True)
            ]
            return total[index].inc(sign * method(*(pt.as_tensor(t)[index] for t in times), *own))

        total = pt.zeros(lower.shape)
        total = add(total, exact, family.log_density, value)
        total = add(total, survived, family.log_survival, value)
        total = add(total, left, family.log_cdf, upper)
        total = add(total, between, family.log_interval, value, upper)
        return count * add(total, late, family.log_survival, entry, sign=-1)

    note = NoteOnce(CENSORED_LIVES)

    def random(*given: Array, rng: np.random.Generator, size: Any = None) -> Array:
        if not exact.all():
            note()
        return family.draw(
            rng, np.broadcast_to(entry, size or entry.shape), *map(np.asarray, given)
        )

    return pm.CustomDist(
        name,
        *parameters,
        logp=logp,
        random=random,
        signature=family.signature,
        observed=lower,
        dims=dims,
    )
