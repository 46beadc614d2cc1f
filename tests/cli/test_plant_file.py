"""init and run, and the flags that a raw export needs."""

import re
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import RIGHT, as_maximo, as_sap, orders, register, with_others
from support import public_path

from bayesmaint.cli import main

LOG = (
    "--unit pump --time date --part part --kind work --failed-value breakdown --merge-within 1 "
    "--planned-value preventive --register assets.csv --installed installed"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    def run(words, code=0):
        try:
            assert main(words.split() if isinstance(words, str) else words) == code
        except SystemExit as error:
            assert error.code == code
        return " ".join("".join(capsys.readouterr()).split())

    return run


def tidy(table=None):
    (orders() if table is None else table).to_csv("orders.csv", index=False)
    register().to_csv("assets.csv", index=False)


def quick(path):
    path.write_text(path.read_text() + "draws = 100\n")


EXPORTS = {
    "sap": as_sap,
    "cancelled": lambda folder: as_maximo(folder, with_others(20, status=["CLOSE", "CAN"])),
    "children": lambda folder: as_maximo(folder, with_others(4, status=["CLOSE", "CLOSE"])),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_two_commands_take_an_export_to_a_page(name, command, tmp_path, caplog):
    EXPORTS[name](tmp_path)
    assert RIGHT in command("init orders.csv assets.csv")
    quick(tmp_path / "plant.toml")
    caplog.clear()
    assert "Wrote the report" in command("run") and RIGHT in caplog.text
    plans = pd.read_excel("plant.xlsx", index_col=0).rename(str.lower)
    assert plans["failures"].sum() == 140 and 140 < plans["interval"]["seal"] < 200
    assert "How the orders were read" in (tmp_path / "plant.html").read_text()


@pytest.mark.parametrize(
    "saved",
    [
        {"sep": ";", "decimal": ",", "encoding": "cp1252", "date_format": "%d.%m.%Y"},
        {"sep": "\t", "encoding": "utf-16", "date_format": "%d-%b-%y"},
        {
            "encoding": "utf-8-sig",
            "date_format": "%m/%d/%Y",
            "header": list("ABCD") + ["Planned Cost", "FAILURE COST"],
        },
    ],
)
def test_a_log_that_is_saved_another_way_reads_the_same(saved, command):
    orders().assign(work=lambda rows: rows["work"].str.title()).to_csv(
        "orders.csv", index=False, **saved
    )
    register().rename(columns=str.upper).to_csv(
        "assets.csv", index=False, **saved | {"header": True}
    )
    assert RIGHT in command("init orders.csv assets.csv")


def test_init_keeps_what_is_there_and_paths_follow_the_file(command, tmp_path, monkeypatch):
    tidy()
    (tmp_path / "north").mkdir()
    (tmp_path / "north/a.html").write_text("mine")
    command("init orders.csv assets.csv --output north/a.toml")
    written = (tmp_path / "north/a.toml").read_text()
    assert "exists already" in command("init orders.csv --output north/a.toml", 2)
    assert (tmp_path / "north/a.toml").read_text() == written
    quick(tmp_path / "north/a.toml")
    command("run north/a.toml")
    assert (tmp_path / "north/a.html").read_text() == "mine" and (
        tmp_path / "north/a-new.html"
    ).exists()


@pytest.mark.parametrize(
    ("change", "key", "choice"),
    [
        (
            lambda rows: rows.assign(work=rows["work"].map({"breakdown": "Z1"}).fillna("Z2")),
            "failed_value",
            "'Z1' (158)",
        ),
        (lambda rows: rows.assign(status=np.resize([40, 90], 231)), "where.status", "40 (116)"),
        (lambda rows: rows.drop(columns="failure_cost"), "planned_cost", "No column gives it"),
        (
            lambda rows: rows.assign(
                date=rows["date"].dt.strftime("%m/%m/%Y").str.replace("01/01", "01/02")
            ),
            "day_first",
            "in February",
        ),
    ],
)
def test_what_cannot_be_told_is_blank_and_run_names_it(change, key, choice, command):
    tidy(change(orders()))
    assert f"Fill in '{key.partition('.')[0]}'" in command("init orders.csv")
    printed = command("run", 2)
    assert f"{key} is blank" in printed and choice in printed


def test_a_table_of_lives_is_set_up_too(command, tmp_path):
    rng = np.random.default_rng(0)
    lives = {
        "Type": np.resize(["fan", "belt"], 60),
        "Hours": 100 * rng.weibull(3, 60),
        "Status": np.resize(list("FFS"), 60),
    }
    pd.DataFrame(lives).assign(planned_cost=1, failure_cost=5).to_csv("lives.csv", index=False)
    command("init lives.csv")
    quick(tmp_path / "plant.toml")
    command("run")
    assert pd.read_excel("plant.xlsx")["failures"].tolist() == [20, 20]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("merge_whithin = 2", "Did you mean 'merge_within'"),
        ("budget = 3,000", "The line is 'budget = 3,000'"),
        ('budget = "3,000"', "not a plain number"),
        ("currency = “EUR”", "straight quotes"),
        ('checkpoint = "C:\\Users\\me"', "in place of each backslash"),
        ("seed = 2", "set earlier too"),
        ("Merge-Within = 2", "sets both"),
        ('draws = "many"', "whole number"),
        ('skip_bad_rows = "yes"', "true or false"),
        ('where = "closed"', "by column"),
        ('model = "wiebull"', "Did you mean 'weibull'"),
        ('[part_words]\nseal = ["gland"]\nbudget = 5', "stands under"),
        ("budget = 9.000", "could be thousands"),
        ('current_interval = "12 months"', "takes a plain number or a column"),
        ("budget = -1", "budget must be"),
    ],
)
def test_a_slip_in_the_file_is_refused_by_its_cause(line, message, command, tmp_path):
    tidy()
    command("init orders.csv assets.csv")
    path = tmp_path / "plant.toml"
    path.write_text(f"{path.read_text()}{line}\n", "utf-8")
    assert message in command("run", 2)


