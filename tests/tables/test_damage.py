"""Whatever is written, and however it is damaged: the right value, or a DataError.

A reader that refused everything would meet that, so each test also says what must be read.
"""

import datetime
import io
import re
import warnings
from contextlib import suppress
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from dateutil import parser
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayesmaint as bm
from bayesmaint.tables import delimited
from bayesmaint.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
DAYS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%d %B %Y": None,
    "%a, %b %d, %Y": None,
    "%d-%b-%y": None,
    "%d/%m/%Y": True,
    "%d. %m. %Y": True,
    "%A %d-%m-%Y": True,
    "%d.%m.%y": True,
    "%d/%m/%y": True,
    "%m/%d/%Y": False,
    "%m-%d-%y": False,
}
CLOCKS = ["", " %H:%M", " %H:%M:%S", " %I:%M:%S %p"]
moments = st.datetimes(datetime.datetime(1971, 1, 1), datetime.datetime(2024, 1, 1))
ZERO = datetime.datetime(1960, 1, 1)


@st.composite
def damaged(draw, text, pieces):
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + draw(pieces) + text[place + draw(st.integers(0, 2)) :]
    return text


def read_dates(texts, **order):
    table = pd.DataFrame({"in": ZERO, "out": texts})
    return bm.Lifetimes(table, installed="in", removed="out", **order).lower


def days(stamps):
    return [(stamp - ZERO).total_seconds() / 86400 for stamp in stamps]


@seeded
@given(
    st.lists(moments, min_size=1, max_size=4), st.sampled_from(list(DAYS)), st.sampled_from(CLOCKS)
)
def test_dates_come_back(stamps, day, clock):
    texts = [stamp.strftime(day + clock) for stamp in stamps]
    expected = days(datetime.datetime.strptime(text, day + clock) for text in texts)
    np.testing.assert_allclose(read_dates(texts, day_first=DAYS[day]), expected, rtol=1e-12)
    try:
        np.testing.assert_allclose(read_dates(texts), expected, rtol=1e-12)
    except bm.DataError as error:
        assert "ambiguous" in str(error) and DAYS[day] is not None
        # A day past the 12th shows the order, unless it could be a year of two digits.
        assert "%y" in day or all(stamp.day <= 12 for stamp in stamps)


def is_a_sound_date(text, day):
    try:
        stamp = datetime.datetime.strptime(text, day)
    except ValueError:
        return False
    return stamp.strftime(day) == text and 1971 <= stamp.year <= 2024


@seeded
@given(moments, st.sampled_from([day for day in DAYS if "%y" not in day]), st.data())
def test_a_damaged_date_is_refused_or_is_the_date_that_it_now_spells(stamp, day, data):
    text = data.draw(damaged(stamp.strftime(day), st.text("0123456789/-. :TOé٣\x00", max_size=1)))
    try:
        found = read_dates([text], day_first=bool(DAYS[day]))
    except bm.DataError:
        assert not is_a_sound_date(text, day)
        return
    with suppress(parser.ParserError, OverflowError):
        year_last = not text.strip()[:3].isdigit()
        other = parser.parse(text, dayfirst=bool(DAYS[day]) and year_last, ignoretz=True)
        if str(other.year) in text:
            assert found == pytest.approx(days([other])), text


def spelled(value, places, decimal, group):
    return f"{value:,.{places}f}".translate({ord(","): group, ord("."): decimal})


marks = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u202f")])


@seeded
@given(st.lists(st.floats(1, 1e9), min_size=1, max_size=5), st.integers(0, 4), marks)
def test_numbers_come_back(tmp_path, values, places, mark):
    texts = [spelled(value, places, *mark) for value in values]
    (tmp_path / "t.csv").write_text("id;t\n" + "".join(f"a;{one}\n" for one in texts), "utf-8")
    expected = [round(value, places) for value in values]
    assert bm.Lifetimes(tmp_path / "t.csv", "t", decimal=mark[0]).lower == pytest.approx(expected)
    try:
        assert bm.Lifetimes(tmp_path / "t.csv", "t").lower == pytest.approx(expected)
    except bm.DataError as error:
        assert "decimal=" in str(error)
        # Only a mark before three last digits could be of either kind.
        assert any(re.search(r"[.,]\d{3}$", one) for one in texts)


@seeded
@given(st.floats(1, 1e7), marks, st.data())
def test_a_damaged_number_is_refused_or_is_the_number_that_it_now_spells(value, mark, data):
    text = data.draw(damaged(spelled(value, 2, *mark), st.text("019.,eE+- O'", max_size=1)))
    try:
        found = bm.Lifetimes(pd.DataFrame({"t": [text]}), "t", decimal=mark[0]).lower
    except bm.DataError:
        decimal, group = map(re.escape, mark)
        assert not re.fullmatch(rf"[1-9]\d{{0,2}}({group}\d{{3}})*({decimal}\d+)?", text)
        return
    digits = "".join(one for one in text if one in "0123456789eE+-" + mark[0])
    assert found == float(digits.replace(",", "."))


