"""Work orders into lives, counts and the units in service."""

import numpy as np
import pandas as pd
import pytest
from support import COSTS, public, public_path, quietly, short_fit, weibull_maximum

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
KINDS = {"kind": "work", "failed_value": "CM", "planned_value": "PM"}


def orders(text):
    rows = [row.split() for row in text.split(";")]
    return pd.DataFrame(rows, columns=["unit", "time", "work", "part"][: len(rows[0])])


def log_of(text, **options):
    return bm.MaintenanceLog(orders(text), "unit", "time", **KINDS | options)


def lives_in(log):
    lives = log.lifetimes()
    return dict(zip(lives.labels, zip(lives.lower, lives.failed, strict=True), strict=True))


def simulated_plant(rng):
    """Orders, a register, and the lives behind them: (unit, part, age, failed, is the last)."""
    units = [f"U{number}" for number in range(rng.integers(2, 12))]
    installed, end, rows, lives = rng.integers(0, 900, len(units)), 1500, [], []
    for unit, start in zip(units, installed, strict=True):
        for part in ("seal", "belt"):
            day = start
            while day + (life := 6 + int(400 * rng.weibull(2))) < end - 5:
                failed = rng.random() < 0.7
                day += life
                lives.append((unit, part, life, failed, False))
                kinds = [
                    "CM" if failed else "PM",
                    *rng.choice(["CM", "PM"][not failed :], rng.integers(3)),
                ]
                lags = [0, *rng.integers(0, 3, len(kinds) - 1)]
                rows += [
                    (unit, day + lag, kind, part)
                    for lag, kind in zip(lags, rng.permutation(kinds), strict=True)
                ]
            lives.append((unit, part, end - day, False, True))
        rows += [(unit, day, "inspection", None) for day in [*rng.integers(start, end, 3), end]]
    table = pd.DataFrame(rows, columns=["unit", "time", "work", "part"])
    return table.sample(frac=1, random_state=rng), pd.Series(installed, units), lives


@pytest.mark.parametrize("clock", ["%d/%m/%Y", "%a %d %b %y", "stamps", "meter"])
def test_a_shuffled_log_gives_back_the_lives_that_were_simulated(clock, tmp_path):
    rng, zero, tried = np.random.default_rng(1), pd.Timestamp("2015-01-13"), 0
    for _ in range(25):
        table, installed, truth = simulated_plant(rng)
        if table.groupby("work").ngroups < 3 or table["part"].nunique() < 2:
            continue
        register = pd.DataFrame({"unit": installed.index})
        if clock == "meter":
            table["time"] -= table["unit"].map(installed)
        else:
            table["time"] = zero + pd.to_timedelta(table["time"], "D")
            register["new"] = zero + pd.to_timedelta(installed.to_numpy(), "D")
        source = table
        if "%" in clock:
            table.to_csv(source := tmp_path / "log.csv", index=False, date_format=clock)
        options = {"register": register, "installed": None if clock == "meter" else "new"}
        log = quietly(
            bm.MaintenanceLog,
            source,
            "unit",
            "time",
            part="part",
            **KINDS,
            **options,
            merge_within=2,
        )
        lives, outcomes = log.lifetimes(), log.table["outcome"].value_counts()
        found = zip(
            *lives.table[["unit", "part"]].T.to_numpy(),
            lives.lower,
            lives.failed,
            lives.in_service,
            strict=True,
        )
        assert sorted(found) == sorted(truth)
        running = log.in_service()[["unit", "part", "age"]].itertuples(index=False)
        assert sorted(running) == sorted(life[:3] for life in truth if life[4])
        counts = quietly(log.counts)
        assert counts.exposure == lives.exposure
        assert counts.n_failures == lives.n_failures == outcomes["failure"]
        assert outcomes.sum() == len(table)
        tried += 1
    assert tried > 20


def test_the_excavators_seats():
    table = public("excavator_work_orders")
    is_seat = table["text"].str.contains("seat", case=False)
    work = np.where(is_seat, np.where(table["order_type"] == "PM01", "CM", "PM"), "other")
    register = table.groupby("asset", as_index=False).agg(last=("date", "max"))
    log = bm.MaintenanceLog(
        table,
        "asset",
        "date",
        **KINDS | {"kind": work},
        register=register,
        as_of="last",
        merge_within=0,
    )
    with pytest.warns(bm.BayesmaintWarning, match="had no event, but is left out"):
        lives = log.lifetimes()
    assert lives.table["asset"].value_counts().to_dict() == {"C": 10, "D": 20, "E": 7}
    assert (lives.n_failures, lives.exposure) == (29, 6843)
    np.testing.assert_allclose(weibull_maximum(lives), [0.693431, 214.038, -183.9604], rtol=3e-6)


