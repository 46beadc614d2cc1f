"""Mostafa (2012): the Cox model of the machine tools, classical and Bayesian.

The paper mixes tie methods without saying so; each table here names the one that it needs.
"""

import pandas as pd

import bayesmaint as bm

TOOLS = bm.datasets.load("machine_tools").set_index("tool")
TERMS = "log(speed) + log(feed) + log(depth)"


def bayesian_model(terms=TERMS):
    """The paper states only the prior on beta; the rest is that of the BUGS example it follows."""
    return bm.GammaProcessPH(
        bm.Lifetimes(TOOLS, time="life"),
        terms,
        best_guess=bm.PowerLaw(0.1, 1),
        confidence=0.001,
        priors={"beta": bm.Prior("Normal", mu=0, sigma=100)},
    )


def show(title, **columns):
    print(f"\n{title}\n{pd.DataFrame(columns).to_string(float_format='{:.7g}'.format, na_rep='')}")


def main():
    lives = bm.Lifetimes(TOOLS, time="life")
    breslow, efron = (bm.cox(lives, TERMS, ties=ties) for ties in ("breslow", "efron"))
    show(
        "Table 2: effects (Breslow ties), and p-values (Efron ties)",
        published=[12.13091, 1.975269, 3.000755],
        ours=breslow.coef,
        published_se=[2.542148, 0.7458584, 0.899338],
        our_se=breslow.se,
        published_p=[1.3e-6, 0.005625, 0.000935],
        our_p=efron.summary()["p"],
    )
    show(
        f"Table 2: tests. Log-likelihood {breslow.log_likelihood:.5f}, published -33.38027",
        published=[43.6314, 35.51228, 24.26504],
        ours=breslow.tests["chi_square"],
    )
    classic = efron.test_proportionality("classic").round(4)
    show(
        "Table 3: proportionality (Efron ties, the classic test; today's R gives the exact one)",
        published_rho=[0.0271, -0.2395, 0.1865, None],
        our_rho=classic["rho"],
        published_chi_square=[0.016, 1.049, 0.694, 2.376],
        our_chi_square=classic["chi_square"],
        exact_chi_square=efron.test_proportionality()["chi_square"].round(4),
    )
    idata = bayesian_model().fit(random_seed=1)
    posterior = bm.summary(idata).round(3)
    show(
        "Table 4: the posterior",
        published_mean=[12.66, 2.062, 3.145],
        our_mean=posterior["mean"],
        published_sd=[2.606, 0.7637, 0.912],
        our_sd=posterior["sd"],
    )
    print(
        "\nThe paper's purpose: risk tiers, and claims in a contract of 60 minutes (default priors)"
    )
    default = bm.GammaProcessPH(lives, TERMS).fit(random_seed=1)
    tiers = bm.risk_tiers(default, at=TOOLS.drop_duplicates(["speed", "feed", "depth"]), period=60)
    print(tiers.filter(regex="hazard|probability|tier|expected").round(2).to_string())


if __name__ == "__main__":
    main()
