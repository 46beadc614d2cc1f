import numpy as np
import pytest
from calibration import uniformity
from simulators import CASES

from bayesmaint.models import power_law_base

# About 150 quantities are tested, so right samplers all pass with probability 0.97.
LEVEL = 0.0002
QUICK = [
    "WeibullPH",
    "PowerLawPIM with a frailty",
    "CensoredRegression",
    "ParametricLife, limited",
    "CompetingModes",
    "DirichletSurvival",
]
RUNS = [
    *(pytest.param(case, 60, id=f"{case}-quick") for case in QUICK),
    *(pytest.param(case, 300, id=f"{case}-medium", marks=pytest.mark.slow) for case in CASES),
    *(pytest.param(case, 1000, id=f"{case}-full", marks=pytest.mark.long) for case in CASES),
]


@pytest.mark.parametrize(("case", "replications"), RUNS)
def test_ranks_are_uniform(case, replications):
    p_values = uniformity(case, replications)
    print(f"{case}: least p of {len(p_values)} is {p_values.min():.3f}, for {p_values.idxmin()}")
    assert p_values.min() > LEVEL


@pytest.mark.parametrize(
    ("fault", "replications"),
    [
        ("counts each unit four times", 60),
        ("returns the prior", 60),
        pytest.param("ignores late entry", 300, marks=pytest.mark.slow),
        pytest.param("ignores late entry", 1000, marks=pytest.mark.long),
    ],
)
def test_a_broken_kernel_fails(fault, replications, monkeypatch):
    kernel = power_law_base.PowerLawKernel

    def broken(data, parameters):
        factor = 1e-9 if fault == "returns the prior" else 4
        changes = {name: factor * getattr(data, name) for name in ("weight", "exact", "windowed")}
        if fault == "ignores late entry":
            changes = {"log_start": data.log_start - np.inf}
        return kernel(data._replace(**changes), parameters)

    monkeypatch.setattr(power_law_base, "PowerLawKernel", broken)
    p_values = uniformity("WeibullPH", replications)
    print(f"A kernel that {fault}: least p is {p_values.min():.1g}")
    assert p_values.min() < LEVEL