def test_the_excavators_repairs_are_all_accounted_for():
    path = public_path("excavator_work_orders")
    log = quietly(bm.MaintenanceLog, path, "asset", "date", kind="order_type", failed_value="PM01")
    tally = pd.crosstab(log.table["outcome"], log.table["asset"])
    assert tally.loc["failure"].tolist() == [130, 527, 621, 1128, 596]
    assert tally.loc[["failure", "merged"]].sum().tolist() == [149, 976, 896, 2304, 892]
    assert "5,485 orders on 5 units" in str(log) and "3,002 failures" in str(log)
    assert "2,215 orders" in str(log) and "another kind of work: 268 orders: 'PM02'" in str(log)


def test_the_engines():
    kinds = {"kind": "action", "failed_value": "corrective", "planned_value": "preventive"}
    log = bm.MaintenanceLog(public_path("off_road_engines"), "id", "hours", **kinds)
    lives = log.lifetimes()
    assert (len(lives), lives.n_failures, round(lives.exposure, 1)) == (260, 208, 2948469.3)
    np.testing.assert_allclose(weibull_maximum(lives), [1.97507, 13994.3, -2146.7017], rtol=5e-6)
    first = lives.take((lives.table["began"] == 0).to_numpy())
    assert (len(first), first.n_failures) == (141, 100)
    np.testing.assert_allclose(weibull_maximum(first)[:2], [3.40602, 15935.1], rtol=5e-6)
    expected = [2.15133, 16777.7, -2124.5952]
    np.testing.assert_allclose(weibull_maximum(log.counts()), expected, rtol=5e-6)
    with pytest.warns(bm.BayesmaintWarning, match="now running have no age"):
        assert len(log.in_service()) == 141


def test_the_earth_movers():
    path = public_path("earth_mover_actions")
    counts = bm.MaintenanceLog(path, "id", "hours", kind="count", failed_value=1).counts()
    assert (len(counts.unit_names), counts.n_failures) == (23, 550)
    np.testing.assert_allclose(weibull_maximum(counts), [1.08365, 312.512, -3569.8978], rtol=5e-6)


DATED = "A 2020-03-01 CM; A 2020-03-11 PM; B 2020-03-21 CM; B 2020-03-31 check"
REGISTER = pd.DataFrame(
    {"unit": list("ABC"), "new": ["2020-01-01", "2020-03-01", "2020-03-30"], "load": [1, 2, 3]}
)
KNOWN = {"register": REGISTER, "installed": "new"}


def test_a_first_stretch_counts_only_from_a_known_start():
    later = {"A#1": (10, False), "A": (20, False), "B": (10, False)}
    assert lives_in(log_of(DATED)) == later
    assert "is no life, since the part's age" in str(log_of(DATED))
    whole = lives_in(log_of(DATED, **KNOWN))
    assert (whole["A#1"], whole["B#1"], whole["C"]) == ((60, True), (20, True), (1, False))
    late = log_of(DATED, **KNOWN, since="2020-02-01")
    assert lives_in(late) == later | {"B#1": (20, True), "C": (1, False)}
    assert late.counts().unit.tolist() == ["A", "B", "B", "C"]
    repairs = log_of(DATED.replace("PM", "CM"), **KNOWN, since="2020-02-01")
    assert repairs.counts().start[0] == 31


def test_an_earlier_day_is_replayed():
    log = log_of(DATED, **KNOWN, as_of="2020-03-05")
    assert lives_in(log) == {"A#1": (60, True), "A": (4, False), "B": (4, False)}
    assert "after `as_of`: 2 orders" in str(log) and "left out: 'C'" in str(log)


def test_a_retired_or_replaced_part_is_not_in_service():
    register = REGISTER.assign(scrapped=["2020-03-20", "2090-01-01", None])
    log = log_of(DATED, register=register, installed="new", as_of="scrapped")
    assert log.in_service()["age"].to_dict() == {"B": 10, "C": 1}
    for units in (log, log.lifetimes(), log.counts()):
        assert set(bm.forecast(bm.weibull(2, 90), units, horizon=9).units.index) == {"B", "C"}


