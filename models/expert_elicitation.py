"""Van Dorp and Mazzuchi (2018): from three experts' answers to a minimal-repair plan."""

import pandas as pd

import bayesmaint as bm

JUDGEMENTS = bm.datasets.load("expert_judgements")
DATA = bm.datasets.load("expert_component_lives")
PUBLISHED_TRAPEZOID = {"alpha": 1.056, "m": 1.390, "n": 4.464}
COSTS = {"planned_cost": 2, "failure_cost": 20}


def models():
    """The slides' three stages, under their own trapezoid and concentration."""
    experts = bm.read_experts(JUDGEMENTS, support=(0, 30))
    pool = bm.pool_experts(experts, base=PUBLISHED_TRAPEZOID, concentration=1.9832)
    columns = {"time": "time", "failed": "failed", "count": "count"}
    stages = {
        "experts alone": None,
        "with failures": bm.Lifetimes(DATA[DATA["failed"] == 1], **columns),
        "with removals too": bm.Lifetimes(DATA, **columns),
    }
    return {name: bm.DirichletSurvival(lives, prior=pool) for name, lives in stages.items()}


def show(title, table):
    print(f"\n{title}\n{pd.DataFrame(table).round(5).to_string()}")


def main():
    published = {
        30: ([1.504, 1.269, 2.328], [2.838, 7.733, 5.755]),
        100: ([1.592, 1.289, 2.363], [13.397, 29.565, 26.029]),
    }
    for upper, (m, n) in published.items():
        experts = bm.read_experts(JUDGEMENTS, support=(0, upper))
        ours = {"our m": [one.m for one in experts], "our n": [one.n for one in experts]}
        table = pd.DataFrame({"published m": m, "published n": n, **ours}, JUDGEMENTS["expert"])
        show(f"Table 1, on (0, {upper})", table.iloc[:, [0, 2, 1, 3]])
    print("The slides' iteration on (0, 30) stopped early, and misses p by up to 0.0008.")

    pool = bm.pool_experts(bm.read_experts(JUDGEMENTS, support=(0, 30)))
    names = [*PUBLISHED_TRAPEZOID, "x*", "variance", "F(x*)", "concentration"]
    ours = [getattr(pool.trapezoid, name) for name in PUBLISHED_TRAPEZOID]
    ours += [pool.widest_at, pool.variance, pool.cdf(pool.widest_at), pool.concentration]
    theirs = [*PUBLISHED_TRAPEZOID.values(), 6.462, 0.0824, 0.435, 1.9832]
    show("The five steps", pd.DataFrame({"published": theirs, "ours": ours}, names))
    print("The published trapezoid fits an even grid less well; the concentration is the same.")

    stages = models()
    show("Survival given all data", stages["with removals too"].moments([2, 5, 8, 10.5, 14, 20]))
    plans = {
        name: bm.minimal_repair(one.fit(random_seed=1), **COSTS) for name, one in stages.items()
    }
    table = {name: {"interval": one.interval, "cost": one.cost_rate} for name, one in plans.items()}
    show("Minimal repair with costs 2 and 20: the slides' Figure 8, which Plan.plot draws", table)


if __name__ == "__main__":
    main()
