"""Histories that are not one population. All are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import COSTS, quietly, short_fit

import bayesmaint as bm
from bayesmaint.base.doubts import CAUSES_OF_MISFIT
from bayesmaint.checks.history.doubts import history_doubts
from bayesmaint.cli import main

START, DAYS = pd.Timestamp("2015-03-01"), 2200
KINDS = {"kind": "work", "failed_value": "broke", "planned_value": "due"}
FLEET = {**COSTS, "random_seed": 1, "draws": 300, "n_jobs": 1, "progressbar": False}


def day(number):
    return START + pd.to_timedelta(number, "D")


def orders_of(scale, *, shape=3.5, interval=600, units=30, seed=0, early=0, kept=(0, 0)):
    """`scale` is a function of the unit and the day of installation.

    `kept` is the share of age that a repair leaves, and that planned work does.
    """
    rng, rows = np.random.default_rng(seed), []
    for unit in range(units):
        now = age = 0
        while True:
            own = scale(unit, now)
            life = own * ((age / own) ** shape + rng.exponential()) ** (1 / shape) - age
            life = np.ceil(rng.exponential(15) if rng.random() < early else life)
            ran, is_due = min(life, interval), life > interval
            now, age = now + ran, kept[int(is_due)] * (age + ran)
            if now > DAYS:
                break
            rows.append((f"F{unit:02}", now, "due" if is_due else "broke"))
    orders = pd.DataFrame(rows, columns=["fan", "date", "work"])
    return orders.assign(date=day(orders["date"]))


def log_from(orders, units=30, part=None, **columns):
    register = pd.DataFrame(
        {"fan": [f"F{one:02}" for one in range(units)], "new": START, **columns}
    )
    kinds = KINDS if (orders["work"] == "due").any() else {"kind": "work", "failed_value": "broke"}
    bounds = {"register": register, "installed": "new", "as_of": day(DAYS)}
    return quietly(bm.MaintenanceLog, orders, "fan", "date", part=part, **kinds, **bounds)


def worsened(unit, now):
    return 900 if now < 1470 else 360


def causes(doubts):
    return {one.code: one for one in doubts if one.code in CAUSES_OF_MISFIT}


def found_in(lives, covariates=None):
    fit = bm.WeibullPH(lives, covariates).quick_fit(2, 0, 1, 1)
    return causes(history_doubts(fit, lives))


def planned(lives):
    return quietly(bm.age_replacement, short_fit(bm.WeibullPH(lives), draws=300), **COSTS)


def excess_cost(interval, scale):
    """Over the best interval's, for the true life."""
    ages = np.linspace(0, 3 * scale, 3001)[1:]
    alive = stats.weibull_min(3.5, scale=scale).sf(ages)
    cost = (COSTS["planned_cost"] * alive + COSTS["failure_cost"] * (1 - alive)) / alive.cumsum()
    return np.interp(interval, ages, cost) / cost.min() - 1


def named_date(doubt):
    return re.search(r"\d{4}-\d\d-\d\d", doubt)[0]


@pytest.mark.parametrize(("before", "after", "way"), [(900, 360, "shorter"), (250, 700, "longer")])
def test_a_change_of_life_is_dated_and_the_later_lives_give_the_right_plan(before, after, way):
    log = log_from(orders_of(lambda unit, now: before if now < 1300 else after))
    mixed = planned(log.lifetimes())
    ((code, doubt),) = causes(mixed.warnings).items()
    assert code == "life_changed" and doubt.serious and f"Life got {way}" in doubt
    assert abs(pd.Timestamp(named_date(doubt)) - day(1300)).days < 120
    figure, percent = re.search(r"about ([\d.]+)(%?)", doubt).groups()
    assert float(figure) / (100 if percent else 1) == pytest.approx(after / before, rel=0.2)
    assert "`installed_after=`" in doubt and not any("MixturePH" in one for one in mixed.warnings)
    later = planned(log.lifetimes(installed_after=named_date(doubt)))
    assert not causes(later.warnings)
    assert excess_cost(later.interval, after) < 0.05 < 0.2 < excess_cost(mixed.interval, after)


def test_a_life_that_fell_two_years_ago_is_caught_in_most_logs():
    logs = (log_from(orders_of(worsened, shape=2, interval=365, seed=seed)) for seed in range(20))
    assert sum("life_changed" in found_in(log.lifetimes()) for log in logs) >= 16