def test_a_forecast_says_which_units_it_lacks_or_cannot_age():
    log = log_of("A 5 CM; A 9 PM; B 7 check")
    assert len(bm.forecast(bm.weibull(2, 9), log, horizon=1).units) == 2
    assert "lacks 1 unit" in str(bm.forecast(bm.weibull(2, 9), log.lifetimes(), horizon=1))
    unaged = log_of(DATED, register=REGISTER[["unit"]])
    assert "'C' is only a lower bound" in str(bm.forecast(bm.weibull(2, 9), unaged, horizon=1))


def test_a_register_gives_meter_readings_parts_and_labels_without_their_zeros():
    register = pd.DataFrame(
        {"unit": ["007", "007", "008"], "part": list("aba"), "now": [30, 30, 12]}
    )
    log = log_of("7 10 CM a; 7 20 PM b", part="part", register=register, as_of="now")
    assert log.in_service()["age"].to_dict() == {"007/a": 20, "007/b": 10, "008/a": 12}
    with pytest.warns(bm.BayesmaintWarning, match="'008/a' has no reading"):
        log_of("7 10 CM a; 7 20 PM b", part="part", register=register)


def test_stoppages_across_a_change_of_shift_are_one_event():
    starts = np.cumsum(100 + 3000 * np.random.default_rng(1).weibull(2, 80)).round()
    table = pd.DataFrame({"hours": np.r_[starts, starts[:29] + 8, starts[:5] + 16]})
    with pytest.warns(bm.BayesmaintWarning, match="34 events come within.*merge_within="):
        assert "Near repeats: 34" in str(bm.MaintenanceLog(table, time="hours"))
    lives = bm.MaintenanceLog(table, time="hours", merge_within=8).lifetimes()
    assert lives.lower[lives.failed].tolist() == np.diff(np.r_[0, starts]).tolist()


@pytest.mark.parametrize("shape", [0.7, 1, 4])
def test_sound_logs_seldom_warn(shape):
    rng, warned = np.random.default_rng(2), 0
    for _ in range(40):
        times = np.cumsum(100 * rng.weibull(shape, (15, 40)), axis=1)
        unit, event = np.nonzero(times < 500)
        table = pd.DataFrame({"unit": unit, "hours": times[unit, event]})
        log = quietly(bm.MaintenanceLog, table, "unit", "hours", as_of=500)
        warned += "Warning" in str(log)
    assert warned <= 4


def test_a_log_that_begins_late_warns_until_it_is_told_when():
    rng = np.random.default_rng(1)
    hours = 1000 * np.sqrt(rng.uniform(9, 25, 192))
    table = pd.DataFrame(
        {"unit": np.r_[rng.integers(0, 12, 192), 0:12], "hours": np.r_[hours, [5000] * 12]}
    )
    table["n"] = np.r_[[1] * 192, [0] * 12]

    def of_log(**since):
        return bm.MaintenanceLog(table, "unit", "hours", kind="n", failed_value=1, **since).counts()

    def of_events(**since):
        return bm.FailureCounts.from_events(table, "unit", time="hours", failures="n", **since)

    for read in (of_log, of_events):
        with pytest.warns(bm.BayesmaintWarning, match="since="):
            assert weibull_maximum(read())[0] > 4
        assert read(since=3000).exposure == pytest.approx(12 * 2000)
        # Its standard error is 0.5.
        assert weibull_maximum(read(since=3000))[0] == pytest.approx(2, abs=1.2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DATED + "; D 2020-03-09 CM", KNOWN, "row 4: not in the register"),
        (DATED + "; C 2020-03-09 CM", KNOWN, "row 4: it is before the unit's installation"),
        (DATED + "; A 2020-13-09 CM", {}, "row 4: not a date"),
        (DATED + "; A 9999-12-31 CM", {}, "row 4: the time is missing"),
        (DATED, {"register": REGISTER.iloc[[0, 1, 1]]}, "lists it twice"),
        (DATED, {"installed": "new"}, "column of the register"),
        (DATED, {"since": "2021-01-01"}, "nothing is left"),
        (DATED, {"as_of": "soon"}, "is not a date"),
        (DATED, {"failed_value": None}, r"It holds 'CM' \(2\)"),
        (DATED, {"planned_value": "CM"}, "cannot be both"),
        (DATED, {"planned_value": "PMM"}, "Did you mean 'PM'"),
        ("A -5 CM; A 9 PM", {}, "row 0: not a meter's reading"),
        ("A 15000 CM; A 31000 PM", {"as_of": "2023-12-31"}, "must be a reading"),
        (DATED, KNOWN | {"as_of": "neew"}, "Did you mean 'new'"),
        ("A 44000 CM; A 44100 PM", {}, "ambiguous.*as_of=.*since="),
    ],
)
def test_bad_logs_are_refused(text, options, message):
    with pytest.raises(bm.DataError, match=message):
        log_of(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DATED + "; A 2020-03-15 Breakdown", {}, "'Breakdown' is left out.*failed_value="),
        (DATED, {"planned_value": None}, "'PM' is left out.*planned_value="),
        (DATED, dict.fromkeys(KINDS), "'work' looks like the kind of work"),
        (DATED + "; A 2020-01-01 CM", KNOWN, "A failure at age 0"),
        (DATED, {"as_of": "2098-01-01"}, "in the future"),
        ("A 5 CM seal; A 9 PM belt", {}, "'part' is not used"),
        ("A 5 CM Cancelled; A 9 PM Cancelled", {}, "read as work: 'Cancelled'"),
        ("A 5 CM; B 9 CM; C 7 CM", {}, "the parts now running have no age"),
        (DATED, KNOWN | {"register": REGISTER.assign(scrapped="2020-03-30")}, "as_of="),
        (DATED + "; A 2098-03-15 check", {}, "in the future"),
        (DATED, {"register": REGISTER.rename(columns={"new": "Installed"})}, "installed="),
    ],
)
def test_a_likely_slip_warns_and_reaches_the_plan(text, options, message):
    with pytest.warns(bm.BayesmaintWarning, match=message) as said:
        log = log_of(text, **options)
    plan = quietly(bm.age_replacement, short_fit(bm.WeibullPH(quietly(log.lifetimes))), **COSTS)
    assert str(said[0].message) in plan.warnings


