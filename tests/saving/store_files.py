"""Adds files to tests/saving/stored/, which every later release must open.

Run it from the root of the checkout, after adding a model or changing a saved class:

    PYTHONPATH=tests python tests/saving/store_files.py

It writes a file only for a subject that has none, or whose records' fields have changed. It never
replaces one: a released file is evidence of what users hold.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import waycast as wc
from support import every_model, simulated_series, simulated_table
from waycast.saving import container
from waycast.saving.encoding import Encoder
from waycast.workflows.fitted_table import FittedTable, fitted_table

FOLDER = Path(__file__).parent / "stored" / f"format-{container.FORMAT_VERSION}"
# Literal, since a later NumPy need not repeat a random stream.
READINGS = [131.0, np.nan, 118.0]
COVARIATES = {"rain": [0.5, np.nan, 3.0], "level": [1.0] * 3}
FUTURE = {"rain": [2.0, 0.0, 1.0, 3.5, 0.5], "level": [1.0] * 5}


def subjects():
    y = simulated_series()
    X = {"rain": np.random.default_rng(5).uniform(0, 4, len(y)), "level": np.ones(len(y))}
    for model in every_model():
        yield model.name, model.fit(y)
        if model._takes_covariates:
            yield f"{model.name}-covariates", model.fit(y, X)
    stream = wc.ARIMA((1, 1, 1)).fit(y, X).stream()
    stream.push(np.nan, [1.0, 1.0])
    yield "stream", stream
    yield "fleet", wc.streaming.Fleet({"north": wc.Theta(4).fit(y), 7: wc.Naive().fit(y)})
    table = simulated_table(3, 24).assign(coast=["east"] * 48 + ["west"] * 24)
    yield "table", fitted_table(wc.forecast(table, 2, ["theta", "naive"]))
    yield "hierarchy", fitted_table(wc.forecast(table, 2, ["theta"], hierarchy="coast/unique_id"))


def forecasts_of(loaded):
    """What a loaded file forecasts after some more readings: rows of means and interval ends."""
    if isinstance(loaded, FittedTable):
        rows = pd.DataFrame({"unique_id": ["s0", "s1", "s2"], "ds": "2007-01-01", "y": READINGS})
        return loaded.update(rows).forecast(3, [80]).table.select_dtypes("number").to_numpy()
    if isinstance(loaded, wc.streaming.Fleet):
        loaded.push(dict(zip(loaded.ids, READINGS, strict=False)))
        return loaded.predict(5)
    fit = loaded
    has_covariates = bool(fit._covariates.names if isinstance(fit, wc.Fit) else fit.width)
    X, future = (COVARIATES, FUTURE) if has_covariates else (None, None)
    if isinstance(fit, wc.Fit):
        fit = fit.update(READINGS, X)
    else:
        for step, reading in enumerate(READINGS):
            fit.push(reading, X and {name: column[step] for name, column in X.items()})
    forecast = fit.forecast(5, future)
    return np.array([forecast.mean, *forecast.interval(80)])


def layouts(parts):
    """Each class among a manifest's parts, with its fields."""
    return {(part["class"], frozenset(part["fields"])) for part in parts if "class" in part}


def stored_layouts(folder):
    manifests = (container.read(path)[0] for path in folder.rglob("*.waycast"))
    return layouts(part for manifest in manifests for part in manifest["parts"])


def layouts_of(subject):
    encoder = Encoder()
    encoder.encode(subject if isinstance(subject, wc.Fit) else subject._frozen())
    return layouts(encoder.parts)


def store(folder):
    folder.mkdir(parents=True, exist_ok=True)
    known = stored_layouts(folder)
    for name, subject in subjects():
        earlier = len(list(folder.glob(f"{name}.*.waycast")))
        if not earlier or not layouts_of(subject) <= known:
            known |= layouts_of(subject)
            path = folder / f"{name}.{earlier + 1}.waycast"
            subject.save(path)
            path.with_suffix(".json").write_text(json.dumps(forecasts_of(subject).tolist()) + "\n")
            yield path


if __name__ == "__main__":
    for written in store(FOLDER):
        print(written)
