"""Repeated hold-out prediction (Merrick, Soyer and Mazzuchi 2003, section 3.3)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.display import noted
from bayesmaint.base.errors import ConvergenceWarning, DataError, silenced, warn
from bayesmaint.base.parallel import run_tasks
from bayesmaint.base.random_draws import as_seed
from bayesmaint.checks.convergence import convergence_table
from bayesmaint.diagnostics.comparison import check_comparable
from bayesmaint.fits.pointwise import unit_log_likelihood
from bayesmaint.fits.rows import Rows
from bayesmaint.models.base import Model
from bayesmaint.models.sampling import check_run_size

# Each split's fit is short, so chance alone would often pass the usual 1.01.
HIGHEST_R_HAT = 1.05


def holdout(
    models: Mapping[str, Model[Any]],
    *,
    held_out: int | None = None,
    splits: int = 100,
    draws: int = 500,
    random_seed: int | None = None,
    n_jobs: int = -1,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Fit each model to all but some random units, and score its prediction of those.

    Returns the joint log predictive density (higher is better) for each split and model. Every
    model sees the same splits, and keeps the priors that it has.

    Parameters
    ----------
    models
        Models, not fits, of the same records, by name.
    held_out
        The number of units left out of each split; by default, a sixth.
    splits
        How many times to split the units.
    draws
        For each of two chains.
    random_seed
        The same seed gives the same result.
    n_jobs
        joblib's number of processes; -1 is all, or the `n_jobs` of `joblib.parallel_config`.
        The result does not depend on it.
    progressbar
        Whether to show progress on standard error.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> models = {"speed": bm.WeibullPH(lives, "log(speed)"), "none": bm.WeibullPH(lives)}
    >>> holdout(models, splits=5, random_seed=1, n_jobs=1, progressbar=False).mean().idxmax()
    'speed'
    """
    if (
        not isinstance(models, Mapping)
        or not models
        or not all(isinstance(m, Model) for m in models.values())
    ):
        raise TypeError("holdout takes a dict of models by name, such as {'a': WeibullPH(lives)}.")
    # A token fit also compiles each kernel once, before the workers need it.
    tokens = {
        name: model.quick_fit(draws=2, tune=0, chains=1, seed=0) for name, model in models.items()
    }
    check_comparable(tokens)
    first = next(iter(tokens.values()))
    if first.jumps:
        raise DataError("A baseline that jumps at each failure cannot score a new failure time.")
    records = first.records
    sizes = records.whole_units()[1]
    held = check_whole("held_out", max(sizes.sum() // 6, 1) if held_out is None else held_out, 1)
    if held >= sizes.sum():
        raise DataError(f"held_out must leave some of the {sizes.sum():,} units to fit.")
    check_run_size(check_whole("draws", draws, 4), draws // 2, 2)
    rng, tasks = np.random.default_rng(as_seed(random_seed)), {}
    for split in range(check_whole("splits", splits, 1)):
        out, seed = rng.multivariate_hypergeometric(sizes, held), as_seed(rng)
        for name, model in models.items():
            tasks[split, name] = (
                model,
                tokens[name].data_rows(),
                out,
                draws,
                seed,
            )
    results = dict(run_tasks(_score, tasks, "Hold-out fits", n_jobs, progressbar))
    if unsure := sum(r_hat > HIGHEST_R_HAT for _, r_hat in results.values()):
        warn(
            f"{unsure} of {len(tasks)} fits did not converge. Take more draws.", ConvergenceWarning
        )
    table = pd.DataFrame(
        {name: [results[split, name][0] for split in range(splits)] for name in models},
        pd.RangeIndex(splits, name="split"),
    )
    wins = table.idxmax(axis=1).value_counts()
    parts = (f"{name} {table[name].mean():.4g} (best in {wins.get(name, 0)})" for name in table)
    return noted(
        table, f"Mean log predictive density of {held} held-out units: {', '.join(parts)}."
    )


def _score(model: Model[Any], rows: Rows, out: Array, draws: int, seed: int) -> tuple[float, float]:
    records = model.records
    out = np.minimum(out[records.whole_units()[0]], records.weights)
    kept, tested = records.weights > out, out > 0
    with silenced():
        part = model.on_rows(kept, records.with_weights(records.weights - out))
        fit = part.quick_fit(draws=draws, tune=draws // 2, chains=2, seed=seed)
    unseen = records.with_weights(out)
    scores = unit_log_likelihood(fit, rows.take(tested), unseen) @ unseen.unit_sizes
    return float(logsumexp(scores) - np.log(len(scores))), convergence_table(fit)["r_hat"].max()
