"""The third-party series that benchmarks and studies read from beside the checkout."""

from pathlib import Path

import numpy as np
import pandas as pd

import waycast as wc

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
AARHUS_SPLIT = pd.Timestamp("2014-09-17")
AARHUS_HORIZONS = (1, 3, 6)


def aarhus_links():
    """Ten-minute mean travel times, a column a link, NaN where nothing was measured."""
    rows = pd.read_csv(DATA / "aarhus_ring_travel_time_5min.csv", parse_dates=["ds"])
    rows = rows[(rows["vehicles"] > 0) & (rows["y"] > 0)]
    return rows.pivot_table(index="ds", columns="unique_id", values="y").resample("10min").mean()


def aarhus_errors(model, series, point=lambda forecast: forecast.mean):
    """Errors at each of AARHUS_HORIZONS (rows), from every origin after one fit before the split.

    Returns them with the actual values; both are NaN where nothing was measured.
    """
    y = series.to_numpy()
    split = int(series.index.searchsorted(AARHUS_SPLIT))
    reach = max(AARHUS_HORIZONS)
    fit = model.fit(y[:split])
    forecasts = np.full((len(y) + reach, reach), np.nan)
    steps = np.arange(reach)
    for known in range(split, len(y)):
        forecasts[known + steps, steps] = point(fit.forecast(reach))
        fit = fit.update(y[known : known + 1])
    chosen = forecasts[split : len(y), np.subtract(AARHUS_HORIZONS, 1)].T
    return y[split:] - chosen, y[split:]


def aarhus_mae(model, point=lambda forecast: forecast.mean):
    """The Aarhus protocol: MAE in seconds at 1, 3 and 6 steps, averaged over the links."""
    errors = [aarhus_errors(model, series, point)[0] for _, series in aarhus_links().items()]
    return np.nanmean(np.abs(errors), axis=2).mean(axis=0)


def kdd_backtest(**options):
    """One fit to the week before 25 October 2016; after that, updates only."""
    records, links = DATA / "kdd_vehicle_traversals.csv.gz", DATA / "kdd_links.csv"
    return wc.routes.backtest(records, "2016-10-25", links=links, refit=False, threads=1, **options)
