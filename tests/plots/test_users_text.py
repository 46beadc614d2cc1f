"""Every name and label that a user chooses is drawn as it was written."""

from functools import cache

import matplotlib
import pandas as pd
import pytest
from matplotlib.text import Text
from support import COSTS, quietly, short_fit, slow_but, small_readings

import bayesmaint as bm

# Matplotlib would fail on the part between the dollars, and a legend would drop the whole.
ODD = r"_$\q$"
AGE, KIND, LOAD, UNIT, A, B = (ODD + ending for ending in ("t", "k", "x", "u", "a", "b"))
BOTH = [{KIND: A}, {KIND: B}]
TABLE = pd.DataFrame(
    {
        AGE: [31.0, 48, 52, 66, 70, 83, 95, 104, 110, 117, 121, 140],
        KIND: [A, B] * 6,
        LOAD: [1, 1, 2, 2] * 3,
        UNIT: [f"{ODD}{number // 3}" for number in range(12)],
        "failures": 1,
    },
    [f"{ODD}{number}" for number in range(12)],
)


def lives(**roles):
    return bm.Lifetimes(TABLE, time=AGE, **roles)


def counts():
    return bm.FailureCounts.from_events(TABLE, unit=UNIT, time=AGE, failures="failures")


def readings():
    table = small_readings().table.rename(columns={"time": AGE, "level": LOAD})
    return bm.Readings(table.assign(unit=ODD + table["unit"].astype(str)), "unit", AGE, LOAD)


MODELS = {
    "effects": lambda: bm.WeibullPH(lives(), f"`{KIND}`"),
    "groups": lambda: bm.WeibullPH(lives(), group=KIND),
    "modes": lambda: bm.CompetingModes(lives(mode=KIND)),
    "frailty": lambda: bm.PowerLawPIM(counts(), frailty=True),
    "screening": lambda: bm.EffectScreening(lives(), [KIND, LOAD]),
    "wear": lambda: bm.WearProcess(readings(), limit=10),
}


@cache
def fit(name):
    return short_fit(quietly(MODELS[name]))


def plan():
    terms = {"time_unit": ODD, "currency": ODD, "current_interval": 60}
    return bm.age_replacement(fit("effects"), at=BOTH[0], **COSTS, **terms)


def named():
    return {A: bm.weibull(2, 100), B: bm.weibull(3, 100)}


def experts():
    answers = {"expert": [A, B], "low": [2, 3], "mode": [4, 5], "high": [7, 9]}
    return bm.pool_experts(bm.read_experts(pd.DataFrame(answers)))


# Each plot, and the user's words that it must show.
PLOTS = {
    "hazard at": (lambda: bm.plot_hazard(fit("effects"), BOTH), [AGE, KIND, A, B]),
    "hazard of units": (
        lambda: bm.plot_hazard(fit("frailty"), unit=[f"{ODD}0", f"{ODD}1"]),
        [f"{ODD}0", f"{ODD}1"],
    ),
    "hazard of modes": (lambda: bm.plot_hazard(fit("modes")), [A, B]),
    "hazard by name": (lambda: bm.plot_hazard({LOAD: fit("groups")}, BOTH), [LOAD, A, B]),
    "reliability": (lambda: bm.plot_reliability({A: fit("effects"), B: fit("modes")}), [A, B]),
    "intensity": (lambda: bm.plot_intensity({A: fit("frailty")}), [AGE, A]),
    "missions": (lambda: bm.plot_missions(named(), [10, 50]), [A, B]),
    "paper of groups": (lambda: bm.plot_probability(fit("groups")), [AGE, KIND, A, B]),
    "paper of modes": (lambda: bm.plot_probability(fit("modes")), [A, B]),
    "effects": (lambda: bm.plot_effects(fit("effects")), [KIND, B]),
    "inclusion": (lambda: bm.plot_inclusion(fit("screening")), [KIND, LOAD]),
    "factor": (lambda: bm.plot_factor(fit("screening"), LOAD, by=KIND), [LOAD, KIND, A, B]),
    "unit rates": (lambda: bm.plot_unit_rates(fit("frailty")), [f"{ODD}0"]),
    "check": (lambda: bm.plot_predictive_check(fit("effects")), [AGE]),
    "cost": (lambda: bm.plot_cost(plan()), [f"({ODD})", f"today: 60 {ODD}"]),
    "costs": (lambda: bm.plot_cost({A: plan(), B: plan()}), [A, B]),
    "sensitivity": (lambda: bm.plot_sensitivity(plan()), [f"({ODD})"]),
    "wear": (lambda: bm.plot_wear(fit("wear"), unit=f"{ODD}0"), [AGE, LOAD, f"{ODD}0"]),
    "timeline": (lambda: bm.plot_timeline(bm.MaintenanceLog(TABLE, UNIT, AGE)), [f"{ODD}0"]),
    "residuals": (lambda: bm.cox(lives(), f"`{KIND}`").plot_residuals(), [AGE, KIND]),
    "experts": (lambda: experts().plot(), [A, B]),
}


@pytest.fixture
def drawn(monkeypatch):
    """Every text that reaches a renderer as plain text."""
    texts, preprocess = set(), Text._preprocess_math

    def noting(artist, text):
        shown, is_mathematics = preprocess(artist, text)
        if not is_mathematics:
            texts.add(shown)
        return shown, is_mathematics

    monkeypatch.setattr(Text, "_preprocess_math", noting)
    return texts


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_shows_the_users_words(name, drawn):
    plot, words = PLOTS[name]
    quietly(plot).figure.canvas.draw()
    assert [word for word in words if not any(word in text for text in drawn)] == []


def test_no_backslash_is_shown_where_matplotlib_reads_no_mathematics(drawn):
    with matplotlib.rc_context({"text.parse_math": False}):
        bm.plot_hazard({"$5 or $6": bm.weibull(2, 100)}).figure.canvas.draw()
    assert "$5 or $6" in drawn


@pytest.mark.parametrize("name", slow_but(MODELS, "groups"))
def test_the_pages_draw_the_users_words(name, drawn, tmp_path):
    for page in (bm.report, bm.dashboard):
        drawn.clear()
        quietly(page, fit(name), path=tmp_path / "page.html")
        assert any(ODD in text for text in drawn)
        assert not any(r"\$" in text for text in drawn)
