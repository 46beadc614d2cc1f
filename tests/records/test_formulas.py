"""Formulas against columns built by hand, in the fitted data and under new conditions."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from support import lives_of, quietly, short_fit

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit
from bayesmaint.records.design import Design
from bayesmaint.records.factors import Effects
from bayesmaint.records.formula_columns import FormulaColumns
from bayesmaint.tables.table import Table

SIZE = 48
NEW = np.array([2.5, 5.0, 8.5])
LIFE = 100 * np.random.default_rng(0).weibull(3, SIZE)


def numbers(*names):
    values = np.random.default_rng(1).uniform(1, 9, (SIZE, len(names)))
    return pd.DataFrame(values, columns=list(names))


def design_of(table, formula):
    return Design.from_table(Table(table), formula)


def rows_at(design, **conditions):
    """Each condition on its own, as a plan asks for it."""
    each = pd.DataFrame(conditions).to_dict("records")
    return np.vstack([design.rows(design.read_conditions([one])) for one in each])


def as_saved(table, formula, names, matrix):
    return Design(formula, table, {}, {}, names, np.asarray(matrix, float))


def scaled(values, fitted, ddof=1):
    return (values - fitted.mean()) / fitted.std(ddof=ddof)


# Each takes the values, and those of the fitted data.
REPEATED = {
    "I(center({0}) * center({0}))": lambda x, seen: (x - seen.mean()) ** 2,
    "I(center({0}) * (center({0}) > 0))": lambda x, seen: np.maximum(x - seen.mean(), 0),
    "I(scale({0}) * scale({0}) * scale({0}))": lambda x, seen: scaled(x, seen) ** 3,
    "I(standardize({0}) + abs(standardize({0})))": lambda x, seen: (
        2 * np.maximum(scaled(x, seen, ddof=0), 0)
    ),
    "center(center({0}) * center({0}))": lambda x, seen: (x - seen.mean()) ** 2 - seen.var(),
    "I(scale(log({0})) * scale(center(log({0}))) * scale(log({0})))": lambda x, seen: (
        scaled(np.log(x), np.log(seen)) ** 3
    ),
    "I(poly({0}, 1) * poly({0}, 1))": lambda x, seen: scaled(x, seen) ** 2 / (len(seen) - 1),
}


@pytest.mark.parametrize("name", ["x", "oil temp"])
@pytest.mark.parametrize("formula", REPEATED)
def test_a_repeated_transform_keeps_what_it_learned(formula, name):
    table, by_hand = numbers(name), REPEATED[formula]
    seen = table[name].to_numpy()
    design = design_of(table, formula.format(name if name.isidentifier() else f"`{name}`"))
    np.testing.assert_allclose(design.matrix[:, 0], by_hand(seen, seen))
    saved = as_saved(table, design.formula, design.names, by_hand(seen, seen)[:, None])
    for one in (design, saved, pickle.loads(pickle.dumps(design))):
        np.testing.assert_allclose(rows_at(one, **{name: NEW})[:, 0], by_hand(NEW, seen))


def test_a_loaded_fit_plans_as_one_with_the_column_built_by_hand(tmp_path):
    x = numbers("x")["x"]
    square = (x - x.mean()) ** 2
    lives = lives_of(LIFE * np.exp(-0.05 * square), x=x, square=square)
    bm.save(short_fit(bm.WeibullPH(lives, "I(center(x) * center(x))")), tmp_path / "fit.nc")
    loaded, by_hand = bm.load(tmp_path / "fit.nc"), short_fit(bm.WeibullPH(lives, "square"))

    def interval(fit, **at):
        return quietly(bm.age_replacement, fit, planned_cost=1, failure_cost=5, at=at).interval

    for value in (5, 8.5):
        expected = interval(by_hand, square=(value - x.mean()) ** 2)
        assert interval(loaded, x=value) == pytest.approx(expected)
    assert interval(loaded, x=8.5) < 0.8 * interval(loaded, x=5)


def test_cox_predicts_as_with_the_column_built_by_hand():
    x = numbers("x")["x"]
    lives = lives_of(LIFE, **{"oil temp": x}, hinge=np.maximum(x - x.mean(), 0))
    written = quietly(bm.cox, lives, "I(center(`oil temp`) * (center(`oil temp`) > 0))")
    by_hand = quietly(bm.cox, lives, "hinge")
    np.testing.assert_allclose(
        written.baseline_hazard(at={"oil temp": 8.5}),
        by_hand.baseline_hazard(at={"hinge": 8.5 - x.mean()}),
    )


def test_a_formula_is_refused_if_conditions_would_be_built_otherwise(monkeypatch):
    def learning_again(self, values):
        return FormulaColumns(self._formula, values).matrix

    monkeypatch.setattr(FormulaColumns, "at", learning_again)
    # Balanced, so that a few rows may well have the mean of all.
    table = pd.DataFrame({"x": [1.0, 2, 3], "y": [5.0, 3, 4]})
    with pytest.raises(bm.DataError, match=r"term 'center\(x\)' takes other values in `at`"):
        design_of(table, "log(y) + center(x)")


def test_a_term_that_holds_on_to_the_fitted_rows_is_refused():
    with pytest.raises(bm.DataError, match="own rows fail as conditions"):
        design_of(numbers("a", "b"), "scale(a, center=b)")


def test_a_fit_saved_with_other_columns_refuses_conditions():
    table, formula = numbers("a", "b", "Intercept"), "I((a > 3) + (b > 3))"
    either = (table[["a", "b"]] > 3).any(axis=1).to_frame()
    for saved in (
        as_saved(table[["a", "b"]], formula, [formula], either),
        as_saved(table[["a", "Intercept"]], "a + Intercept", ["a"], table[["a"]]),
    ):
        with pytest.raises(bm.DataError, match="no longer gives the columns.*Fit the model again"):
            rows_at(saved, a=NEW, b=NEW, Intercept=NEW)


@pytest.mark.parametrize(
    "name",
    [
        *("C", "I", "Q", "Intercept", "scale", "center", "log", "np", "contr", "poly"),
        *("quoted_0", "quoted_column_0", "__FORMULAIC_STATE__", "_formulaic_oil_temp", "l"),
    ],
)
def test_a_column_may_be_named_like_a_part_of_the_formula(name):
    table = numbers(name, "oil temp").assign(g=np.resize(list("xyz"), SIZE))
    terms = [name, f"I(center({name}) * `oil temp`)", f"np.log(`{name}`)", f"scale(log({name}))"]
    design = design_of(table, " + ".join([*terms, "C(g, contr.sum)"]))
    assert design.names == [*terms, "C(g, contr.sum)[S.x]", "C(g, contr.sum)[S.y]"]

    def by_hand(x, oil, g):
        seen = table[name].to_numpy()
        sums = [1.0 * (g == level) - (g == "z") for level in "xy"]
        product = (x - seen.mean()) * oil
        return np.column_stack([x, product, np.log(x), scaled(np.log(x), np.log(seen)), *sums])

    np.testing.assert_allclose(design.matrix, by_hand(*(table[one] for one in table)))
    new = {name: NEW, "oil temp": NEW[::-1], "g": np.array(list("zxy"))}
    np.testing.assert_allclose(rows_at(design, **new), by_hand(*new.values()))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("oil temp max", "oil temp"),
        ("oil temp", "oil temp max"),
        ("oil-temp", "oil temp"),
        ("yield", "class"),
        ("it's", 'bore 2"'),
        ("1", "0"),
        ("a:b", "."),
        ("µm", "m³"),
    ],
)
def test_quoted_names_stay_apart(first, second):
    table = numbers(first, second)
    difference = f"I(`{first}` - 2 * `{second}`)"
    design = design_of(table, f"{difference} + `{first}`")
    assert design.names == [difference, first]
    np.testing.assert_allclose(design.matrix, table.to_numpy() @ [[1, 1], [-2, 0]])
    assert rows_at(design, **{first: [7], second: [2]}).tolist() == [[3, 7]]


def test_a_column_named_as_a_term_is_not_taken_for_it():
    table = numbers("x", "log(x)")
    product = design_of(table, "`log(x)`:log(x)").matrix[:, 0]
    np.testing.assert_allclose(product, table["log(x)"] * np.log(table["x"]))
    with pytest.raises(bm.DataError, match=r"Two terms .* 'log\(x\)'"):
        design_of(table, "`log(x)` + log(x)")


@pytest.mark.parametrize(("given", "other"), [("C", "c"), ("oil temp (max)", "oil temp")])
def test_one_condition_does_not_serve_two_columns(given, other):
    design = design_of(numbers(given, other), f"`{given}` + `{other}`")
    with pytest.raises(bm.DataError, match=f"needs a value for '{other}'"):
        rows_at(design, **{given: [2]})


def test_one_condition_serves_two_spellings_of_a_column():
    design = design_of(numbers("load"), "load + I(Load**2)")
    assert rows_at(design, load=[3]).tolist() == [[3, 9]]


def test_a_level_may_start_with_underscores():
    table = pd.DataFrame({"g": ["__a", "__b", "c"]})
    design = design_of(table, "C(g, contr.treatment('__b'))")
    assert [name.partition("[")[2] for name in design.names] == ["T.__a]", "T.c]"]
    assert design.matrix.tolist() == [[1, 0], [0, 0], [0, 1]]
    assert rows_at(design_of(table, "g"), g=["__b"]).tolist() == [[1, 0]]


def test_a_column_named_like_a_row_of_a_table_keeps_its_own_row():
    table = numbers("global", "intercept", "x", "y")
    table[["x", "y"]] = table[["global", "intercept"]].to_numpy()
    lives = lives_of(LIFE, **table)
    for tabulate in (
        lambda formula: quietly(bm.cox, lives, formula).test_proportionality(),
        lambda formula: bm.CensoredRegression(lives, formula).maximum_likelihood().intervals(),
    ):
        np.testing.assert_allclose(tabulate("global + intercept"), tabulate("x + y"))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("I((a > 3) + (b > 3))", [0, 1, 1, 2]),
        ("{(a > 3) + I(b > 3)}", [0, 1, 1, 2]),
        ("I((a > 3) - (b > 3))", [0, -1, 1, 0]),
        ("I((a > 3) * (b > 3) + (a > 3))", [0, 0, 1, 2]),
        ("I(-(a > 3))", [0, 0, -1, -1]),
        ("I((1 + (a > 3)) ** -1)", [1, 1, 0.5, 0.5]),
        ("I((a > 3) + (b > 3) == 2)", [0, 0, 0, 1]),
        ("I(1 < a < b)", [0, 1, 0, 1]),
        ("exp(a > 3)", [1, 1, np.e, np.e]),
        ("center((a > 3) + (b > 3))", [-1, 0, 0, 1]),
    ],
)
def test_a_comparison_counts_as_zero_or_one(formula, expected):
    columns = {"a": [1.0, 2, 4, 5], "b": [2.0, 6, 1, 7]}
    design = design_of(pd.DataFrame(columns), formula)
    np.testing.assert_allclose(design.matrix[:, 0], expected)
    np.testing.assert_allclose(rows_at(design, **columns)[:, 0], expected)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("C(a>3)", ["C(a > 3)[T.True]"]),
        ("C((a>3)*(b>3))", ["C((a > 3) * (b > 3))[T.True]"]),
        ("C(1*(a>3)+(b>3))", [f"C(1 * (a > 3) + (b > 3))[T.{level}]" for level in (1, 2)]),
        ("I(`a`*a) + {b+1}", ["I(`a` * `a`)", "b + 1"]),
        ("`a`*b - a:`b`", ["a", "b"]),
        ("poly( a,2 ):b", ["poly(a, 2)[1]:b", "poly(a, 2)[2]:b"]),
    ],
)
def test_terms_keep_the_labels_that_saved_fits_have(formula, names):
    assert design_of(numbers("a", "b"), formula).names == names


def test_a_computed_level_that_the_data_lack_is_refused():
    design = design_of(pd.DataFrame({"a": [1.0, 5, 1], "b": [1.0, 1, 5]}), "C((a > 3) + (b > 3))")
    assert rows_at(design, a=[0, 9], b=[0, 0]).tolist() == [[0], [1]]
    with pytest.raises(bm.DataError, match="has no level 2 in the data"):
        rows_at(design, a=[9], b=[9])


def test_a_logarithm_takes_no_base():
    with pytest.raises(bm.DataError, match=r"log\(\) takes one argument"):
        design_of(numbers("a", "b"), "log(a, b)")


def experiment(names):
    """A full factorial, twice: two levels, three of text, and three of numbers."""
    levels = [[-1, 1], ["p", "q", "r"], [10, 20, 40]]
    runs = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    runs = pd.concat([runs, runs], ignore_index=True)
    return lives_of(LIFE[: len(runs)] * np.where(runs[names[1]] == "q", 5, 1), **runs)


@pytest.mark.parametrize(
    "names",
    [
        ["A", "B", "C"],
        ["Intercept", "contr", "center"],
        ["I", "class", "yield"],
        ["C(%)", "oil temp max", "oil temp"],
    ],
)
def test_factors_are_selected_whatever_their_names(names):
    plain = ["u", "v", "w"]
    found, expected = (bm.select_effects(experiment(one), one) for one in (names, plain))
    renamed = dict(zip(plain, names, strict=True))
    terms = [":".join(renamed[one] for one in term.split(":")) for term in expected["term"]]
    assert found["term"].tolist() == terms and terms[0] == names[1]
    np.testing.assert_allclose(found["r_squared"], expected["r_squared"])


def test_factors_in_one_string_may_be_quoted():
    names = ["A", "oil type", "oil temp"]
    assert Effects.of(experiment(names).source, "A, `oil type` C(`oil temp`)").factors == names


def test_a_screening_with_a_factor_named_c_takes_conditions():
    names = ["A", "B", "C"]
    fit = read_fit(short_fit(bm.EffectScreening(experiment(names), names)))
    row = fit.rows({"A": 1, "B": "r", "C": 40}).matrix[0]
    np.testing.assert_allclose(row[:4], [1, 1 / np.sqrt(2), 1 / np.sqrt(6), 40 - 70 / 3])


DAYS = pd.to_datetime(["2021-03-04", "2021-04-03", "2022-01-01"])


@pytest.mark.parametrize(
    "batches",
    [DAYS, DAYS.date, DAYS.strftime("%Y-%m-%d"), DAYS + pd.to_timedelta([6, 0, 0], "h")],
    ids=["stamps", "dates", "text", "with times"],
)
def test_a_date_names_a_group(batches, tmp_path):
    batch = np.resize(np.asarray(batches), SIZE)
    bm.save(short_fit(bm.WeibullPH(lives_of(LIFE, batch=batch), group="batch")), tmp_path / "f.nc")
    fit = read_fit(bm.load(tmp_path / "f.nc"))
    second = DAYS[1]
    for day in (second, second.date(), second.to_pydatetime(), second.to_numpy(), "2021-04-03"):
        assert fit.rows({"batch": day}).group.tolist() == [1]
    assert fit.rows(pd.DataFrame({"batch": batches})).group.tolist() == [0, 1, 2]
    for day in (datetime.date(2021, 4, 4), datetime.datetime(2021, 4, 3, 12), "03/04/2021"):
        with pytest.raises(bm.DataError, match="There is no batch"):
            fit.rows({"batch": day})
