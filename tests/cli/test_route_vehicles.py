"""`waycast route` for one vehicle, `waycast matrix` and `waycast route-backtest`."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simulated_vehicles import evenly, paces, stop_events
from support import run_command
from waycast import datasets, routes

TIMES, LINKS, EVENTS = (
    datasets.path(f"town_{name}") for name in ("travel_times", "links", "stop_events")
)


@pytest.fixture(autouse=True)
def in_a_fresh_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def output_of(*arguments):
    code, output, messages = run_command(*arguments)
    assert code == 0, messages
    return output


def table_of(*arguments):
    return pd.read_csv(io.StringIO(output_of(*arguments)))


def test_a_vehicle_through_the_files_equals_one_in_python():
    stops, now = ["Bern, Post", "Bern, Zoo", "Thun"], "2024-03-05 12:00"
    events = stop_events(evenly(600, 2), 300 * paces(600, 2, 0.8), stops, [300, 300], route=7)
    events.to_csv("events.csv", index=False)
    output_of("travel-times", "events.csv", "-o", "times.csv", "--links", "links.csv")
    series = routes.from_stop_events(events)
    first, second = series.links["link"]
    traffic = routes.Network(series.links).fit(series, "naive", until=now)
    ask = ["route", "times.csv", "--links", "links.csv", "--timetable", "events.csv", "--json"]
    ask += ["--depart", now, "--model", "naive"]
    due = "2024-03-05 11:55"
    questions = [
        (["--via", f"{first},{second}"], traffic.trip([first, second], now)),
        (
            ["--from", stops[0], "--to", "Thun", "--route", 7],
            traffic.fastest_path(stops[0], "Thun", now, route=7),
        ),
        (
            ["--via", f'"{second}"', "--driven", f"{first}=450", "--along", 0.2, "--due", due],
            traffic.trip([second], now, driven={first: 450}, along=0.2, due=due),
        ),
    ]
    for options, trip in questions:
        answer = json.loads(output_of(*ask, *options))
        assert (answer["route"], answer["links"]) == ("7", trip.links)
        for name in ("seconds", "planning_time", "planning_time_index", "buffer_index", "delay"):
            assert answer[name] == pytest.approx(getattr(trip, name))


def test_the_file_says_that_it_is_stamped_at_the_exit():
    starts = evenly(144 * 5, 5)
    seconds = 3600 * (1 + 0.5 * np.exp(-((starts / 3600 % 24 - 8) ** 2) / 2))
    stop_events(starts, seconds[:, None]).to_csv("events.csv", index=False)
    output_of("travel-times", "events.csv", "-o", "times.csv", "--links", "links.csv")
    ask = ["--via", "A to B", "--depart", "2024-03-08 08:00", "--json"]
    answer = json.loads(output_of("route", "times.csv", "--links", "links.csv", *ask))
    assert answer["seconds"] == pytest.approx(5400, rel=0.03)


def test_a_matrix_at_free_flow():
    Path("links.csv").write_text("link,from,to,length,speed\na,01,02,1,60\nb,02,03,2,60\n")
    Path("zones.csv").write_text("zone\n01\n03\n")
    ask = ["matrix", "--links", "links.csv", "--units", "km,km/h", "--from", "zones.csv"]
    code, output, messages = run_command(*ask, "--to", "02,03")
    assert output.splitlines()[1:] == ["01,02,60.0", "01,03,180.0", "03,02,", "03,03,0.0"]
    assert (code, "no path joins 1 of the 4 pairs" in messages) == (0, True)
    output_of(*ask, "--wide", "-o", "wide.csv")
    assert pd.read_csv("wide.csv").iloc[0, 1:].tolist() == [0, 60, 180]


def test_a_matrix_on_forecasts_agrees_with_route():
    ask = [TIMES, "--links", LINKS, "--depart", "2024-03-18 07:45", "--model", "naive"]
    seconds = table_of("matrix", *ask).set_index(["origin", "destination"])["seconds"]
    answer = json.loads(output_of("route", *ask, "--from", "West", "--to", "East", "--json"))
    assert len(seconds) == 36
    assert seconds["West", "East"] == pytest.approx(answer["seconds"], abs=0.05)


def test_a_route_backtest():
    ask = ["route-backtest", EVENTS, "--freq", "30min", "--trips", 12, "--refit", "never"]
    scores = table_of(*ask, "--by", "stops-ahead", "--forecasts", "all.csv", "--report", "r.html")
    result = routes.backtest(EVENTS, freq="30min", trips=12, refit=False)
    assert scores["mae"].tolist() == result.scores("stops_ahead")["mae"].round(3).tolist()
    assert len(pd.read_csv("all.csv")) == len(result.table)
    assert "Route backtest of town_stop_events.csv" in Path("r.html").read_text()


ROUTE = ["route", TIMES, "--links", LINKS, "--depart", "2024-03-18 07:45"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*ROUTE, "--from", "West", "--to", "East", "--along", 0.5], "need --via"),
        ([*ROUTE, "--via", "West-Mill", "--driven", "fast"], "--driven takes pairs"),
        ([*ROUTE, "--via", "West-Mill", "--given", "--holidays", "KR"], "needs fitted models"),
        (["matrix", TIMES, "--links", LINKS], "give --depart"),
        (["matrix", "--links", LINKS], "no free-flow time"),
        (["matrix", "--links", LINKS, "--model", "naive"], "needs fitted models"),
        (["matrix", "--links", LINKS, "--from", "Moon"], "unknown node 'Moon'"),
        (["route-backtest", EVENTS, "--by", "driver"], "--by takes"),
        (["route-backtest", EVENTS, "--trips", -1], "trips"),
    ],
)
def test_refusals(arguments, message):
    code, _, messages = run_command(*arguments)
    assert (code != 0, message in messages) == (True, True), messages
