"""Several files, sheets or DataFrames as one table. The orders are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayesmaint as bm
from bayesmaint.tables.table import Table

pytestmark = pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")


def orders(seed=1, size=60):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(1400, size, replace=False))
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
            "pump": rng.choice(["P-1", "P-2", "Pumpé 3"], size),
            "cost": rng.gamma(2, 900, size).round(2),
        }
    )


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        paths = [tmp_path / f"{name}.csv" for name in "abc"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return paths

    return write


@pytest.mark.parametrize("seed", range(6))
def test_exports_that_overlap_and_are_saved_three_ways_give_each_row_once(seed, tmp_path):
    whole, rng = orders(seed), np.random.default_rng(seed)
    whole = whole.iloc[np.sort(np.r_[:60, 22]).tolist()]  # a true repeat stays one
    first, second = rng.integers(0, 8, 2)
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.parquet")]
    whole[: 20 + first].to_csv(paths[0], index=False)
    german = {"sep": ";", "decimal": ",", "encoding": "utf-16", "date_format": "%d.%m.%Y"}
    whole[20 : 40 + second].iloc[:, ::-1].rename(columns=str.upper).to_csv(
        paths[1], index=False, **german
    )
    whole[40:].to_parquet(paths[2])
    table = Table(paths)
    assert table.frame["cost"].tolist() == whole["cost"].tolist() and not table.doubts
    assert len(table.rows_left_out()) == first + second


@pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")
def test_records_take_a_list(tmp_path):
    whole = orders()
    with pd.ExcelWriter(path := tmp_path / "years.xlsx") as book:
        for year, own in whole.groupby(whole["date"].dt.year):
            own.to_excel(book, sheet_name=str(year), index=False)
    expected = bm.MaintenanceLog(whole, "pump", "date").lifetimes().lower.tolist()
    for source, sheet in [
        (path, "all"),
        (path, [0, "2021", 2022, 3]),
        ([whole[:9], whole[9:]], None),
    ]:
        log = bm.MaintenanceLog(source, "pump", "date", sheet=sheet)
        assert log.lifetimes().lower.tolist() == expected
    with pytest.raises(bm.DataError, match="line 2.* of sheet '2021' of years.xlsx"):
        bm.Lifetimes(path, "pump", sheet=["2020", "2021"])
    with pytest.raises(bm.DataError, match="'2020' is given twice"):
        bm.read_table(path, ["2020", 0])


def test_a_bad_row_is_named_and_listed_by_its_own_file(files):
    paths = files("hours,state\n10,F\n20,S\n2 records\n", "Hours;State\n1,5;F\nx;F\n4;S\n")
    with pytest.raises(bm.DataError, match=r"line 3 of b.csv\): not a number"):
        bm.Lifetimes(paths, "hours", failed="state")
    left = Table(paths, without={"hours": "x"}).rows_left_out()
    assert left[["file", "line"]].to_numpy().tolist() == [["a.csv", 4], ["b.csv", 3]]
    frames = [pd.DataFrame({"t": [1]}), pd.DataFrame({"t": [2, -1]}, index=["x", "y"])]
    with pytest.raises(bm.DataError, match="row 'y' of table 2"):
        bm.Lifetimes(frames, "t")


def test_one_file_does_not_settle_the_decimal_mark_of_another(files):
    paths = files("t,s\n1.5,F\n2,S\n", "t;s\n1,250;F\n2,500;S\n")
    with pytest.raises(bm.DataError, match="In b.csv.*ambiguous"):
        bm.Lifetimes(paths, "t", failed="s")
    assert bm.Lifetimes(paths, "t", failed="s", decimal=",").lower.tolist() == [1.5, 2, 1.25, 2.5]


def test_a_column_that_one_file_lacks_warns_only_if_it_is_used(files, caplog):
    paths = files("low,high,s\n1,2,F\n3,,S\n", "low,s\n5,F\n")
    assert len(bm.Lifetimes(paths, "low", failed="s").lower) == 3
    assert "'high' is not in b.csv" in caplog.text
    assert [one.code for one in Table(paths).using("high").using("high").doubts] == [
        "column_missing"
    ]


def test_what_cannot_be_one_table_is_refused(files, tmp_path):
    first, second = files("t\n1\n", "note\nx\n")
    for source, message in [
        ([first, tmp_path / ".." / tmp_path.name / "a.csv"], "given twice"),
        ([orders()] * 2, "given twice"),
        ([first, second], "b.csv has none of the columns"),
        ([], "is empty"),
    ]:
        with pytest.raises(bm.DataError, match=message):
            Table(source)


def codes(*frames):
    table = Table(list(frames))
    assert len(table) == sum(map(len, frames))
    return [doubt.code for doubt in table.doubts]


def test_rows_that_may_be_the_same_records_warn():
    whole = orders().assign(order=np.arange(60) + 4000)
    assert codes(whole[:40], whole[30:].assign(cost=1.5)) == ["exports_overlap"]
    lives = pd.DataFrame({"hours": np.arange(20) * 37 + 5, "state": "F"})
    assert codes(lives, lives.copy()) == ["exports_overlap"]


def test_rows_that_are_equal_by_chance_do_not():
    tests = [pd.DataFrame({"hours": [*own, *[1000] * 9]}) for own in ([5, 80, 300], [80, 410, 77])]
    assert not codes(*tests)
    assert not codes(orders(1), orders(2))
