"""Stocks against Poisson sums, and against a simulation of the store that shares no code."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import frail_counts, lives_of, quietly, short_fit

import bayesmaint as bm

COSTS = {"holding_cost": 20, "shortage_cost": 150, "order_cost": 100}
WORN = bm.weibull(2.5, 2000)


def failures(rng, shape, scale, units, lives, interval=np.inf):
    """The times of a fleet's failures, once its start is forgotten."""
    drawn = scale * rng.weibull(shape, (units, lives))
    ends = np.cumsum(np.minimum(drawn, interval), axis=1)
    times = np.sort(ends[drawn < interval])
    return times[(times > 0.02 * ends[:, -1].min()) & (times < ends[:, -1].min())]


def run_store(times, lead_time, found, holding_cost=0, shortage_cost=0, order_cost=0):
    """The fill rate and the cost rate, each with its error from 20 batches."""
    point, quantity = found.reorder_point, found.order_quantity
    ordered = times[quantity - 1 :: quantity]
    moments = np.r_[times, ordered + lead_time]
    changes = np.r_[np.full(len(times), -1), np.full(len(ordered), quantity)]
    order = np.argsort(moments)
    moments, changes = moments[order], changes[order]
    net = point + quantity + np.cumsum(changes)
    lasting = np.diff(moments, append=moments[-1])
    paid = lasting * np.where(net > 0, holding_cost * net, -shortage_cost * net)
    paid += order_cost * (changes > 0)
    batches = np.array_split(np.arange(len(net)), 20)
    fills = [(net[one][changes[one] < 0] >= 0).mean() for one in batches]
    costs = [paid[one].sum() / lasting[one].sum() for one in batches]
    return [pytest.approx(np.mean(one), abs=4 * stats.sem(one)) for one in (fills, costs)]


@pytest.mark.parametrize(
    ("shape", "scale", "point", "fills", "digits"),
    [(1, 4000, 16, (0.9712, 0.9484), 5e-5), (2.5, 2000, 27, (0.969, 0.935), 1e-3)],
)
def test_the_least_stock_that_reaches_the_fill_rate(shape, scale, point, fills, digits):
    times = failures(np.random.default_rng(1), shape, scale, 20, 20_000)
    for target, expected, fill in zip((0.95, 0.93), (point, point - 1), fills, strict=True):
        found = bm.stock(bm.weibull(shape, scale), 20, lead_time=2016, fill_rate=target)
        assert (found.reorder_point, found.order_quantity, found.cost_rate) == (expected, 1, None)
        assert found.fill_rate == pytest.approx(fill, abs=digits)
        assert found.fill_rate == run_store(times, 2016, found)[0]
        assert not found.warnings


def test_the_cheapest_stock():
    found = bm.stock(bm.weibull(1, 2), 3, lead_time=2, **COSTS)
    assert (found.reorder_point, found.order_quantity) == (3, 5)
    assert found.cost_rate == pytest.approx(107.9236, abs=1e-4)
    times = failures(np.random.default_rng(2), 1, 2, 3, 100_000)
    assert [found.fill_rate, found.cost_rate] == run_store(times, 2, found, **COSTS)
    wanted = bm.stock(bm.weibull(1, 2), 3, lead_time=2, fill_rate=0.99, **COSTS)
    assert [one.code for one in wanted.warnings] == ["fill_rate_missed"]


def test_with_no_cost_of_shortage_the_fill_rate_binds():
    found = bm.stock(bm.weibull(1, 2), 3, lead_time=2, holding_cost=20, order_cost=100)
    demand, options = stats.poisson(3), {}
    for point in range(-1, 15):
        for quantity in range(1, 30):
            levels = np.arange(point + 1, point + quantity + 1)
            held = np.maximum(levels[:, None] - np.arange(50), 0) @ demand.pmf(np.arange(50))
            if demand.cdf(levels - 1).mean() >= 0.95:
                options[point, quantity] = 150 / quantity + 20 * held.mean()
    assert (found.reorder_point, found.order_quantity) == min(options, key=options.get)
    assert found.cost_rate == pytest.approx(min(options.values()))


