"""A plant's review: the log's own practice, each part's evidence, and results across parts."""

import pickle
import re
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
from browser import WIDTHS, browse, printed
from support import quietly

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.decisions.policies.age import AgeReplacement
from bayesmaint.fleet import each_part
from bayesmaint.fleet.part_logs import PartLogs
from bayesmaint.jobs.job import Job
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.jobs.practice import Practice, with_practice
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import StatedTerms

COSTS = {"planned_cost": 100, "failure_cost": 1200}
QUICK = {"draws": 250, "random_seed": 1, "progressbar": False, "n_jobs": 1}
START, DAYS = pd.Timestamp("2018-01-01"), 2200


def about(days):
    return lambda rng, now: days * rng.normal(1, 0.05)


def never(rng, now):
    return np.inf


def scattered(rng, now):
    return rng.uniform(80, 900)


def orders_of(practices, seed=1, units=12, scale=500):
    """Simulated. Each practice gives the time from a renewal to the planned work."""
    rng, rows = np.random.default_rng(seed), []
    for part, due in practices.items():
        for unit in range(units):
            now = 0
            while True:
                life, wait = scale * rng.weibull(3), due(rng, now)
                if (now := now + max(min(life, wait), 2)) > DAYS:
                    break
                date = START + pd.Timedelta(days=round(now))
                rows.append((f"M{unit}", part, date, "CM" if life < wait else "PM"))
    return pd.DataFrame(rows, columns=["machine", "part", "date", "kind"])


def log_of(orders, **more):
    register = pd.DataFrame({"machine": sorted(set(orders["machine"])), "new": START, **more})
    kinds = {"kind": "kind", "failed_value": "CM"}
    kinds |= {"planned_value": "PM"} if (orders["kind"] == "PM").any() else {}
    bounds = {"register": register, "installed": "new", "as_of": START + pd.Timedelta(days=DAYS)}
    return quietly(bm.MaintenanceLog, orders, "machine", "date", part="part", **kinds, **bounds)


def practice_of(due, **simulation):
    history = log_of(orders_of({"seal": due}, **simulation)).history
    return Practice.of(history, np.ones(len(history.positions), bool), AgeReplacement(**COSTS))


@pytest.fixture(scope="module")
def orders():
    return orders_of({"seal": about(365), "belt": scattered, "fan": never})


@pytest.fixture(scope="module")
def log(orders):
    return log_of(orders)


@pytest.fixture(scope="module")
def plans(log):
    terms = {"lead_time": {"seal": 60, "fan": 90}, "fill_rate": 0.9, "shutdown_cost": 150}
    terms |= {"allowed_intervals": [90, 180, 365], "next_chance": 30, "currency": "€"}
    return quietly(bm.plan_fleet, log, **COSTS, **terms, **QUICK)


@pytest.mark.parametrize(
    ("due", "interval"),
    [
        (about(300), 300),
        (lambda rng, now: 365 - (now + 0.01) % 365, 365),  # by the calendar, whatever has failed
        (lambda rng, now: 450 if now < 1200 else 200, 200),
        (lambda rng, now: 300 if now < 1000 else np.inf, None),
        (scattered, None),
        (never, None),
    ],
    ids=["by age", "by calendar", "changed", "given up", "scattered", "none"],
)
def test_only_routine_work_is_an_interval(due, interval):
    assert practice_of(due).interval == (interval and pytest.approx(interval, rel=0.04))


def test_todays_interval_comes_from_the_log(log, plans):
    today = plans["current_interval"]
    assert today["seal"] == pytest.approx(365, rel=0.04) and today[["belt", "fan"]].isna().all()
    assert plans.loc["seal", "baseline"] == "today's interval"
    said = " ".join(plans.overview.assumptions)
    assert f"{today['seal']:.0f} days for seal" in said and "'belt', but at no fixed" in said
    job = Job(
        reading=Reading(log),
        model=ModelChoice(),
        terms=StatedTerms(None, COSTS),
        at={"part": "seal"},
    )
    assert with_practice(job)[0].terms.given["current_interval"] == today["seal"]


def test_an_interval_that_is_not_kept_is_doubted(log, tmp_path):
    found = quietly(bm.plan_fleet, log, **COSTS, current_interval=180, **QUICK)
    assert found["doubt_codes"].str.contains("interval_not_kept").all()
    assert found["serious_doubt"].all() and "planned work every 3" in found.loc["seal", "warnings"]
    assert "ran well past" in found.loc["fan", "warnings"]
    assert "<li>" not in bm.report(found, path=tmp_path / "plant.html").read_text()
    units = found.overview.units
    assert not practice_of(about(365)).doubts(365, units)
    assert practice_of(about(365)).doubts(np.inf, units)
    assert not practice_of(scattered).doubts(np.inf, units)
    # No unit lives to be due, so the log cannot show whether this is kept.
    assert not practice_of(never).doubts(1500, units)


