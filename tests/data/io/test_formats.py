"""Encodings, delimiters, titles and file types all lead to the same table."""

import gzip
import io
import sys
import tracemalloc
from datetime import date, datetime, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import waycast as wc
from waycast.data import limits, write_table
from waycast.data.cells import trimmed
from waycast.data.io import sources

PLAIN = "port,date,teu\n" + "".join(
    f"{port},2024-{month:02}-01,{1000 * month + size}.5\n"
    for size, port in enumerate(("007", "Århus"))
    for month in (1, 2, 3, 4)
)
HEADER, *BODY = PLAIN.splitlines(keepends=True)
SPELLINGS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "unmarked utf-16": PLAIN.encode("utf-16-be"),
    "cp1252": PLAIN.encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "decomposed accents": PLAIN.replace("Å", "A\u030a"),
    "windows lines": PLAIN.replace("\n", "\r\n"),
    "old mac lines": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "  "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "trailing delimiter": PLAIN.replace("\n", ",\n"),
    "empty first column": "".join("," + line for line in (HEADER, *BODY)),
    "titles": "Throughput, by port\n\n" + PLAIN,
    "padded titles": "Throughput,,\nUnit:,TEU,\n" + PLAIN,
    "export details": "Exported,2024-05-02\nRows,8\n\n" + PLAIN,
    "footnotes": PLAIN + "\nSource:,Port authority\n* provisional, to be revised\n",
    "empty rows": PLAIN.replace("\nÅ", "\n\n,,\n \nÅ"),
    "total row": PLAIN + "Total,,20008\n",
    "units row": HEADER + ",,(TEU)\n" + "".join(BODY),
    "group row": "Where and when,,Volume\n" + PLAIN,
    "repeated header": HEADER + "".join(BODY[:4]) + HEADER + "".join(BODY[4:]),
    "repeated row": PLAIN + BODY[2],
    "unsorted": HEADER + "".join(BODY[index] for index in (2, 7, 0, 5, 3, 4, 1, 6)),
    "capitals": PLAIN.replace("date,teu", "DATE,TEU").replace("Århus,2024-04", "ÅRHUS,2024-04"),
}


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.fixture(scope="module")
def expected():
    table = pd.read_csv(
        io.StringIO(PLAIN), names=["unique_id", "ds", "y"], header=0, parse_dates=["ds"]
    )
    return table.assign(port=table["unique_id"])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_a_text_file(read, expected, spelling):
    content = SPELLINGS[spelling]
    table = read(content if isinstance(content, bytes) else content.encode())
    pd.testing.assert_frame_equal(table, expected)


def test_korean_code_page(read, series_of, noted):
    table = read("항만,시점,물동량\n부산,2005년 1월,3\n부산,2005년 2월,4\n".encode("cp949"))
    assert series_of(table) == {"부산": [3, 4]}
    assert "cp949" in noted(table)


@pytest.mark.parametrize(("name", "encoding"), [("Мурманск", "cp1251"), ("上海洋山港", "gbk")])
def test_other_code_pages_must_be_named(read, name, encoding):
    content = PLAIN.replace("Århus", name).encode(encoding)
    with pytest.raises(wc.WaycastError, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding)["unique_id"].iloc[-1] == name


def test_paths_and_standard_input(expected, tmp_path, monkeypatch):
    misnamed = tmp_path / "ports.xls"
    misnamed.write_bytes(PLAIN.encode())
    pd.testing.assert_frame_equal(wc.read(misnamed), expected)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    pd.testing.assert_frame_equal(wc.read("-"), expected)


def test_parquet(expected, tmp_path):
    expected.set_index("ds").to_parquet(tmp_path / "ports.parquet")
    table = wc.read(tmp_path / "ports.parquet")
    pd.testing.assert_frame_equal(table, expected)
    table.to_parquet(tmp_path / "with_notes.parquet")


def test_workbook_with_a_cover_sheet(read, expected):
    rows = [[port, day.to_pydatetime(), y] for port, day, y, _ in expected.to_numpy()]
    data = [["Throughput"], [], ["port", "date", "teu"], *rows, ["Source: the port"]]
    content = workbook(About=[["Made in", 2024]], Data=data)
    pd.testing.assert_frame_equal(read(content), expected)


def test_several_sheets_need_a_choice(read, series_of):
    north, south = ([["year", "y"], *([2000 + n, n * k] for n in range(4))] for k in (1, 2))
    content = workbook(North=north, South=south)
    with pytest.raises(wc.WaycastError, match=r"'North', 'South'.*--sheet"):
        read(content)
    for sheet in ("south", 2):
        assert series_of(read(content, sheet=sheet)) == {"y": [0, 2, 4, 6]}


def test_true_numbers_in_a_workbook_ignore_the_decimal_mark_of_text(read, series_of):
    rows = [["date", "y"], [date(2024, 1, 1), 1.234], [date(2024, 1, 2), "2,5"]]
    assert series_of(read(workbook(Data=rows))) == {"y": [1.234, 2.5]}


def test_dates_across_a_workbook_and_durations(read, series_of):
    days = [datetime(2024, 1, day) for day in (1, 2, 3)]
    assert series_of(read(workbook(Data=[[None, *days], ["A", 1, 2, 3]]))) == {"A": [1, 2, 3]}
    rows = [["date", "y"], *([day, timedelta(seconds=83)] for day in days)]
    assert series_of(read(workbook(Data=rows))) == {"y": [83] * 3}


