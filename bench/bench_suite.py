"""Accuracy on real transport series, beside Prophet and LightGBM given the same holidays."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from suite_peers import by_lightgbm, by_prophet, by_repeating
from suite_tasks import (
    CALENDAR,
    OTHERS,
    by_waycast,
    coverage,
    holidays_of,
    long_table,
    mase,
    next_steps,
    outcomes,
    table_of,
    wide_table,
)


@pytest.fixture(scope="module")
def pool():
    """Nothing here is timed, so it takes all cores."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        yield executor


def forecasters_of(task):
    return {
        "Auto": by_waycast,
        "Auto, region named": partial(by_waycast, holidays=task.region),
        "LightGBM": by_lightgbm,
        # On hours it takes up to a minute a fit, and there are hundreds.
        "Prophet": by_prophet if task.freq == "D" else None,
        "Last week again": by_repeating,
    }


def test_days_and_weeks_ahead(row, record, pool):
    runs = {
        name: {
            label: forecaster and pool.submit(outcomes, task, forecaster)
            for label, forecaster in forecasters_of(task).items()
        }
        for name, task in CALENDAR.items()
    }
    everything, ratios = [], []
    for name, task in CALENDAR.items():
        scores = {label: run and mase(run.result()) for label, run in runs[name].items()}
        cells = {label: f"{score:.3f}" if score else "" for label, score in scores.items()}
        own = runs[name]["Auto"].result()
        subject = {"MASE": name, "Series": str(own["unique_id"].nunique()), "Steps": str(task.h)}
        row(subject | cells | {"In Auto's 95%": f"{coverage(own):.1%}"})
        days = holidays_of(task.region, range(own["ds"].min().year, own["ds"].max().year + 1))
        everything.append(own.assign(holiday=own["ds"].dt.normalize().isin(days.index)))
        ratios.append(scores["Auto"] / scores["LightGBM"])
    rows = pd.concat(everything)
    record("Auto's MASE over LightGBM's, geometric mean", f"{np.exp(np.log(ratios).mean()):.2f}")
    record(
        "In Auto's 95% intervals: all points of those tasks; holidays alone",
        f"{coverage(rows):.1%}; {coverage(rows[rows['holiday']]):.1%}",
    )


def test_weather(record):
    """The weather ahead is given as it came, which no weather forecast would match."""
    task = CALENDAR["Washington bike hires"]
    table = table_of(task).join(wide_table("capital_weather_daily.csv"), "ds")

    def with_weather(past, task):
        return by_waycast(past, task, future=table.drop(index=past.index, columns="y"))

    without = outcomes(task, by_waycast, table[["unique_id", "ds", "y"]])
    scores = f"{mase(outcomes(task, with_weather, table)):.3f}; {mase(without):.3f}"
    record("Bike hires, MASE: with the actual weather as covariates; without", scores)


def test_other_tasks(row, pool):
    runs = {name: pool.submit(outcomes, task, by_waycast) for name, task in OTHERS.items()}
    for name, run in runs.items():
        rows = run.result()
        subject = {"Task": name, "Series": f"{rows['unique_id'].nunique():,}"}
        row(subject | {"Auto's MASE": f"{mase(rows):.3f}", "In its 95%": f"{coverage(rows):.1%}"})


def test_the_next_steps(row):
    models = [wc.Auto(), wc.Auto(pool=False, name="Apart"), wc.Naive()]
    for name, (wide, h, fitted, options) in next_steps().items():
        origins = len(wide) - fitted - h + 1
        settings = {"refit": False, "level": [95], "median": True, **options}
        rows = wc.backtest(long_table(wide), h, models, origins, **settings).table.dropna(
            subset="y"
        )
        errors = [f"{(rows['y'] - rows[f'{m.name}-median']).abs().mean():.4g}" for m in models]
        held = rows["y"].between(rows["Auto-lo-95"], rows["Auto-hi-95"]).mean()
        row(
            {"MAE": name, "Series": str(wide.shape[1]), "Steps": str(h)}
            | dict(zip(["Auto", "With `pool=False`", "Last value"], errors, strict=True))
            | {"In Auto's 95%": f"{held:.1%}"}
        )
