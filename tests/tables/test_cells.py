"""Merged cells, footers, errors, hours, and the types that other libraries hand over."""

import datetime
import time
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import bayesmaint as bm
from bayesmaint.tables.table import Table

pytestmark = pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
MERGED = [["Pump lives"], ["hours", "mode"], [10, "seal"], [20], [30], [40]]


@pytest.fixture
def table_of(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return Table(tmp_path / "t.csv")

    return read


def sheet_of(rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(sheet, folder):
    sheet.parent.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def merged_xlsx(folder):
    sheet = sheet_of(MERGED)
    sheet.merge_cells("A1:B1")
    sheet.merge_cells("B3:B5")
    return saved(sheet, folder)


def merged_sparse_xlsx(folder):
    sheet = sheet_of([[None, None, *row] for row in MERGED])
    sheet.merge_cells("D3:D5")
    sheet["ZZ90000"] = " "
    return saved(sheet, folder)


def merged_xls(folder):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for line, row in enumerate(MERGED):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    sheet.write_merge(2, 4, 1, 1, "seal")
    book.save(folder / "t.xls")
    return folder / "t.xls"


def open_document(folder, rows):
    spaces = " ".join(
        f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"'
        for one in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(folder / "t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "t.ods"


def text_cell(text, more=""):
    start = f'<table:table-cell office:value-type="string" {more}>'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def merged_ods(folder):
    covered = "<table:covered-table-cell/>"
    modes = [
        text_cell("mode"),
        text_cell("seal", 'table:number-rows-spanned="3"'),
        covered,
        covered,
        "",
    ]
    return open_document(
        folder, [text_cell(row[0]) + mode for row, mode in zip(MERGED[1:], modes, strict=True)]
    )


@pytest.mark.parametrize("write", [merged_xlsx, merged_sparse_xlsx, merged_xls, merged_ods])
def test_a_merged_value_fills_its_range(write, tmp_path):
    lives = bm.Lifetimes(write(tmp_path), "hours", mode="mode")
    assert lives.failed.tolist() == [True, True, True, False]


def test_merges_across_fill_values_and_leave_headers_and_footers(tmp_path):
    sheet = sheet_of(
        [["id", "low", "high"], [None, "h", "h"], ["a", 5], ["b", 1, 2], ["2 records"]]
    )
    for cells in ("A1:A2", "B3:C3", "A5:C5"):
        sheet.merge_cells(cells)
    assert Table(saved(sheet, tmp_path)).frame.to_numpy().tolist() == [["a", 5, 5], ["b", 1, 2]]


ORDERS = "pump,date\nP-1,2020-01-05\nP-2,2020-03-01\n"


@pytest.mark.parametrize(
    ("footer", "size"),
    [
        ("Printed on,2025-06-30", 1),
        ("\nReport generated 2025-01-05 by planner\n2 records", 2),
        ('\n"Applied filters:\nSite is North",', 1),
        ("Page 1 of 1\nFor use inside the plant only", 2),
        ("\nAll times are local", 1),
        ("(2 rows affected)", 1),
        ("Printer 2,2020-04-01", 0),
        ("Main feed water pump,", 0),
        ("\nP-3,", 0),
    ],
)
def test_a_footer_is_left_out_and_listed(footer, size, table_of):
    table = table_of(f"{ORDERS}{footer}\n")
    assert table.rows_left_out()["reason"].tolist() == ["a footer"] * size
    assert len(table) == (2 if size else 3)


def test_an_order_whose_text_begins_like_a_footer_stays(table_of):
    assert len(table_of("text,day\nseal is leaking,1\nbelt came off,2\nRun on low oil,3\n")) == 3


@pytest.mark.parametrize("cell", ["#N/D", "#VALEUR!", "Err:502", "#¿NOMBRE?", "#ЗНАЧ!", "#NV"])
def test_an_error_in_any_language_is_refused_by_row(cell):
    with pytest.raises(bm.DataError, match="row 1: the cell holds an error"):
        bm.Lifetimes(pd.DataFrame({"t": [1, 2], "mode": ["seal", cell]}), "t", mode="mode")


def test_a_label_may_begin_with_a_hash():
    names = ["#NV-101", "#1", "#REF-2", "#2 pump", "Err"]
    assert Table(pd.DataFrame({"unit": names})).labels("unit").tolist() == names


def test_a_date_cell_that_holds_0_is_a_blank(tmp_path):
    day = datetime.date(2020, 1, 1)
    sheet = sheet_of([["in", "out"], [day, 0], [day, day.replace(day=5)]])
    sheet["B2"].number_format = "yyyy-mm-dd"
    lives = bm.Lifetimes(saved(sheet, tmp_path), installed="in", removed="out", as_of="2020-01-31")
    assert (lives.lower.tolist(), lives.failed.tolist()) == ([30, 4], [False, True])


def test_a_workbook_of_1904_counts_from_then(tmp_path):
    sheet = sheet_of([["in", "out"], [42369, datetime.date(2020, 1, 11)]])
    sheet.parent.epoch = CALENDAR_MAC_1904
    path = saved(sheet, tmp_path)
    assert bm.Lifetimes(path, installed="in", removed="out").lower.tolist() == [10]
    with pytest.warns(bm.BayesmaintWarning, match="count from 1904"):
        bm.read_table(path)


def test_hours_and_minutes_are_hours(tmp_path):
    hours, book = [1234.5, 0.25, 30], xlwt.Workbook()
    old = book.add_sheet("data")
    old.write(0, 0, "t")
    for line, one in enumerate(hours, start=1):
        old.write(line, 0, one / 24, xlwt.easyxf(num_format_str="[h]:mm"))
    book.save(tmp_path / "t.xls")
    cell = '<table:table-cell office:value-type="time" office:time-value="PT{}M00S"/>'
    for source in (
        pd.DataFrame({"t": ["1234:30", "0:15:00", "30"]}),
        saved(sheet_of([["t"], *([datetime.timedelta(hours=one)] for one in hours)]), tmp_path),
        tmp_path / "t.xls",
        open_document(tmp_path, [text_cell("t"), *map(cell.format, ["1234H30", "00H15", "30H00"])]),
    ):
        assert bm.Lifetimes(source, "t").lower == pytest.approx(hours)
    with pytest.raises(bm.DataError, match="not a number"):
        bm.Lifetimes(pd.DataFrame({"time": ["08:30", "14:10"]}), "time")
    units, _ = Table(pd.DataFrame({"unit": ["101:10", "101:20"]})).with_arguments(unit="unit")
    assert units.labels("unit").tolist() == ["101:10", "101:20"]


def test_parquet_keeps_its_types_and_is_refused_if_cut(tmp_path):
    frame = pd.DataFrame({"t": [Decimal("12.500"), Decimal("3")], "load": ["1,5", "2"]}, [7, 3])
    frame.to_parquet(path := tmp_path / "t.parquet")
    for source in (frame, path, pl.read_parquet(path, columns=["t", "load"])):
        found = Table(source).using("t", "load").frame
        assert found.to_dict("list") == {"t": [12.5, 3], "load": [1.5, 2]}
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(bm.DataError, match="not a readable Parquet file"):
        bm.read_table(path)


def test_polars_lists_and_enums():
    levels = ["low", "mid", "high"]
    duty = pl.Series(["high", "low", None], dtype=pl.Enum(levels))
    frame = pl.DataFrame({"t": [1, 2, 3], "tags": [["a"], [], None], "duty": duty})
    found = Table(frame).frame["duty"]
    assert found.cat.categories.tolist() == levels and found.cat.codes.tolist() == [2, 0, -1]


def test_large_keys_stay_apart_beside_a_blank():
    keys = [2**60, 2**60 + 1, 2**60 + 2, None]
    for frame in (
        *(pd.DataFrame({"unit": pd.Series(keys, dtype=kind)}) for kind in ("Int64", object)),
        pl.DataFrame({"unit": keys}),
    ):
        assert Table(frame).coded_labels("unit")[1].tolist() == list(map(str, keys[:3]))


@pytest.mark.parametrize("kind", ["float32", "Float32", "category"])
def test_a_short_float_is_the_number_that_it_shows(kind):
    levels = pd.Series(np.float32([0.1, 0.7])).astype(kind)
    assert Table(pd.DataFrame({"gap": levels})).frame["gap"].tolist() == [0.1, 0.7]


@pytest.mark.parametrize("cell", ["n/a", "#N/A", "unknown", "not read"])
def test_a_first_row_with_no_number_is_no_header(cell, table_of):
    with pytest.raises(bm.DataError, match="Column 'hours'.*line 2 of"):
        table_of(f"unit,hours\nP-1,{cell}\nP-2,200\nP-3,300\n").numbers("hours")


def test_one_endless_line_is_refused_at_once(table_of):
    began = time.process_time()
    with pytest.raises(bm.DataError, match="limit of 2,000 columns"):
        table_of(",".join(f"c{one}" for one in range(100_000)))
    assert time.process_time() - began < 2
