"""A log's parts, from their spellings or from free text."""

import numpy as np
import pandas as pd
import pytest
from exports import RIGHT, codes, orders, read
from support import COSTS, public

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")
WORDS = {"seal": "mech seal", "bearing": "brg", "sensor": "probe"}


def test_spellings_warn_and_words_join_them():
    table = orders()
    seals = table.index[table["part"] == "seal"]
    table.loc[seals[:8], "part"] = ["Seals", "mech seal"] * 4
    assert "alike_parts" in codes(read(table))
    log = read(table, part_words={"seal": ["mech seal"]})
    assert log.lifetimes().describe() == RIGHT and not codes(log)
    assert log.table["given part"].equals(table["part"])


def test_an_order_for_two_parts_renews_both_and_they_share_its_cost():
    table = pd.DataFrame(
        {"day": [10, 25, 45, 70], "part": ["seal", "bearing", "seal, bearing", "seal"]}
    )
    assert "alike_parts" in codes(bm.MaintenanceLog(table, time="day", part="part"))
    log = bm.MaintenanceLog(
        table.assign(cost=100), time="day", part="part", part_words=WORDS, cost="cost"
    )
    lives = log.lifetimes().table.query("ended == 'failed'")
    assert lives.groupby("part")["age"].agg(list).to_dict() == {
        "seal": [10, 35, 25],
        "bearing": [25, 20],
    }
    assert len(log) == 4 and log.table["part"].tolist() == table["part"].tolist()
    assert log.history.orders.costs.sum() == 400 and codes(log) == ["part_not_found"]


def in_words():
    table = orders()
    ways = np.resize(
        ["Replace {}", "c/o {} u/s", "{} LEAKING - REPLACED", "repl. {} on pump"], len(table)
    )
    names = table["part"].replace({"bearing": "brg"}).fillna("")
    text = [
        way.format(name) if name else "weekly round" for way, name in zip(ways, names, strict=True)
    ]
    others = table.query("work == 'breakdown'").head(3).assign(date=pd.Timestamp("2022-02-02"))
    others["text"] = ["tighten seal", "replace guard on bearing", "check sensor"]
    return pd.concat([table.assign(text=text), others], ignore_index=True).drop(columns="part")


def test_free_text_gives_the_same_lives_and_shows_its_reading():
    assert "text_as_parts" in codes(read(in_words(), part="text"))
    log = read(in_words(), part=None, text="text", part_words=WORDS)
    assert log.lifetimes().describe() == RIGHT and not codes(log)
    assert log.table["outcome"][-3:].tolist() == ["not replaced", "no part named", "not replaced"]
    assert log.table["replaced"][-3:].tolist() == [False, True, False]
    assert (
        log.table["part"][:231]
        .astype(object)
        .fillna("")
        .equals(orders()["part"].astype(object).fillna(""))
    )


def test_a_reading_can_be_corrected():
    table = in_words().assign(replaced=None, part=None)
    table.loc[231, "replaced"], table.loc[232, "part"], table.loc[0, "replaced"] = (
        "yes",
        "bearing",
        "no",
    )
    shown = read(table, text="text", part_words=WORDS).table
    assert shown["outcome"][[0, 231, 232]].tolist() == ["not replaced", "failure", "failure"]
    first = read(in_words(), part=None, text="text", part_words=WORDS)
    again = read(first.table, text="text", part_words=WORDS)
    assert again.lifetimes().describe() == first.lifetimes().describe()


def test_symptoms_are_a_doubt_for_their_own_part_alone():
    table = in_words()
    table.loc[table.index[table["text"].str.contains("seal")][::2], "text"] = "seal leaking"
    log = read(table, part=None, text="text", part_words=WORDS)
    plans = bm.plan_fleet(log, **COSTS, draws=100, random_seed=1, progressbar=False)
    assert plans.index[plans["doubt_codes"].str.contains("symptoms_only")].tolist() == ["seal"]
    every = read(table[:231], part="text", part_words=WORDS)
    assert every.lifetimes().describe() == RIGHT


def test_sides_are_places_of_one_part():
    texts = {
        10: "replace LH track",
        30: "c/o right track",
        50: "replace both tracks",
        75: "replace L/H track",
        90: "replace track",
        100: "replace engine",
    }
    table = pd.DataFrame({"hours": list(texts), "text": list(texts.values())})
    log = bm.MaintenanceLog(
        table, time="hours", text="text", part_words={"track": [], "engine": []}
    )
    lives = log.lifetimes().table.query("part == 'track'")
    assert lives.groupby("side")["age"].agg(list).to_dict() == {
        "left": [10, 40, 25, 25],
        "right": [30, 20, 40, 10],
    }
    assert log.in_service().index.tolist() == ["1/track/left", "1/track/right", "1/engine"]
    assert log.table["side"].tolist() == ["left", "right", "left, right", "left", "right", ""]
    assert "run longest, for want of one: 1 order" in " ".join(log.account())


def test_whether_it_was_replaced_agrees_with_the_held_out_labels():
    table = public("fleets/work_texts")[1::2].assign(day=lambda rows: rows.index)
    log = bm.MaintenanceLog(table, time="day", text="text", part_words={"hose": [], "pump": []})
    labelled = table["actions"].fillna("").str.contains("replace")
    assert (log.table["replaced"] == labelled).mean() >= 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"text": "text"}, "needs the words"),
        ({"part_words": WORDS}, "needs a column"),
        ({"text": "text", "part_words": {"gearbox": []}}, "No failure or planned order replaces"),
    ],
)
def test_words_and_text_go_together(options, message):
    with pytest.raises(bm.DataError, match=message):
        read(in_words(), part=None, **options)