LOG = """unit,date,work,note
A,2020-01-15,CM,leak
B,2020-03-20,PM,
A,2021-02-01,CM,"a, b"
B,2021-05-09,CM,x
"""
REGISTER = "unit,new,load\nA,2019-01-01,1.5\nB,2019-02-01,2\nC,2019-06-30,3\n"
CHART = "month,sold,2020-02,2020-03\n2020-01,100,3,4\n2020-02,140,,2\n"
LIVES = "id,hours,status,n\nA,100,F,1\nB,2000.5,S,2\nC,30,F,3\n"


def read_log(log, register):
    kinds = {"kind": "work", "failed_value": "CM"}
    found = bm.MaintenanceLog(log, "unit", "date", **kinds, register=register, installed="new")
    assert found.table["outcome"].notna().all() and str(found)
    found.in_service()
    return found.counts(), found.lifetimes()


def frame(text):
    return pd.read_csv(io.StringIO(text))


READERS = {
    "log": (LOG, lambda path: read_log(path, frame(REGISTER))),
    "register": (REGISTER, lambda path: read_log(frame(LOG), path)),
    "chart": (CHART, lambda path: [bm.Lifetimes.from_warranty(path, "month", "sold")]),
    "lives": (
        LIVES,
        lambda path: [bm.Lifetimes(path, "hours", failed="status", count="n", label="id")],
    ),
    "events": (
        LIVES,
        lambda path: [
            bm.FailureCounts.from_events(path, "id", time="hours", failures="n", since=10)
        ],
    ),
    "markup": (frame(LIVES).to_html(index=False), lambda path: [bm.Lifetimes(path, "hours")]),
}
PIECES = [
    *',;"\n\r\t|0-9.e ',
    "",
    "Total",
    "#N/A",
    "---\n",
    "```\n",
    "<",
    "\x00",
    "é",
    "inf",
    "\n\n",
]


# Where each whole table's records end. The log's are in days, up to its last date.
ENDS = {
    **dict.fromkeys(["log", "register"], [97, 379, 383, 679, 828]),
    "chart": [1, 1, 1, 2, 2],
    **dict.fromkeys(["lives", "events", "markup"], [30, 100, 2000.5]),
}


@pytest.mark.parametrize("kind", READERS)
def test_a_damaged_table_gives_sound_records_or_a_data_error(kind, tmp_path):
    (whole, read), path, accepted = READERS[kind], tmp_path / "t.csv", set()
    path.write_bytes(whole.encode())
    assert sorted(read(path)[-1].spans[1]) == ENDS[kind]

    @seeded
    @given(damaged(whole, st.sampled_from(PIECES)))
    def check(text):
        path.write_bytes(text.encode())
        with suppress(bm.DataError):
            for records in read(path):
                start, stop = records.spans
                assert np.isfinite(stop).all() and (start >= 0).all() and (start <= stop).all()
            accepted.add(text)

    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        check()
    assert accepted - {whole}


@seeded
@given(st.lists(st.text('ab ,;"\n|é', max_size=6), min_size=2, max_size=5), st.sampled_from(",;\t"))
def test_free_text_loses_no_row(tmp_path, notes, delimiter):
    table = pd.DataFrame({"id": "x", "note": notes, "hours": np.arange(len(notes)) + 1})
    table.to_csv(tmp_path / "t.csv", index=False, sep=delimiter)
    try:
        assert bm.Lifetimes(tmp_path / "t.csv", "hours").lower.tolist() == table["hours"].tolist()
    except bm.DataError:
        # A quoted line break can look like two ditto marks, and another delimiter like the file's.
        assert (set("\n|,;") - {delimiter}) & set("".join(notes))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("note", ["leak\nat the seal", "seal | bearing"])
def test_a_note_with_a_line_break_or_a_bar_is_read(tmp_path, note, delimiter):
    table = pd.DataFrame({"id": "x", "note": ["worn", note, ""], "hours": [1, 2, 3]})
    table.to_csv(tmp_path / "t.csv", index=False, sep=delimiter)
    assert bm.Lifetimes(tmp_path / "t.csv", "hours").lower.tolist() == [1, 2, 3]


@pytest.mark.parametrize("kind", ["log", "lives"])
def test_the_quick_reader_of_long_files_agrees_with_the_plain_one(kind, tmp_path):
    whole, accepted = READERS[kind][0], set()

    def outcome(chunk):
        with mock.patch.object(delimited, "_CHUNK", chunk):
            try:
                table = Table(tmp_path / "t.csv")
            except bm.DataError as error:
                return str(error)
        return table.frame.to_csv(), table.lines().tolist()

    @seeded
    @given(damaged(whole, st.sampled_from([*PIECES, ' "', '""'])))
    def check(text):
        (tmp_path / "t.csv").write_bytes(text.encode())
        found = outcome(1)
        assert found == outcome(500)
        if not isinstance(found, str):
            accepted.add(text)

    check()
    assert accepted - {whole}


def test_a_damaged_workbook_is_right_or_refused(tmp_path):
    frame(LIVES).to_excel(whole := io.BytesIO(), index=False)

    def read(content):
        (tmp_path / "t.xlsx").write_bytes(content)
        assert bm.Lifetimes(tmp_path / "t.xlsx", "hours").lower.tolist() == [100, 2000.5, 30]

    @seeded
    @given(damaged(whole.getvalue(), st.binary(max_size=2)))
    def check(content):
        with suppress(bm.DataError):
            read(content)

    read(whole.getvalue())
    check()
