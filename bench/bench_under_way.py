"""Forecasts from the middle of real trips, with and without the vehicle's own pace so far."""

from real_data import DATA, kdd_backtest
from waycast import routes


def record_midway(record, name, result):
    scores = result.scores(under_way=True).iloc[0]
    record(
        f"{name}, {scores['trips']:,.0f} trips from their middle: MAE with driven; without",
        "{mae:.1f} s; {mae_without_driven:.1f} s".format(**scores),
    )


def test_kdd_trips(record):
    record_midway(record, "KDD", kdd_backtest(trips=600))


def test_the_bus_route(record):
    events = DATA / "bus_route24304_stop_events.csv"
    options = {"outlier_ratio": None, "refit": False, "trips": None, "threads": 1}
    record_midway(record, "Bus route", routes.backtest(events, "2016-08-01", **options))
