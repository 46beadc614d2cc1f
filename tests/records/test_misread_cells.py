"""Units of measure, survivors' words, near spellings and the order of readings. All simulated."""

import numpy as np
import pandas as pd
import pytest
from support import lives_of, quietly, short_fit

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit


def codes(records):
    return [doubt.code for doubt in records.source.doubts]


def measured(column, usual, odd):
    table = pd.DataFrame({"id": list("aaabbb"), "start": [0, 4, 7] * 2, "stop": [4, 7, 9] * 2})
    return table.assign(**{"found": 1, "wall": [1, 2, 3.5] * 2, column: [usual] * 4 + [odd] * 2})


READERS = {
    "lives": lambda table, **more: bm.Lifetimes(table, "stop", **more),
    "bounds": lambda table, **more: bm.Lifetimes(table, lower="start", upper="stop", **more),
    "counts": lambda table, **more: bm.FailureCounts(
        table, "id", start="start", stop="stop", failures="found", **more
    ),
    "events": lambda table, **more: bm.FailureCounts.from_events(table, "id", time="stop", **more),
    "wear": lambda table, **more: bm.Readings(table, "id", "stop", "wall", **more),
}


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("words", [("UoM", "km", "Miles"), ("basis", "hrs", "cycles")])
def test_mixed_units_of_age_name_their_rows(kind, words):
    with pytest.warns(bm.BayesmaintWarning, match=f"'{words[0]}', rows 4, 5: .*`where=`"):
        READERS[kind](measured(*words))
    assert not codes(READERS[kind](measured(*words), where={words[0]: words[1]}))


def test_mm_beside_inches_matter_only_to_wear():
    table = measured("unit", "mm", "in")
    assert codes(quietly(READERS["wear"], table)) == ["mixed_measures"]
    assert not codes(READERS["lives"](table))


@pytest.mark.parametrize(
    "words",
    [
        ("unit", "km", "Kilometres"),
        ("unit", "km", None),
        ("priority", "H", "M"),
        ("state", "MI", "OH"),
        ("PM frequency unit", "days", "months"),
        ("wall unit", "m", "ft"),
    ],
)
def test_other_columns_are_no_mixed_units(words):
    assert not codes(READERS["lives"](measured(*words)))


def modes(word, end=None, seed=0):
    rng = np.random.default_rng(seed)
    end = rng.uniform(100, 1000, 60) if end is None else np.broadcast_to(end, 60)
    ages = np.array([end, 900 * rng.weibull(3, 60), 2500 * rng.weibull(1, 60)])
    cause = np.array([word, "wear", "leak"])[ages.argmin(axis=0)]
    return pd.DataFrame({"hours": ages.min(axis=0), "cause": cause})


@pytest.mark.parametrize(
    "word",
    ["censor", "Unfailed", "not_failed", "Right-Censored", "censuré", "Durchläufer", "sin falla"],
)
def test_a_survivors_word_is_a_survivor(word):
    table = modes(word)
    lives = bm.Lifetimes(table, "hours", mode="cause")
    assert lives.mode_names == ["leak", "wear"] and not codes(lives)
    assert (lives.failed == (table["cause"] != word)).all()


def test_run_outs_survive_if_they_share_the_greatest_age():
    lives = bm.Lifetimes(modes("Run-out", 800), "hours", mode="cause")
    assert lives.mode_names == ["leak", "wear"] and not codes(lives)
    assert (lives.failed == (lives.lower < 800)).all()


@pytest.mark.parametrize(
    ("word", "end"),
    [("run-out", None), ("Passed", None), ("túlélő", 800), ("X7", np.tile([400, 700], 30))],
)
def test_a_mode_that_may_be_a_survivor_is_named(word, end):
    with pytest.warns(bm.BayesmaintWarning, match=f"'{word}' is read as a mode.* survivors"):
        bm.Lifetimes(modes(word, end), "hours", mode="cause")


