"""Lu and Unal: Specht's heat-exchanger experiment, with the response 1 - 1/life."""

import numpy as np
import pandas as pd

import bayesmaint as bm

RUNS = bm.datasets.load("heat_exchanger").set_index("run")
FACTORS = list("ABCDEFGHJK")
WALL_TERMS = "E + E:G + E:H"
FINAL = {
    "wall": "E + E:G + E:H + D + D:H + D:J + C:E + K + G:K",
    "corner": "A + K + E + B:E + D + E:H + J:K + F + C:F",
}
# The lives that the paper imputed, its (4.1) and (5.1), and the terms that it selected from them.
IMPUTED = {
    "wall": "97.9497 45.4915 182.0030 57.7316 57.6354 39.7718 69.3635 45.9762 89.0581 85.8178 "
    "86.2884 42.8416",
    "corner": "384.8692 261.0671 39.7295 94.3484 85.9110 103.4602 323.3663 61.1780 204.4357 "
    "60.8406 135.8842 439.4472",
}
SELECTED = {
    "wall": {"E": 0.6357, "E:G": 0.8089, "E:H": 0.9627, "D": 0.9629, "D:H": 0.9914, "D:J": 1.0},
    "corner": {
        "A": 0.3944,
        "K": 0.7119,
        "E": 0.7878,
        "B:E": 0.9488,
        "D": 0.9926,
        "E:H": 0.9997,
        "J:K": 1.0,
    },
}
RECIPES = {"wall": {"E": 1}, "corner": {"F": 2, "B": 1, "A": 1, "D": 1, "J": 2, "K": 1}}
OTHER_STARTS = {
    "wall": FACTORS,
    "corner": ["G", "B:G", "C:G", "E", "E:H", "K", "B:K", "D:K", "D", "D:H"],
}


def lives(part):
    return bm.Lifetimes(RUNS, lower=f"{part}_lower", upper=f"{part}_upper")


def select_from_imputed(part):
    table = RUNS.assign(life=np.array(IMPUTED[part].split(), float))
    return bm.select_effects(bm.Lifetimes(table, time="life"), FACTORS, box_cox=-1)


def small_wall_model():
    model = bm.CensoredRegression(lives("wall"), WALL_TERMS, box_cox=-1, priors="noninformative")
    best, idata = model.maximum_likelihood(), model.fit(draws=4000, random_seed=1)
    posterior = bm.summary(idata, prob=0.95, kind="hdi").iloc[:4]
    table = {
        "published ML": [0.984675, -4.252e-3, 2.305e-3, -1.927e-3],
        "our ML": [best.intercept, *best.beta],
        "published mean": [0.98459, -4.340e-3, 2.286e-3, -1.937e-3],
        "our mean": posterior["mean"],
        "our sd": posterior["sd"],
    }
    print(f"Wall: {WALL_TERMS}, under the paper's prior 1/σ². {best.note}")
    print(pd.DataFrame(table).to_string(float_format="{:.6g}".format))
    print(
        "The published standard deviations, 2.5e-5 to 3.0e-5, are those of averages of 100 draws."
    )
    print("The paper predicts 146.42 at the best setting, within (118.62, 198.81). Ours:")
    print(bm.best_settings(idata, top=1, prob=0.95))


def analyse(part):
    print(f"\n{'=' * 30} {part} {'=' * 30}\nSelection on the paper's imputed lives")
    published = [f"{term} {value:.4f}" for term, value in SELECTED[part].items()]
    print(select_from_imputed(part).round(4).assign(published=published).to_string())
    try:
        bm.CensoredRegression(lives(part), FINAL[part], box_cox=-1, priors="noninformative")
    except bm.DataError as refusal:
        print(f"\nThe paper's final model, {FINAL[part]}:\n{refusal}")

    print("\nSection 6: the procedure from two starting models")
    for start in (list(SELECTED[part]), OTHER_STARTS[part]):
        rounds = bm.select_effects(lives(part), FACTORS, -1, start=start, rounds=4, random_seed=1)
        print(f"from {' '.join(start)}")
        for number, terms in rounds["term"].groupby("round"):
            print(f"  round {number}: {' '.join(terms)}")

    print("\nBeyond the paper: a posterior over models, and settings against Specht's recipe")
    idata = bm.EffectScreening(lives(part), FACTORS, box_cox=-1).fit(
        random_seed=1, progressbar=False
    )
    print(
        bm.screening_summary(idata),
        bm.best_settings(idata, recipe=RECIPES[part], top=3),
        sep="\n\n",
    )


def main():
    small_wall_model()
    analyse("wall")
    print("Published: C 2, D 2, E 1, G 1, H 2, J 2, K 1, at a life of 191.75.")
    analyse("corner")
    print("Published: A 1, B 1, C 2, D 1, E 2, F 1, H 1, J 1, K 1, at 1.0278, which no life has.")


if __name__ == "__main__":
    main()
