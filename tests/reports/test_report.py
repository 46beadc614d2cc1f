import html
import re

import pytest
from browser import WIDTHS, browse
from examples import EXAMPLES, plan_for
from matplotlib.figure import Figure
from support import COSTS, TOOL_ONE, lives_of, quietly, short_fit, slow_but

import bayesmaint as bm


@pytest.mark.parametrize("name", slow_but(EXAMPLES, "grouped", "PowerLawPIM", "WearProcess"))
def test_every_model_has_a_report_that_needs_no_network(name, tmp_path):
    idata = short_fit(EXAMPLES[name][0]())
    plan = plan_for(name, idata)
    page = html.unescape(bm.report(idata, plan, path=tmp_path / "out.html").read_text())
    order = [
        plan.recommendation,
        "too few to plan from" if name == "DirichletSurvival" else "did not converge",
        "Cost by",
        "costs more or less",
        "Ranks of",
        "Seed",
    ]
    assert [page.index(part) for part in order] == sorted(page.index(part) for part in order)
    assert ("Steps of wear" if name == "WearProcess" else "Failures seen and expected") in page
    assert f"bayesmaint {bm.__version__}" in page
    assert not re.search(r'https?:|<script|<link|src="(?!data:)', page)


def test_a_screening_alone_recommends_the_factors_that_matter(tmp_path):
    idata = short_fit(EXAMPLES["EffectScreening"][0](), draws=300)
    page = bm.report(idata, path=tmp_path / "out.html").read_text()
    assert re.search(r"Set E = 1, G = 1, H = 2\. .* is 1\d\d \(90% interval [\d.]+ to \d+\)", page)


def test_sources_without_data_have_reports_too(tmp_path):
    pool = bm.pool_experts(bm.read_experts(bm.datasets.load("expert_judgements")))
    prior = bm.WeibullPH(lives_of([3, 5]), priors=bm.weibull_priors(pool)).sample_prior(100, 1)
    for source in (bm.weibull(0.8, 10), prior, short_fit(bm.DirichletSurvival(prior=pool))):
        plan = quietly(bm.minimal_repair, source, **COSTS)
        assert (
            plan.recommendation in bm.report(source, plan, path=tmp_path / "out.html").read_text()
        )


def test_a_plan_of_another_fit_is_refused_and_nothing_is_written(weibull_tools, tmp_path):
    with pytest.raises(ValueError, match="another fit"):
        bm.report(weibull_tools, bm.age_replacement(bm.weibull(2, 9), **COSTS), path=tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_the_sensitivity_is_the_plan_at_other_costs():
    table = bm.cost_sensitivity(bm.minimal_repair(bm.weibull(2, 100), **COSTS))
    assert table["interval"].tolist() == pytest.approx(100 / table.index**0.5, rel=1e-5)


def test_plots_draw_on_the_axes_that_they_are_given(mixture_tools):
    for plot in (bm.plot_reliability, bm.plot_effects, bm.plot_unit_rates, bm.plot_ranks):
        ax = Figure().subplots()
        assert plot(mixture_tools, ax=ax) is ax
        assert ax.has_data()
    assert sum(
        bar.get_height() for bar in bm.plot_clusters(mixture_tools).patches
    ) == pytest.approx(1)
    medians = bm.reliability(mixture_tools, [40, 60], TOOL_ONE).median(["chain", "draw"])
    drawn = bm.plot_missions(mixture_tools, [40, 60], TOOL_ONE).lines[0].get_ydata()
    assert drawn.tolist() == medians.values.tolist()


def test_a_browser_shows_the_recommendation_the_images_and_markup_as_text(tmp_path):
    odd = {"<b>x</b>": [3, 1, 2, 4, 1, 3], r"$\bad$": [0, 1, 1, 0, 0, 1]}
    model = bm.WeibullPH(lives_of([31, 48, 52, 66, 70, 83], **odd), r"`<b>x</b>` + `$\bad$`")
    idata = short_fit(model)
    plan = quietly(bm.age_replacement, idata, **COSTS, at=dict.fromkeys(odd, 1))
    work = quietly(bm.worklist, plan, [10, 60, 90], next_chance=5)
    path = bm.report(idata, plan, work, path=tmp_path / "report.html", time_unit="h", currency="$")
    for width in WIDTHS.values():
        seen = browse(path, width, ["Age", "Age"])
        assert (seen["images"], seen["bold"]) == (12, 0)
        assert seen["orders"] == [["2", "1", "0"], ["0", "1", "2"]]
        opening = seen["text"].partition("What the model learned")[0]
        assert re.search(r"every [\d.]+ hours.*saves \$.*did not converge", opening, re.DOTALL)
        assert "unit time" not in seen["text"]
        assert "beta[<b>x</b>]" in seen["text"]


def test_no_legend_lies_over_its_axes(mixture_tools):
    plan = bm.age_replacement(mixture_tools, **COSTS, at=TOOL_ONE)
    curves = (bm.plot_reliability, lambda fit: bm.plot_hazard({"a": fit}), bm.plot_predictive_check)
    for ax in (plan.plot(), bm.plot_sensitivity(plan), *(plot(mixture_tools) for plot in curves)):
        ax.figure.canvas.draw()
        assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
