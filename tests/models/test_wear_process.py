import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from support import (
    COSTS,
    SIGMAS,
    assert_near_estimate,
    assert_samples_its_model,
    fitted,
    known_wear,
    public,
    public_path,
    quietly,
    readings_of,
    said,
    short_fit,
    small_readings,
    unit_factors,
    with_values,
    worn_paths,
)

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")


def gamma_values(a, b):
    return {"wear_rate": a / b, "volatility": a**0.5 / b}


# The estimates, the log-likelihood there, and where known the mean life, B10 and F(4).
LASERS = {
    ("gamma", False): (gamma_values(28.7836, 14.1241), 69.6352, (4.92437, 4.39914, 0.010704)),
    ("wiener", False): (
        {"wear_rate": 2.03791, "volatility": 0.400334},
        45.5195,
        (4.907, 4.36349, 0.011707),
    ),
    ("gamma", True): (
        gamma_values(39.0587, 28.9356 / 1.45578) | {"unit_spread": 28.9356**-0.5},
        93.73,
        (5.10166, 3.85111, 0.133845),
    ),
    ("wiener", True): (
        {"wear_rate": 2.03791, "volatility": 0.341526, "unit_spread": 0.417742 / 2.03791},
        69.0718,
        None,
    ),
}


def lasers(process, unit_effects, until=4):
    table = public("gaas_laser").eval("time = hours / 1000").query(f"time <= {until}")
    readings = bm.Readings(table, unit="id", time="time", level="increase")
    return fitted(bm.WearProcess(readings, limit=10, process=process, unit_effects=unit_effects))


@pytest.mark.parametrize("case", LASERS)
def test_the_lasers_reproduce(case):
    (values, log_likelihood, lives), idata = LASERS[case], lasers(*case)
    at = with_values(idata, **values)
    assert bm.log_likelihood(at)["wear"].sum().item() == pytest.approx(log_likelihood, abs=1e-4)
    if lives:
        found = bm.remaining_life(at), bm.life_quantile(at, 0.1), 1 - bm.reliability(at, 4)
        assert [one.item() for one in found] == pytest.approx(lives, rel=2e-4)
    for name, estimate in values.items():
        draws = idata["posterior"][name]
        assert_near_estimate(draws, estimate, draws.std().item())
    assert ("some units wear faster" in str(bm.diagnose(idata))) == (not case[1])
    assert bm.diagnose(idata).converged


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (("gamma", False), [2.23622, 1.88440, 2.23042, 2.59547]),
        (("wiener", False), [2.21885, 1.85881, 2.19974, 2.60342]),
        (("gamma", True), [1.80015, 1.45474, 1.79032, 2.15820]),
    ],
)
def test_a_laser_goes_on_from_its_last_reading(case, expected):
    at = with_values(lasers(*case, until=2), **LASERS[case][0])
    quantiles = bm.life_quantile(at, [0.1, 0.5, 0.9], unit=101).values.ravel()
    assert [bm.remaining_life(at, unit=101).item(), *quantiles] == pytest.approx(expected, rel=1e-4)


def test_metal_wear_is_refused_by_row_and_then_fits_with_its_doubts():
    readings = bm.Readings(public_path("metal_wear"), unit="id", time="cycles", level="microns")
    falls = public("metal_wear").groupby("id")["microns"].diff() < 0
    rows = ", ".join(map(str, np.flatnonzero(falls)))
    with pytest.raises(bm.DataError, match=f"rows {rows} .*goes backwards.*process='wiener'"):
        bm.WearProcess(readings, "grams", limit=50)
    found = bm.diagnose(fitted(bm.WearProcess(readings, "grams", limit=50, process="wiener")))
    assert found.converged and "wear slows" in str(found) and "No unit was read" in str(found)


@pytest.mark.parametrize("unit_effects", [True, False])
@pytest.mark.parametrize("process", ["gamma", "wiener"])
def test_the_kernel_samples_the_declared_model(process, unit_effects):
    options = {"limit": 10, "process": process, "unit_effects": unit_effects}
    # Near a spread of 0 the factors' scores have no variance, so they could not be tested.
    priors = {"unit_spread": bm.Prior("LogNormal", mu=-1.3, sigma=0.4)} if unit_effects else {}
    assert_samples_its_model(bm.WearProcess(small_readings(process), "x", priors=priors, **options))


