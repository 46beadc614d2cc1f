"""Effective draws per second of sampling, for the same data and priors in bayesmaint and JAGS."""

import resource
import runpy
import subprocess
import tempfile
from pathlib import Path

import arviz as az
import numpy as np

import bayesmaint as bm

HERE = Path(__file__).parent
CHAINS, TUNE = 4, 500


def paper(name):
    return runpy.run_path(str(HERE.parent / "models" / f"{name}.py"))


def centred_logs():
    tools = bm.datasets.load("machine_tools")
    logs = np.log(tools[["speed", "feed", "depth"]].to_numpy())
    return tools["life"].to_numpy(float), logs - logs.mean(axis=0)


def mixture():
    life, matrix = centred_logs()
    data = {"N": len(life), "t": life / np.exp(np.log(life).mean()), "Z": matrix}
    names = ["beta", "shape", "concentration", "n_clusters"]
    model = paper("machine_tools")["models"]()["centred mixture"]
    return (
        model,
        lambda idata: [idata["posterior"][name] for name in names],
        data,
        ["beta", "shape", "M", "K"],
    )


def gamma_process_pim():
    model = paper("rail_sections")["models"]()["confidence 25"]
    counts = model.records
    knots = np.unique(np.r_[0, counts.start, counts.stop])
    marks = np.searchsorted(knots, [200, 400, 600, 800])
    data = {
        "N": len(counts),
        "K": len(knots) - 1,
        "y": counts.failures,
        "z": counts.table["grinding"],
        "first": np.searchsorted(knots, counts.start) + 1,
        "last": np.searchsorted(knots, counts.stop),
        "prior_shape": 25 * np.diff(0.0005 * knots**1.5),
        "c": 25,
        "marks": marks,
    }

    def monitored(idata):
        return [
            idata["posterior"]["beta"],
            bm.expected_failures(idata, knots[marks], {"grinding": 0}),
        ]

    return model, monitored, data, ["beta", "L"]


def gamma_process_ph():
    life, matrix = centred_logs()
    times = np.unique(life)
    data = {
        "N": len(life),
        "J": len(times),
        "Y": life[:, None] >= times,
        "dN": life[:, None] == times,
    }
    data |= {"Z": matrix, "width": np.diff(times, prepend=0), "c": 0.001, "r": 0.1}
    terms = " + ".join(f"center(log({name}))" for name in ("speed", "feed", "depth"))
    model = paper("engineering_insurance")["bayesian_model"](terms)
    return model, lambda idata: [idata["posterior"]["beta"]], data, ["beta"]


# The number of draws in a chain: enough for JAGS's effective size to be estimated.
CASES = {
    "mixture_ph": (mixture, 5000),
    "gamma_process_pim": (gamma_process_pim, 1000),
    "gamma_process_ph": (gamma_process_ph, 5000),
}


def r_dump(name, value):
    value = np.asarray(value, float)
    numbers = f"c({', '.join(map(repr, value.ravel(order='F').tolist()))})"
    return f'"{name}" <- ' + (
        f"structure({numbers}, .Dim = c{value.shape})" if value.ndim > 1 else numbers
    )


def run_jags(name, data, monitors, draws):
    """Draws as (chain, draw, quantity), and the CPU seconds beyond those of compiling."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "model.bug").write_text((HERE / "jags" / f"{name}.bug").read_text())
        (folder / "data.R").write_text("\n".join(r_dump(*item) for item in data.items()) + "\n")
        lines = ['model in "model.bug"', 'data in "data.R"', f"compile, nchains({CHAINS})"]
        for chain in range(1, CHAINS + 1):
            seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"seed{chain}.R").write_text(seed)
            lines.append(f'parameters in "seed{chain}.R", chain({chain})')

        def seconds(*commands):
            (folder / "script").write_text("\n".join([*lines, "initialize", *commands, "exit", ""]))
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        compiling = seconds()
        total = seconds(
            f"update {TUNE}", *(f"monitor {one}" for one in monitors), f"update {draws}", "coda *"
        )
        chains = [np.loadtxt(folder / f"CODAchain{chain + 1}.txt")[:, 1] for chain in range(CHAINS)]
    return np.reshape(chains, (CHAINS, -1, draws)).transpose(0, 2, 1), total - compiling


def measure(name):
    """Each side's effective draws per second, after checking that both sample one posterior."""
    make, draws = CASES[name]
    model, monitored, data, monitors = make()
    model.fit(draws=10, tune=10, progressbar=False)
    idata = model.fit(draws, TUNE, CHAINS, random_seed=1, progressbar=False)
    ours = np.concatenate([np.atleast_3d(one) for one in monitored(idata)], axis=2)
    theirs, jags_seconds = run_jags(name, data, monitors, draws)
    for first, second in zip(np.moveaxis(ours, 2, 0), np.moveaxis(theirs, 2, 0), strict=True):
        if abs(first.mean() - second.mean()) > 5 * np.hypot(az.mcse(first), az.mcse(second)):
            raise RuntimeError(f"{name}: the means {first.mean()} and {second.mean()} disagree")
    sides = (ours, idata["posterior"].attrs["sampling_time"]), (theirs, jags_seconds)
    return [min(az.ess(one) for one in np.moveaxis(drawn, 2, 0)) / time for drawn, time in sides]
