"""Bad actors, on simulated logs whose truth is known, on sums by hand, and on real escalators."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulators.plant_logs import DAYS, START, failure_days, log_of, orders_of
from support import public

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")


def fleet(seed, means, **options):
    rng = np.random.default_rng(seed)
    return [failure_days(rng, mean, **options) for mean in means]


def blamed(table):
    return set(table.index[table["probability_worse"] >= 0.9])


@pytest.mark.parametrize(
    ("mean", "options"),
    [(1, {}), (8, {}), (1, {"repeats": 1.5}), (8, {"repeats": 1.5}), (8, {"shape": 3})],
)
def test_alike_units_are_not_blamed_and_show_no_trend(mean, options):
    tables = [
        bm.bad_actors(log_of(fleet(seed, [mean] * 60, **options))) for seed in range(100, 105)
    ]
    assert sum(len(blamed(one)) for one in tables) <= 2
    assert sum((one["trend"] != "").sum() for one in tables) <= 2


def test_one_bad_unit_comes_first_and_casts_no_doubt_on_the_rest():
    table = bm.bad_actors(log_of(fleet(1, [5] * 40 + [45])))
    assert table.index[0] == 40 and blamed(table) == {40}
    assert table.loc[40, "mtbf"] == pytest.approx(DAYS / table.loc[40, "failures"], rel=0.15)
    assert "1 of 41" in repr(table) and "1 of 41" in table._repr_html_()


def test_intervals_cover_the_true_mtbf():
    means = np.random.default_rng(2).gamma(2, 2.5, 600)
    table = bm.bad_actors(log_of(fleet(3, means))).sort_index()
    held = (table["mtbf_lower"] < DAYS / means) & (DAYS / means < table["mtbf_upper"])
    assert held.mean() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 600))
    # With so many units the gamma is all but known, and the conjugate mean follows.
    exact = (2 + table["failures"]) / (1 + 1 / 2.5)
    assert np.abs(table["expected_failures"] / exact - 1).median() < 0.05


def test_repeats_say_less_than_fresh_failures():
    means = np.random.default_rng(4).gamma(2, 2, 600)
    table = bm.bad_actors(log_of(fleet(5, means, repeats=1))).sort_index()
    ours, raw = (stats.spearmanr(means, table[one])[0] for one in ("expected_failures", "failures"))
    assert ours > raw


def test_trends_are_found_either_way():
    days = [*fleet(6, [20] * 20), *fleet(7, [60], growth=3), *fleet(8, [60], growth=0.35)]
    trend = bm.bad_actors(log_of(days))["trend"]
    assert trend[trend != ""].to_dict() == {20: "worsening", 21: "improving"}


def test_a_unit_is_compared_with_its_own_kind():
    days = fleet(9, [4] * 30 + [24] + [30] * 15)
    table = bm.bad_actors(log_of(days, kind=["fan"] * 31 + ["pump"] * 15, colour=list("ab") * 23))
    assert blamed(table) == {30} and "same 'kind'" in repr(table).replace("\n ", "")
    by_kind = bm.bad_actors(log_of(days, kind=["fan"] * 31 + ["pump"] * 15), by="kind")
    assert by_kind["in_service"].to_dict() == {"pump": 15, "fan": 31}
    assert blamed(by_kind) == {"pump"}


def test_a_unit_is_not_blamed_for_having_more_parts():
    days = fleet(10, [5] * 30 + [30] * 3)
    places = pd.DataFrame({"unit": [*range(30), 0, 1, 2], "part": ["motor"] * 30 + ["seal"] * 3})
    orders = orders_of(days)
    orders = places.iloc[orders["unit"]].assign(date=orders["date"].to_numpy())
    log = bm.MaintenanceLog(orders, "unit", "date", part="part", register=places, since=START)
    assert not blamed(bm.bad_actors(log))
    assert blamed(bm.bad_actors(log, by="part")) == {"seal"}


def small_log(**options):
    orders = pd.DataFrame(
        [
            ("A", "seal", "2021-01-11", "2021-01-15", "fail", 100, "leak"),
            ("A", "motor", "2021-01-13", "2021-01-17", "fail", 300, "heat"),
            ("A", "seal", "2021-02-01", "2021-02-02", "plan", 50, None),
            ("B", "seal", "2021-03-10", "2021-03-12", "fail", 200, "leak"),
            ("C", "seal", "2021-01-05", "2021-01-06", "fail", None, "heat"),
        ],
        columns=["unit", "part", "down", "up", "work", "paid", "cause"],
    )
    register = pd.DataFrame(
        {
            "unit": list("ABCD"),
            "installed": ["2020-01-01", "2021-03-02", "2020-01-01", "2020-01-01"],
            "retired": ["2021-04-11", "2021-04-11", "2021-01-21", "2021-04-11"],
        }
    )
    kinds = {"kind": "work", "failed_value": "fail", "planned_value": "plan"}
    bounds = {"installed": "installed", "since": "2021-01-01", "as_of": "retired"}
    return bm.MaintenanceLog(
        orders, "unit", "down", part="part", register=register, **kinds, **bounds, **options
    )


def test_the_recorded_columns_are_the_sums_by_hand():
    found = bm.bad_actors(small_log(cost="paid", restored="up"))
    table = found.sort_index()
    assert table["failures"].tolist() == [2, 1, 1, 0]
    # A's two outages overlap, B came late, and C was retired.
    assert table["downtime"].tolist() == pytest.approx([6, 2, 1, 0])
    assert table["running_time"].tolist() == pytest.approx([93, 38, 19, 100])
    assert table["availability"].tolist() == pytest.approx([93 / 99, 38 / 40, 19 / 20, 1])
    assert table["mttr"].tolist() == pytest.approx([4, 2, 1, np.nan], nan_ok=True)
    assert table["cost"].tolist() == pytest.approx([400, 200, np.nan, 0], nan_ok=True)
    assert np.isfinite(table.loc["D", "mtbf_upper"]) and found.index[-1] == "D"
    assert any("no cost for 1 of its 4 failures" in one for one in found.sentences)


def test_columns_that_the_log_cannot_give_are_blank_and_said_to_be():
    table = bm.bad_actors(small_log())
    assert table[["cost", "downtime", "mttr", "availability"]].isna().all().all()
    assert all(name in " ".join(table.sentences) for name in ("`cost=`", "`restored=`"))


def test_every_unit_is_open_to_every_cause():
    table = bm.bad_actors(small_log(), by="cause")
    assert table["failures"].to_dict() == {"leak": 2, "heat": 2}
    assert table["running_time"].tolist() == pytest.approx([260, 260])


def test_a_meter_gives_each_unit_its_own_exposure():
    hours = {"busy": np.arange(1, 41) * 500, "idle": np.arange(1, 21) * 50}
    hours |= {name: np.arange(1, 11) * 500 for name in "abcd"}
    orders = pd.Series(hours).explode().astype(float).rename("hours").rename_axis("unit")
    table = bm.bad_actors(bm.MaintenanceLog(orders.reset_index(), "unit", "hours"))
    assert blamed(table) == {"idle"} and table.loc["busy", "running_time"] == 20_000


def test_costs_set_the_order_and_the_plot():
    orders = orders_of(fleet(11, [10] * 12))
    orders["paid"] = np.where(orders["unit"] == 7, 5000, 100)
    table = bm.bad_actors(bm.MaintenanceLog(orders, "unit", "date", cost="paid"))
    assert table.index[0] == 7
    ax = table.plot(most=5)
    assert [one.get_text() for one in ax.get_yticklabels()] == list(map(str, table.index[:5]))
    assert len(ax.patches) == 5 and "cost" in ax.get_xlabel()


def test_a_unit_alone_has_no_fellows():
    table = bm.bad_actors(log_of(fleet(12, [30])))
    assert table["probability_worse"].isna().all() and "no other" in table.sentences[0]
    assert table["mtbf"].item() == pytest.approx(DAYS / table["failures"].item())


def test_bad_input_is_refused():
    with pytest.raises(bm.DataError, match="Did you mean 'cause'"):
        bm.bad_actors(small_log(), by="couse")
    with pytest.raises(TypeError, match="MaintenanceLog"):
        bm.bad_actors(pd.DataFrame())
    planned = pd.DataFrame({"hours": [1, 2], "work": "plan"})
    with pytest.raises(bm.DataError, match="no failure"):
        bm.bad_actors(bm.MaintenanceLog(planned, time="hours", kind="work", planned_value="plan"))


@pytest.mark.parametrize("since", pd.date_range("2013-06", "2014-02", freq="MS").astype(str))
def test_two_months_of_escalators_foretell_the_next_three_better_than_their_counts(since):
    breaks = public("fleets/escalator_outages").query("kind == 'break'")
    units = public("fleets/escalators")[["unit"]]
    start = pd.Timestamp(since)
    end, later = (start + pd.DateOffset(months=months) for months in (2, 5))
    down = pd.to_datetime(breaks["down"])
    own = breaks.loc[down.between(start, end, "left"), ["unit", "down", "up"]]
    log = bm.MaintenanceLog(
        own, "unit", "down", register=units, since=start, as_of=end, restored="up"
    )
    table = bm.bad_actors(log)
    actual = breaks.loc[down.between(end, later, "left"), "unit"].value_counts()
    actual = actual.reindex(table.index, fill_value=0)

    def scores(foretold):
        # Both are scaled to the later total, so that only the sharing out is judged.
        error = ((foretold * actual.sum() / foretold.sum() - actual) ** 2).mean()
        return np.sqrt(error), stats.spearmanr(foretold, actual)[0]

    ours, raw = scores(1 / table["mtbf"]), scores(table["failures"])
    print(f"error and rank correlation: {np.round(ours, 3)}, against {np.round(raw, 3)}")
    # All ran for about as long, so the order is much that of the counts. It must be no worse.
    assert ours[0] < raw[0] and ours[1] > raw[1] - 0.01


def test_a_wearing_part_with_half_the_life_is_named():
    tables = [
        bm.bad_actors(log_of(fleet(seed, [20] * 40 + [40], shape=3))) for seed in range(200, 210)
    ]
    assert sum(40 in blamed(one) for one in tables) >= 9
    assert sum(len(blamed(one) - {40}) for one in tables) <= 2


def test_a_site_on_the_orders_survives_a_move_and_needs_every_unit():
    units = np.repeat(range(30), 6)
    days = np.random.default_rng(10).uniform(1, 900, len(units))
    orders = pd.DataFrame(
        {"unit": units, "day": days, "site": np.where(units < 25, "big", "small")}
    )
    orders.loc[[0, 7], "site"] = ["small", "big "]
    table = bm.bad_actors(bm.MaintenanceLog(orders, "unit", "day", as_of=900), by="site")
    assert table["in_service"].to_dict() == {"big": 25, "small": 5} and not blamed(table)
    register = pd.DataFrame({"unit": range(33)})
    with pytest.raises(bm.DataError, match="unknown for 3 units"):
        bm.bad_actors(
            bm.MaintenanceLog(orders, "unit", "day", as_of=900, register=register), "site"
        )
