import pytest
from support import TOOL_TERMS, tools

import bayesmaint as bm


@pytest.fixture(scope="session")
def weibull_tools():
    return bm.WeibullPH(tools(), TOOL_TERMS).fit(random_seed=1)


@pytest.fixture(scope="session")
def mixture_tools():
    return bm.MixturePH(tools(), TOOL_TERMS).fit(random_seed=1)


@pytest.fixture(autouse=True)
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