def test_survivors_in_one_counted_row_or_at_one_date_are_named():
    table = pd.DataFrame({"t": [3, 5, 8, 9], "m": ["a", "b", "a", "zz"], "n": [1, 1, 1, 20]})
    assert codes(quietly(bm.Lifetimes, table, "t", mode="m", count="n")) == ["survivor_as_mode"]
    table = modes("zz")
    off = pd.Timestamp("2020-01-01") - pd.to_timedelta(table.index * (table["cause"] != "zz"), "D")
    table = table.assign(off=off, on=off - pd.to_timedelta(table["hours"] // 1 + 1, unit="D"))
    lives = quietly(bm.Lifetimes, table, installed="on", removed="off", mode="cause")
    assert codes(lives) == ["survivor_as_mode"]


@pytest.mark.parametrize("rounding", [1, 100, 400])
def test_true_modes_raise_nothing(rounding):
    for seed in range(10):
        table = modes("sensor", seed=seed)
        table["hours"] = np.ceil(table["hours"] / rounding) * rounding
        assert not codes(bm.Lifetimes(table, "hours", mode="cause"))


def spelled(usual, odd, rows=2):
    return lives_of(np.arange(1.0, 21), medium=[usual] * (20 - rows) + [odd] * rows)


@pytest.mark.parametrize(
    "pair",
    [
        ("water", "water."),
        ("water", "watre"),
        ("water", "watter"),
        ("sea water", "Seawater"),
        ("seal", "seals"),
        ("P-01", "P01"),
        ("Orléans", "Orleans"),
    ],
)
def test_a_near_spelling_names_its_rows(pair):
    (doubt,) = bm.WeibullPH(spelled(*pair), "medium").design.doubts()
    assert doubt.code == "near_spelling" and f"{pair[1]!r} in rows 18, 19 looks like" in doubt


@pytest.mark.parametrize(
    "pair",
    [
        "P-01|P-02",
        "A|B",
        "A+|A-",
        "A|A-",
        "line A|line B",
        "pumpA|pumpB",
        "rotor|motor",
        "type II|type III",
        "v1.1|v11",
        "-5 C|5 C",
        "north|south",
        "ethanol|methanol",
        "<5 y|>5 y",
        "coated|uncoated",
        "HDPE|LDPE",
    ],
)
def test_unlike_levels_raise_nothing(pair):
    assert not bm.WeibullPH(spelled(*pair.split("|")), "medium").design.doubts()


def test_a_letter_apart_is_no_slip_where_both_are_common():
    assert not bm.WeibullPH(spelled("nitrite", "nitrate", rows=8), "medium").design.doubts()


def test_a_near_spelling_of_a_group_reaches_the_fit_and_one_of_a_mode_warns():
    lives = spelled("water", "water.")
    verdict = read_fit(short_fit(bm.WeibullPH(lives, group="medium"))).settings.verdict
    assert "near_spelling" in [doubt.code for doubt in verdict.doubts] and not codes(lives)
    assert codes(quietly(bm.Lifetimes, lives.table, "time", mode="medium")) == ["near_spelling"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("first", [0, 6.5])
def test_a_worn_and_a_new_reading_at_one_time_read_alike_in_any_order(sign, first):
    wear = {"a": [first, 7, 8, 0, 2.2, 5], "b": [0, 1.9, 4.1, 6.3], "c": [0, 2.4, 4.4, 7]}
    times = [0, 3, 4, 4, 5, 6, 0, 1, 2, 3, 0, 1, 2, 3]
    table = pd.DataFrame([(unit, 20 + sign * one) for unit in wear for one in wear[unit]])
    table = table.set_axis(["unit", "mm"], axis=1).assign(time=times)

    def steps(rows):
        readings = bm.Readings(rows, "unit", "time", "mm")
        return quietly(bm.WearProcess, readings, limit=20 + 10 * sign, new_level=20).records

    assert steps(table).same_as(steps(table.iloc[::-1]))
    assert steps(table).same_as(steps(table.iloc[::-1].sort_values("unit", kind="stable")))
    assert len(steps(table).unit_names) == 4


@pytest.mark.parametrize(
    ("work", "options"),
    [
        ("PM", {"failed_value": "CM", "planned_value": "PM"}),
        ("PM", {"failed_value": "CM"}),
        ("PM", {"planned_value": "PM"}),
        ("PM02", {"failed_value": "PM01", "planned_value": "PM02"}),
    ],
)
def test_a_log_of_planned_work_alone_gives_survivors(work, options):
    table = pd.DataFrame({"pump": list("aabb"), "hours": [300, 600, 310, 590], "work": work})
    lives = quietly(bm.MaintenanceLog, table, "pump", "hours", kind="work", **options).lifetimes()
    assert len(lives) and not lives.n_failures


def test_the_planned_kind_is_never_offered_as_the_failure():
    table = pd.DataFrame({"hours": [300, 600, 700], "work": ["PM", "PM", "Breakdown"]})
    with pytest.raises(bm.DataError, match="The choices are 'Breakdown'") as caught:
        bm.MaintenanceLog(table, time="hours", kind="work", failed_value="CM", planned_value="PM")
    assert "'PM'" not in str(caught.value)
