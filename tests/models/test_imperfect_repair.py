import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from support import (
    ROOT,
    SIGMAS,
    assert_mean,
    assert_near_estimate,
    assert_samples_its_model,
    fitted,
    log_of,
    public,
    public_path,
    quietly,
    said,
    short_fit,
    small_log,
    with_values,
)

import bayesmaint as bm
from bayesmaint.cli import main

KINDS = {"kind": "action", "failed_value": "corrective"}
NAMES = ("shape", "scale", "age_left", "age_left_planned")
# The estimates of R's VAM, with their standard errors and log-likelihoods.
ENGINES = {
    (1, "renews"): ([2.53660, 15515.0, 0.444431], [0.1521, 500.2, 0.07863], -2114.5157),
    (2, "renews"): ([2.49106, 15625.5, 0.510214], [0.1499, 520.7, 0.08722], -2116.6442),
    (1, "partial"): (
        [2.66272, 16040.8, 0.456308, 0.106445],
        [0.1608, 550.6, 0.07643, 0.04904],
        -2110.9649,
    ),
    (2, "partial"): (
        [2.64968, 16240.2, 0.523752, 0.169784],
        [0.1614, 570.5, 0.0804, 0.0651],
        -2112.4091,
    ),
}


def engines():
    path = public_path("off_road_engines")
    return bm.MaintenanceLog(path, "id", "hours", **KINDS, planned_value="preventive")


def compressor(start):
    times = public("offshore_compressor")["time"] - start
    return quietly(bm.MaintenanceLog, times[times > 0].to_frame(), time="time")


def log_likelihood(log, values, **options):
    """At given values, by the fit's curves and by the PyMC model, which must agree."""
    model, values = (
        quietly(bm.ImperfectRepair, log, **options),
        dict(zip(NAMES, values, strict=False)),
    )
    by_curves = bm.log_likelihood(with_values(model.quick_fit(2, 0, 1, 1), **values))[
        "failures"
    ].sum()
    declared = model.build()
    point = {
        declared.rvs_to_values[declared[name]]: np.log(
            one if name in NAMES[:2] else one / (1 - one)
        )
        for name, one in values.items()
    }
    by_pymc = declared.datalogp.eval(point, mode="FAST_COMPILE")
    assert by_pymc == pytest.approx(float(by_curves), abs=1e-6)
    return float(by_curves)


@pytest.mark.parametrize(("kijima", "planned"), ENGINES)
def test_the_engines(kijima, planned):
    estimates, errors, expected = ENGINES[kijima, planned]
    options = {"kijima": kijima, "planned": planned}
    assert log_likelihood(engines(), estimates, **options) == pytest.approx(expected, abs=1e-4)
    idata = fitted(bm.ImperfectRepair(engines(), **options))
    assert bm.diagnose(idata).converged
    for name, estimate, error in zip(NAMES, estimates, errors, strict=False):
        assert_near_estimate(idata["posterior"][name], estimate, error)


def car():
    return bm.MaintenanceLog(public_path("amc_car"), "id", "time")


@pytest.mark.parametrize(
    ("log", "kijima", "values", "expected"),
    [
        (engines, 1, [2.5, 16000, 0.5, 0.2], -2113.529426),
        (engines, 2, [2.5, 16000, 0.5, 0.2], -2113.222102),
        (engines, 2, [2.26511, 17512.2, 1 - 1e-12, 0.184429], -2121.4809),
        (engines, 1, [1.97507, 13994.3, 1e-12], -2146.7017),
        (engines, 2, [2.15133, 16777.7, 1 - 1e-12], -2124.5952),
        (car, 1, [3.10186, 165.793, 0.101878], -91.9959),
        (car, 2, [3.58288, 263.532, 0.754207], -92.6778),
        (lambda: compressor(220), 1, [0.533319, 3.71709, 0.0240604], -316.1072),
        (lambda: compressor(220), 2, [0.585628, 6.48208, 0.285081], -317.4848),
        (lambda: compressor(0), 1, [0.444689, 2.81787, 0.00847335], -327.3664),
    ],
)
def test_other_log_likelihoods(log, kijima, values, expected):
    planned = "partial" if len(values) == 4 else "renews"
    found = log_likelihood(log(), values, kijima=kijima, planned=planned)
    assert found == pytest.approx(expected, abs=1e-4)


def test_compare_ranks_it_beside_perfect_and_minimal_repair():
    log = engines()
    models = bm.ImperfectRepair(log), bm.PowerLawPIM(log.counts()), bm.WeibullPH(log.lifetimes())
    table = bm.compare({type(one).__name__: fitted(one, 300) for one in models})
    assert table.index.tolist() == ["ImperfectRepair", "PowerLawPIM", "WeibullPH"]
    # LOO is about the greatest log-likelihood less the number of parameters.
    assert table["elpd"].tolist() == pytest.approx([-2117.5, -2126.6, -2148.7], abs=1)


