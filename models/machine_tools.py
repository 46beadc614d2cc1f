"""Merrick, Soyer and Mazzuchi (2003): the machine tools, with the paper's priors.

The published posteriors do not reproduce; docs/papers.md says what is known about why.
"""

import numpy as np
import pandas as pd

import bayesmaint as bm

TOOLS = bm.datasets.load("machine_tools").set_index("tool")
TERMS = "log(speed) + log(feed) + log(depth)"
COSTS = {"planned_cost": 100, "failure_cost": 200}
COMMON = {
    "beta": bm.Prior("Normal", mu=0, sigma=20**0.5),
    "shape": bm.Prior("TruncatedNormal", mu=1, sigma=10**0.5, lower=0),
}
DIFFUSE = bm.Prior("Gamma", alpha=0.1, beta=0.1)
PARAMETRIC = COMMON | {"rate": DIFFUSE}
MIXTURE = COMMON | {
    "scale": 1,
    "base": DIFFUSE,
    "concentration": bm.Prior("Gamma", alpha=0.0576, beta=0.0024),
}
# Not the paper's: a base on the data's own scale, under which new clusters can form.
CENTRED_MIXTURE = COMMON | {
    "scale": np.exp(np.log(TOOLS["life"]).mean()),
    "base": bm.Prior("Gamma", alpha=1, beta=1),
    "concentration": bm.Prior("Gamma", alpha=2, beta=1),
}


def models():
    lives = bm.Lifetimes(TOOLS, time="life")
    return {
        "parametric": bm.WeibullPH(lives, TERMS, priors=PARAMETRIC),
        "mixture": bm.MixturePH(lives, TERMS, priors=MIXTURE),
        "centred mixture": bm.MixturePH(lives, TERMS, priors=CENTRED_MIXTURE),
    }


def figures(idata):
    posterior = idata["posterior"]
    beta = posterior["beta"].mean(["chain", "draw"]).to_series()
    found = {f"beta {term}": mean for term, mean in beta.items()}
    found["shape"] = posterior["shape"].mean().item()
    found["clusters"] = posterior["n_clusters"].mean().item() if "n_clusters" in posterior else 1
    plans = {
        "tool 1, one-cycle age": bm.age_replacement(idata, **COSTS, unit=1, criterion="one_cycle"),
        "block, tools 1-4": bm.block_replacement(idata, **COSTS, unit=[1, 2, 3, 4]),
        "block, tools 1, 3, 5": bm.block_replacement(idata, **COSTS, unit=[1, 3, 5]),
    }
    return found | {name: plan.interval for name, plan in plans.items()}


def print_comparisons(fits):
    print("\nLeave-one-out and DIC. Published DIC (mean deviance + pD):")
    print("parametric 163.25 (158.84 + 4.41), mixture 144.20 (132.44 + 11.76)")
    print(bm.compare(fits))

    factors = {}
    for name, published in (("parametric", [6.75, 0.18, 0.15]), ("mixture", [3.35, 0.67, 0.58])):
        found = bm.bayes_factors(fits[name])
        factors[f"published {name}"] = published
        factors[name] = found["relation"] + found["log10_bayes_factor"].map(" {:.2f}".format)
    print("\nlog10 Bayes factors for each effect")
    print(pd.DataFrame(factors).to_string())
    print("\nThe parametric model against each mixture")
    print(pd.DataFrame({name: bm.mixture_bayes_factor(fits[name]) for name in list(fits)[1:]}))

    print(
        "\n100 random splits into 20 and 4 tools. The paper finds that its mixture predicts better."
    )
    print(*bm.holdout(models(), held_out=4, splits=100, random_seed=1).notes)


def main():
    fits = {name: model.fit(random_seed=1) for name, model in models().items()}
    table = pd.DataFrame({name: figures(idata) for name, idata in fits.items()})
    table.insert(0, "published parametric", [6.14, 0.41, -0.01, 5.72, 1, 32, 24, 27])
    table.insert(2, "published mixture", [6.85, 1.01, 1.18, 8.60, 6.6, 42, 23, 33])
    print("Posterior means and optimal intervals")
    print(table.round(2).to_string())
    print("\nThe published posteriors do not follow from the paper's stated priors: its diffuse")
    print("base forbids a second cluster, so its mixture equals its parametric model.")
    print_comparisons(fits)


if __name__ == "__main__":
    main()
