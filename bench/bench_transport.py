"""The speed of Auto on long daily and hourly transport series, beside MSTL and Prophet."""

import itertools
import resource
import time

import numpy as np
from statsforecast.models import MSTL

import waycast as wc
from bench_tables import long_table as simulated_counts
from measuring import least_seconds, timed
from suite_peers import by_prophet
from suite_tasks import CALENDAR, by_waycast, long_table, table_of, wide_table

WEEK = 168


def test_hours_with_gaps(compare):
    """Waycast gets the gaps and has to find the holidays. MSTL gets the hours filled."""
    whole = wide_table(CALENDAR["Melbourne pedestrians"].file).asfreq("h")
    whole = whole.loc[:, whole.isna().mean() < 0.01]
    past, actual = whole[:-WEEK], whole[-WEEK:].to_numpy().T
    gappy = past.mask(np.random.default_rng(0).random(past.shape) < 0.03)
    table, filled = long_table(gappy), gappy.interpolate(limit_direction="both").to_numpy().T
    peer = MSTL([24, WEEK])
    peer.forecast(filled[0, : 4 * WEEK], WEEK)
    compare(
        "Auto, two years of hours with 3% missing (mean of 2 Melbourne counters)",
        lambda: wc.forecast(table, WEEK, threads=1).table["Auto"].to_numpy().reshape(-1, WEEK),
        {"statsforecast MSTL(24, 168)": lambda: [peer.forecast(y, WEEK)["mean"] for y in filled]},
        accuracy=lambda means: f"MAE {np.nanmean(np.abs(means - actual)):.1f}",
        per=len(filled),
    )


def with_children():
    """Prophet fits in a process of its own."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def test_days(compare):
    task = CALENDAR["Chicago rail entries"]
    table = table_of(task)
    ahead = table.groupby("unique_id").cumcount(ascending=False) < task.h
    past, count = table[~ahead], table["unique_id"].nunique()
    by_prophet(past[past["unique_id"] == past["unique_id"].iloc[0]], task)

    def error(forecasts):
        rows = table[ahead].merge(forecasts, on=["unique_id", "ds"])
        return f"MAE {(rows['y'] - rows['median']).abs().mean():.0f}"

    compare(
        f"Auto, {len(past) // count:,} days of a Chicago station (mean of {count})",
        lambda: by_waycast(past, task),
        {"Prophet with holidays": timed(lambda: by_prophet(past, task), with_children)},
        accuracy=error,
        per=count,
    )


def test_ten_times_the_length(record):
    tables = [simulated_counts(1, length) for length in (2_000, 20_000, 200_000)]
    times = [least_seconds(lambda one=one: wc.forecast(one, 288, threads=1)) for one in tables]
    ratios = ", ".join(f"{long / short:.1f}x" for short, long in itertools.pairwise(times))
    record(
        "Auto: time from 2,000 to 20,000 to 200,000 simulated five-minute counts",
        f"{ratios}; {times[-1]:.2g} s at last",
    )
