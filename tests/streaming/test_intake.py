"""Stamped rows, against what the fits make of the same readings in order."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from simulated_feed import (
    IDS,
    KNOWN,
    MODEL,
    STAMPS,
    STEP,
    VALUES,
    changed,
    codes,
    dated,
    fits,
    fleet_of,
    means_after,
    rows_of,
    stamp,
)
from waycast.streaming import Fleet

DAY = pd.Timedelta("1D")


@pytest.mark.parametrize(
    "kind",
    [
        lambda rows: rows,
        pl.from_pandas,
        lambda rows: rows.to_dict("records"),
        lambda rows: rows.to_dict("list"),
        lambda rows: list(rows.itertuples(index=False)),
        lambda rows: rows.astype(str),
        lambda rows: rows.assign(ds=rows["ds"].dt.strftime("%d %b %Y %H:%M")),
        lambda rows: rows.astype({"unique_id": "category", "ds": "datetime64[s]", "y": "Float64"}),
    ],
)
def test_clean_rows_give_what_update_gives(kind):
    fleet = fleet_of()
    assert fleet.time == stamp(-1)
    assert fleet.observe(kind(rows_of(0))) == fleet.observe(kind(rows_of(1, 40))) == []
    assert fleet.time == stamp(39)
    assert_array_equal(fleet.predict(2), means_after(40))


@settings(max_examples=20, deadline=None)
@given(
    st.integers(0, 2**32), st.integers(0, 4), st.sampled_from([None, "mean", "last"]), st.booleans()
)
def test_any_order_batches_and_repeats_within_the_lateness_give_the_same_state(
    seed, lateness, aggregate, with_now
):
    random = np.random.default_rng(seed)
    rows = rows_of(0, 12, changed((0, 2, 9999), (1, range(4, 12), 200 + np.arange(8))))
    extra = rows.sample(6, random_state=random)
    extra = extra.assign(ds=extra["ds"] + pd.Timedelta("70s"), y=extra["y"] + 0.1)
    rows = pd.concat([rows.sample(frac=0.9, random_state=random), extra, rows_of(12)])
    in_order, shuffled = (fleet_of(lateness=lateness, aggregate=aggregate) for _ in range(2))
    in_order.observe(rows.sort_values("ds"), now=stamp(20))
    rows = pd.concat([rows, rows.sample(15, replace=True, random_state=random)])
    steps = (rows["ds"] - stamp(0)) // STEP
    arrivals = steps + random.integers(lateness + 1, size=len(rows))
    for arrival, due in rows.groupby(arrivals.to_numpy()):
        for _, batch in due.sample(frac=1, random_state=random).groupby(
            random.integers(2, size=len(due))
        ):
            shuffled.observe(batch, now=stamp(arrival) + pd.Timedelta("2min") if with_now else None)
    shuffled.observe(None, now=stamp(20))
    assert shuffled.to_bytes() == in_order.to_bytes()


def test_bad_rows_are_set_aside_and_counted():
    fleet = fleet_of()
    fleet.observe(rows_of(0, 6, changed((0, [1, 2], np.nan))).dropna())
    bad = [
        ("north", stamp(1), 61.0),
        ("east", stamp(6) + DAY, 61.0),
        ("west", stamp(6), 61.0),
        ([], stamp(6), 61.0),
        ("south", stamp(6), "n/a"),
        ("south", stamp(6), np.inf),
        ("south", "soon", 61.0),
        ("south", None, 61.0),
    ]
    good = [("north", stamp(2), VALUES[0, KNOWN + 2]), *rows_of(6).itertuples(index=False)]
    notes = fleet.observe(bad + good)
    assert codes(notes) == [
        ("", "unknown-series"),
        ("east", "future"),
        ("north", "late"),
        ("south", "invalid"),
    ]
    assert_array_equal(fleet.predict(2), means_after(7, changed((0, 1, np.nan))))
    health = fleet.health()
    assert_array_equal(
        health[["readings", "late", "future", "invalid"]],
        [[6, 1, 0, 0], [7, 0, 1, 0], [7, 0, 0, 4]],
    )
    assert health.attrs["unknown"] == 2
    assert (health["last_ds"] == stamp(6)).all()
    assert_array_equal(health["last_y"], VALUES[:, KNOWN + 6])


@pytest.mark.parametrize("seconds", [-20, -2, 2, 20])
def test_stamps_near_the_grid(seconds):
    fleet, rows = fleet_of(), rows_of(0, 5)
    assert fleet.observe(rows.assign(ds=rows["ds"] + pd.Timedelta(seconds=seconds)), stamp(4)) == []
    assert_array_equal(fleet.predict(2), means_after(5))


@pytest.mark.parametrize(
    ("aggregate", "gaps"), [(None, "missing"), ("sum", "zero"), ("last", "missing")]
)
def test_rows_are_placed_and_merged_as_the_table_was(aggregate, gaps):
    random = np.random.default_rng(1)
    seconds = np.sort(random.choice(np.arange(60, 200 * 3600, 120), 500, replace=False))
    rows = pd.DataFrame({"unique_id": "A", "ds": STAMPS[0] + pd.to_timedelta(seconds, "s")})
    rows["y"] = random.uniform(4, 6, len(rows))
    whole = wc.read(rows, freq="h", aggregate=aggregate, gaps=gaps).set_index("ds")["y"].asfreq("h")
    fit = dated(MODEL.fit(whole.to_numpy()[:150]), whole.index[:150])
    fleet = Fleet({"A": fit}, aggregate=aggregate, gaps=gaps)
    fleet.observe(rows[rows["ds"] >= whole.index[150]])
    assert_allclose(fleet.predict(2)[0], fit.update(whole.to_numpy()[150:]).forecast(2).mean, 1e-12)


def test_a_table_s_fleet_merges_as_the_table_did(tmp_path):
    past = pd.DataFrame({"unique_id": "A", "ds": STAMPS[:120], "y": 1.0 + np.arange(120) % 5})
    wc.forecast(past, 1, ["naive"], freq="h", aggregate="sum").save(tmp_path / "table")
    fleet = wc.load(tmp_path / "table").fleet(lateness=0)
    fleet.observe({"unique_id": "A", "ds": STAMPS[120:132], "y": 3.0})
    assert (fleet.time, fleet.predict()) == (STAMPS[120], 36)


def test_a_fleet_of_counted_events_says_how_to_feed_it(tmp_path):
    events = pd.DataFrame({"unique_id": "A", "ds": STAMPS[:120].delete(slice(30, 70))})
    tick = {"unique_id": "A", "ds": STAMPS[120:125], "y": 1.0}
    wc.forecast(events, 1, ["naive"], freq="h", aggregate="count").save(tmp_path / "counted")
    with pytest.raises(wc.WaycastError, match="aggregate='sum' and gaps='zero'"):
        wc.load(tmp_path / "counted").fleet().observe(tick)
    advised = {"freq": "h", "aggregate": "sum", "gaps": "zero"}
    wc.forecast(events.assign(y=1.0), 1, ["naive"], **advised).save(tmp_path / "summed")
    fleet = wc.load(tmp_path / "summed").fleet()
    fleet.observe(tick)
    assert fleet.predict() == 5


def test_a_sum_waits_until_its_step_has_ended():
    fleet = fleet_of(aggregate="sum")
    half = rows_of(0, values=VALUES / 2)
    fleet.observe(half, now=stamp(0) + STEP / 2)
    assert fleet.time == stamp(-1)
    fleet.observe(half.assign(ds=stamp(0) + STEP * 0.99), now=stamp(1) + STEP / 2)
    assert_array_equal(fleet.predict(2), means_after(1))


@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2024-03-26", periods=140, freq="h", tz="Europe/Madrid"),
        pd.date_range("2023-12-01", periods=140, freq="D", tz="Europe/Madrid"),
        pd.date_range("2010-01-31", periods=140, freq="ME"),
        pd.bdate_range("2024-01-01", periods=140),
        pd.period_range("1980", periods=140, freq="Q"),
        pd.Index(np.arange(140) * 10 + 3),
    ],
    ids=["hours", "days", "months", "weekdays", "periods", "numbers"],
)
def test_every_kind_of_grid(stamps):
    fit = dated(MODEL.fit(VALUES[0, :100]), stamps[:100])
    fleet = Fleet({"A": fit})
    ds = stamps.tz_convert("UTC") if getattr(stamps, "tz", None) else stamps
    rows = pd.DataFrame({"unique_id": "A", "ds": ds, "y": VALUES[0, :140]})
    assert fleet.observe(rows[100:130], now=stamps[133]) == []
    table = fleet.forecast_table(3)
    assert table["ds"].tolist() == stamps[134:137].tolist()
    assert_array_equal(table["mean"], fit.update(VALUES[0, 100:130]).forecast(7).mean[4:])


def test_series_that_end_apart_are_brought_to_one_time():
    early = dated(MODEL.fit(VALUES[1, : KNOWN - 9]), STAMPS[: KNOWN - 9])
    fleet = Fleet({"north": fits()["north"], "east": early})
    assert fleet.forecast_table(1)["ds"].tolist() == [stamp(0), stamp(-9)]
    fleet.observe(rows_of(-9, 1).query("unique_id == 'east'"))
    assert fleet.forecast_table(1)["ds"].tolist() == [stamp(1)] * 2
    assert fleet.predict()[1] == early.update(VALUES[1, KNOWN - 9 : KNOWN + 1]).forecast(1).mean


def test_time_passes_without_rows():
    fleet = fleet_of()
    fleet.observe(None, now=stamp(2) + STEP * 0.9)
    fleet.observe([], now=stamp(0))
    assert fleet.time == stamp(2)
    table = fleet.forecast_table(1, 95)
    assert table["hi-95"][0] == fits()["north"].forecast(4).interval(95)[1][-1]
    for now, cause in [
        ("soon", "one moment"),
        ("2024-03-05T10:00Z", "time zone"),
        ("2200-01-01", "million"),
    ]:
        with pytest.raises(wc.WaycastError, match=cause):
            fleet.observe(rows_of(3), now)
    assert fleet.time == stamp(2)


@pytest.mark.parametrize("ahead", [12 * STEP, DAY, 36_500 * DAY])
def test_one_sensor_s_wrong_clock_moves_nothing(ahead):
    fleet = fleet_of()
    for step in range(6):
        rows = rows_of(step)
        assert ("north", "future") in codes(fleet.observe(rows[:1].assign(ds=stamp(step) + ahead)))
        fleet.observe(rows[1:])
    assert_array_equal(fleet.predict(2), means_after(6, changed((0, range(6), np.nan))))


@pytest.mark.parametrize("alive", [1, 3])
def test_a_feed_comes_back_after_an_outage_a_row_at_a_time(alive):
    fleet, values = (
        fleet_of(),
        changed((slice(None), range(300), np.nan), (slice(alive, 3), range(304), np.nan)),
    )
    for row in rows_of(300, 304, values).dropna().itertuples(index=False):
        fleet.observe([row])
    assert_array_equal(fleet.predict(2), means_after(304, values))
    assert not fleet.health()["future"].any()


@pytest.mark.parametrize(
    ("steps", "value"), [([3], 9999), ([3], 150), ([3], 0.5), ([3, 4, 5], 9999)]
)
def test_a_wild_reading_is_held_back_and_then_dropped(steps, value):
    fleet, values, without = fleet_of(), changed((1, steps, value)), changed((1, steps, np.nan))
    assert codes(fleet.observe(rows_of(0, 4, values))) == [("east", "held")]
    assert_array_equal(fleet.predict(2), means_after(4, without))
    assert codes(fleet.observe(rows_of(4, 9, values))) == [("east", "wild")]
    assert_array_equal(fleet.predict(2), means_after(9, without))
    assert fleet.health()["wild"].tolist() == [0, len(steps), 0]


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_jam_is_followed_within_two_steps_even_by_a_slow_model(unit):
    values = unit * changed((0, range(9), [300, 310, 280, 9999, 290, 300, 320, 250, 200]))
    fit = dated(wc.Kalman(coefficient=0.3).fit(values[0, :KNOWN]), STAMPS[:KNOWN])
    fleet, believed = Fleet({"north": fit}), values[0, KNOWN:].copy()
    believed[3] = np.nan
    fleet.observe(rows_of(0, 1, values))
    for step in range(1, 9):
        fleet.observe(rows_of(step, None, values))
        assert fleet.predict()[0] == fit.update(believed[: step + 1]).forecast(1).mean


def test_rare_counts_are_not_wild():
    y = np.random.default_rng(0).poisson(0.02, 1200).astype(float)
    fit = dated(wc.CountGLM([1]).fit(y[:KNOWN]), STAMPS[:KNOWN])
    fleet = Fleet({"A": fit})
    fleet.observe({"unique_id": "A", "ds": STAMPS[KNOWN:1200], "y": y[KNOWN:]})
    assert codes(fleet.observe({"unique_id": "A", "ds": STAMPS[1200], "y": 0.5})) == [
        ("A", "invalid")
    ]
    assert fleet.health()["wild"][0] == 0


def test_dead_stuck_and_drifting_sensors_are_named_and_sound_ones_are_not():
    sound = fleet_of()
    assert not [
        note for step in range(0, 1200, 40) for note in sound.observe(rows_of(step, step + 40))
    ]
    health = sound.health()
    assert_allclose(health["error"], 2 * np.sqrt(2 / np.pi), rtol=0.2)
    assert_allclose(health["coverage"], 0.95, atol=0.05)
    walks = {name: dated(wc.Naive().fit(fit.y), STAMPS[:KNOWN]) for name, fit in fits().items()}
    drift = VALUES[2, KNOWN:][:600] * np.linspace(1, 1.4, 600)
    values = changed((0, range(580, 600), np.nan), (1, range(580, 600), 61), (2, range(600), drift))
    fleet = Fleet(walks)
    notes = fleet.observe(rows_of(0, 600, values).dropna())
    assert codes(notes) == [("east", "stuck"), ("north", "dead"), ("south", "drifting")]
    assert fleet.health()["status"].tolist() == ["dead", "stuck", "drifting"]


def test_covariates_come_with_the_rows():
    rain = np.random.default_rng(2).uniform(0, 4, KNOWN + 8)
    y = VALUES[0, : KNOWN + 8] + 2 * rain
    fit = dated(MODEL.fit(y[:KNOWN], {"rain": rain[:KNOWN]}), STAMPS[:KNOWN])
    fleet = Fleet({"north": fit, "east": fits()["east"]})
    y[KNOWN + 1] = rain[KNOWN + 3] = rain[-1] = np.nan
    rows = pd.DataFrame({"unique_id": "north", "ds": STAMPS[: len(y)], "y": y, "rain": rain})
    fleet.observe(rows[KNOWN:-1][::-1])
    fleet.push([y[-1], np.nan], [[np.nan], [0.0]])
    expected = fit.update(y[KNOWN:], rain[KNOWN:]).forecast(1, [1.0]).mean
    assert fleet.forecast_table(1, None, [[1.0], [1.0]])["mean"][0] == expected
    with pytest.raises(wc.WaycastError, match="lack the columns rain"):
        fleet.observe(rows_of(9))


def test_pushes_and_rows_keep_one_clock():
    fleet = fleet_of()
    for step in range(0, 8, 2):
        fleet.push(VALUES[:, KNOWN + step])
        assert fleet.time == fleet.stream("east").time == stamp(step)
        fleet.observe(rows_of(step + 1))
    assert_array_equal(fleet.predict(2), means_after(8))


def through_a_file(subject):
    subject.save(file := io.BytesIO())
    file.seek(0)
    return wc.load(file)


@pytest.mark.parametrize("steps", [0, 9])
@pytest.mark.parametrize(
    "restart", [through_a_file, lambda fleet: pickle.loads(pickle.dumps(fleet))]
)
def test_a_restart_equals_a_run_that_never_stopped(steps, restart):
    running, values = fleet_of(lateness=2), changed((0, range(8, 12), 300))
    if steps:
        running.observe(rows_of(0, steps, values)[:-1])
    restarted = restart(running)
    assert restarted.time == running.time
    for fleet in (running, restarted):
        fleet.observe(rows_of(max(steps - 1, 0), 10, values))
        fleet.observe(rows_of(500), now=stamp(500))
    assert restarted.to_bytes() == running.to_bytes()


def test_a_stream_keeps_its_time():
    stream = fits()["north"].stream()
    stream.push(61.0)
    restored = wc.load(stream.to_bytes())
    restored.push(None)
    assert restored.time == stamp(1)
    assert restored.forecast(2).timestamps.tolist() == [stamp(2), stamp(3)]
    assert wc.Naive().fit([1.0, 2.0]).stream().time is None


@pytest.mark.parametrize("batch", [1, 7, 200])
def test_a_new_series_is_simple_until_it_has_enough(batch):
    days = pd.date_range("2024-01-01", periods=300)
    fleet = Fleet({"old": dated(MODEL.fit(VALUES[0, :100]), days[:100])})
    fleet.add("new")
    assert fleet.health()["status"][1] == "waiting" and np.isnan(fleet.predict()[1])
    y = VALUES[1, :300].copy()
    y[110] = 9999
    rows = pd.DataFrame({"unique_id": "new", "ds": days, "y": y})
    fleet.observe(rows[99:105])
    assert fleet.predict()[1] == np.median(y[100:105])
    for first in range(105, 180, batch):
        fleet.observe(rows[first : min(first + batch, 180)])
    y[110] = np.nan
    assert fleet.predict()[1] == MODEL.fit(y[99:147]).update(y[147:180]).forecast(1).mean
    assert fleet.health().loc[1, ["wild", "readings"]].tolist() == [1, 81]
    fleet.remove("old")
    assert (fleet.ids, len(fleet), fleet.predict().shape) == (("new",), 1, (1, 1))


def test_a_swapped_or_added_fit_is_aligned_by_its_end():
    fleet = Fleet({name: fits()[name] for name in IDS[:2]})
    fleet.observe(rows_of(0, 20))
    fleet.swap("east", fits()["east"])
    fleet.add("south", fits()["south"])
    assert_array_equal(fleet.predict(2), means_after(20, changed((2, range(20), np.nan))))
    with pytest.raises(wc.WaycastError, match="ends after"):
        fleet.swap("east", fits()["east"].update(np.full(30, 60.0)))
