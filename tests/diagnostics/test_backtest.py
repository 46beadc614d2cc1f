import json
import runpy

import numpy as np
import pandas as pd
import pytest
from dated import chart_of, log_of, on_day, orders_at, routine_orders
from support import ROOT, public_path, quietly, short_fit, tools

import bayesmaint as bm
from bayesmaint.cli import main

KINDS = {"kind": "work", "failed_value": "CM", "planned_value": "PM"}
FORECAST = ["date", "expected", "lower", "upper", "last_period"]


def backtest(models, **options):
    usual = {"draws": 100, "random_seed": 1, "n_jobs": 1, "progressbar": False}
    return bm.backtest(models, **usual | options)


@pytest.fixture(scope="module")
def routine():
    orders = routine_orders(1500, 130)
    log = log_of(orders, 1500, **KINDS)
    return orders, log, backtest(bm.WeibullPH(log.lifetimes()), horizon=90)


def test_it_counts_what_happened_and_lets_planned_work_go_on(routine):
    orders, _, found = routine
    table, failures = found.table, orders.query("work == 'CM'")["date"]
    assert table["date"].tolist() == [on_day(1500 - 90 * back) for back in range(12, 0, -1)]
    for name, days in (("actual", 0), ("last_period", -90)):
        starts = table["date"] + pd.Timedelta(days=days)
        counts = [failures.between(one, one + pd.Timedelta(days=90)).sum() for one in starts]
        assert table[name].tolist() == counts
    # With no planned work, these parts would fail twice as often.
    assert abs(table["expected"].sum() - table["actual"].sum()) < 3 * table["actual"].sum() ** 0.5
    assert found.coverage == table["actual"].between(table["lower"], table["upper"]).mean() >= 0.75
    assert "about as often as it should" in " ".join(found.verdict()) and not found.warnings


def test_a_date_gives_the_forecast_of_the_log_as_it_was_then():
    orders = orders_at(np.repeat(np.random.default_rng(0).lognormal(0, 0.3, 20), 30))
    model = bm.PowerLawPIM(log_of(orders, 600).counts())
    row = backtest(model, horizon=30, dates=on_day(450), draws=2000).table.iloc[0]
    then = log_of(orders, 450)
    draws = bm.forecast(
        short_fit(bm.PowerLawPIM(then.counts()), draws=2000), then, horizon=30
    ).failures
    assert row["expected"] == pytest.approx(float(draws.mean()), abs=float(draws.std()) / 10)


def logs_that_part(make):
    """After day 600, one has thrice the failures, new units, a new part and planned work."""
    orders = orders_at(np.full(800, 0.3), units=15).assign(part="seal", work="CM")
    later = orders_at(np.r_[np.zeros(600), np.full(200, 1.0)], units=25, seed=1)
    later = later.assign(part=np.resize(["seal", "belt", "seal"], len(later)))
    later = later.assign(work=np.resize(["CM", "PM"], len(later)))
    other = pd.concat([later, orders[orders["date"] <= on_day(600)]])
    options = KINDS | {"part": "part", "since": on_day(0), "as_of": on_day(800), "merge_within": 3}
    return [make(bm.MaintenanceLog(one, "unit", "date", **options)) for one in (orders, other)]


def lives_that_part():
    rng = np.random.default_rng(0)
    born = rng.uniform(0, 700, 300)
    end, duty = born + 500 * rng.weibull(2, 300), rng.normal(size=300)
    found = []
    for speed in (1, 0.2):
        moved = np.where(
            end > 600, np.maximum(600, born) + speed * (end - np.maximum(600, born)), end
        )
        load = np.where(born > 600, duty / speed**3, duty)
        table = pd.DataFrame({"new": on_day(born), "out": on_day(moved), "load": load})
        lives = bm.Lifetimes(table, installed="new", removed="out", as_of=on_day(800))
        found.append(bm.WeibullPH(lives, "scale(load)"))
    return found


def charts_that_part():
    rng = np.random.default_rng(0)
    chart = chart_of([rng.gamma(2, 1, 900) + 80 * rng.weibull(1.5, 900) for _ in range(16)])
    other = chart.copy()
    other.loc[:, "2022-01":] *= 3
    read = (bm.Lifetimes.from_warranty(one, "month", "shipped", delay=2) for one in (chart, other))
    return [bm.WeibullPH(one) for one in read]


@pytest.mark.parametrize(
    ("models", "date", "horizon"),
    [
        (lambda: logs_that_part(lambda log: bm.WeibullPH(log.lifetimes(), group="part")), 600, 90),
        (lambda: logs_that_part(lambda log: bm.PowerLawPIM(log.counts(), frailty=True)), 600, 90),
        (lambda: logs_that_part(bm.ImperfectRepair), 600, 90),
        (lives_that_part, 600, 90),
        (charts_that_part, "2022-01", 3),
    ],
    ids=["lives of a log", "counts", "imperfect repair", "dated lives", "chart"],
)
def test_changing_the_future_changes_no_forecast(models, date, horizon):
    dates = [date if isinstance(date, str) else on_day(date)]
    one, other = (backtest(one, horizon=horizon, dates=dates).table for one in quietly(models))
    pd.testing.assert_frame_equal(one[FORECAST], other[FORECAST], check_exact=True)
    assert one["actual"].item() != other["actual"].item()


