import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from support import simulated_series
from waycast.streaming import Fleet

FITS = {
    "north": wc.ARIMA((1, 1, 1)).fit(simulated_series()),
    "east": wc.BoxCox(wc.Theta(4), lam=0).fit(simulated_series(seed=1)),
    "south": wc.Naive().fit(simulated_series(seed=2)),
}
RAIN = np.random.default_rng(1).uniform(0, 4, (96, 2))
RAIN_FIT = wc.ARIMA((1, 0, 0)).fit(simulated_series(), {"rain": RAIN[:, 0], "jam": RAIN[:, 1]})


def after(readings, h=2):
    return [fit.update(y).forecast(h).mean for fit, y in zip(FITS.values(), readings, strict=True)]


@pytest.mark.parametrize(
    "y",
    [
        [120, None, 130],
        np.array([130, 0, np.nan, 0, 120], np.float32)[::-2],
        {"south": 130.0, "north": 120.0},
        pd.Series({"south": 130.0, "east": np.nan, "north": 120.0}),
    ],
    ids=lambda y: type(y).__name__,
)
def test_kinds_of_tick(y):
    fleet = Fleet(FITS)
    assert fleet.push(y) == []
    assert_array_equal(fleet.predict(2), after([120.0, np.nan, 130.0]))


def test_bad_readings_count_as_missed_and_are_noted():
    fleet = Fleet(FITS)
    notes = fleet.push([np.inf, -4.0, 130.0])
    assert [note.series for note in notes] == ["north", "east"]
    assert "infinite" in notes[0].message and "positive" in notes[1].message
    assert_array_equal(fleet.predict(2), after([np.nan, np.nan, 130.0]))


def test_text_and_strangers_stop_no_tick():
    fleet = Fleet(FITS)
    notes = fleet.push({"north": "n/a", "west": 1.0, "south": 130.0})
    assert [(note.series, note.code) for note in notes] == [
        ("north", "invalid"),
        ("west", "unknown-series"),
    ]
    assert_array_equal(fleet.predict(2), after([np.nan, np.nan, 130.0]))


def test_the_table_of_intervals_agrees_with_each_series():
    table = Fleet(FITS).forecast_table(3, [90]).set_index("unique_id")
    for name, fit in FITS.items():
        forecast = fit.forecast(3)
        assert_array_equal(table.loc[name].T, [[1, 2, 3], forecast.mean, *forecast.interval(90)])


def test_an_unstable_series_gives_nan_and_stops_no_other():
    wild = wc.BoxCox(wc.Naive(), lam=0).fit([1e-50, 1e50] * 5)
    assert_array_equal(Fleet([wild, FITS["south"]]).predict(), [[np.nan], FITS["south"].y[-1:]])


def test_a_long_forecast_is_made_in_pieces():
    fits = [wc.Naive().fit([0.0, level]) for level in range(1, 8)]
    out = np.empty((7, 100_000))
    assert Fleet(fits).predict(100_000, out=out) is out
    assert (out == np.arange(1, 8)[:, None]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fleet: fleet.push([1.0, 2.0]), "3 readings"),
        (lambda fleet: fleet.stream("west"), "no series 'west'"),
        (lambda fleet: fleet.observe([]), "no clock"),
        (lambda fleet: fleet.add("east", FITS["east"]), "id of its own"),
        (lambda _: Fleet([FITS["east"]]).remove(0), "at least one"),
        (lambda _: Fleet(FITS, lateness=-1), "lateness"),
        (lambda fleet: fleet.push(pd.Series([1.0, 2.0], ["east", "east"])), "one reading"),
        (lambda fleet: fleet.push([1, 2, 3], np.ones((3, 1))), "0 covariates"),
        (lambda fleet: fleet.predict(0), "horizon"),
        (lambda fleet: fleet.predict(2, out=np.empty((2, 3))), "shape"),
        (lambda fleet: fleet.predict(2, out=np.empty((3, 2), np.float32)), "doubles"),
        (lambda fleet: fleet.predict(2, out=np.empty((3, 4))[:, ::2]), "contiguous"),
        (lambda fleet: fleet.predict(1, out=np.frombuffer(bytes(24))[:, None]), "read-only"),
        (lambda fleet: fleet.swap("north", RAIN_FIT), "takes the covariates"),
        (lambda _: Fleet([]), "at least one"),
        (lambda _: Fleet(FITS["north"]), "sequence or mapping"),
        (lambda _: Fleet([wc.Naive()]), "expected a fit"),
        (lambda _: Fleet([RAIN_FIT, wc.ARIMA((1, 0, 0)).fit(RAIN_FIT.y, RAIN)]), "same ones"),
        (lambda _: Fleet([RAIN_FIT]).predict(2), "rain, jam"),
        (lambda _: Fleet([RAIN_FIT]).predict(3, np.ones((1, 2, 3))), "shape"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        call(Fleet(FITS))


def test_covariates_go_to_the_members_that_take_them():
    fleet = Fleet([RAIN_FIT, FITS["south"], RAIN_FIT])
    fleet.push([120.0, 121.0, 122.0], {"jam": [3.0, 0.0, np.nan], "rain": [1.0, 0.0, 2.0]})
    ahead = np.random.default_rng(2).uniform(0, 4, (3, 4, 2))
    expected = [
        RAIN_FIT.update(120.0, [[1.0, 3.0]]).forecast(4, ahead[0]).mean,
        np.full(4, 121.0),
        RAIN_FIT.update(122.0, [[2.0, np.nan]]).forecast(4, ahead[2]).mean,
    ]
    assert_array_equal(fleet.predict(4, ahead), expected)
    assert_array_equal(fleet.predict(4, {"jam": ahead[..., 1], "rain": ahead[..., 0]}), expected)
    assert_array_equal(fleet.predict(1, ahead[:, 0]), np.array(expected)[:, :1])
    ahead[:2, 1, 0] = np.nan
    assert_array_equal(fleet.predict(4, ahead), [np.full(4, np.nan), *expected[1:]])


def test_one_series_can_be_copied_out_or_swapped():
    fleet = Fleet({name: fit.stream() for name, fit in FITS.items()})
    fleet.stream("east").push(500.0)
    assert_array_equal(fleet.forecast("east", 3).interval(), FITS["east"].forecast(3).interval())
    fleet.swap("east", FITS["north"])
    assert_array_equal(fleet.predict(2)[1], FITS["north"].forecast(2).mean)
    assert fleet.stream("east").model == FITS["north"].model


def test_a_fleet_is_saved_and_pickled(tmp_path):
    fleet = Fleet({("ring", 1): RAIN_FIT, np.int64(7): FITS["east"]})
    fleet.push([120.0, np.nan], [[1.0, 3.0], [0.0, 0.0]])
    fleet.save(tmp_path / "fleet")
    copies = [wc.load(tmp_path / "fleet"), pickle.loads(pickle.dumps(fleet))]
    for each in (fleet, *copies):
        each.push([125.0, 126.0], np.full((2, 2), np.nan))
        assert each.ids == (("ring", 1), 7)
        assert_array_equal(each.predict(1, np.ones((2, 2))), fleet.predict(1, np.ones((2, 2))))