@pytest.mark.parametrize(("shape", "interval"), [(2.5, 1200), (0.6, np.inf)])
def test_planned_replacements_and_early_failures(shape, interval):
    found = bm.stock(bm.weibull(shape, 2000), 30, lead_time=1500, interval=interval)
    times = failures(np.random.default_rng(3), shape, 2000, 30, 20_000, interval)
    assert found.fill_rate == run_store(times, 1500, found)[0]
    assert ("not drawn from this stock" in " ".join(found.sentences())) == (interval < np.inf)


def test_a_plan_gives_its_interval():
    plan = bm.age_replacement(WORN, planned_cost=1, failure_cost=5)
    one, other = (bm.stock(WORN, 30, lead_time=900, interval=x) for x in (plan, plan.interval))
    assert one.by_group.equals(other.by_group)


def test_a_plan_of_blocks():
    plan = bm.block_replacement(WORN, planned_cost=1, failure_cost=5)
    found = bm.stock(WORN, 60, lead_time=300, interval=plan)
    ends = np.cumsum(2000 * np.random.default_rng(4).weibull(2.5, (4000, 60, 5)), axis=2)
    times = np.sort((ends + plan.interval * np.arange(4000)[:, None, None])[ends < plan.interval])
    # This stock is itself simulated, from about as many failures.
    fill = run_store(times, 300, found)[0]
    assert found.fill_rate == pytest.approx(fill.expected, abs=np.sqrt(2) * fill.tolerance)
    assert found.by_group["planned_replacements"].item() == pytest.approx(60 * 300 / plan.interval)


def test_a_plan_of_minimal_repair():
    plan = bm.minimal_repair(WORN, planned_cost=5, failure_cost=1)
    cycle, rng = plan.interval, np.random.default_rng(5)
    found = bm.stock(WORN, 12, lead_time=700, interval=plan)
    counts = rng.poisson((cycle / 2000) ** 2.5, 12 * 5000)
    starts = np.repeat(np.arange(len(counts)) * cycle / 12, counts)
    times = np.sort(starts + cycle * rng.random(len(starts)) ** (1 / 2.5))
    assert found.fill_rate == run_store(times, 700, found)[0]


def test_the_fill_rate_is_averaged_over_the_posterior():
    lives = lives_of(100 * np.random.default_rng(6).weibull(1, 8))
    idata = short_fit(bm.WeibullPH(lives, priors={"shape": 1}))
    found = bm.stock(idata, 30, lead_time=20)
    means = 30 * -np.log(bm.reliability(idata, 20).to_numpy().ravel())
    fills = [stats.poisson.cdf(found.reorder_point - less, means).mean() for less in (0, 1)]
    assert found.fill_rate == pytest.approx(fills[0], abs=1e-3) and fills[1] < 0.95
    assert found.reorder_point > stats.poisson.ppf(0.95, means.mean())


def test_repaired_units_are_stocked_for_as_they_are_now():
    counts = frail_counts()
    idata = short_fit(bm.PowerLawPIM(counts, frailty=True))
    found = bm.stock(idata, counts, lead_time=0.2)
    ahead = bm.forecast(idata, counts, horizon=0.2, calendar=False)
    assert found.by_group["failures"].item() == pytest.approx(
        float(ahead.failures.mean()), rel=0.02
    )
    assert abs(found.reorder_point - ahead.spares) <= 1
    assert bm.stock(idata, 60, lead_time=0.2).reorder_point > found.reorder_point