def test_the_file_may_be_saved_another_way(command, tmp_path):
    tidy()
    command("init orders.csv assets.csv")
    path = tmp_path / "plant.toml"
    text = path.read_text() + "draws = 50\nas_of = 2024-12-31\n"
    loud = re.sub(r"(?m)^\w+", lambda key: key[0].upper().replace("_", "-"), text)
    found = []
    for content in (
        text.encode(),
        loud.replace("\n", "\r\n").encode("utf-16"),
        text.replace("2024-12-31", '"31 Dec 2024"').encode("utf-8-sig"),
    ):
        path.write_bytes(content)
        command("run")
        found.append(pd.read_excel("plant.xlsx"))
    assert all(one.equals(found[0]) for one in found)
    assert "bayesmaint init" in command("run other.toml", 2)


def test_files_sheets_and_rows_are_chosen_by_flags(command):
    table = with_others(20, status=["done", "CAN", None])
    tidy(table[:100])
    table[100:].to_csv("later.csv", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        for name, rows in {"a": table[:100], "b": table[100:], "c": table}.items():
            rows.to_excel(book, sheet_name=name, index=False)
    assert '--without "status=CAN"' in command(f"read orders.csv later.csv {LOG}")
    assert RIGHT in command(f"read orders.csv later.csv {LOG} --without status=CAN status=")
    assert RIGHT in command(f"read book.xlsx --sheet a --sheet b {LOG} --where status=done")
    command(f"read later.csv {LOG} --where status=done --left-out --output gone.csv")
    assert pd.read_csv("gone.csv")["reason"].str.contains("'status' is not 'done'").sum() == 30


def test_one_part_of_a_log_gets_the_pooled_plan(command):
    tidy()
    words = f"plan orders.csv {LOG} --at part=seal --seed 1"
    assert "every 176 days" in command(f"{words} --planned-cost 400 --failure-cost 3000")
    printed = command(f"{words} --cost failure_cost --planned-cost 400 --draws 100")
    assert re.search(r"failure cost 3,\d\d\d,", printed)
    for name in ("plan", "fleet"):
        assert "not a plain number" in command(f"{name} orders.csv --failure-cost 3,000", 2)


@pytest.mark.parametrize(
    "name", ["", "init", "run", "read", "plan", "fleet", "forecast", "backtest", "screen"]
)
def test_help_opens_with_an_example(name, command):
    assert (
        f"bayesmaint {name or 'init'}"
        in command(f"{name} --help")[:400].partition("For example")[2]
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_during_the_imports_is_quiet():
    program = (
        "import bayesmaint.cli as cli; print(flush=True); raise SystemExit(cli.main(['demo']))"
    )
    child = subprocess.Popen(
        [sys.executable, "-c", program],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    child.stdout.readline()
    time.sleep(0.2)
    child.send_signal(signal.SIGINT)
    assert child.communicate()[1] == "bayesmaint: interrupted\n" and child.returncode == 130


@pytest.mark.slow
def test_the_real_excavators_go_from_their_text_to_a_page(command, tmp_path):
    command(["init", str(public_path("excavator_work_orders"))])
    given = tomllib.loads((tmp_path / "plant.toml").read_text())
    assert {"final drive", "boom cylinder", "slew motor"} <= set(given["part_words"])
    quick(tmp_path / "plant.toml")
    command("run")
    worklist = pd.read_excel("plant.xlsx", "worklist")
    assert set(worklist["unit"].str[0]) == {"C"}


def guessed(command, table, units=None):
    tidy(table)
    if units is not None:
        units.to_csv("assets.csv", index=False)
    printed = command("init orders.csv assets.csv")
    return tomllib.loads(Path("plant.toml").read_text()), printed


def without_costs():
    return orders().drop(columns=["planned_cost", "failure_cost"])


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        (["ACTLABCOST", "ACTMATCOST"], ["ACTLABCOST", "ACTMATCOST"]),
        (["Labour cost", "Total cost", "Parts cost"], "Total cost"),
        (["Downtime Cost", "Cost", "Est. cost"], "Cost"),
        (["Cost A", "Cost B"], ""),
    ],
)
def test_the_cost_is_the_whole_of_what_was_spent(columns, chosen, command):
    assert (
        guessed(command, without_costs().assign(**dict.fromkeys(columns, 10.5)))[0]["cost"]
        == chosen
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.assign(
            work=rows["work"].replace({"breakdown": "Not planned", "preventive": "Planned"})
        ),
        lambda rows: rows.assign(
            Priority=np.resize(["Emergency", "Low"], 231), Crew=np.resize(list("ABC"), 231)
        ),
        lambda rows: rows.assign(
            Status="Closed", **{"Invoice Status": np.resize(["Open", "Paid"], 231)}
        ),
        lambda rows: rows.assign(**{"Last Failure Date": "2020-05-05", "Unit": "U1"}),
        lambda rows: with_others(20, **{"Done?": ["Y", "N"]}).drop(columns="of"),
        lambda rows: with_others(4).rename(columns={"of": "parent"}).fillna({"parent": 0}),
        lambda rows: rows.assign(
            Breakdown=np.where(rows["work"] == "breakdown", "X", ""),
            work=rows["work"].where(rows["work"] == "inspection", "job"),
        ),
    ],
)
def test_other_columns_do_not_mislead_it(change, command):
    units = register().assign(Area="Soldering", **{"Warranty End": "2021-01-01"})
    given, printed = guessed(command, change(orders()), units)
    assert "140 failures" in printed and "Warning" not in printed and "as_of" not in given
    assert given["part"] == "part" and given["installed"] == "installed"
    assert re.search(r"21[45] units", printed)


def test_a_crew_is_no_part_and_a_common_unknown_kind_is_asked_about(command):
    table = orders().drop(columns="part").assign(Crew=np.resize(list("ABC"), 231))
    given, _ = guessed(command, table.assign(work=table["work"].replace({"inspection": "ZX"})))
    assert "part" not in given and given["failed_value"] == ""
