"""Prophet, LightGBM and a repeat of the last week, as forecasters of the suite's tasks."""

import logging
import warnings

import numpy as np
import pandas as pd

from suite_tasks import holidays_of, long_table

TREES, PAIRS = 250, 40_000


def _columns_and_stamps(past, task):
    wide = past.pivot(index="ds", columns="unique_id", values="y")
    stamps = pd.date_range(wide.index[0], periods=len(wide) + task.h, freq=task.freq)
    return wide, stamps, holidays_of(task.region, range(stamps[0].year, stamps[-1].year + 2))


def _as_rows(medians, wide, stamps):
    table = pd.DataFrame(medians, stamps[len(wide) :], wide.columns)
    return long_table(table).rename(columns={"y": "median"})


def by_prophet(past, task):
    """Multiplicative, with each holiday by name and a day on either side, and no intervals."""
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = True
    wide, stamps, days = _columns_and_stamps(past, task)
    named = pd.DataFrame({"ds": days.index, "holiday": days.to_numpy()})
    named = named.assign(lower_window=-1, upper_window=1)
    future, medians = pd.DataFrame({"ds": stamps[len(wide) :]}), []
    for _, y in wide.items():
        model = Prophet(holidays=named, seasonality_mode="multiplicative", uncertainty_samples=0)
        model.fit(y.dropna().rename("y").reset_index())
        medians.append(model.predict(future)["yhat"].to_numpy())
    return _as_rows(np.transpose(medians), wide, stamps)


def by_lightgbm(past, task):
    """One model across the series, on pairs of origin and step, scaled by four weeks' mean."""
    import lightgbm

    wide, stamps, days = _columns_and_stamps(past, task)
    day = 24 if task.freq == "h" else 1
    week, count, y = 7 * day, wide.shape[1], wide.to_numpy()
    levels = [wide.rolling(k * day, min_periods=1).mean().to_numpy() for k in (28, 1, 7, 91)]
    codes = pd.Series(pd.factorize(days)[0] + 1, days.index)
    near = [
        codes.reindex(stamps.normalize() + pd.Timedelta(days=k), fill_value=0) for k in (0, -1, 1)
    ]
    dates = [stamps.day_of_week, stamps.hour, stamps.day_of_year, near[0]]
    calendar = np.column_stack([*dates, *(one > 0 for one in near)])

    def inputs(series, origin, step):
        target, scale = origin + step, levels[0][origin - 1, series]

        def at(values, times):
            return np.where(times >= 0, values[np.maximum(times, 0), series], np.nan) / scale

        same_slot = [target - (step // week + k) * week for k in range(1, 7)]
        weeks = np.array([at(y, times) for times in same_slot])
        year = at(y, target - 52 * week)
        columns = [*weeks[:4], np.nanmedian(weeks[:3], axis=0), np.nanmedian(weeks, axis=0), year]
        columns += [year / at(levels[0], origin - 1 - 52 * week), calendar[same_slot[0], 4]]
        columns += [at(level, origin - 1) for level in levels[1:]]
        return np.column_stack([series, step, *columns, calendar[target]]), scale

    random = np.random.default_rng(0)
    series, step = random.integers(count, size=PAIRS), random.integers(task.h, size=PAIRS)
    origin = random.integers(4 * week, len(y) - step)
    ahead, which = np.divmod(np.arange(task.h * count), count)
    with warnings.catch_warnings(action="ignore"):
        rows, scale = inputs(series, origin, step)
        future, future_scale = inputs(which, np.full(len(which), len(y)), ahead)
        targets = y[origin + step, series] / scale
    known = np.isfinite(targets)
    settings = {"objective": "l1", "num_leaves": 48, "num_threads": 1, "verbose": -1}
    trees = lightgbm.train(settings, lightgbm.Dataset(rows[known], targets[known]), TREES)
    medians = pd.DataFrame((trees.predict(future) * future_scale).reshape(task.h, count))
    # A sensor that was silent for all four weeks has no scale.
    return _as_rows(medians.fillna(wide.mean().reset_index(drop=True)).to_numpy(), wide, stamps)


def by_repeating(past, task):
    wide, stamps, _ = _columns_and_stamps(past, task)
    week = 168 if task.freq == "h" else 7
    latest = wide.groupby(np.arange(len(wide)) % week).ffill().fillna(wide.mean())
    return _as_rows(latest.to_numpy()[np.arange(task.h) % week - week], wide, stamps)
