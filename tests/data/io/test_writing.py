import io
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import waycast as wc
from waycast.data import write_table
from waycast.data.io.writing import check_destination, write_csv

NAMES = ["=1+1", "@SUM(A1)", "-2+3", "-5", "007", "부산", "<r><t>x</t></r>", "http://example.org"]


@pytest.fixture
def table():
    days = pd.to_datetime(["2024-01-01", "2024-01-02"] * len(NAMES))
    return pd.DataFrame({"unique_id": np.repeat(NAMES, 2), "ds": days, "y": [-1.25, np.nan] * 8})


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx", "PARQUET"])
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
def test_round_trip(table, tmp_path, extension, kind):
    write_table(kind(table), tmp_path / f"out.{extension}")
    pd.testing.assert_frame_equal(wc.read(tmp_path / f"out.{extension}"), table)
    assert len(list(tmp_path.iterdir())) == 1


def test_text_stays_text_in_a_workbook(table, tmp_path):
    table = table.assign(ds=table["ds"].dt.tz_localize("Asia/Seoul"), **{"=y": np.inf})
    write_table(table, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [cell.value for cell in sheet["A"][1::2]] == NAMES
    assert not any(cell.data_type == "f" or cell.hyperlink for row in sheet for cell in row)
    assert [cell.value for cell in sheet[2]][1:] == ["2024-01-01 00:00:00+09:00", -1.25, "inf"]


def test_text_stays_text_in_csv(table):
    stream, before = io.StringIO(), table.copy()
    write_csv(table.rename(columns={"y": "=y"}), stream)
    lines = stream.getvalue().splitlines()
    assert lines[:2] == ["unique_id,ds,'=y", "'=1+1,2024-01-01,-1.25"]
    assert [line.split(",")[0] for line in lines[3:9:2]] == ["'@SUM(A1)", "'-2+3", "-5"]
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_never_over_the_input(table, tmp_path, link):
    source, other_name = tmp_path / "in.csv", tmp_path / "other.csv"
    source.write_text("kept")
    getattr(other_name, link)(source)
    for target in (source, other_name):
        with pytest.raises(wc.WaycastError, match="also an input"):
            write_table(table, target, inputs=[None, source])
    assert source.read_text() == "kept"


def test_a_failure_keeps_the_old_file(tmp_path):
    target = tmp_path / "out.xlsx"
    target.write_text("kept")
    with pytest.raises(wc.WaycastError, match="1,048,576 rows"):
        write_table(pd.DataFrame({"y": np.zeros(2**20)}), target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


@pytest.mark.parametrize(("name", "message"), [("out.doc", ".parquet"), ("no/out.csv", "folder")])
def test_bad_destinations_are_known_beforehand(tmp_path, name, message):
    with pytest.raises(wc.WaycastError, match=message):
        check_destination(tmp_path / name)


def test_numbers_of_every_type_stay_numbers_in_a_workbook(tmp_path):
    table = pd.DataFrame({"a": pd.array([0.1], "Float32"), "b": [Decimal("1.5")]})
    write_table(table, tmp_path / "out.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]] == [
        0.1,
        1.5,
    ]
