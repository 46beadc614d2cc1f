"""The free text of work orders. The texts and their readings here are made up, unless `public`."""

import numpy as np
import pandas as pd
import pytest
from support import public, public_path

from bayesmaint import DataError
from bayesmaint.records.text.names import alike_names, is_free_text, joined_names
from bayesmaint.records.text.part_words import checked_words
from bayesmaint.records.text.reading import FRONT, LEFT, REAR, RIGHT, read_texts
from bayesmaint.records.text.suggestions import suggest_parts

WORDS = checked_words(
    {name: [] for name in ("bearing", "pump", "hose", "bucket", "boom", "engine", "gearbox")}
    | {"seal": "gland packing", "cylinder": [], "boom cylinder": [], "check valve": "nrv"}
    | {"tooth": [], "motor": [], "belt A": [], "belt B": [], "air filter": [], "sensor": []}
)


def reading_of(text):
    """The parts that the text is about, in capitals if they were renewed."""
    found = read_texts([text], WORDS)
    names = np.array(list(WORDS))[found.part]
    return ", ".join(np.where(found.is_renewed, np.char.upper(names), names))


READINGS = {
    "": "",
    "Replace mech seal": "SEAL",
    "replace seal and bearing": "SEAL, BEARING",
    "Seals & brgs renewed.": "SEAL, BEARING",
    "seal leaking - replaced": "SEAL",
    "seal leaking oil, replaced with new": "SEAL",
    "seal leaking, replace and test": "SEAL",
    "seal replaced and tested pump": "SEAL, pump",
    "pump leaking, remove and replace seal": "pump, SEAL",
    "pump tripped. bearing seized. replaced": "pump, BEARING",
    "pump noisy replace bearing": "pump, BEARING",
    "bearing noisy, seal replaced": "bearing, SEAL",
    "replaced seal, bearing ok": "SEAL, bearing",
    "replaced seal, bearing checked": "SEAL, bearing",
    "replace seal, bearing noisy": "SEAL, bearing",
    "replace seal and check bearing": "SEAL, bearing",
    "replace seal not bearing": "SEAL",
    "Pump P-01, seal replaced": "pump, SEAL",
    "Pump 3 - replace - seal": "pump, SEAL",
    "P-101 seal replacement": "SEAL",
    "bearing replacement pump 2": "BEARING",
    "replacement of bearing": "BEARING",
    "replace pump due to seal failure": "PUMP",
    "replace no. 2 pump": "PUMP",
    "replace pump assy TRK 24": "PUMP",
    "motor will not start - replaced": "MOTOR",
    "no flow replaced pump": "PUMP",
    "leak, needs new seal": "SEAL",
    "new seal fitted": "SEAL",
    "supply and fit gland packing": "SEAL",
    "bearing greased, seal changed": "bearing, SEAL",
    "replace pump\nseal leaking": "PUMP, seal",
    "replace seal as per inspection": "SEAL",
    "replace motor bearing drive end": "BEARING",
    "replace seal kit": "SEAL",
    "replace check valve": "CHECK VALVE",
    "check valve leaking": "check valve",
    "replace belt B": "BELT B",
    "Changed belt a": "BELT A",
    # A place or a modifier is not the thing.
    "replace hose on pump": "HOSE",
    "replace pump hose": "HOSE",
    "replace pump flange": "",
    "replace pump lagging": "",
    "replace pump drain": "",
    "replace pump kit": "",
    "replace bucket cyl seal": "SEAL",
    "replace bucket wear plates": "",
    "replace pump vibration sensor": "SENSOR",
    "replace boom to bucket hose": "HOSE",
    "replace fuel pump r/h engine": "PUMP",
    "replace motor rear bearing": "BEARING",
    "change engine oil": "",
    "replace engine after cooler": "",
    "change gearbox and engine oil": "",
    "replace boom and bucket cylinders": "BOOM CYLINDER, CYLINDER",
    "oil leak on engine": "",
    "crack in boom": "boom",
    # Spellings.
    "R&R G/BOX": "GEARBOX",
    "c/o gear box": "GEARBOX",
    "chg hyd. mtr": "MOTOR",
    "repl boom cyl": "BOOM CYLINDER",
    "replce bearng": "BEARING",
    "repalced sael": "SEAL",
    "replaceseal": "SEAL",
    "change out airfilters": "AIR FILTER",
    "replace teeth": "TOOTH",
    "replace seat": "",
    "replace boot": "",
    "replace rotor": "",
    # No renewal.
    "seal leaking": "seal",
    "new seal leaking": "seal",
    "seal not replaced": "seal",
    "seal does not need replacing": "seal",
    "unable to replace seal": "seal",
    "no seal replaced": "seal",
    "seal replacement not required": "seal",
    "quote for replacement of pump": "pump",
    "quote to replace pump": "pump",
    "order new pump": "pump",
    "supply replacement pump": "pump",
    "replace pump - cancelled": "pump",
    "inspect seal, replace if worn": "seal",
    "replace seal and bearing if required": "seal, bearing",
    "replace seal and check bearing if noisy": "SEAL, bearing",
    "refit tooth": "tooth",
    "overhaul pump": "pump",
    "re-seal pump": "pump",
    # Bare names.
    "Seals": "seal",
    "mech seal": "seal",
    "seal, bearing": "seal, bearing",
    "Seal; Bearing": "seal, bearing",
}


