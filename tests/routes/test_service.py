"""Runs examples/service.py on a simulated feed with every fault, and kills it on the way."""

import json
import os
import runpy
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from support import ROOT

SCRIPT = ROOT / "examples" / "service.py"
STEP, KNOWN, TICKS = pd.Timedelta("1h"), 14 * 24, 72
STAMPS = pd.date_range("2024-03-04", periods=KNOWN + TICKS, freq=STEP)
# Three ways from A to D, the direct one closed for want of data, and a side road.
LINKS = pd.DataFrame(
    [(link, *link) for link in ("AB", "BD", "AC", "CD", "AD", "DE", "EF", "FG")],
    columns=["link", "from_node", "to_node"],
)
USUAL = {"AB": 100, "BD": 100, "AC": 120, "CD": 120, "AD": 500, "DE": 60, "EF": 60, "FG": 60}
JAM, WILD, OUTAGE, RELAID = range(10, 16), 24, range(30, 36), 66
VIA_B, VIA_C = ["AB", "BD"], ["AC", "CD"]


def readings():
    random = np.random.default_rng(0)
    day = 1 + 0.05 * np.sin(2 * np.pi * np.arange(len(STAMPS)) / 24)
    noise = random.lognormal(0, 0.02, (len(STAMPS), len(USUAL)))
    table = pd.DataFrame(day[:, None] * noise * list(USUAL.values()), columns=list(USUAL)).round(1)
    table.loc[: KNOWN + 19, "AD"] = np.nan
    table.loc[KNOWN + np.array(JAM), "BD"] *= 4
    table.loc[KNOWN + WILD, "AB"] = 9999
    table.loc[KNOWN + np.array(OUTAGE)] = np.nan
    table.loc[KNOWN + 40 :, "DE"] = np.nan
    table.loc[KNOWN + 40 :, "EF"] = 61
    table.loc[KNOWN:, "FG"] *= np.linspace(1.1, 1.8, TICKS)
    return table.set_index(STAMPS.rename("ds"))


def requests(table, relaid, faults):
    """A tick and a route for each step. Rows come up to two steps late, but none of the jam's."""
    random, arrivals = np.random.default_rng(1), defaultdict(list)
    for step, (stamp, row) in enumerate(table[KNOWN:].iterrows()):
        for link, y in row.dropna().items():
            off = pd.Timedelta(seconds=int(random.integers(-3, 4)) * faults)
            for _ in range(1 + (faults and random.random() < 0.2)):
                late = random.integers(3) * (faults and link != "BD" and step < RELAID - 3)
                arrivals[step + late].append([link, str(stamp + off), y])
    if faults:
        arrivals[5] += [["AB", "2024-03-19 12:00", 50], ["XY", str(STAMPS[KNOWN + 5]), 50]]
        arrivals[7] += [["AC", str(STAMPS[KNOWN]), 500], ["CD", str(STAMPS[KNOWN + 7]), "n/a"]]
    for step in range(TICKS):
        now, rows = str(STAMPS[KNOWN + step] + pd.Timedelta("1min")), arrivals[step]
        if step == RELAID:
            yield {"do": "health"}
            yield {"do": "network", "links": str(relaid)}
        if step > RELAID:
            rows.append(["tunnel", str(STAMPS[KNOWN + step]), 30])
        order = random.permutation(len(rows)) if faults else range(len(rows))
        yield {"do": "tick", "now": now, "rows": [rows[at] for at in order]}
        if step in (JAM[0] - 1, JAM[1], WILD + 2, TICKS - 1):
            yield {"do": "route", "origin": "A", "destination": "D", "depart": now}
    yield {"do": "forecast", "h": 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    LINKS.to_csv(folder / "links.csv", index=False)
    relaid = LINKS.copy()
    relaid.iloc[-1] = ["tunnel", "A", "D"]
    relaid.to_csv(folder / "relaid.csv", index=False)
    readings()[:KNOWN].drop(columns="AD").to_csv(folder / "history.csv")
    return folder


def arguments(folder, name):
    (folder / name).mkdir(exist_ok=True)
    return [str(folder / file) for file in (f"{name}/state", "links.csv", "history.csv")]


def service_in(folder, name):
    service = runpy.run_path(str(SCRIPT))["Service"](*arguments(folder, name))
    return lambda request: json.loads(json.dumps(service.answer(json.dumps(request)), default=str))


@pytest.fixture(scope="module")
def feed(folder):
    return list(requests(readings(), folder / "relaid.csv", faults=True))


@pytest.fixture(scope="module")
def replies(folder, feed):
    return list(map(service_in(folder, "steady"), feed))


def test_the_routes_are_right_whatever_the_feed_does(replies):
    assert [reply for reply in replies if "error" in reply] == []
    before, jammed, after_wild, last = (reply for reply in replies if "seconds" in reply)
    assert (before["links"], jammed["links"], after_wild["links"]) == (VIA_B, VIA_C, VIA_B)
    assert before["seconds"] == pytest.approx(200, rel=0.08)
    assert (last["links"], last["seconds"]) == (["tunnel"], 30)


def test_every_fault_is_named_and_counted(replies):
    notes = "\n".join(note for reply in replies for note in reply.get("notes", ()))
    for text in (
        "'AB': set aside 1 row from the future",
        "unknown series: 'XY'",
        "'AC': set aside 1 row later than",
        "'CD': set aside 1 row with no time, or no number",
        "'AB': set aside 1 reading far outside",
        "opened: 'AD'",
        "'DE': dead",
        "'EF': stuck",
        "'FG': drifting",
        "joined: 'tunnel'",
        "removed: 'FG'",
    ):
        assert text in notes
    (health,) = (reply["links"] for reply in replies if list(reply) == ["links"])
    statuses = {row["unique_id"]: row["status"] for row in health if row["status"] != "ok"}
    assert statuses == {"AD": "new", "DE": "dead", "EF": "stuck", "FG": "drifting"}


def test_faults_of_delivery_leave_no_trace_in_the_forecasts(folder, replies):
    clean = requests(readings(), folder / "relaid.csv", faults=False)
    assert list(map(service_in(folder, "clean"), clean))[-1] == replies[-1]


def test_a_killed_service_goes_on_as_if_it_had_never_stopped(folder, feed, replies):
    command, answers = [sys.executable, SCRIPT, *arguments(folder, "killed")], []
    for stop in (JAM[1] + 1, len(feed)):  # While the jam's first reading is held back.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as child:
            for request in feed[len(answers) : stop]:
                print(json.dumps(request), file=child.stdin, flush=True)
                answers.append(json.loads(child.stdout.readline()))
            # This one may be read, taken or half saved. It gets no answer, and so is sent again.
            for request in feed[stop : stop + 1]:
                print(json.dumps(request), file=child.stdin, flush=True)
            child.kill()
    assert answers == replies
    assert os.listdir(folder / "killed") == ["state"]
    killed, steady = (wc.load(folder / name / "state") for name in ("killed", "steady"))
    assert killed.to_bytes() == steady.to_bytes()


def test_refits_and_bad_requests(folder):
    ask, tick = service_in(folder, "refitted"), {"do": "tick", "now": str(STAMPS[KNOWN])}
    for bad in ([1], {"do": "keep"}, {"do": "route"}, {**tick, "now": "soon"}):
        assert list(ask(bad)) == ["error"]
    assert ask({"do": "refit", "history": str(folder / "history.csv")}) == {"refitting": True}
    while "the refitted models took over" not in (reply := ask(tick))["notes"]:
        assert "refit failed" not in str(reply)