def test_a_wiener_unit_is_averaged_over_its_own_drift():
    source = known_wear("wiener", wear_rate=1, volatility=0.5, unit_spread=0.2)
    level = small_readings().level[5]
    precision = 0.2**-2 + 6 / 0.25
    drift = stats.norm((0.2**-2 + level / 0.25) / precision, precision**-0.5)

    def surviving(rate, time):
        shape = ((10 - level) / 0.5) ** 2
        return drift.pdf(rate) * stats.invgauss.sf(time, (10 - level) / rate / shape, scale=shape)

    for time in (3, 6, 9):
        expected = quad(surviving, 0.01, 3, (time,))[0]
        assert bm.reliability(source, time, unit=0).item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("process", ["gamma", "wiener"])
def test_simulated_lives_follow_the_curves(process):
    source = known_wear(process, wear_rate=1, volatility=1.5, unit_spread=0.3)
    curves = source.curves(source.rows())
    lives = curves.draw_lives(np.random.default_rng(1), np.zeros(5000))[0]
    assert stats.kstest(lives, lambda ages: curves.failure_probability(ages)[0]).pvalue > 1e-3


def table_of(**units):
    rows = [(name, *one) for name, own in units.items() for one in own.items()]
    return pd.concat(
        [small_readings().table, pd.DataFrame(rows, columns=["unit", "time", "level"])]
    )


def model_of(table, **options):
    readings = bm.Readings(table.astype({"unit": str}).reset_index(), "unit", "time", "level")
    return bm.WearProcess(readings, **({"limit": 10} | options))


@pytest.mark.parametrize("process", ["gamma", "wiener"])
def test_direction_units_and_order_change_nothing(process):
    table = table_of()
    turned = table.assign(level=70 - 3 * table["level"], time=24 * table["time"])
    turned = turned.sample(frac=1, random_state=1)
    fits = [
        fitted(model_of(one, limit=limit, process=process))
        for one, limit in ((table, 10), (turned, 40))
    ]
    one, other = (bm.life_quantile(fit, 0.5, unit="2").values.ravel() for fit in fits)
    assert stats.ks_2samp(one[::4], other[::4] / 24).pvalue > 1e-3


def test_a_single_reading_a_failed_unit_and_a_reset():
    table = table_of(
        young={2: 6.0},
        old={9: 6.0},
        gone={0: 0, 5: 6, 9: 10.5},
        renewed={0: 0, 4: 4, 8: 8.5, 9: 0.4, 11: 2.5},
    )
    with pytest.warns(bm.BayesmaintWarning, match="taken as a replacement"):
        model = model_of(table)
    idata = fitted(model)
    names = ["gone", "young", "old", "renewed"]
    left = bm.remaining_life(idata, unit=names).mean(["chain", "draw"]).values
    assert left[0] == 0 and (np.diff(left) > 0).all()
    assert bm.reliability(idata, [0, 1], unit="gone").max() == 0
    assert "renewed (life 1)" in idata["posterior"]["unit"]
    readings = bm.Readings(table.astype({"unit": str}).reset_index(), "unit", "time", "level")
    found = bm.forecast(idata, readings, horizon=1)
    assert found.units.index[0] == "gone" and found.units.loc["renewed", "age"] == 2
    assert "past the limit already" in said(found) and "taken as a replacement" in said(found)
    work = bm.worklist(bm.age_replacement(idata, **COSTS), readings, next_chance=2)
    assert work.index[:2].tolist() == ["gone", "young"] and work["saving"].iloc[0] == 0


@pytest.mark.parametrize(
    ("units", "options", "message"),
    [
        ({"a": {0: 0, 1: 2, 2: 1.9}}, {}, "goes backwards"),
        ({"a": {0: 0, 5: 6, 6: 0.7, 7: 8}}, {"process": "wiener"}, "leaps back"),
        ({"a": {0: 0, 5: 5, 6: 61, 7: 7}}, {"process": "wiener"}, "leaps"),
        ({}, {"limit": -5}, "move away from the limit"),
        ({}, {"limit": 0}, "where the units begin"),
        ({"a": {-1: 0}}, {}, "not a meter's reading"),
    ],
)
def test_bad_readings_are_refused(units, options, message):
    with pytest.raises(bm.DataError, match=message):
        model_of(table_of(**units), **options)


