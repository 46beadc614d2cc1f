"""The posterior under a mixture of two priors: each part's own, mixed by their posterior odds.

One chain would seldom cross between a narrow part and a wide one. The odds come from bridge
sampling (Meng and Wong 1996), in which the likelihood cancels.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import brentq
from scipy.special import expit, logit, logsumexp

from bayesmaint.models.sampling import Run, Sampled, with_no_divergences
from bayesmaint.priors.joint import JointPrior, Values, is_logged
from bayesmaint.priors.knowledge import VAGUE_SHARE, Borrowed

# The odds are within about a fifth once so many draws could be of either part.
_LEAST_OVERLAP, _MOST_RUNGS = 25, 5
_FARTHEST = 1e6
# So many of the data's own standard deviations away, an earlier fit has lost at any odds.
_HOPELESS = 12


class Part(NamedTuple):
    prior: JointPrior
    sampled: Sampled
    values: Values


def sample_both(
    borrowed: Borrowed, try_part: Callable[[JointPrior, Run], Part | None], run: Run
) -> Sampled | None:
    """Nothing, if the model has no kernel for its other priors."""
    assert borrowed.vague is not None
    if (vague := try_part(borrowed.vague, run.brief(1))) is None:
        return None

    def sample(prior: JointPrior, own: Run) -> Part:
        part = try_part(prior, own)
        assert part is not None
        return part

    ratios = borrowed.informed.log_density(vague.values) - borrowed.vague.log_density(vague.values)
    seems_right = logsumexp(ratios) - np.log(len(ratios)) > logit(VAGUE_SHARE) - 3
    informed = sample(borrowed.informed, run if seems_right else run.brief(2))

    log_factor = _log_factor(informed, vague, sample, run)
    rng = np.random.default_rng([run.seed, 3])
    is_vague = rng.random((run.chains, run.draws)) < expit(logit(VAGUE_SHARE) - log_factor)
    parts = [informed, vague]
    for position, wanted in enumerate((~is_vague, is_vague)):
        is_most = position == int(is_vague.mean() > 0.5)
        is_brief = position == 1 or not seems_right
        if is_brief and (is_most or wanted.sum() > _size(parts[position])):
            parts[position] = sample(parts[position].prior, run.with_stream(4 + position))
    return replace(_mixed(parts, is_vague), vague=vague.sampled.tree)


def _size(part: Part) -> int:
    return len(next(iter(part.values.values())))


def _log_factor(
    informed: Part, vague: Part, sample: Callable[[JointPrior, Run], Part], run: Run
) -> float:
    """The log Bayes factor for the informed part. Wider copies of it bridge too wide a gap."""
    if _are_far_apart(informed, vague):
        return _bridge(informed, vague)[0]
    total, nearest = 0.0, informed
    size = max(len(informed.prior.correlation), len(informed.prior.priors))
    for rung in range(_MOST_RUNGS):
        last, overlap = _bridge(nearest, vague)
        if overlap > _LEAST_OVERLAP or rung == _MOST_RUNGS - 1:
            break
        wider = sample(nearest.prior.widened(1 + 6 / size), run.brief(10 + rung, chains=1))
        total, nearest = total + _bridge(nearest, wider)[0], wider
    return total + last


def _are_far_apart(informed: Part, vague: Part) -> bool:
    for name in filter(is_logged, informed.prior.priors):
        said, seen = (
            np.log(informed.prior.described(name, one.values)) for one in (informed, vague)
        )
        if abs(said.mean() - seen.mean()) > _HOPELESS * seen.std():
            return True
    return False


def _bridge(first: Part, second: Part) -> tuple[float, float]:
    """The log ratio of the two parts' evidence, and the overlap of their draws."""
    ratios = [
        first.prior.log_density(one.values) - second.prior.log_density(one.values)
        for one in (first, second)
    ]
    sizes = np.log(len(ratios[0]) / len(ratios[1]))
    both = np.nan_to_num(np.concatenate(ratios)).clip(-_FARTHEST, _FARTHEST) + sizes
    own, other = np.split(both, [len(ratios[0])])

    def excess(guess: float) -> float:
        # In logs, so that parts which lie far apart still have one answer.
        gained, lost = -np.logaddexp(0, guess - other), -np.logaddexp(0, own - guess)
        return float(np.logaddexp.reduce(gained) - np.logaddexp.reduce(lost))

    found = brentq(excess, both.min() - 50, both.max() + 50, xtol=0.01)
    return float(found), float((expit(both - found) * expit(found - both)).sum())


def _mixed(parts: list[Part], is_vague: np.ndarray) -> Sampled:
    """The greater part's chains, with some of their draws given over to the other."""
    is_other = ~is_vague if is_vague.mean() > 0.5 else is_vague
    most, other = parts[::-1] if is_vague.mean() > 0.5 else parts
    posterior = most.sampled.tree["posterior"].to_dataset()
    spare: xr.Dataset = other.sampled.tree["posterior"].to_dataset()
    taken = np.linspace(0, _size(other) - 1, is_other.sum()).round().astype(int)
    for name, variable in posterior.data_vars.items():
        draws = spare[name].to_numpy()
        variable.to_numpy()[is_other] = draws.reshape(-1, *draws.shape[2:])[taken]
    return replace(most.sampled, tree=with_no_divergences(posterior))
