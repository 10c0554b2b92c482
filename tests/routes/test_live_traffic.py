"""A network on a live feed, against what its links' model makes of the same readings in order."""

import pickle
import threading
from concurrent.futures import wait
from dataclasses import dataclass, field

import holidays
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import waycast as wc
from simulated_feed import IDS, KNOWN, MODEL, STEP, VALUES, changed, means_after, rows_of, stamp
from waycast import datasets
from waycast.routes import Network, from_stop_events

LINKS = pd.DataFrame({"link": IDS, "from_node": [0, 1, 2], "to_node": [1, 2, 3]})
PAST = rows_of(-KNOWN, 0)


@pytest.fixture(scope="module")
def traffic():
    return Network(LINKS).fit(PAST, MODEL)


def means(traffic):
    return traffic.forecast_table(2, None)["mean"].to_numpy().reshape(-1, 2)


def said(traffic):
    return " | ".join(map(str, traffic.notes))


def test_forecasts_and_routes_come_from_the_same_models_as_a_fleet_s(traffic):
    later = traffic.update(rows_of(0, 9), now=stamp(10))
    fleet = wc.streaming.Fleet(
        {name: MODEL.fit(rows.set_index("ds")["y"]) for name, rows in PAST.groupby("unique_id")}
    )
    fleet.observe(rows_of(0, 9), now=stamp(10))
    for table in (lambda one: one.forecast_table(3, 90), lambda one: one.health()):
        ours, expected = (
            table(one).sort_values("unique_id", kind="stable", ignore_index=True)
            for one in (later, fleet)
        )
        pd.testing.assert_frame_equal(ours, expected)
    assert later.trip(["east"], stamp(11)).seconds == pytest.approx(means(later)[1, 0])
    assert_allclose(means(traffic), means_after(0))


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 2**32), st.booleans())
def test_any_order_batches_and_repeats_give_the_same_state(traffic, seed, with_now):
    random = np.random.default_rng(seed)
    rows = rows_of(0, 8, changed((0, 2, 9999), (1, range(4, 8), 200 + np.arange(4))))
    rows["ds"] += pd.to_timedelta(random.integers(0, 3, len(rows)), "s")
    in_order, shuffled = traffic.update(rows), traffic
    rows = pd.concat([rows, rows.sample(8, random_state=random)]).sample(
        frac=1, random_state=random
    )
    arrivals = (rows["ds"] - stamp(0)) // STEP + random.integers(4, size=len(rows))
    for (arrival, _), batch in rows.groupby(
        [arrivals.to_numpy(), random.integers(2, size=len(rows))]
    ):
        shuffled = shuffled.update(batch, now=stamp(arrival) if with_now else None)
    one, other = (
        each.update(None, now=stamp(20)).update(None, now=stamp(21))
        for each in (in_order, shuffled)
    )
    assert one.to_bytes() == other.to_bytes()


def test_rows_that_overlap_the_history_are_repeats(traffic):
    later = traffic.update(rows_of(-2, 1))
    assert later.notes == []
    assert_allclose(means(later), means_after(1))


def test_a_sensor_whose_clock_runs_fast_stops_no_trip(traffic):
    later = traffic.update(pd.concat([rows_of(0), rows_of(3)[:1]]))
    for trip in (later.trip(IDS, stamp(0)), later.fastest_path(0, 3, stamp(0))):
        assert trip.seconds == pytest.approx(means(later)[:, 0].sum())
        assert trip.interval()[0] < trip.seconds < trip.interval()[1]
    assert later.trip(IDS[1:], stamp(0), driven={IDS[0]: 60}).seconds == pytest.approx(120, 0.1)
    for each, depart in [(later, stamp(-1)), (later.update(None, now=stamp(4)), stamp(3))]:
        with pytest.raises(wc.WaycastError, match="lies before"):
            each.trip(IDS, depart)


def test_time_passes_without_rows_and_intervals_widen(traffic):
    later = traffic.update(None, now=stamp(400))
    first, last = (np.ptp(one.trip(IDS, one.start).interval()) for one in (traffic, later))
    assert later.start == stamp(400) and last > 1.1 * first
    assert "'north', 'east', 'south': dead" in said(later)


def test_the_state_does_not_grow_with_the_feed(traffic):
    early = traffic.update(rows_of(0, 400)).update(rows_of(400))
    late = early.update(rows_of(401, 1100)).update(rows_of(1100))
    assert len(late.to_bytes()) == pytest.approx(len(early.to_bytes()), abs=200)


