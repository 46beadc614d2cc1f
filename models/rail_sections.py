"""Merrick and Soyer's rail analysis, with the paper's priors, on SIMULATED data.

The paper's 132 sections are not public, so its own figures cannot be checked.
"""

import numpy as np
import pandas as pd

import bayesmaint as bm

COLUMNS = {"unit": "section", "start": "start", "stop": "stop", "failures": "failures"}
BETA = {"beta": bm.Prior("Normal", mu=0, sigma=20)}
COSTS = {"planned_cost": 10, "failure_cost": 1}
UNGROUND, PAIR = {"grinding": 0}, [{"grinding": 0.75}, {"grinding": 1}]
USAGE = np.array([402, 600, 800])


def true_failures(usage):
    return 0.012 * usage + 4.2e-8 * usage**3


def models():
    counts = bm.FailureCounts(bm.datasets.load("rail_simulated"), **COLUMNS)
    paper = {"best_guess": bm.PowerLaw(0.0005, 1.5), "priors": BETA}
    return {
        "power law": bm.PowerLawPIM(counts, "grinding", priors=BETA),
        "confidence 25": bm.GammaProcessPIM(counts, "grinding", confidence=25, **paper),
        "confidence 1": bm.GammaProcessPIM(counts, "grinding", confidence=1, **paper),
        "defaults": bm.GammaProcessPIM(counts, "grinding"),
    }


def figures(idata):
    failures = bm.expected_failures(idata, USAGE, at=UNGROUND).mean(["chain", "draw"])
    plans = [bm.minimal_repair(idata, **COSTS, at=at) for at in (UNGROUND, PAIR)]
    return [
        idata["posterior"]["beta"].mean().item(),
        *failures.values,
        *(p.interval for p in plans),
    ]


def main():
    print("The data are SIMULATED to the shape of the paper's, which are not public.\n")
    fits = {name: model.fit(random_seed=1, progressbar=False) for name, model in models().items()}
    names = ["beta", *(f"failures by {usage}" for usage in USAGE), "replace one at", "the pair at"]
    table = pd.DataFrame({name: figures(idata) for name, idata in fits.items()}, index=names)
    # Minimal repair of a cubic has its optimum in closed form.
    risks = np.array([1, np.exp(-3 * np.array([0.75, 1])).mean()])
    table["truth"] = [-3, *true_failures(USAGE), *(10 / (2 * 4.2e-8 * risks)) ** (1 / 3)]
    print(table.round(2).to_string())
    print(
        "\nThe paper's confidence of 25 is a strong prior. On its real data it reports beta -3.00,"
    )
    print("and replaces the pair at 600 (power law) or 400 (gamma process).")
    print("Past 800 a fixed best guess is all there is, and its low rate puts those plans late.\n")
    print(bm.minimal_repair(fits["defaults"], **COSTS, at=PAIR))
    print("\nOn its real data the paper reports a DIC of 1453.01 for the power law (pD 5.84), and")
    print("1364.80 for the gamma process (pD 37.59). On the simulated data:")
    print(bm.compare(fits))


if __name__ == "__main__":
    main()