def test_ties_blanks_and_repeats():
    table = pd.DataFrame({"t": [0, 1, 1, 2, 3], "mm": [0, 1, 1, None, 3]})
    readings = bm.Readings(table, time="t", level="mm")
    assert readings.level.tolist() == [0, 1, 3] and len(readings.source.notes) == 2
    with pytest.raises(bm.DataError, match="rows 1, 2: a unit has different readings"):
        bm.Readings(table.assign(mm=[0, 1, 1.2, 2, 3]), time="t", level="mm")


@pytest.mark.parametrize("seed", range(10))
def test_rounded_readings_lose_no_wear_and_no_time(seed):
    table = small_readings(seed=seed).table.round({"level": 0})
    steps = model_of(table, limit=30).records
    assert (steps.gain > 0).all() and steps.exposure == pytest.approx(36)
    assert steps.gain.sum() == pytest.approx(table.groupby("unit")["level"].max().sum())


def test_with_dates_a_forecast_starts_from_the_latest_one():
    table = table_of(stale={0: 0, 1: 1.1, 2: 2})
    dated = table.assign(
        time=pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * table["time"], "D")
    )
    readings = bm.Readings(dated.astype({"unit": str}).reset_index(), "unit", "time", "level")
    idata = fitted(bm.WearProcess(readings, limit=10))
    risk = bm.forecast(idata, readings, horizon=300).units.loc["stale", "probability_of_failure"]
    assert risk == pytest.approx(1 - bm.reliability(idata, 700, unit="stale").mean().item())


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda levels, rng: levels, "show no misfit"),
        (lambda levels, rng: levels + 0.06 * levels.clip(0) ** 2, "speeds up"),
        (lambda levels, rng: levels + rng.normal(0, 0.3, levels.shape), "errors of measurement"),
    ],
)
def test_misfit_names_its_cause(damage, fault):
    rng, times = np.random.default_rng(1), np.arange(10.0)
    levels = worn_paths(rng, "wiener", 1, 0.2, unit_factors(rng, "wiener", 0.2, 20), times)
    model = bm.WearProcess(readings_of(damage(levels, rng), times), limit=15, process="wiener")
    assert fault in str(bm.diagnose(short_fit(model)))


def test_covariates_are_found_and_models_compare():
    rng, times, x = np.random.default_rng(2), np.arange(8.0), np.linspace(-1, 1, 30)
    factors = unit_factors(rng, "gamma", 0.2, 30) * np.exp(0.7 * x)
    readings = readings_of(worn_paths(rng, "gamma", 1, 0.3, factors, times), times, x=x)
    models = {
        "x": bm.WearProcess(readings, "x", limit=20),
        "none": bm.WearProcess(readings, limit=20),
        "alike": bm.WearProcess(readings, "x", limit=20, unit_effects=False),
    }
    fits = {name: fitted(model, 300) for name, model in models.items()}
    beta = fits["x"]["posterior"]["beta"]
    assert abs(beta.mean() - 0.7) < SIGMAS * beta.std() < 0.4
    assert bm.compare(fits).index[0] == "x"
    assert bm.bayes_factors(fits["x"]).loc["x", "log10_bayes_factor"] > 2
    scores = quietly(bm.holdout, models, splits=4, draws=50, random_seed=1, n_jobs=1)
    assert scores.mean().idxmax() == "x"


@pytest.mark.parametrize("process", ["gamma", "wiener"])
def test_one_step_for_each_unit_stays_clear_of_rounding_error(process):
    rng, times = np.random.default_rng(1), np.array([0, 5.0])
    levels = worn_paths(rng, process, 1, 0.5, unit_factors(rng, process, 0.2, 100), times)
    idata = fitted(bm.WearProcess(readings_of(levels, times), limit=10, process=process))
    assert (
        1e-6 < idata["posterior"]["volatility"].min() < idata["posterior"]["volatility"].max() < 2
    )


def test_other_readings_are_checked_against_the_fit():
    table, idata = table_of(), short_fit(model_of(table_of()))

    def warnings(rows):
        return said(bm.forecast(idata, bm.Readings(rows, "unit", "time", "level"), horizon=1))

    assert "far slower" in warnings(table.assign(level=table["level"] / 25.4))
    assert "lack most" in warnings(table[table["time"] == 6].assign(time=0))
    assert "These" not in warnings(table[table["time"] < 6])
    for refused in (bm.renewal_function, bm.expected_failures):
        with pytest.raises(ValueError, match="forecast"):
            refused(idata, 1, unit=1)