def test_stock_stops_and_rounding_are_as_if_asked_for_alone(log, plans):
    fit = quietly(bm.WeibullPH(log.lifetimes(), group="part").fit, draws=250, random_seed=1)
    allowed, running = {"allowed_intervals": [90, 180, 365]}, log.in_service()
    plan = bm.age_replacement(fit, **COSTS, **allowed, at={"part": "fan"})
    row = plans.loc["fan"]
    assert (row["interval"], row["best_interval"]) == (plan.interval, plan.best_interval)
    assert row["rounding_cost"] == pytest.approx(plan.cost_rate - plan.best_cost_rate)
    fans = running[running["part"] == "fan"]
    store = bm.stock(fit, fans, lead_time=90, fill_rate=0.9, interval=plan)
    assert row["reorder_point"] == store.reorder_point and set(plans.stock.index) == {"seal", "fan"}
    assert plans.stock.loc["fan", "fill_rate"] == pytest.approx(store.fill_rate)
    stops = bm.shared_shutdown(fit, **COSTS, **allowed, shutdown_cost=150)
    assert plans.shared_shutdown.every == stops.every
    assert plans.shared_shutdown.cost_rate == pytest.approx(stops.cost_rate)
    pd.testing.assert_frame_equal(plans.bad_actors, bm.bad_actors(log))
    assert pickle.loads(pickle.dumps(plans)).stock.equals(plans.stock)


@pytest.mark.slow
def test_unlike_machines_have_their_own_stops_and_a_checkpoint_keeps_the_fits(
    orders, tmp_path, monkeypatch
):
    log = log_of(orders[orders["part"] != "belt"], duty=["wet"] * 8 + ["dry"] * 4)
    terms = {"covariates": "duty", "model": bm.WeibullPH, "shutdown_cost": 150, "max_risk": 0.2}
    run = partial(quietly, bm.plan_fleet, log, **COSTS, **terms, **QUICK, checkpoint=tmp_path)
    first = run()
    section = first.overview.sections[0]
    assert section.table["machine"].unique().tolist() == [
        "On 8 machines with duty = wet",
        "On 4 machines with duty = dry",
    ]
    assert "terms_not_shared" in [one.code for one in section.doubts]
    assert "Read Shared shutdowns" in section.lead and "every" not in section.lead
    monkeypatch.setattr(each_part.Model, "fit", None)
    assert run().shared_shutdown.cost_rate == first.shared_shutdown.cost_rate


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"lead_time": 30, "fill_rate": 1}, "No stock meets every demand"),
        ({"fill_rate": 0.9}, "needs `lead_time=`"),
        ({"lead_time": -1}, "lead_time"),
        ({"shutdown_cost": 0}, "nothing to share"),
        ({"shutdown_cost": 5, "policy": "minimal_repair"}, "replaced when they fail"),
        ({"model": bm.ImperfectRepair, "age_left": 0.5}, "leave out `age_left=`"),
    ],
)
def test_bad_terms_are_refused_before_any_fit(log, terms, cause):
    with pytest.raises(bm.DataError, match=cause):
        quietly(bm.plan_fleet, log, **COSTS, **terms, **QUICK)


def test_each_part_is_overhauled_as_its_own_log_says(orders):
    log = log_of(orders[orders["part"] != "belt"])
    terms = {"model": bm.ImperfectRepair, "kijima": 2, "next_chance": 60}
    found = quietly(bm.plan_fleet, log, **COSTS, **terms, **QUICK)
    assert (found["model"] == "ImperfectRepair").all() and (found.spares["in_service"] == 12).all()
    own = log_of(orders[orders["part"] == "seal"])
    alone = quietly(bm.ImperfectRepair, own, kijima=2)
    within = quietly(bm.ImperfectRepair, PartLogs(log, "part").of("seal"), kijima=2)
    assert within.records.same_as(alone.records) and within.priors == alone.priors
    fit = quietly(alone.fit, random_seed=2, progressbar=False)
    plan = bm.overhaul(fit, **COSTS, current_interval=found.loc["seal", "current_interval"])
    # Two chains of draws, of which the shorter has an effective size of over 100.
    error = np.ptp(plan.cost_rate_interval) / 3.3 / np.sqrt(100)
    assert found.loc["seal", "cost_rate"] == pytest.approx(plan.cost_rate, abs=4 * error)


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_the_page_opens_with_its_actions_and_each_part_opens(plans, width, tmp_path):
    seen = browse(bm.report(plans, path=tmp_path / "plant.html"), width)
    best = plans[~plans["serious_doubt"]].nlargest(1, "total_saving").iloc[0]
    yearly = float(f"{365.25 * best['total_saving']:.3g}")
    action = f"{best.name}: {best['recommendation']} On 12 units, that saves €{yearly:,.0f} a year"
    assert action in seen["text"][:400]
    assert (seen["opened"], seen["charts"], seen["images"]) == ([best.name], 6, 1)
    titles = ("Reorder points", "Shared shutdowns", "Bad actors", "Used: ")
    assert all(title in seen["text"] for title in titles)