def dated(orders, *, running=True, **options):
    table = log_from(orders).lifetimes().table
    removed = table["began"] + pd.to_timedelta(table["age"], "D")
    table = table.assign(off=removed.where(table["ended"] != "censored"))
    table = table if running else table.dropna(subset="off")
    ended = {"failed": "ended", "failed_value": "failed", "as_of": day(DAYS)}
    return bm.Lifetimes(table, installed="began", removed="off", **ended, **options)


def test_lives_given_by_their_dates_are_checked_too():
    doubt = found_in(dated(orders_of(worsened)))["life_changed"]
    assert abs(pd.Timestamp(named_date(doubt)) - day(1470)).days < 200
    harsh = orders_of(lambda unit, now: 150 if unit == 7 else 800)
    assert "Parts in 'F07' last" in found_in(dated(harsh, label="fan"))["bad_positions"]


@pytest.mark.parametrize("label", [None, "fan"])
def test_recent_lives_that_are_short_only_because_they_have_ended_raise_nothing(label):
    orders = orders_of(lambda unit, now: 700, shape=1, interval=np.inf)
    more = orders_of(lambda unit, now: 400, shape=1, interval=np.inf, seed=1)
    for one in (orders, more):
        assert not found_in(dated(one, running=False, label=label))


def test_bad_positions_are_named_and_a_column_of_the_register_plans_them_apart():
    harsh = np.isin(np.arange(30), [3, 11, 12, 20, 28])
    orders = orders_of(lambda unit, now: 220 if harsh[unit] else 850)
    log = log_from(orders, family=np.where(harsh, "harsh", "usual"))
    together = planned(log.lifetimes())
    ((code, doubt),) = causes(together.warnings).items()
    assert code == "bad_positions" and "'F03', 'F11', 'F12', 'F20', 'F28' last about 2" in doubt
    misfit = [one for one in together.warnings if one.code == "misfit"]
    assert misfit and "MixturePH" not in misfit[0]
    plans = quietly(bm.plan_fleet, log, "family", **FLEET)
    assert not set(" ".join(plans["doubt_codes"]).split()) & set(CAUSES_OF_MISFIT)
    assert excess_cost(plans.loc["harsh", "interval"], 220) < 0.05
    assert excess_cost(plans.loc["usual", "interval"], 850) < 0.05


@pytest.mark.parametrize("load", [np.arange(30) < 5, np.linspace(0, 1, 30) ** 2])
def test_positions_that_a_covariate_explains_raise_nothing(load):
    lives = log_from(orders_of(lambda unit, now: 800 * 0.2 ** load[unit]), load=1.0 * load)
    assert "bad_positions" in found_in(lives.lifetimes())
    assert not found_in(lives.lifetimes(), "load")


def test_shrinking_gaps_are_named_unless_the_rows_are_sorted():
    ages = 300 * np.random.default_rng(2).exponential(size=(5, 50)).cumsum(axis=1) ** (1 / 3)
    gaps = np.diff(ages, prepend=0)

    def of_rows(hours, **columns):
        return found_in(bm.Lifetimes(pd.DataFrame({"hours": hours, **columns}), time="hours"))

    assert "PowerLawPIM" in of_rows(gaps[0])["lives_shorten"]
    assert of_rows(gaps[:, :10].ravel(), press=np.repeat(list("abcde"), 10))
    assert not of_rows(np.sort(gaps[0])[::-1]) and not of_rows(np.sort(gaps[0]))
    assert not of_rows(np.sort(gaps).ravel()[::-1])


def test_a_log_of_repairs_read_as_lives_points_to_the_model_that_finds_the_wear():
    orders = orders_of(lambda unit, now: 800, shape=2.5, interval=np.inf, units=8, kept=(1, 0))
    log = log_from(orders, units=8)
    ((code, doubt),) = found_in(log.lifetimes()).items()
    assert code == "lives_shorten" and "PowerLawPIM" in doubt
    shape = short_fit(bm.PowerLawPIM(log.counts())).posterior["shape"]
    assert float(shape.median()) == pytest.approx(2.5, rel=0.2)


