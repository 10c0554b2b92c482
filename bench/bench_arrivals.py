"""Arrival times of single vehicles on the KDD Cup 2017 roads, each forecast at its departure."""

import pytest

from real_data import kdd_backtest


@pytest.mark.parametrize("freq", ["10min", "30min"])
def test_kdd_trips(record, freq):
    result = kdd_backtest(freq=freq, trips=None, under_way=False)
    scores = result.scores().iloc[0]
    subject = f"KDD, {scores['trips']:,.0f} trips, steps of {freq}"
    record(f"{subject}: in the 90% interval", f"{scores['coverage']:.1f}%")
    record(f"{subject}: mean forecast over mean outcome", f"{scores['mean_ratio']:.3f}")
    record(
        f"{subject}: MAE of the median; time-of-day median; last vehicle",
        "{mae:.2f} s; {mae_time_of_day:.2f} s; {mae_last_vehicle:.2f} s".format(**scores),
    )