@pytest.mark.parametrize("kind", ["series", "zoned", "records", "given"])
def test_every_kind_of_traffic_is_saved_and_pickled(kind, tmp_path):
    if kind == "records":
        series = from_stop_events(datasets.town_stop_events(), "30min")
        running = Network(series.links).fit(series, until="2024-03-06 12:00")
        ends, later = ("West", "East"), series.table
    else:
        rows = rows_of(-KNOWN, 9)
        if kind == "zoned":
            rows["ds"] = rows["ds"].dt.tz_localize("Asia/Seoul")
        past, later, ends = rows[: len(PAST)], rows[len(PAST) :], (0, 3)
        running = (Network(LINKS).with_times if kind == "given" else Network(LINKS).fit)(past)
    running.save(tmp_path / "traffic")
    for copy in (wc.load(tmp_path / "traffic"), pickle.loads(pickle.dumps(running))):
        assert (copy.start, copy.end, copy.notes) == (running.start, running.end, running.notes)
        if kind == "given":
            one, other = (each.fastest_path(*ends, stamp(-9)).table() for each in (copy, running))
        else:
            pair = [each.update(later) for each in (copy, running)]
            one, other = (each.fastest_path(*ends, each.start).table(90) for each in pair)
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@dataclass(frozen=True)
class Gated(wc.Model):
    gate: threading.Event = field(default_factory=threading.Event)

    def fit(self, y, X=None):
        self.gate.wait(30)
        return MODEL.fit(y)


@pytest.fixture
def gated():
    model = Gated()
    model.gate.set()
    traffic = Network(LINKS).fit(PAST, model)
    model.gate.clear()
    yield traffic, model.gate
    model.gate.set()


def test_a_refit_serves_meanwhile_and_misses_nothing(gated):
    (traffic, gate), values = gated, changed((0, 5, 9999))
    clean = changed((0, 5, np.nan))
    traffic = traffic.update(rows_of(0, 20, values))
    future = traffic.refit(rows_of(-100, 15, values)[::-1])
    for first in range(20, 420, 100):
        traffic = traffic.update(rows_of(first, first + 100))
    assert_allclose(means(traffic), means_after(420, clean))
    for refused in (lambda: traffic.refit(PAST), lambda: traffic.with_network(Network(LINKS))):
        with pytest.raises(wc.WaycastError, match="still running"):
            refused()
    gate.set()
    renewed = future.result(30)
    fits = [
        MODEL.fit(y[KNOWN - 100 : KNOWN + 15]).update(y[KNOWN + 15 : KNOWN + 420]) for y in clean
    ]
    assert_allclose(means(renewed), [fit.forecast(2).mean for fit in fits])
    assert "'north': the refit left out 1 wild reading" in said(renewed)
    assert_allclose(*(means(each.update(rows_of(420))) for each in (traffic, renewed)))


def test_a_cancelled_refit_changes_nothing(gated):
    traffic, gate = gated
    future = traffic.refit(rows_of(-50, 0))
    traffic = traffic.update(rows_of(0, 5))
    assert traffic.refitting and future.cancel() and not traffic.refitting
    gate.set()
    assert wait([future], 30).done
    assert_allclose(means(traffic.update(rows_of(5))), means_after(6))


def test_a_refit_names_a_change_of_form_and_keeps_links_that_it_lacks():
    traffic = Network(LINKS).fit(PAST, wc.AutoARIMA())
    walk = PAST.query("unique_id == 'east'").assign(y=60 + (VALUES[1, :KNOWN] - 59).cumsum())
    renewed = traffic.refit(walk).result(30)
    (note,) = (note for note in renewed.notes if note.code == "form-changed")
    assert note.message.startswith("'east': the refit changed the model from ARIMA")
    assert_allclose(means(renewed)[::2], means(traffic)[::2])


def test_links_join_and_leave(traffic):
    links = LINKS.replace({"link": {"south": "bypass"}})[::-1]
    joined = traffic.with_network(Network(links))
    assert said(joined) == "links that joined: 'bypass' | links that were removed: 'south'"
    with pytest.raises(wc.WaycastError, match="no path"):
        joined.fastest_path(0, 3, stamp(0))
    assert np.isnan(means(joined)[0]).all()
    rows = rows_of(0, 700).replace({"unique_id": {"south": "bypass"}})
    young = wc.load(joined.to_bytes()).update(rows[:15])
    assert "opened: 'bypass'" in said(young)
    assert young.health()["status"].tolist() == ["new", "ok", "ok"]
    assert young.trip(["bypass"], young.start).seconds == np.median(VALUES[2, KNOWN : KNOWN + 5])
    assert np.isfinite(young.fastest_path(0, 3, young.start).interval()).all()
    grown, y = young.update(rows[15:]), VALUES[2, KNOWN : KNOWN + 700]
    assert "'bypass': was fitted by ARIMA" in said(grown)
    expected = [MODEL.fit(y[:576]).update(y[576:]).forecast(2).mean, *means_after(700)[1::-1]]
    assert_allclose(means(grown), expected)


def test_a_link_joins_a_network_of_records():
    series = from_stop_events(datasets.town_stop_events(), "30min")
    traffic = Network(series.links).fit(series)
    spur = pd.DataFrame({"link": ["spur"], "from_node": ["East"], "to_node": ["Quay"]})
    traffic = traffic.with_network(Network(pd.concat([spur, series.links])))
    traffic = traffic.update([("spur", traffic.start + pd.Timedelta("30min"), 90)])
    to_east, to_quay = (
        traffic.fastest_path("West", end, traffic.start) for end in ("East", "Quay")
    )
    assert to_quay.seconds == pytest.approx(to_east.seconds + 90, rel=0.05)
    assert np.isfinite(to_quay.interval()).all()