def test_a_service_that_does_not_renew_points_to_the_model_that_finds_a_new_parts_life():
    orders = orders_of(lambda unit, now: 480, interval=120, units=50, kept=(0, 0.6))
    log = log_from(orders, units=50)
    ((code, doubt),) = causes(planned(log.lifetimes()).warnings).items()
    assert code == "service_does_not_renew" and "ImperfectRepair" in doubt
    fit = short_fit(bm.ImperfectRepair(log, kijima=2, planned="partial"), draws=300)
    median = quietly(bm.life_quantile, fit, 0.5).median()
    assert float(median) == pytest.approx(stats.weibull_min(3.5, scale=480).median(), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("life", [{"early": 0.08, "interval": 365}, {"shape": 1}, {}])
def test_sound_logs_seldom_raise_one_whatever_the_shape_of_the_hazard(life):
    logs = (log_from(orders_of(lambda unit, now: 700, seed=seed, **life)) for seed in range(200))
    raised = sum(bool(found_in(log.lifetimes())) for log in logs)
    assert raised <= stats.binom(200, 0.025).ppf(0.99)


def test_in_a_pooled_fit_the_doubt_reaches_one_part_also_once_saved(tmp_path):
    belts = orders_of(worsened).assign(part="belt")
    motors = orders_of(lambda unit, now: 700, seed=1).assign(part="motor")
    log = log_from(pd.concat([belts, motors]), part="part")
    bm.save(short_fit(bm.WeibullPH(log.lifetimes(), group="part")), tmp_path / "fit.nc")
    fit = bm.load(tmp_path / "fit.nc")
    belt, motor = (
        quietly(bm.age_replacement, fit, at={"part": one}, **COSTS) for one in ("belt", "motor")
    )
    assert causes(belt.warnings)["life_changed"].startswith("For part 'belt': Life got shorter")
    assert not causes(motor.warnings) and "misfit" not in [one.code for one in motor.warnings]
    assert causes(bm.summary(fit).warnings)
    codes = quietly(bm.plan_fleet, log, "part", **FLEET)["doubt_codes"]
    assert "life_changed" in codes["belt"] and "life_changed" not in codes["motor"]


def test_installed_after_keeps_the_lives_that_began_on_a_later_day():
    times = ["2020-01-01 08:00", "2020-02-01 17:00", "2020-02-02 00:00", "2020-03-01 00:00"]
    log = bm.MaintenanceLog(pd.DataFrame({"date": times}), time="date", as_of="2020-03-11")
    assert log.lifetimes(installed_after="2020-02-01").table["age"].tolist() == [28, 10]
    with pytest.raises(bm.DataError, match="No life began after 2020-03-01"):
        log.lifetimes(installed_after="2020-03-01")
    with pytest.raises(bm.DataError, match="`installed_after=` 'soon' is not a date"):
        log.lifetimes(installed_after="soon")
    meter = bm.MaintenanceLog(pd.DataFrame({"hours": [100, 250, 450]}), time="hours")
    assert meter.lifetimes(installed_after=100).table["age"].tolist() == [200]


def test_a_part_with_no_later_life_is_named():
    orders = {"part": list("abab"), "hours": [100, 150, 400, 900]}
    log = quietly(bm.MaintenanceLog, pd.DataFrame(orders), time="hours", part="part")
    with pytest.warns(bm.BayesmaintWarning, match="'b' is left out: no life began after 200"):
        log.lifetimes(installed_after=200)


def test_the_commands_take_installed_after(tmp_path, capsys):
    orders = orders_of(worsened).assign(part="belt")
    orders.to_csv(path := tmp_path / "orders.csv", index=False)
    log = f"{path} --unit fan --time date --kind work --failed-value broke --planned-value due"
    plan = f"{log} --planned-cost 1 --failure-cost 5 --seed 1"
    after = f"--installed-after {day(1470).date()}"

    def run(words, status=0):
        assert main(words.split()) == status
        return " ".join("".join(capsys.readouterr()).split())

    assert "--installed-after 20" in run(f"plan {plan}")
    assert "Life got" not in run(f"plan {plan} {after}")
    assert "life_changed" not in run(f"fleet {plan} --part part --by part {after}")
    assert "2015-" not in run(f"read {log} {after}").split("began")[-1]
    assert "failure counts" in run(f"read {log} {after} --counts", 2)
    assert "--installed-after" in run(f"plan {plan} {after} --model imperfect-repair", 2)
    assert "without a log" in run(f"read {path} --time date {after}", 2)
