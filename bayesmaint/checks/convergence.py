"""Whether chains have converged, judged on quantities that do not depend on labels."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit

MAX_R_HAT = 1.01
MIN_EFFECTIVE_DRAWS = 400


def convergence_table(fit: Fit) -> pd.DataFrame:
    """R-hat and effective sizes of the fit's monitored quantities."""
    from arviz_stats.base import array_stats

    chains, length = fit.posterior.sizes["chain"], fit.posterior.sizes["draw"]
    rows, stuck = {}, _stuck_chains(fit)
    for name, draws in fit.monitored().items():
        draws = draws.astype(float).reshape(chains, length)
        if chains == 1:
            draws = draws[:, : length // 2 * 2].reshape(2, -1)
        if draws.shape[1] < 4 or _stands_still(name, draws, stuck):
            rows[name] = (np.inf, 0.0)
        elif np.ptp(draws) > 0:
            with np.errstate(all="ignore"):
                rows[name] = (float(array_stats.rhat(draws)), float(array_stats.ess(draws)))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess_bulk"])


def _stuck_chains(fit: Fit) -> dict[str, list[Any]]:
    """The variables that `adopt` found never to move, in those chains that the user has kept."""
    kept = set(fit.posterior["chain"].values.tolist())
    found = fit.settings.stuck
    stuck = {name: [one for one in chains if one in kept] for name, chains in found.items()}
    return {name: chains for name, chains in stuck.items() if chains}


def _stands_still(name: str, draws: Array, stuck: dict[str, list[Any]]) -> bool:
    """R-hat divides by the spread within the chains, so without any it gives no answer."""
    if np.ptp(draws, axis=1).any():
        return False
    return bool(np.ptp(draws) > 0) or name.partition("[")[0] in stuck


def convergence_verdict(fit: Fit) -> Doubt | None:
    """The problem that `fit` saved, unless the user has since kept only some of the draws."""
    saved = fit.settings
    if saved.verdict is None:
        return None
    if any(saved.sizes.get(dim) != fit.given.sizes[dim] for dim in ("chain", "draw")):
        return convergence_problem(fit.with_posterior(fit.given))
    return saved.verdict.unconverged


def convergence_problem(fit: Fit) -> Doubt | None:
    """What is wrong with the chains, in plain words, if anything is."""
    if fit.has_exact_draws:
        return _too_few_exact_draws(fit.n_draws)
    if stuck := _stuck_chains(fit):
        return _never_moved(stuck)
    table = convergence_table(fit)
    problems = []
    if (apart := table["r_hat"] > MAX_R_HAT).any():
        problems.append(
            f"the chains disagree about {listing(table.index[apart], 4)} "
            f"(R-hat up to {table['r_hat'].max():.3f}; it should be at most {MAX_R_HAT})"
        )
    if (few := table["ess_bulk"] < MIN_EFFECTIVE_DRAWS).any():
        problems.append(
            f"there are too few effective draws of {listing(table.index[few], 4)} "
            f"(as few as {table['ess_bulk'].min():.0f}; it takes {MIN_EFFECTIVE_DRAWS})"
        )
    if count := divergences(fit):
        problems.append(f"{count} of the sampler's steps diverged, which biases the result")
    if not problems:
        return None
    # R-hat seldom settles before there are twice the least effective draws.
    times = np.ceil(2 * MIN_EFFECTIVE_DRAWS / max(table["ess_bulk"].min(), 1))
    more = f"about {max(times, 2):.0f} times the" if apart.any() or few.any() else "more"
    return Doubt(
        "not_converged",
        f"The fit did not converge: {'; '.join(problems)}. Fit again with {more} draws and tuning.",
    )


def _never_moved(stuck: dict[str, list[Any]]) -> Doubt:
    chains = sorted({one for chains in stuck.values() for one in chains})
    where = f"{'chain' if len(chains) == 1 else 'chains'} {listing(chains, 4)}"
    return Doubt(
        "not_converged",
        f"The fit did not converge: draws of {listing(stuck, 4)} never move in {where}, so every "
        "interval is too narrow or misplaced. Sample again with PyMC's own choice of step methods, "
        "or use fit(). To hold a parameter still, give a number for it in `priors=`.",
    )


def _too_few_exact_draws(count: int) -> Doubt | None:
    if count >= MIN_EFFECTIVE_DRAWS:
        return None
    return Doubt(
        "too_few_draws",
        f"The draws are exact, but {count} of them are too few to plan from. Fit again with at "
        f"least {MIN_EFFECTIVE_DRAWS} over all chains.",
    )


def divergences(fit: Fit) -> int:
    statistics = fit.tree.children.get("sample_stats")
    if statistics is None or "diverging" not in statistics:
        return 0
    return int(statistics["diverging"].sum())
