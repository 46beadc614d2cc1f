"""The ways to draw from a declared model: its compiled kernel, nutpie, or its prior."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from arviz_base import make_attrs

from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import usable_cores
from bayesmaint.samplers.chains import sample_chains
from bayesmaint.samplers.kernel import Kernel

type Dimensions = dict[str, list[str]]

# A fit with this much arithmetic takes a few seconds, and shows its progress.
_LONG_FIT = 3e8
_WORTH_THREADS = 1e7
_BRIEF_DRAWS, _BRIEF_TUNE = 400, 150
_MOST_CHAINS, _MOST_DRAWS, _MOST_STEPS = 1000, 10**7, 10**8


def check_run_size(draws: int, tune: int, chains: int) -> None:
    if chains > _MOST_CHAINS:
        raise DataError(f"{chains:,} chains are too many to run. Four are enough.")
    if chains * draws > _MOST_DRAWS:
        raise DataError(
            f"{chains * draws:,} draws are too many to hold. A few thousand are enough."
        )
    if chains * tune > _MOST_STEPS:
        raise DataError(f"{tune:,} warm-up draws are too many to run. A few thousand are enough.")


@dataclass(frozen=True)
class Run:
    draws: int
    tune: int
    chains: int
    seed: int
    progressbar: bool | None
    cores: int | None = None

    def with_stream(self, stream: int) -> "Run":
        """The same run, with random numbers of its own."""
        return replace(self, seed=int(np.random.default_rng([self.seed, stream]).integers(2**31)))

    def brief(self, stream: int, chains: int = 2) -> "Run":
        """For a fit that only serves a check."""
        sizes = {"draws": _BRIEF_DRAWS, "tune": _BRIEF_TUNE, "chains": chains}
        return replace(self.with_stream(stream), **sizes, progressbar=False)


@dataclass(frozen=True)
class Sampled:
    tree: xr.DataTree
    by: str
    kernel: Kernel | None = None
    vague: xr.DataTree | None = None  # with an earlier fit as the prior, draws made without it


def sample_declaration(model: pm.Model, run: Run) -> Sampled:
    """By nutpie, or by PyMC's own samplers if some variable is discrete."""
    sampler = "pymc" if model.discrete_value_vars else "nutpie"
    shown = run.progressbar is None or run.progressbar
    options: dict[str, Any] = {
        "draws": run.draws,
        "tune": run.tune,
        "chains": run.chains,
        "cores": run.cores or min(usable_cores(), run.chains),
    }
    options |= {"random_seed": run.seed, "progressbar": shown, "quiet": not shown}
    tree = pm.sample(model=model, nuts_sampler=sampler, compute_convergence_checks=False, **options)
    groups = {name: tree[name].to_dataset() for name in ("posterior", "sample_stats")}
    by = "nutpie" if sampler == "nutpie" else "PyMC's samplers"
    return Sampled(xr.DataTree.from_dict(groups), by)


def sample_kernel(
    kernel: Kernel, run: Run, dimensions: Dimensions, coords: dict[str, Any]
) -> Sampled:
    work, began = kernel.cost * (run.draws + run.tune) * run.chains, time.perf_counter()
    threads = min(usable_cores(), run.chains) if work > _WORTH_THREADS else 1
    shown = work > _LONG_FIT if run.progressbar is None else run.progressbar
    sizes = {"draws": run.draws, "tune": run.tune, "chains": run.chains}
    drawn = sample_chains(kernel, **sizes, seed=run.seed, threads=threads, progressbar=shown)
    variables, labels = {}, {"chain": np.arange(run.chains), "draw": np.arange(run.draws)}
    for name, draws in drawn.items():
        own = dimensions.get(name, [])
        variables[name] = (["chain", "draw", *own], draws)
        labels |= {dim: coords[dim] for dim in own}
    attrs = make_attrs(inference_library=pm, sample_dims=["chain", "draw"])
    attrs |= {"sampling_time": time.perf_counter() - began, "tuning_steps": run.tune}
    posterior = xr.Dataset(variables, labels, attrs)
    return Sampled(with_no_divergences(posterior), "compiled kernel", kernel)


def draw_prior(model: pm.Model, draws: int, seed: int) -> xr.Dataset:
    # Interpreting the graph a few thousand times is quicker than compiling it once.
    drawn = pm.draw(model.unobserved_RVs, draws, random_seed=seed, mode="FAST_COMPILE")
    variables, labels = {}, {"chain": [0], "draw": list(range(draws))}
    for variable, values in zip(model.unobserved_RVs, drawn, strict=True):
        own = model.named_vars_to_dims.get(variable.name, ())
        one_chain = values[None] if draws > 1 else values[None, None]
        variables[variable.name] = (("chain", "draw", *own), one_chain)
        labels |= {dim: list(model.coords[dim]) for dim in own}
    return xr.Dataset(variables, labels)


def with_no_divergences(posterior: xr.Dataset) -> xr.DataTree:
    """A tree for draws from a sampler that has no trajectories, so none of them can diverge."""
    coords = {dim: posterior[dim].to_numpy() for dim in ("chain", "draw")}
    never = xr.DataArray(False, coords, list(coords))
    return xr.DataTree.from_dict(
        {"posterior": posterior, "sample_stats": xr.Dataset({"diverging": never})}
    )


def in_chains(drawn: xr.Dataset, chains: int) -> xr.Dataset:
    """Independent draws of scalars, dealt out."""
    variables = {
        name: (one.dims, one.to_numpy().reshape(chains, -1)) for name, one in drawn.items()
    }
    sizes = {"chain": chains, "draw": drawn.sizes["draw"] // chains}
    return xr.Dataset(variables, {dim: np.arange(size) for dim, size in sizes.items()})
