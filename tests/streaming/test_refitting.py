"""Refits of streams and fleets that know their time."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import wait
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from simulated_feed import (
    IDS,
    KNOWN,
    MODEL,
    STAMPS,
    VALUES,
    changed,
    codes,
    dated,
    fits,
    fleet_of,
    means_after,
    rows_of,
)
from waycast.streaming import Fleet


def refitted(history, later):
    return MODEL.fit(history).update(later).forecast(2).mean


@pytest.mark.parametrize("end", [-2, 10, 38, 40, 45])
@pytest.mark.parametrize("as_table", [True, False])
def test_a_history_is_aligned_by_its_stamps(end, as_table):
    fleet = fleet_of()
    fleet.observe(rows_of(0, 40))
    table = rows_of(-100, end).sample(frac=1, random_state=0)
    by_id = {name: rows.set_index("ds")["y"] for name, rows in table.groupby("unique_id")}
    future = fleet.refit(table if as_table else by_id)
    fleet.observe(rows_of(40, 42))
    future.result(30)
    y = VALUES[:, KNOWN - 100 : KNOWN + 42].copy()
    used = 100 + min(end, 40)
    y[:, used:100] = np.nan
    assert_array_equal(fleet.predict(2), [refitted(row[:used], row[used:]) for row in y])


def test_without_feeds_the_steps_after_a_history_are_missed():
    stream, fleet = fits()["north"].stream(), fleet_of()
    history = pd.Series(VALUES[0, : KNOWN - 3], STAMPS[: KNOWN - 3])
    assert "3 steps count as missed" in stream.refit(history).result(30).notes[-1]
    assert codes(fleet.refit({"north": history}).result(30)) == [("north", "gap")]
    for means in (stream.predict(2), fleet.predict(2)[0]):
        assert_array_equal(means, refitted(history.to_numpy(), [np.nan] * 3))


def test_wild_readings_do_not_spoil_a_refit():
    fleet, values = fleet_of(), changed((0, 5, 95), (0, -50, 9999), (0, 19, 200))
    fleet.observe(rows_of(0, 20, values))
    (note,) = fleet.refit({"north": values[0, : KNOWN + 20]}).result(30)
    assert "3 wild readings" in note.message
    clean = changed((0, [5, -50, 19], np.nan))[0]
    assert_array_equal(fleet.predict(2)[0], refitted(clean[: KNOWN + 19], [np.nan]))
    assert fleet.health().loc[0, ["status", "wild"]].tolist() == ["held", 1]


def test_a_change_of_form_is_noted():
    fit = dated(wc.AutoARIMA().fit(VALUES[0, :KNOWN]), STAMPS[:KNOWN])
    walk = (VALUES[0, :KNOWN] - 59).cumsum()
    (note,) = Fleet({"north": fit}).refit({"north": walk}).result(30)
    assert note.code == "form-changed" and f"from {fit.title} to" in note.message
    assert note.message in fit.stream().refit(walk).result(30).notes


def test_other_members_of_auto_are_a_change_of_form():
    y = VALUES[0, :60]
    fleet = Fleet({"north": wc.Auto().fit(y)})
    assert fleet.refit({"north": y}).result(30) == []
    (note,) = fleet.refit({"north": y.cumsum()}).result(30)
    assert note.code == "form-changed" and "with drift" in note.message.partition(" to Auto of ")[2]


@dataclass(frozen=True)
class Gated(wc.Model):
    gate: threading.Event = field(default_factory=threading.Event)

    def fit(self, y, X=None):
        self.gate.wait(30)
        return MODEL.fit(y)


def gated_fleet():
    model = Gated()
    return Fleet(
        {name: wc.Fit(**{**vars_of(fit), "model": model}) for name, fit in fits().items()}
    ), model.gate


def vars_of(fit):
    return {name: getattr(fit, name) for name in ("y", "fitted", "params", "state", "time")}


@pytest.mark.parametrize("first", ["push", "observe"])
def test_a_long_refit_misses_nothing_however_the_readings_come(first):
    fleet, gate = gated_fleet()
    if first == "observe":
        fleet.observe(None)
    future = fleet.refit(dict(zip(IDS, VALUES[:, 100:KNOWN], strict=True)))
    for step in range(400):
        fleet.push(VALUES[:, KNOWN + step])
    fleet.observe(rows_of(400, 800))
    with pytest.raises(wc.WaycastError, match="still running"):
        fleet.remove("east")
    gate.set()
    future.result(30)
    expected = [refitted(y[100:KNOWN], y[KNOWN : KNOWN + 800]) for y in VALUES]
    assert_array_equal(fleet.predict(2), expected)


def test_a_cancelled_refit_changes_nothing():
    fleet, gate = gated_fleet()
    future = fleet.refit(rows_of(-100, 0))
    fleet.observe(rows_of(0, 5))
    assert future.running() and future.cancel() and not fleet.refitting
    gate.set()
    assert wait([future], 30).done
    assert_array_equal(fleet.predict(2), means_after(5))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
def test_ctrl_c_while_the_exit_waits_for_a_refit_ends_it():
    code = """import numpy as np, threading, time, waycast as wc
y = 60 + np.random.default_rng(0).normal(size=30000).cumsum() / 20
wc.Naive().fit(y).stream().refit(y, model=wc.GeneticTDNN())
def tell():
    threading.main_thread().join(); time.sleep(0.3); print(flush=True)
threading.Thread(target=tell).start()"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(30) in (0, -signal.SIGINT)
        finally:
            child.kill()