def test_a_meter_that_was_reset_warns():
    table = pd.DataFrame({"hours": [3000, 6100, 2900], "day": pd.date_range("2020", periods=3)})
    with pytest.warns(bm.BayesmaintWarning, match="row 2: the reading falls"):
        bm.MaintenanceLog(table, time="hours")


def test_a_plain_date_is_in_the_logs_own_zone():
    text = "A 2023-01-10T02:00-06:00 PM; A 2023-12-31T23:00-06:00 CM"
    assert log_of(text, as_of="2023-12-31").lifetimes().n_failures == 1
    register = pd.DataFrame({"unit": ["A"], "new": ["2023-01-10"]})
    log = log_of(text.replace("-06", "+10"), register=register, installed="new")
    assert log.lifetimes().lower[0] == pytest.approx(2 / 24)


def bundled():
    kinds = {"kind": "work", "failed_value": "breakdown", "planned_value": "preventive"}
    register = {"register": bm.datasets.load("register_simulated"), "installed": "installed"}
    table = bm.datasets.load("orders_simulated")
    return bm.MaintenanceLog(
        table, "pump", "date", part="part", **kinds, **register, merge_within=pd.Timedelta(days=1)
    )


def test_parts_are_not_fitted_as_one_in_silence():
    lives = bundled().lifetimes()
    for group, is_mixed in ((None, True), ("part", False)):
        found = bm.diagnose(short_fit(bm.WeibullPH(lives, group=group))).findings
        assert any("are fitted as one" in one for one in found) == is_mixed


def test_a_fleet_is_planned_from_a_log_with_its_own_costs():
    costs = {name: name for name in COSTS}
    plans = bm.plan_fleet(
        bundled(), "part", covariates="duty", at={"duty": "water"}, **costs, random_seed=1
    )
    assert plans.index.tolist() == ["seal", "bearing", "sensor"]
    truth = bm.age_replacement(bm.weibull(2.5, 500), planned_cost=400, failure_cost=3000)
    assert truth.near_optimal[0] < plans.loc["seal", "interval"] < truth.near_optimal[1]


def test_the_timeline_shows_every_order_of_its_units():
    ax = bm.plot_timeline(log_of("A 5 CM; A 5 PM; A 9 PM; B 7 check; C 3 CM"), ["A", "B"])
    marks = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert marks == {
        "failure": [[5, 0]],
        "planned": [[9, 0]],
        "merged": [[5, 0]],
        "left out": [[7, 1]],
    }
    assert bm.plot_timeline(bundled()).get_title("left") == "Work orders, 40 of 72 lines"