@pytest.mark.parametrize("text", READINGS)
def test_a_text_names_its_parts_and_those_renewed(text):
    assert reading_of(text) == READINGS[text]


@pytest.mark.parametrize(
    ("text", "sides"),
    {
        "replace pump": [0],
        "replace L/H pump": [LEFT],
        "replace pump right hand side": [RIGHT],
        "replace pump on RH engine": [RIGHT],
        "replace both pumps": [LEFT | RIGHT],
        "replace L & R pumps": [LEFT | RIGHT],
        "replace pumps LH&RH": [LEFT | RIGHT],
        "replace both front and rear bearings": [FRONT | REAR],
        "replace LHR motor": [LEFT | REAR],
        "replace left pump and right motor": [LEFT, RIGHT],
        "replace left pump, inspect right pump": [LEFT],
        "RF - replace pump": [0],
        "r & r pump": [0],
    }.items(),
)
def test_sides(text, sides):
    assert read_texts([text], WORDS).side.tolist() == sides


def test_work_is_told_from_a_bare_symptom():
    symptoms = ["", "seal leaking", "grease line broken", "pump will not reset"]
    work = ["tighten seal", "grease bearing", "pump service", "seal not replaced"]
    found = read_texts([*symptoms, *work, "replace widget"], WORDS)
    assert found.has_action.tolist() == [False] * 4 + [True] * 5
    assert found.replaced.tolist() == [False] * 8 + [True]


def test_a_parts_own_name_always_names_it():
    names = [
        "pump 1",
        "pump 12",
        "left idler",
        "idler",
        "6205-2RS",
        "service brake",
        "A",
        "Ölpumpe",
    ]
    names += ["seal, mechanical", "wear ring", "nut and bolt", "轴承", "top roller", "weld", "0620"]
    names += ["bearing DE", "bearing NDE", "bearing drive end", "inner bearing", "gear box"]
    for texts in names, [f"Replace {one.upper()}." for one in names]:
        found = read_texts(texts, checked_words(dict.fromkeys(names, "")))
        assert found.text.tolist() == found.part.tolist() == list(range(len(names)))
        assert not found.side.any()


def test_any_jumble_is_read_consistently():
    rng = np.random.default_rng(1)
    pool = " ".join([*READINGS, "lh / both ( ) ' é x/y l/h/z . a. re- w/ 1.5"]).split()
    texts = [" ".join(rng.choice(pool, rng.integers(1, 9))) for _ in range(5000)]
    found = read_texts(texts, WORDS)
    assert (np.diff(found.text) >= 0).all()
    assert found.replaced[found.text[found.is_renewed]].all()
    assert found.has_action[found.replaced].all()
    shouted = read_texts([one.upper().replace(" ", "  ") for one in texts if "/" not in one], WORDS)
    assert shouted.replaced.tolist() == found.replaced[["/" not in one for one in texts]].tolist()


def test_agreement_with_labels_that_were_not_designed_on():
    table = public("fleets/work_texts").iloc[1::2].fillna("")
    texts = table["text"].str.replace("<num>", "2").str.replace(r"<\w+>", "", regex=True)
    labelled = ["replace" in one.split("|") for one in table["actions"]]
    assert np.mean(read_texts(list(texts), WORDS).replaced == labelled) >= 0.95