def test_stated_priors_stay_and_a_wrong_model_is_not_trusted(routine):
    lives = routine[1].lifetimes()
    too_sure = bm.WeibullPH(lives, priors={"scale": 90})
    found = backtest({"usual": bm.WeibullPH(lives), "too sure": too_sure}, horizon=90, n_jobs=2)
    pd.testing.assert_frame_equal(found.table[FORECAST][:12], routine[2].table[FORECAST])
    assert found.coverage["usual"] == routine[2].coverage
    (doubt,) = [one for one in found.warnings if one.serious]
    assert doubt.code == "backtest_failed" and "too sure" in doubt
    assert "best first: usual" in found.verdict()[-1]
    assert len(found.plot().collections) == 2


def test_the_last_period_is_of_like_units_and_overlaps_count_once():
    rng = np.random.default_rng(0)
    chart = chart_of([30 * rng.weibull(0.7, 900) for _ in range(24)], cover=6)
    found = backtest(bm.WeibullPH(bm.Lifetimes.from_warranty(chart, "month", "shipped")), horizon=4)
    assert found.table["last_period"][1:].tolist() == found.table["actual"][:-1].tolist()
    assert "backtest_of_some_units" in [one.code for one in found.warnings]
    model = bm.PowerLawPIM(log_of(orders_at(np.full(600, 0.3)), 600).counts())
    found = backtest(model, horizon=180, dates=on_day(np.arange(400, 408)))
    assert "overlapping periods prove little" in found.verdict()[0]


def test_a_unit_withdrawn_before_a_date_is_not_in_service_on_it():
    rng = np.random.default_rng(0)
    life, seen = rng.exponential(2000, 2000), np.resize([300, 900], 2000)
    table = pd.DataFrame(
        {"new": on_day(0), "out": on_day(np.minimum(life, seen)), "failed": life < seen}
    )
    lives = bm.Lifetimes(table, installed="new", removed="out", failed="failed")
    row = backtest(bm.WeibullPH(lives), horizon=200, dates=on_day(600)).table.iloc[0]
    running = ((life > 600) & (seen > 600)).sum()
    assert row["expected"] == pytest.approx(-running * np.expm1(-0.1), rel=0.25)


def test_a_date_with_no_forecast_is_named(routine):
    model = bm.WeibullPH(routine[1].lifetimes())
    found = backtest(model, horizon=90, dates=[on_day(1), on_day(900)])
    assert len(found.table) == 1 and "no forecast on '2019-01-02'" in found.warnings[0]
    with pytest.raises(bm.DataError, match="can forecast at no date"):
        backtest(model, horizon=90, dates=[on_day(1)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 500}, "too short to backtest"),
        ({"horizon": 1e9}, "too short to backtest"),
        ({"horizon": 0}, "above 0"),
        ({"dates": [on_day(1450)]}, "cannot be judged"),
        ({"dates": ["2010-01-01"]}, "cannot be judged"),
        ({"dates": ["soon"]}, "not a date"),
        ({"dates": []}, "1 to 500"),
        ({"draws": 10**8}, "too many"),
    ],
)
def test_what_cannot_be_judged_is_refused(routine, options, message):
    with pytest.raises(bm.DataError, match=message):
        backtest(bm.WeibullPH(routine[1].lifetimes()), **{"horizon": 90} | options)


def test_it_needs_a_model_with_dates(weibull_tools):
    with pytest.raises(bm.DataError, match="have no dates"):
        backtest(bm.WeibullPH(tools()), horizon=10)
    with pytest.raises(TypeError, match="not yet fitted"):
        backtest(weibull_tools, horizon=10)


def test_the_commands_give_the_librarys_figures(routine, tmp_path, capsys):
    orders, log, found = routine
    orders.to_csv(tmp_path / "log.csv", index=False)
    pd.DataFrame({"unit": range(40), "new": on_day(0)}).to_csv(tmp_path / "units.csv", index=False)
    words = (
        f"{tmp_path}/log.csv --unit unit --time date --kind work --failed-value CM --draws 100 "
        f"--planned-value PM --register {tmp_path}/units.csv --installed new --merge-within 0 "
        f"--as-of {on_day(1500).date()} --seed 1 --json"
    ).split()

    def run(command, more):
        assert main([command, *words, *more.split()]) == 0
        return json.loads(capsys.readouterr().out)

    printed = run("backtest", f"--horizon 90 --jobs 1 --output {tmp_path}/backtest.csv")
    assert printed["verdict"] == found.verdict()[0] and printed["coverage"] == found.coverage
    assert pd.read_csv(tmp_path / "backtest.csv")["upper"].equals(found.table["upper"])
    costs = "--planned-cost 1 --failure-cost 5 --model weibull"
    assert (
        run("plan", f"{costs} --backtest 90 --report {tmp_path}/plan.html")["backtest"] == printed
    )
    assert found.verdict()[0].replace("'", "&#39;") in (tmp_path / "plan.html").read_text()
    fit = short_fit(bm.WeibullPH(log.lifetimes()), tune=500, chains=4)
    ahead = bm.forecast(fit, log, horizon=90, interval=130, split=3, cover=400, calendar=False)
    printed = run("forecast", "--horizon 90 --interval 130 --split 3 --cover 400 --no-calendar")
    assert printed["spares"] == ahead.spares
    assert [one["upper"] for one in printed["by_period"]] == ahead.by_period["upper"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "held", "score"), [("escalators", 9, 1300), ("gpus", 14, 1200)])
def test_the_real_fleets_forecasts_come_true(name, held, score, monkeypatch):
    data = public_path("fleets/titan_gpus").parent
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    table = quietly(runpy.run_path(str(ROOT / "benchmarks/study_calendar.py"))[name], data).table
    miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"]).clip(0)
    assert (miss == 0).sum() >= held
    assert (table["upper"] - table["lower"] + 20 * miss).mean() <= score
