"""`waycast route` and `waycast travel-times`."""

import io
import json

import pandas as pd
import pytest

from support import run_command
from waycast import datasets

TIMES, LINKS, EVENTS = (
    datasets.path(f"town_{name}") for name in ("travel_times", "links", "stop_events")
)
ACROSS = ["--from", "West", "--to", "East"]


@pytest.fixture
def waycast(monkeypatch, tmp_path):
    """Runs the command in a fresh folder."""
    monkeypatch.chdir(tmp_path)
    return run_command


@pytest.fixture
def route(waycast):
    def answer(times, depart, *options, links=LINKS):
        arguments = (times, "--links", links, "--depart", depart, "--json", *options)
        code, output, messages = waycast("route", *arguments)
        assert code == 0, messages
        return json.loads(output)

    return answer


@pytest.fixture
def small(tmp_path):
    """Identifiers with leading zeros, and a link that only the second hour measures."""
    stamps = pd.date_range("2024-01-01", periods=12, freq="10min")
    rows = [(link, ds, y) for link, y in (("01", 60), ("02", 70)) for ds in stamps]
    rows += [("03", ds, 100) for ds in stamps[6:]]
    pd.DataFrame(rows, columns=["unique_id", "ds", "y"]).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "l.csv").write_text("link,from_node,to_node\n01,1,2\n02,2,3\n03,1,3\n")


def test_the_detour_and_its_latest_departure(route):
    answer = route(TIMES, "2024-03-18 07:45", *ACROSS, "--arrive-by", "2024-03-18 08:15")
    assert answer["links"] == ["West-Mill", "Mill-North", "North-East"]
    assert answer["interval"][0] < answer["seconds"] < answer["interval"][1]
    assert answer["stops"][-1]["arrival"] == answer["arrive"]
    assert "2024-03-18T07:50" < answer["latest_departure"] < "2024-03-18T07:58"


@pytest.mark.parametrize("options", [[], ["--freq", "h"]])
def test_a_departure_inside_the_data_ignores_what_follows(route, options):
    table = pd.read_csv(TIMES)
    table[table["ds"] <= "2024-03-13 08:20"].to_csv("cut.csv", index=False)
    one, other = (route(file, "2024-03-13 08:20", *ACROSS, *options) for file in (TIMES, "cut.csv"))
    assert one == other


@pytest.mark.usefixtures("small")
def test_options(route, waycast, tmp_path):
    def found(depart, *options):
        answer = route("t.csv", f"2024-01-{depart}", *options, links="l.csv")
        return answer["links"], answer["seconds"]

    ends = ("--from", 1, "--to", 3)
    assert found("05 12:00", *ends) == (["03"], 100)
    assert found("01 00:30", *ends, "--skip-empty") == (["01", "02"], 130)
    assert found("01 01:10", *ends, "--given") == (["03"], 100)
    (tmp_path / "turns.csv").write_text("from_link;to_link;seconds\n01;02;7,5\n")
    assert found("01 02:00", "--via", "01,02", "--turns", "turns.csv") == (["01", "02"], 137.5)
    _, output, _ = waycast("route", "t.csv", "--links", "l.csv", *ends, "--depart", "2024-01-02")
    assert output.splitlines()[0] == "link,node,arrival,seconds,median,lo-90,hi-90"


@pytest.mark.usefixtures("small")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--from 1 --to 9 --depart 2024-01-02", "unknown node '9'"),
        ("--from 3 --to 1 --depart 2024-01-02", "no path leads from '3' to '1'"),
        ("--from 1 --to 3 --depart 2024-01-01T00:30", "for the link '03'"),
        ("--from 1 --to 3 --depart 2024-02-01", "past the forecast horizon"),
        ("--from 1 --to 3 --depart 2024-01-01T01:59 --horizon 10min", "would end past"),
        ("--from 1 --to 3 --depart 2023-01-01", "nothing is known by"),
        ("--from 1 --to 3 --depart soon", "--depart must be a date and time"),
        ("--from 1 --depart 2024-01-02", "give --from and --to"),
        ("--via 03 --depart 2024-01-02 --probability 0.5", "needs --arrive-by"),
        ("--via 03 --depart 2024-01-02 --arrive-by 2024-01-02T00:01", "before --depart"),
        ("--via 03 --depart 2024-01-02 --given --model theta", "cannot go with --given"),
    ],
)
def test_refusals(waycast, options, message):
    code, output, messages = waycast("route", "t.csv", "--links", "l.csv", *options.split())
    assert (code, output) == (2, "")
    assert message in messages


def test_from_stop_events_to_an_arrival_time(waycast, route):
    outputs = ("-o", "t.csv", "--links", "l.csv", "--set-aside", "bad.csv")
    code, _, messages = waycast("travel-times", EVENTS, "--freq", "30min", *outputs)
    assert code == 0
    assert "1 record for a repeat" in messages
    assert pd.read_csv("bad.csv")["reason"].tolist() == ["a skipped stop"]
    answer = route("t.csv", "2024-03-07 12:00", *ACROSS, "--stamped", "exit", links="l.csv")
    assert answer["nodes"] == ["West", "Market", "Bridge", "East"]
    assert 800 < answer["seconds"] < 1000


def test_plate_matches(waycast, tmp_path):
    (tmp_path / "p.csv").write_text(
        "Plate,Seen,Gone\n007,23:50:00,25:10:00\n008,23:55:00,01:05:00\n"
    )
    options = ("p.csv", "--columns", "entry=Seen,exit=Gone", "--date", "2024-03-04")
    _, output, _ = waycast("travel-times", *options)
    table = pd.read_csv(io.StringIO(output))
    assert table.to_numpy().tolist() == [["section", "2024-03-05 01:10:00", 4500]]
    for more, message in ((["--dwell", "apart"], "stop events"), (["-o", "p.csv"], "an input")):
        code, _, messages = waycast("travel-times", *options, *more)
        assert code == 2
        assert message in messages