@pytest.mark.parametrize(
    "options",
    [
        {"kijima": 2, "planned": "partial"},
        {"priors": {"scale": bm.Prior("LogNormal", mu=2.5, sigma=0.1), "age_left": 0.3}},
    ],
)
def test_the_kernel_samples_the_pymc_model(options):
    assert_samples_its_model(bm.ImperfectRepair(small_log(), "x", **options))


def test_every_chain_crosses_between_two_peaks():
    """Under a prior that favours minimal repair, with the share of each peak from quadrature."""
    log, high = compressor(220), 0.2
    priors = {
        "shape": bm.Prior("LogNormal", mu=0, sigma=1),
        "scale": bm.Prior("LogNormal", mu=1, sigma=2),
        "age_left": bm.Prior("Beta", alpha=1, beta=high),
    }
    shares = fitted(bm.ImperfectRepair(log, kijima=2, priors=priors))["posterior"]["age_left"]
    gaps = np.diff(np.r_[0, log.counts().stop])
    # Equal steps in the prior's own probability.
    share = 1 - np.linspace(1, 0, 401)[1::2] ** (1 / high)
    log_shape, log_scale = (
        np.linspace(-1.6, 0.4, 60)[:, None],
        np.linspace(-6, 5, 200)[:, None, None],
    )
    shape, age, exposure, logs = np.exp(log_shape), 0 * share, 0, 0
    for gap in gaps:
        exposure, logs = exposure + (age + gap) ** shape - age**shape, logs + np.log(age + gap)
        age = share * (age + gap)
    density = len(gaps) * (log_shape - shape * log_scale) + (shape - 1) * logs
    density += -exposure * np.exp(-shape * log_scale) - log_shape**2 / 2 - (log_scale - 1) ** 2 / 8
    upper = softmax(density).sum(axis=(0, 1))[share > 0.9].sum()
    assert 0.1 < upper < 0.9
    assert_mean(shares > 0.9, upper, slack=0.005)
    assert (np.diff(shares.to_numpy() > 0.9).sum(axis=1) > 50).all()


@pytest.mark.parametrize("kijima", [1, 2])
def test_a_unit_starts_from_its_virtual_age(kijima):
    idata = short_fit(bm.ImperfectRepair(small_log(), kijima=kijima))
    share = idata["posterior"]["age_left"]
    # Unit a was overhauled at 19, repaired at 26 and 29, and is now at 30.
    virtual = 1 + (10 * share if kijima == 1 else share * (7 * share + 3))
    np.testing.assert_allclose(idata["posterior"]["virtual_age"].sel(unit="a"), virtual)
    known = with_values(idata, shape=3, scale=10, age_left=0.5)
    left, rng = 5 if kijima == 1 else 3.25, np.random.default_rng(1)
    chance = np.exp(((left + 1) / 10) ** 3 - ((left + 5) / 10) ** 3)
    assert bm.reliability(known, 4, unit="a").item() == pytest.approx(chance)
    assert bm.reliability(known, 4, age=11, unit="a").item() == pytest.approx(chance)
    age, run, time, failures = np.full(100_000, float(left)), 1, 0, 0
    for _ in range(15):
        gap = 10 * (((age + run) / 10) ** 3 + rng.exponential(size=len(age))) ** (1 / 3) - age - run
        age = age + (run + gap) / 2 if kijima == 1 else (age + run + gap) / 2
        time, run = time + gap, 0
        failures += time < 12
    error = SIGMAS * failures.std() / np.sqrt(len(age))
    assert bm.expected_failures(known, 12, unit="a").item() == pytest.approx(
        failures.mean(), abs=error
    )
    row = bm.forecast(known, small_log(), horizon=12).units.loc["a"]
    assert (row["age"], row["virtual_age"]) == pytest.approx((11, left + 1))
    assert row["expected_failures"] == pytest.approx(failures.mean(), abs=5.1 * error)
    with pytest.raises(bm.DataError, match="before the unit's last repair"):
        bm.reliability(known, 4, age=5, unit="a")


def test_a_log_in_which_no_unit_fails_twice_says_so():
    rows = [(unit, 10 + unit, "failure") for unit in range(8)]
    plan = quietly(
        bm.overhaul,
        short_fit(bm.ImperfectRepair(quietly(log_of, rows))),
        planned_cost=1,
        failure_cost=5,
    )
    assert "No unit fails twice" in said(plan)