@pytest.mark.slow
def test_the_page_prints_whole(plans, tmp_path):
    assert 3 <= printed(bm.report(plans, path=tmp_path / "plant.html")) <= 12


def test_the_charts_show_the_plan_and_the_account_has_the_rows_left_out(tmp_path):
    life = 100 * np.random.default_rng(1).weibull(3, 40)
    table = pd.DataFrame({"part": ["a", "b"] * 20, "time": life, "site": ["x"] * 36 + ["y"] * 4})
    run = partial(quietly, bm.plan_fleet, table, "part", time="time", where={"site": "x"})
    found, again = (run(**COSTS, **QUICK, checkpoint=tmp_path) for _ in range(2))
    evidence = found.overview.evidence["a"][0]
    ages, mean, low, high = np.array(evidence.cost["curve"])
    assert ages[mean.argmin()] == found.loc["a", "interval"] and (low < high).all()
    ages, middle = np.array(evidence.failures["curve"][:2])
    assert np.interp(0.5, middle, ages) == pytest.approx(np.median(life[:36:2]), rel=0.2)
    page = bm.report(found, path=tmp_path / "plant.html").read_text()
    assert page == bm.report(again, path=tmp_path / "again.html").read_text()
    assert [one.count("M") for one in re.findall('<path class="seen" d="(.*?)"', page)] == [18, 18]
    assert re.search("Read 36 units.*Left out.*4 in all", page.partition("rows were read")[2])
    assert max(map(len, re.findall("<details.*?</details>", page, re.DOTALL))) < 6000


def test_a_plant_file_gets_every_sheet_and_sentences_in_its_own_keys(orders, tmp_path):
    orders.to_csv(tmp_path / "orders.csv", index=False)
    keys = """
        file = "orders.csv"
        unit = "machine"
        time = "date"
        part = "part"
        kind = "kind"
        failed_value = "CM"
        planned_value = "PM"
        planned_cost = 100
        failure_cost = 1200
        allowed_intervals = [90, 180]
        lead_time.seal = 60
        shutdown_cost = 150
        draws = 100
        seed = 1
        report = "plant.html"
        output = "plant.xlsx"
    """
    (tmp_path / "plant.toml").write_text(keys)
    assert main(["run", str(tmp_path / "plant.toml")]) == 0
    book, page = openpyxl.load_workbook(tmp_path / "plant.xlsx"), tmp_path / "plant.html"
    assert book.sheetnames[3:] == ["shared shutdown", "stock", "bad actors", "summary"]
    for text in (page.read_text(), " ".join(one.value for one in book["summary"]["A"])):
        assert "`current_interval`" in text and "=`" not in text and "--next" not in text


@pytest.mark.slow
def test_the_command_plans_overhauls(orders, tmp_path):
    orders[orders["part"] == "seal"].to_csv(tmp_path / "orders.csv", index=False)
    flags = (
        "--unit machine --time date --part part --kind kind --failed-value CM --planned-value PM "
        "--model imperfect-repair --planned-cost 100 --failure-cost 1200 --draws 100 --seed 1"
    )
    page = tmp_path / "plant.html"
    assert main(["fleet", str(tmp_path / "orders.csv"), *flags.split(), "--report", str(page)]) == 0
    assert all(one in page.read_text() for one in ("Overhaul", "Failures of one", "--next-chance"))


@pytest.mark.slow
def test_a_doubts_advice_of_another_model_is_in_flags(tmp_path):
    rng = np.random.default_rng(1)
    # Simulated: units whose rates differ far more than chance allows.
    rows = [
        (unit, start, start + 10, rng.poisson(rate))
        for unit, rate in enumerate(rng.gamma(0.5, 8, 20))
        for start in (0, 10, 20)
    ]
    pd.DataFrame(rows, columns=list("uabn")).to_csv(tmp_path / "counts.csv", index=False)
    flags = "--unit u --start a --stop b --failures n --planned-cost 9 --failure-cost 1 --seed 1"
    page = tmp_path / "plant.html"
    command = ["fleet", str(tmp_path / "counts.csv"), *flags.split(), "--report", str(page)]
    assert main([*command, "--jobs", "1"]) == 0 and "with --frailty" in page.read_text()
    assert main([*command, "--jobs", "1", "--frailty"]) == 0
    assert "with --frailty" not in page.read_text()