def test_a_far_cell_does_not_fill_memory(read):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(content)
    with pytest.raises(wc.WaycastError, match="stray cell"):
        read(content.getvalue())


def test_size_limit_holds_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 150)
    with pytest.raises(wc.WaycastError, match="limit of 150 bytes"):
        read(gzip.compress(b"1\n" * 100))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "empty"),
        (HEADER, {}, "no rows"),
        (bytes(range(32)) * 9, {}, "not a table"),
        (b"PK\x03\x04 cut short", {}, "workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "workbook"),
        (b"PAR1\0\0", {}, "Parquet"),
        ("<html><table></table></html>", {}, "HTML"),
        (PLAIN + 'Oslo,2024-01-01,"3\nOslo,2024-02-01,4\n', {}, "never closed"),
        (PLAIN + "Oslo,2024-01-01,3,000\n", {}, "row 10 has more cells"),
        ("date,y\n2024-01-01,1,5\n2024-01-02,2,5\n", {}, "more cells"),
        (PLAIN.encode() + b"\xc5rhus,2024-05-01,1\n", {}, "line 10"),
        (PLAIN, {"sheet": 1}, "does not apply"),
        (PLAIN, {"encoding": "klingon"}, "unknown encoding"),
        (PLAIN, {"timezone": "Mars/Olympus"}, "unknown timezone"),
        (PLAIN, {"dayfirst": True}, "day_first"),
        (PLAIN, {"gaps": "fill"}, "missing, zero"),
        (PLAIN, {"value": "tons"}, "'port', 'date', 'teu'"),
        (PLAIN, {"value": "teu", "keys": "teu"}, "both"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        read(content, **options)


def test_absent_file(tmp_path):
    with pytest.raises(wc.WaycastError, match=r"cannot read .*absent\.csv"):
        wc.read(tmp_path / "absent.csv")


CELLS = (
    "|-|1|2|007|1.5|1,234|2005|2006|200501|2005-01|2005-02|2024-01-01|2024-01-02 08:00|1/2/03|Jan"
    "|Feb|Q1|08:00|45000|a|b|Total|year|month|date|y|ds|unique_id|hour|n/a|inf|1e400"
)
CELL = st.sampled_from(CELLS.split("|"))


@settings(max_examples=50)
@given(st.integers(1, 4).flatmap(lambda n: st.lists(st.lists(CELL, min_size=n, max_size=n))))
def test_any_sheet_is_read_or_refused(read, rows):
    try:
        table = read("\n".join(";".join(row) for row in rows).encode())
    except wc.WaycastError:
        return
    assert list(table.columns[:3]) == ["unique_id", "ds", "y"]
    assert not table.duplicated(["unique_id", "ds"]).any()


def test_a_sheet_of_contents_is_passed_over(read, series_of):
    contents = [
        ["series", "start", "count", "month"],
        *([n, date(2000, 1, 1), 9, 3] for n in "abcd"),
    ]
    data = [["year", "a", "b"], *([2000 + n, n, 2 * n] for n in range(9))]
    assert series_of(read(workbook(Index=contents, Data=data)))["a"] == list(range(9))


@pytest.mark.parametrize("layout", ["[h]:mm:ss", "h:mm:ss"])
def test_long_and_negative_durations(read, layout):
    seconds, content = [90, -90, 400_000, 30, -100_000, 60], io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["date", *(f"2024-01-0{day}" for day in range(1, 7))])
        sheet.write(0, 1, "delay")
        sheet.write_column(
            1, 1, [s / 86_400 for s in seconds], book.add_format({"num_format": layout})
        )
    assert read(content.getvalue())["y"].tolist() == seconds


def test_partitioned_parquet(expected, tmp_path):
    expected.drop(columns="unique_id").to_parquet(tmp_path, partition_cols=["port"])
    (tmp_path / "_SUCCESS").touch()
    table = wc.read(tmp_path).sort_values(["unique_id", "ds"], ignore_index=True)
    pd.testing.assert_frame_equal(table, expected)
    (tmp_path / "notes.txt").write_text("a note")
    with pytest.raises(wc.WaycastError, match="only the Parquet files"):
        wc.read(tmp_path)


def test_what_pandas_leaves_in_arrow(tmp_path):
    months = pd.period_range("2024-01", periods=6, freq="M")
    frame = pd.DataFrame({"month": months, "teu": [5.0, 7, 6, 9, 8, 4]}).drop(index=3)
    write_table(frame, tmp_path / "periods.parquet")
    for source in (pa.Table.from_pandas(frame), tmp_path / "periods.parquet"):
        table = pa.table(wc.read(source)).to_pandas()
        assert set(table["unique_id"]) == {"teu"}
        assert table["ds"].tolist() == list(months.start_time)


def test_a_large_archive_is_measured_before_it_is_kept(read, expected, monkeypatch):
    monkeypatch.setattr(sources, "_UNMEASURED_BYTES", 50)
    pd.testing.assert_frame_equal(read(SPELLINGS["gzip"]), expected)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 30 * 10**6)
    archive = gzip.compress(b"1\n" * 10**6) * 16
    tracemalloc.start()
    try:
        with pytest.raises(wc.WaycastError, match="past the limit"):
            read(archive)
        assert tracemalloc.get_traced_memory()[1] < 8 * 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("padded", ["a ", "\ta", "a\xa0", "\u3000a"])
def test_one_padded_cell_in_a_long_column_is_trimmed(padded):
    texts = pa.array(["b c"] * 100 + [padded, "d"])[5:]
    assert trimmed(texts).to_pylist() == ["b c"] * 95 + ["a", "d"]
