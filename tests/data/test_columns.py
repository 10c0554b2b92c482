"""Files that are no series, and the command line's reading options."""

import inspect
import io
from dataclasses import fields
from typing import Any

import pandas as pd
import pytest
import typer

import waycast as wc
from waycast.cli._reading import TableFile, reads_table
from waycast.data.columns import parse_numbers, parse_stamps, read_columns
from waycast.data.options import Options


def test_a_list_of_events():
    text = "Stops\n\ntrip;arrival;km\n007;13.06.2016 20:26:30;1,5\n008;;1,250\n"
    table = read_columns(io.BytesIO(text.encode("utf-16")))
    assert table["trip"].tolist() == ["007", "008"]
    assert parse_stamps(table["arrival"]).tolist() == [pd.Timestamp("2016-06-13 20:26:30"), pd.NaT]
    assert parse_numbers(table["km"]).tolist() == [1.5, 1.25]
    with pytest.raises(wc.WaycastError, match=r"'trip'.*'007'"):
        parse_stamps(table["trip"])


@pytest.mark.parametrize(
    "rows",
    [["L1,depot,port", "L2,1,2", "L3,2,3", "L4,3,4", "L5,yard,port"], ["007,24:50:00,25:10:00"]],
)
def test_every_full_row_of_a_list_stays(rows):
    table = read_columns(io.StringIO("\n".join(["Network", "link,from,to", *rows, "Simulated"])))
    assert list(table.columns) == ["link", "from", "to"]
    assert [",".join(row) for row in table.to_numpy()] == rows


def test_a_command_gets_the_options_given():
    app, calls = typer.Typer(), []

    @reads_table
    def command(file: TableFile, reading: dict[str, Any], horizon: int = 1):
        calls.append((file, horizon, reading))

    app.command()(command)
    arguments = ["-", "--horizon", "3", "--value", 'a, "b,c"', "--keys", "", "--month-first"]
    app(arguments, standalone_mode=False)
    assert calls == [("-", 3, {"value": ["a", "b,c"], "keys": [], "day_first": False})]
    offered = set(inspect.signature(command).parameters) - {"file", "horizon"}
    assert offered == {field.name for field in fields(Options)}
