"""One small model of every kind, with the conditions and the policy to plan it with."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from dated import chart_of
from support import (
    COSTS,
    every_kind_of_row,
    lives_of,
    overlapping_counts,
    quietly,
    short_fit,
    small_log,
    small_readings,
)

import bayesmaint as bm
from bayesmaint.fits.settings import FORMAT_VERSION


def _lives():
    time = np.array([31.0, 48, 52, 66, 70, 83, 95, 104, 110, 110])
    return lives_of(time, time < 110, x=[3, 1, 2, 4, 1, 3, 2, 1, 3, 1], make=list("abaabbabab"))


def _modes():
    table = _lives().table.assign(mode=[*"abbabaab", None, None], entry=[0, 9] * 5)
    return bm.Lifetimes(table, "time", failed="failed", mode="mode", entry="entry")


def _unknown_modes():
    table = _lives().table.assign(mode=[*"ab?ab?ab", None, None])
    return bm.Lifetimes(table, "time", mode="mode")


def _steps():
    """Each unit runs at an x of 2 until age 20, and then at its own."""
    later = _lives().table.assign(unit=range(10), entry=20)
    table = pd.concat([later.assign(entry=0, time=20, failed=False, x=2), later], ignore_index=True)
    return bm.Lifetimes(table, "time", failed="failed", entry="entry", label="unit")


def _average():
    models = {"a": bm.WeibullPH(_lives(), "x"), "b": bm.ParametricLife(_lives(), family="gompertz")}
    return quietly(bm.average, {name: short_fit(one, draws=20) for name, one in models.items()})


def _with_knowledge():
    earlier = short_fit(bm.WeibullPH(lives_of([40, 55, 71, 90, 120], x=[4, 2, 3, 1, 2]), "x"))
    priors = bm.priors_from(earlier, weight=0.5) | {"shape": (2, 4)}
    return short_fit(bm.WeibullPH(_lives(), "x", priors=priors), draws=10)


OF_SEVERAL_FITS = {"Average": _average, "knowledge": _with_knowledge}


def _experts():
    data = bm.datasets.load("expert_component_lives")
    pool = bm.pool_experts(bm.read_experts(bm.datasets.load("expert_judgements")))
    return bm.DirichletSurvival(lives_of(**data), prior=pool)


def _wall():
    return bm.Lifetimes(bm.datasets.load("heat_exchanger"), lower="wall_lower", upper="wall_upper")


SETTING = {"E": 1, "G": 1, "H": 2}


def _chart():
    rng = np.random.default_rng(0)
    back = [rng.gamma(2, 0.5, 60) + 5 * rng.weibull(3, 60) for _ in range(8)]
    return bm.Lifetimes.from_warranty(chart_of(back, cover=5), "month", "shipped", delay=1.5)


EXAMPLES = {
    "warranty": (lambda: bm.WeibullPH(_chart()), None),
    "WeibullPH": (lambda: bm.WeibullPH(_lives(), "log(x) + make"), {"x": 2, "make": "b"}),
    "grouped": (lambda: bm.WeibullPH(_lives(), "x", group="make"), {"x": 2, "make": "b"}),
    "Bathtub": (lambda: bm.Bathtub(every_kind_of_row(), "x"), {"x": 0.5}),
    "grouped_bathtub": (lambda: bm.Bathtub(_lives(), "x", group="make"), {"x": 2, "make": "b"}),
    "MixturePH": (lambda: bm.MixturePH(every_kind_of_row(), "x"), {"x": 0.5}),
    "GammaProcessPH": (lambda: bm.GammaProcessPH(_lives(), "x"), {"x": 2}),
    "PowerLawPIM": (lambda: bm.PowerLawPIM(overlapping_counts(), "x", frailty=True), {"x": 1}),
    "GammaProcessPIM": (
        lambda: bm.GammaProcessPIM(overlapping_counts(), "x", priors={"shape": 2}),
        {"x": 1},
    ),
    "ParametricLife": (
        lambda: bm.ParametricLife(every_kind_of_row(), "x", family="gamma", limited=True),
        {"x": 0.5},
    ),
    "threshold": (
        lambda: bm.ParametricLife(every_kind_of_row(), "x", threshold=True, shape_by="I(x**2)"),
        {"x": 0.5},
    ),
    "CompetingModes": (lambda: bm.CompetingModes(_modes(), "x", family="lognormal"), {"x": 2}),
    "unknown_modes": (lambda: bm.CompetingModes(_unknown_modes(), "x"), {"x": 2}),
    "step_stress": (lambda: bm.ParametricLife(_steps(), "x"), {"x": 2}),
    "ImperfectRepair": (
        lambda: bm.ImperfectRepair(small_log(), "x", kijima=2, planned="partial"),
        {"x": 1},
    ),
    "WearProcess": (lambda: bm.WearProcess(small_readings(), "x", limit=10), {"x": 0.5}),
    "DirichletSurvival": (_experts, None),
    "CensoredRegression": (lambda: bm.CensoredRegression(_wall(), "E + E:G + E:H", -1), SETTING),
    "group_effects": (
        lambda: bm.ParametricLife(_lives(), "x", family="lognormal", group="make"),
        {"x": 2, "make": "b"},
    ),
    "EffectScreening": (lambda: bm.EffectScreening(_wall(), list(SETTING), -1), SETTING),
}


def plan_for(name, idata):
    policy = bm.minimal_repair if "PIM" in name else bm.age_replacement
    policy = bm.overhaul if name == "ImperfectRepair" else policy
    # Undiscounted, a life that may never end costs nothing.
    rate = 0.01 * (name == "ParametricLife")
    at = {"x": 2} if name in OF_SEVERAL_FITS else EXAMPLES[name][1]
    return quietly(policy, idata, **COSTS, at=at, discount_rate=rate)


FIXTURES = Path(__file__).parent / "fixtures"


def outcome(name, idata):
    plan = plan_for(name, idata)
    total = sum(float(np.abs(draws).sum()) for draws in idata["posterior"].data_vars.values())
    return {"interval": plan.interval, "cost_rate": plan.cost_rate, "sum_of_draws": total}


def saved_outcomes(folder):
    """Formats 1 and 2 have a file for each fit, and later ones a file for all."""
    found = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    return found.get("outcomes", found)


if __name__ == "__main__":
    # A fixture stands for a release that people have used, so one that exists is never rewritten.
    folder = FIXTURES / f"format-{FORMAT_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    outcomes = saved_outcomes(folder)
    for name in [*EXAMPLES, *OF_SEVERAL_FITS]:
        if not (folder / f"{name}.nc").exists():
            idata = (
                OF_SEVERAL_FITS[name]()
                if name in OF_SEVERAL_FITS
                else short_fit(EXAMPLES[name][0](), draws=10)
            )
            bm.save(idata, folder / f"{name}.nc")
            outcomes[name] = outcome(name, idata)
    (folder / "outcomes.json").write_text(json.dumps(outcomes, indent=1) + "\n")
