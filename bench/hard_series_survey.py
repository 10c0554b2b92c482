"""Forecasts many hard simulated series, and lists the absurd answers.

    python bench/hard_series_survey.py [--series 100000] [--processes N] [--models Auto Theta]

`hard_series.draw(seed, season)` in tests/ makes any listed series again.
"""

import argparse
import collections
import functools
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import hard_series
import waycast as wc

SEASONS = (1, 4, 7, 12, 24)
EXAMPLES = 3


@functools.cache
def models_for(season):
    seasonal = season > 1
    return [
        wc.Auto(season),
        wc.SeasonalNaive(season),
        wc.Theta(season),
        wc.AutoETS(season),
        wc.ETS("MAM" if seasonal else "MAN", True, season),
        wc.AutoARIMA(season),
        wc.ARIMA((0, 1, 1), (0, 1, 1) if seasonal else (0, 0, 0), season, name="Airline"),
        wc.ARIMA((3, 1, 3)),
        wc.Kalman(),
        wc.BoxCox(wc.Theta(season)),
        wc.Profile(wc.ARIMA((1, 0, 1)), season),
        wc.AutoCountGLM(season),
        wc.CalendarRegression(season),
    ]


def survey(names, seed):
    season = SEASONS[seed % len(SEASONS)]
    y, kind = hard_series.draw(seed, season)
    chosen = [model for model in models_for(season) if not names or model.name in names]
    faults = ((model.name, hard_series.fault(model, y, season)) for model in chosen)
    return [(name, fault, f"{kind} draw({seed}, {season})") for name, fault in faults if fault]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--processes", type=int, help="by default one a core")
    parser.add_argument("--models", nargs="+", choices=[model.name for model in models_for(1)])
    options = parser.parse_args()
    found = collections.defaultdict(list)
    with ProcessPoolExecutor(options.processes) as pool:
        task = functools.partial(survey, options.models)
        for faults in pool.map(task, range(options.series), chunksize=50):
            for name, fault, series in faults:
                found[name, fault.partition(":")[0]].append(f"{series}: {fault}")
    print(f"{sum(map(len, found.values())):,} faults in forecasts of {options.series:,} series")
    for (name, kind), cases in sorted(found.items()):
        print(f"{name}, {kind}: {len(cases):,}", *cases[:EXAMPLES], sep="\n    ")


if __name__ == "__main__":
    main()
