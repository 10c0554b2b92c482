"""Adds files to tests/saving/stored/, which every later release must open.

Run it from the root of the checkout, after adding a model and before a release:

    PYTHONPATH=tests python tests/saving/store_files.py [NAME ...]

It writes a file for each subject, or each one named, that has none in the present format. It never
replaces one: a released file is evidence of what users hold.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import waycast as wc
from support import every_model, simulated_series, simulated_table
from waycast.saving import container

FOLDER = Path(__file__).parent / "stored" / f"format-{container.FORMAT_VERSION}"
# Literal, since a later NumPy need not repeat a random stream.
READINGS = [131.0, np.nan, 118.0]
COVARIATES = {"rain": [0.5, np.nan, 3.0], "level": [1.0] * 3}
FUTURE = {"rain": [2.0, 0.0, 1.0, 3.5, 0.5], "level": [1.0] * 5}
NOW, HOUR = pd.Timestamp("2024-03-18 07:00"), pd.Timedelta("1h")


def subjects():
    y = simulated_series()
    X = {"rain": np.random.default_rng(5).uniform(0, 4, len(y)), "level": np.ones(len(y))}
    for model in every_model():
        yield model.name, model.fit(y)
        if model.takes_covariates:
            yield f"{model.name}-covariates", model.fit(y, X)
    stream = wc.ARIMA((1, 1, 1)).fit(y, X).stream()
    stream.push(np.nan, [1.0, 1.0])
    yield "stream", stream
    yield "fleet", wc.streaming.Fleet({"north": wc.Theta(4).fit(y), 7: wc.Naive().fit(y)})
    yield from live_subjects(y)
    yield from dated_subjects()
    table = simulated_table(3, 24).assign(coast=["east"] * 48 + ["west"] * 24)
    yield "table", wc.forecast(table, 2, ["theta", "naive"])
    yield "hierarchy", wc.forecast(table, 2, ["theta"], hierarchy="coast/unique_id")
    labelled = table.assign(
        day=np.where(np.arange(len(table)) % 5, "usual", "strike"), t=table["ds"]
    )
    yield (
        "table-settings",
        wc.forecast(
            labelled.drop(columns="ds"),
            3,
            [wc.ARIMA((1, 0, 0))],
            time_col="t",
            aggregate="sum",
            gaps="zero",
            median=True,
            bounds=(0, 110),
            future=_days_from("2007-01-01"),
        ),
    )


def _days_from(start):
    times = pd.date_range(start, periods=3, freq="QS")
    return pd.DataFrame({"t": times, "day": ["strike", "usual", "usual"]})


def dated_subjects():
    """Their forecasts run through a holiday, an event and a change of the clock."""
    days = wc.datasets.town_passengers().set_index("ds")["y"]["2023-01-01":"2024-06-28"]
    fairs = {"name": ["fair"] * 2, "start": ["2023-07-10", "2024-07-02"]}
    yield "Auto-holidays", wc.Auto(holidays="US", events=fairs).fit(days)
    hours = pd.date_range("2024-03-10", "2024-03-30 20:00", freq="h", tz="Europe/Madrid")
    y = simulated_series(len(hours)) + 5 * hours.hour.to_numpy()
    yield "calendar-hours", wc.CalendarRegression(holidays="ES").fit(pd.Series(y, hours))


def live_subjects(y):
    """With open steps, a wild reading that is held back, and a series that has just joined."""
    hours = pd.date_range(end=NOW - 2 * HOUR, periods=len(y), freq="h")
    rows = [("north", NOW - HOUR, 120.0), ("north", NOW, 9999.0), ("east", NOW, 125.0)]
    fleet = wc.streaming.Fleet({"north": wc.ARIMA((1, 0, 0)).fit(pd.Series(y, hours))})
    fleet.add("east")
    fleet.observe(rows)
    yield "live-fleet", fleet
    links = pd.DataFrame({"link": ["north", "east"], "from_node": [0, 1], "to_node": [1, 2]})
    past = pd.DataFrame({"unique_id": "north", "ds": hours, "y": y})
    yield "traffic", wc.routes.Network(links).fit(past, skip_empty=True).update(rows)
    series = wc.routes.from_stop_events(wc.datasets.town_stop_events(), "h")
    yield "traffic-of-records", wc.routes.Network(series.links).fit(series, wc.Naive())
    events = wc.datasets.town_stop_events().assign(route="7")
    events["scheduled_arrival"] = events["arrival"].str[:5]
    series = wc.routes.from_stop_events(events, "h")
    yield "traffic-with-timetable", wc.routes.Network(series.links).fit(series, wc.Naive())


def forecasts_of(loaded):
    """What a loaded file forecasts after some more readings: rows of means and interval ends."""
    if isinstance(loaded, wc.FittedTable):
        rows = pd.DataFrame({"unique_id": ["s0", "s1", "s2"], "ds": "2007-01-01", "y": READINGS})
        future = None
        if loaded.covariates:
            rows = pd.concat([rows, rows]).rename(columns={"ds": "t"}).assign(day="usual")
            future = _days_from("2007-04-01")
        result = loaded.update(rows).forecast(3, [80], future=future)
        return result.table.select_dtypes("number").to_numpy()
    if isinstance(loaded, wc.routes.Traffic):
        links = loaded.health()["unique_id"].tolist()
        later = loaded.update([(links[0], loaded.start + HOUR, READINGS[0])])
        return later.trip(links, later.start).table()["seconds"].to_numpy()
    if isinstance(loaded, wc.streaming.Fleet) and loaded.time is not None:
        loaded.observe([("north", NOW + HOUR, READINGS[0]), ("east", NOW - HOUR, READINGS[2])])
        return loaded.forecast_table(3, 80).select_dtypes("number").to_numpy()
    if isinstance(loaded, wc.streaming.Fleet):
        loaded.push(dict(zip(loaded.ids, READINGS, strict=False)))
        return loaded.predict(5)
    fit = loaded
    has_covariates = bool(fit.covariates.names if isinstance(fit, wc.Fit) else fit.width)
    X, future = (COVARIATES, FUTURE) if has_covariates else (None, None)
    if isinstance(fit, wc.Fit):
        fit = fit.update(READINGS, X)
    else:
        for step, reading in enumerate(READINGS):
            fit.push(reading, X and {name: column[step] for name, column in X.items()})
    forecast = fit.forecast(5, future)
    return np.array([forecast.mean, *forecast.interval(80)])


def stored_records(folder):
    """The name and the fields of each record in a folder's files."""
    manifests = (container.read(path)[0] for path in folder.rglob("*.waycast"))
    parts = (part for manifest in manifests for part in manifest["parts"])
    return {(part["class"], frozenset(part["fields"])) for part in parts if "class" in part}


def store(folder, wanted=()):
    folder.mkdir(parents=True, exist_ok=True)
    for name, subject in subjects():
        path = folder / f"{name}.waycast"
        if not path.exists() and (not wanted or name in wanted):
            subject.save(path)
            numbers = forecasts_of(
                wc.load(path) if isinstance(subject, wc.ForecastResult) else subject
            )
            path.with_suffix(".json").write_text(json.dumps(numbers.tolist()) + "\n")
            yield path


if __name__ == "__main__":
    for written in store(FOLDER, sys.argv[1:]):
        print(written)
