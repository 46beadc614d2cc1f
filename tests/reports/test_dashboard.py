import re

import pytest
from browser import browse
from examples import EXAMPLES
from matplotlib import pyplot
from support import lives_of, short_fit, slow_but, tools

import bayesmaint as bm
from bayesmaint.cli import main

SECTIONS = [
    "Ranks",
    "Traces",
    "Effective size as draws grow",
    "Prior beside posterior",
    "Prior sensitivity",
    "Predictive checks",
    "Influential rows",
]


@pytest.mark.parametrize("name", slow_but(EXAMPLES, "MixturePH", "WearProcess"))
def test_every_models_dashboard_opens_in_a_browser_with_no_error(name, tmp_path):
    path = bm.dashboard(short_fit(EXAMPLES[name][0]()), path=tmp_path / "checks.html")
    assert not pyplot.get_fignums()
    assert re.findall("<h2>(.*)</h2>", path.read_text()) == SECTIONS
    assert not re.search(r'https?:|<script|<link|src="(?!data:)', path.read_text())
    seen = browse(path)
    assert seen["images"] == (6 if name == "DirichletSurvival" else 8)
    assert "Fit again with" in seen["text"]


def test_the_browser_check_sees_a_console_error_and_an_overflow(tmp_path):
    policy = '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'">'
    (tmp_path / "bad.html").write_text(f"{policy}<script>1</script>")
    (tmp_path / "wide.html").write_text('<!DOCTYPE html><p style="width: 9999px">a</p>')
    for name in ("bad.html", "wide.html"):
        with pytest.raises(AssertionError):
            browse(tmp_path / name)


def test_a_wild_row_is_named_and_users_text_stays_text(tmp_path):
    table = tools().table.assign(**{r"<b>$\x$/</b>": lambda rows: rows["speed"]}).set_index("tool")
    table.loc[7, "life"] = 900
    model = bm.WeibullPH(bm.Lifetimes(table, time="life"), r"`<b>$\x$/</b>`")
    page = bm.dashboard(short_fit(model, chains=1, draws=400), tmp_path / "a.html").read_text()
    assert re.search(r"The most influential.*?<td>(.*?)</td>", page, re.DOTALL)[1] == "7"
    assert "<b>" not in page and "only one" in page


def test_what_has_nothing_to_diagnose_is_refused(tmp_path):
    few = short_fit(bm.WeibullPH(lives_of([1, 2, 4])), draws=10)
    for source, message in [(bm.weibull(2, 9), "model's fit"), (few, "at least 100 draws")]:
        with pytest.raises(ValueError, match=message):
            bm.dashboard(source, path=tmp_path / "checks.html")
    assert not list(tmp_path.iterdir())


def test_the_command_writes_it_for_experts_alone(tmp_path, capsys):
    bm.datasets.load("expert_judgements").to_csv(tmp_path / "experts.csv", index=False)
    flags = ["--planned-cost", "1", "--failure-cost", "5", "--dashboard", str(tmp_path / "a.html")]
    assert main(["plan", "--experts", str(tmp_path / "experts.csv"), *flags]) == 0
    assert "Wrote the dashboard" in capsys.readouterr().out
    assert "There are no data" in (tmp_path / "a.html").read_text()