def test_orders_at_one_time_are_one_event():
    rows = [("a", time, "failure") for time in (4, 9, 12, 13)]
    twice = [*rows, ("a", 9, "planned"), ("a", 12, "failure")]
    assert log_likelihood(log_of(twice), [2, 5, 0.3]) == log_likelihood(log_of(rows), [2, 5, 0.3])


def test_a_late_start_is_left_out_and_an_unknown_one_warns():
    rows = [("a", time, "failure") for time in (40, 49, 52, 53)]
    late = quietly(log_of, rows, since=30)
    # Under Kijima I, a repair at 40 leaves 12, whatever came before.
    ages = np.array([[12, 21], [14.7, 17.7], [15.6, 16.6]])
    expected = np.log(2 * ages[:, 1] / 25).sum() - np.diff((ages / 5) ** 2).sum()
    assert log_likelihood(late, [2, 5, 0.3]) == pytest.approx(expected)
    assert "is unseen" in repr(bm.diagnose(short_fit(bm.ImperfectRepair(late, kijima=2))))
    dated = pd.DataFrame(
        {"date": pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 9, 12, 20], "D")}
    )
    model = quietly(bm.ImperfectRepair, bm.MaintenanceLog(dated, time="date"))
    assert "not known when" in " ".join(bm.diagnose(short_fit(model)).findings)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm.ImperfectRepair(small_log().counts()), "MaintenanceLog itself"),
        (lambda: bm.ImperfectRepair(small_log(), kijima=3), "kijima"),
        (lambda: bm.ImperfectRepair(small_log(), priors={"age_left": 2}), "from 0 to 1"),
        (
            lambda: bm.ImperfectRepair(log_of([("a", 1, "failure")]), planned="partial"),
            "no planned",
        ),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_the_command_fits_saves_and_plans(tmp_path, capsys):
    flags = "--unit engine --time hours --kind work --failed-value repair --planned-value overhaul"
    costs, saved = ["--planned-cost", "4", "--failure-cost", "1", "--json"], str(tmp_path / "a.nc")
    fitting = ["--policy", "overhaul", "--kijima", "2", "--draws", "50", "--save", saved]
    table = str(ROOT / "datasets" / "engines_simulated.csv")
    assert main(["plan", table, *flags.split(), *fitting, *costs]) == 0
    first = capsys.readouterr().out
    assert json.loads(first)["policy"] == "overhaul"
    # The log shows today's interval, which is a term of the plan and no part of a saved fit.
    assert main(["plan", saved, *costs, "--current-interval", "20000"]) == 0
    assert capsys.readouterr().out == first
    assert "age_left (v + x)" in " ".join(bm.summary(bm.load(saved)).notes)


def kijima_two(share, units=40, end=12.0, most=np.inf):
    """Simulated orders from Weibull(2.5, 1), with each unit's last reading."""
    rng, rows = np.random.default_rng(1), []
    for unit in range(units):
        time = age = count = 0
        while count < most and time + (gap := (age**2.5 + rng.exponential()) ** 0.4 - age) < end:
            time, age, count = time + gap, share * (age + gap), count + 1
            rows.append((unit, time, "failure"))
        rows += [(unit, end, "reading")] * (count < most)
    return rows


def test_unseen_early_repairs_do_not_bend_kijima_two():
    log = quietly(log_of, [row for row in kijima_two(0.5) if row[1] > 6], since=6)
    idata = fitted(quietly(bm.ImperfectRepair, log, kijima=2), 300)
    for name, truth in {"shape": 2.5, "age_left": 0.5}.items():
        assert abs(idata["posterior"][name].mean() - truth) < 3 * idata["posterior"][name].std()
    assert "taken to have come evenly" in str(bm.diagnose(idata).findings)


@pytest.mark.parametrize("share", [0.7, 1.15])
def test_harmful_repairs_and_planned_work_at_a_failure_warn(share):
    # Harmful repairs bring endless failures in a finite time, so a unit's record must stop.
    rows = kijima_two(share, units=150, end=2.2, most=4)
    log = quietly(log_of, [*rows, (*rows[0][:2], "planned")])
    findings = str(bm.diagnose(short_fit(quietly(bm.ImperfectRepair, log, kijima=2))).findings)
    assert ("minimal, or worse" in findings) == (share > 1)
    assert "shares its event with 1 of the failures" in findings


def test_the_default_prior_can_be_drawn():
    drawn = bm.ImperfectRepair(small_log()).sample_prior(200, random_seed=1)
    assert drawn["prior_predictive"]["failures"].max() == 100