def test_each_group_has_its_own_stock():
    rng, part = np.random.default_rng(7), np.repeat(["seal", "motor"], 40)
    lives = lives_of(np.where(part == "seal", 100, 900) * rng.weibull(2, 80), part=part)
    idata = short_fit(bm.WeibullPH(lives, group="part"))
    units = pd.DataFrame({"part": ["seal", "motor"], "age": 50, "count": 25})
    found = bm.stock(idata, units, lead_time=60)
    alone = [bm.stock(idata, units[one : one + 1], lead_time=60).reorder_point for one in (0, 1)]
    assert found.by_group.loc[["seal", "motor"], "reorder_point"].tolist() == alone
    assert alone[0] > alone[1] and found.reorder_point == sum(alone) and "motor" in repr(found)
    with pytest.raises(bm.DataError, match="Each part has its own stock"):
        bm.stock(idata, 25, lead_time=60)


def test_many_kinds_of_unit_keep_their_rate():
    rng = np.random.default_rng(8)
    load = rng.normal(size=200)
    lives = lives_of(100 * np.exp(-load / 2) * rng.weibull(1, 200), load=load)
    idata = short_fit(bm.WeibullPH(lives, "load", priors={"shape": 1}))
    units = pd.DataFrame({"load": load, "age": 0})
    ahead = bm.forecast(idata, units, horizon=10).units["expected_failures"].sum()
    found = bm.stock(idata, units, lead_time=10).by_group["failures"].item()
    assert found == pytest.approx(ahead, rel=0.02)


def test_a_fleet_of_one_age_has_a_wave():
    source = bm.weibull(6, 2000)
    (now,), (later,) = (bm.stock(source, [age] * 40, lead_time=200).warnings for age in (1800, 0))
    assert (now.code, now.serious, later.code, later.serious) == (
        *("demand_wave", True),
        *("demand_wave", False),
    )
    assert not bm.stock(source, np.linspace(0, 1850, 40), lead_time=200).warnings


def test_bad_spells_raise_the_stock():
    rng, months = np.random.default_rng(9), 48
    found = {}
    for spread in (1e-6, 0.6):
        counts = rng.poisson(30 * rng.gamma(spread**-2, spread**2, months))
        days = 30 * (np.repeat(np.arange(months), counts) + rng.random(counts.sum()))
        dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
        orders = pd.DataFrame({"unit": rng.integers(100, size=len(days)), "date": dates})
        log = quietly(bm.MaintenanceLog, orders, "unit", "date")
        idata = short_fit(bm.WeibullPH(quietly(log.lifetimes), priors={"shape": 1}))
        found[spread] = bm.stock(idata, log, lead_time=30)
    steady, moving = found.values()
    assert steady.reorder_point < 45 and moving.reorder_point > 55
    assert "shared by all units" in " ".join(moving.sentences())


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"fill_rate": 1}, "No stock meets every demand"),
        ({"fill_rate": 95}, "is a share"),
        ({"lead_time": 0}, "lead_time must be"),
        ({"lead_time": 1e9}, "Check"),
        ({"holding_cost": -1}, "holding_cost must be"),
        (COSTS | {"shortage_cost": np.nan}, "shortage_cost must be"),
        (COSTS | {"order_cost": ""}, "order_cost must be"),
        ({"order_cost": 5}, "`holding_cost=`"),
        ({"units": 0}, "units must be"),
        ({"units": 2.5}, "units must be"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(bm.DataError, match=message):
        bm.stock(WORN, **({"units": 20, "lead_time": 100} | terms))


def test_replacements_that_inspections_call_for_are_drawn_from_the_stock():
    readings = bm.Readings(bm.datasets.load("liners_simulated"), "liner", "hours", "mm")
    idata = short_fit(bm.WearProcess(readings, limit=20))
    plan = quietly(bm.condition_based, idata, inspection_cost=0.05, planned_cost=1, failure_cost=8)
    found = bm.stock(idata, 20, lead_time=1000, interval=plan)
    shorter, longer = (bm.forecast(idata, [0], horizon=x, interval=plan) for x in (3e4, 9e4))
    used = [float((one.failures + one.planned_replacements).mean()) for one in (shorter, longer)]
    rate = 20 * (used[1] - used[0]) / 6e4
    assert found.by_group["failures"].item() == pytest.approx(1000 * rate, rel=0.05)
    assert found.reorder_point > 1000 * rate and "no date ahead" in " ".join(found.sentences())