def test_words_come_from_a_dict_a_table_or_a_file(tmp_path):
    expected = {"seal": ["seal", "gland", "mech seal"], "bearing": ["bearing", "6205"]}
    expected["belt"] = ["belt"]
    table = pd.DataFrame({"Part": list(expected), "Words": ["gland, mech seal", "6205", None]})
    table.to_csv(tmp_path / "words.csv", index=False)
    table.to_excel(tmp_path / "words.xlsx")
    given = {"seal": "gland, mech seal", "bearing": [6205], "belt": None}
    for source in given, table, tmp_path / "words.csv", str(tmp_path / "words.xlsx"):
        assert checked_words(source) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "names no part"),
        ({" ": "seal"}, "has no name"),
        ({"seal": "gland", "packing": "Glands"}, "names both 'seal' and 'packing'"),
        ({"seal": "brg", "bearing": ""}, "names both"),
        ({"seal": "???"}, "no letter or digit"),
        (pd.DataFrame({"part": ["seal"]}), "needs the columns"),
        (pd.DataFrame({"part": ["seal", None], "words": ["a", "b"]}), "has no name"),
    ],
)
def test_unusable_words_are_refused(given, message):
    with pytest.raises(DataError, match=message):
        checked_words(given)


def test_spellings_are_grouped_and_real_parts_are_not():
    seals, bearings = ["seal", "Seals", "mech seal"], ["bearing", "bearng", "BRG"]
    idlers = ["LH idler", "idler, left hand"]
    others = ["pump 1", "pump 2", "belt A", "belt B", "oil filter", "air filter", "pump", "seat"]
    others += ["pump seal", "RH idler", "idler", "boom", "boot", "bolt", "belt", "drive", "driver"]
    others += ["bearing DE", "bearing NDE", "XKCDR-12", "XKDCR-12", "pump 1.1", "pump 11"]
    assert alike_names([*seals, *others, *bearings, *idlers]) == [seals, bearings, idlers]


def test_a_list_of_parts_is_no_part():
    joined = ["seal, bearing", "Seals & brgs", "pump/seal"]
    assert joined_names(["seal", "bearing", "pump", "pump seal", "seal, lip", *joined]) == joined


def test_descriptions_are_told_from_names():
    titles = ["Monthly inspection", "Swap sensor", "Sensor fault", "Seal leaking"]
    assert is_free_text(titles, np.array([60, 30, 30, 20]))
    assert not is_free_text(["inspection", "seal", "check valve"], np.array([900, 30, 30]))
    kinds = ["check valve", "wear plate", "service brake", "cooling fan", "split pin", "drain plug"]
    kinds += ["bearing, ball, deep groove", "sealed beam", "repair kit", "BRG"]
    assert not is_free_text([f"{one} {size}" for one in kinds for size in range(50)], np.ones(500))


def test_real_descriptions_are_free_text():
    counts = public("excavator_work_orders")["text"].value_counts()
    assert is_free_text(list(counts.index), counts.to_numpy())


def test_suggestions_are_things_that_were_replaced():
    rows = [
        ("Replace LH boom cyl EX12", 900),
        ("boom cylinder leaking", 100),
        ("C/O R/H bucket cylinders", 700),
        ("change out bucket cylnder", 700),
        ("Replace mech seal on pump", 50),
        ("Seals leaking", None),
        ("pump noisy", 9000),
        ("change oil", 9000),
        (None, 5),
    ]
    orders = pd.DataFrame(rows, columns=["work", "cost"])
    found = suggest_parts(orders, "work", cost="cost")
    assert found[["part", "orders", "cost"]].to_numpy().tolist() == [
        ["bucket cylinder", 2, 1400],
        ["boom cylinder", 2, 1000],
        ["seal", 2, 50],
    ]
    assert found["words"][1] == "boom cyl, boom cylinder"
    assert len(suggest_parts(orders, "work", top=2)) == 2
    assert len(suggest_parts(orders, "work", without={"work": "*seal*"})) == 2
    with pytest.raises(DataError, match="No order's text says"):
        suggest_parts(orders.iloc[5:], "work")


def test_real_suggestions_read_back_as_they_were_counted(tmp_path):
    found = suggest_parts(public_path("excavator_work_orders"), "text", cost="cost", top=100)
    assert {"final drive", "bucket cylinder", "slew motor", "tooth"} <= set(found["part"][:30])
    found.to_csv(tmp_path / "words.csv", index=False)
    counts = public("excavator_work_orders")["text"].value_counts()
    reading = read_texts(list(counts.index), checked_words(tmp_path / "words.csv"))
    assert np.bincount(reading.part, counts.iloc[reading.text]).tolist() == found["orders"].tolist()