def weeks_of(links, days):
    """Simulated links that take twice as long by day on working days, and are quiet on holidays."""
    stamps = pd.date_range("2023-01-02", periods=24 * days, freq="h")
    days_off = pd.DatetimeIndex(list(holidays.country_holidays("DK", years=[2023, 2024])))
    working = (stamps.day_of_week < 5) & ~stamps.normalize().isin(days_off)
    usual = 100 * (1 + working * ((stamps.hour > 6) & (stamps.hour < 19)))
    noise = np.random.default_rng(0).lognormal(0, 0.03, (len(links), len(stamps)))
    rows = {"unique_id": np.repeat(links, len(stamps)), "ds": np.tile(stamps, len(links))}
    return pd.DataFrame({**rows, "y": (usual * noise).ravel()})


@pytest.mark.parametrize("stamped", ["entry", "exit"])
def test_the_default_model_knows_holidays(stamped):
    rows, ascension = weeks_of(IDS, 493), "2024-05-09 12:00"
    for named, seconds in [("DK", 300), ("auto", 300), (None, 600)]:
        traffic = Network(LINKS).fit(rows, holidays=named, stamped=stamped)
        assert traffic.trip(IDS, ascension).seconds == pytest.approx(seconds, rel=0.1)
        assert ("holidays of" in said(traffic)) == (named == "auto")


def test_the_default_model_knows_a_link_s_events():
    rows, days = weeks_of(IDS, 60), pd.to_datetime(["2023-01-18", "2023-02-07", "2023-03-03"])
    rows.loc[(rows["unique_id"] == "east") & rows["ds"].dt.normalize().isin(days), "y"] *= 2
    events = pd.DataFrame({"name": "fair", "start": days, "end": days, "unique_id": "east"})
    traffic = Network(LINKS).fit(rows, events=events)
    seconds = [traffic.trip([link], "2023-03-03 12:00").seconds for link in IDS]
    assert_allclose(seconds, [200, 400, 200], rtol=0.1)
    with pytest.raises(wc.WaycastError, match="none of the models takes"):
        Network(LINKS).fit(rows, MODEL, events=events)


def test_hours_that_never_have_a_row_are_not_quick():
    rows = weeks_of(IDS, 42)
    traffic = Network(LINKS).fit(rows[~rows["ds"].dt.hour.isin([1, 2, 3, 4])])
    assert 280 < traffic.trip(IDS, "2023-02-13 03:00").seconds < 600


@pytest.mark.parametrize("kind", ["traffic", "fleet"])
def test_the_default_follows_a_jam_though_it_has_seen_none_and_lets_it_go(kind):
    rows = weeks_of(IDS[:1], 29)
    first = 28 * 24 + 8
    rows.loc[first : first + 4, "y"] *= [3, 3, 3, 50, 3]
    running = Network(LINKS[:1]).fit(rows[:first])
    if kind == "fleet":
        running = wc.streaming.Fleet({IDS[0]: wc.Auto().fit(rows[:first].set_index("ds")["y"])})
    forecasts = []
    for step in range(first, first + 8):
        if kind == "fleet":
            running.observe(rows[step : step + 1])
        else:
            running = running.update(rows[step : step + 1])
        forecasts.append(running.forecast_table(1)["mean"][0])
    assert_allclose(forecasts[:5] + forecasts[6:], [200, 600, 600, 600, 600, 200, 200], rtol=0.2)


def test_links_of_a_large_network_inform_each_other_and_share_the_weights():
    links = np.arange(12)
    network = Network(pd.DataFrame({"link": links, "from_node": links, "to_node": links + 1}))
    rows = weeks_of(links, 21)
    # A delay that echoes two hours later, which no link's own models expect.
    shocks = np.random.default_rng(1).normal(0, 0.1, (12, 21 * 24))
    rows["y"] *= np.exp(lfilter([1], [1, 0, 0.8], shocks)).ravel()
    traffic = network.fit(rows, until="2023-01-22")
    assert "informed each other" in said(traffic)
    assert "informed" not in said(network.fit(rows, wc.Auto(24, pool=False)))
    copy = wc.load(traffic.to_bytes())
    assert copy.update(rows).to_bytes() == traffic.update(rows).to_bytes()


def test_a_jam_s_forecast_fades_and_is_one_distribution():
    fit = wc.Auto().fit(weeks_of(IDS[:1], 28).set_index("ds")["y"])
    assert fit.update([9999, 9999]).forecast(1).mean < 300
    jammed = wc.load(fit.update([300, 300]).stream().to_bytes()).forecast(48)
    excess = jammed.mean - fit.forecast(50).mean[2:]
    assert excess[0] > 150 and 0 < excess[-1] < 50
    paths = jammed.sample(4000)
    assert_allclose(paths.mean(axis=0), jammed.mean, rtol=0.03)
    assert_allclose(np.percentile(paths, [25, 75], axis=0), jammed.interval(50), rtol=0.08)
