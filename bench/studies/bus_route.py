"""Arrival times on a real bus route, and the wavelet study's models on 8 ever longer sections.

Run from bench/ as `python -m studies.bus_route`; add `validation`, `arrivals` or `sections` for one
part.
"""

import sys

import pandas as pd

import waycast as wc
from real_data import DATA
from studies.wavelets import compare_models, honest_models, show
from waycast import routes

VALIDATION, TEST = pd.Timestamp("2016-07-11"), pd.Timestamp("2016-08-01")
ORIGIN, DESTINATION = 1, 21
CANDIDATES = {
    "20 sections, 10 min": {"freq": "10min"},
    "20 sections, 10 min, outliers kept": {"freq": "10min", "outlier_ratio": None},
    "20 sections, 30 min, outliers kept": {"freq": "30min", "outlier_ratio": None},
    "one section, 30 min": {"freq": "30min", "sections": "origin"},
}
# Chosen on the trips before TEST.
CHOSEN = "20 sections, 10 min, outliers kept"
SECTION_ENDS = (4, 6, 9, 11, 14, 16, 19, 21)
# The stamps of the steps in which a bus can end a section.
SERVICE_DAY = ("06:10", "23:30")


def whole_trips(events):
    """Each trip's departure, arrival and seconds, straight from the records."""
    by_trip = events.set_index("trip_id")
    depart = by_trip.loc[by_trip["stop_seq"] == ORIGIN, "departure"]
    arrive = by_trip.loc[by_trip["stop_seq"] == DESTINATION, "arrival"]
    trips = pd.DataFrame({"depart": depart, "arrive": arrive}).dropna().sort_values("depart")
    return trips.assign(seconds=(trips["arrive"] - trips["depart"]).dt.total_seconds())


def predict(events, departures, split, **settings):
    """Fits before `split`; then, at each departure, uses the traversals that have ended."""
    series = routes.from_stop_events(events, **settings)
    whole = settings.get("sections") == "origin"
    network = routes.Network(series.links.tail(1) if whole else series.links)
    traffic = network.fit(series, until=split, horizon="4h", threads=1)
    rows = []
    for depart in departures:
        traffic = traffic.update(series, until=depart, threads=1)
        trip = traffic.fastest_path(ORIGIN, DESTINATION, depart)
        rows.append((trip.seconds, *trip.quantile([0.5, 0.05, 0.95])))
    return pd.DataFrame(rows, departures.index, ["expected", "median", "lower", "upper"])


def scores(predicted, actual):
    inside = actual.between(predicted["lower"], predicted["upper"])
    return {
        "MAE, expected": (predicted["expected"] - actual).abs().mean(),
        "MAE, median": (predicted["median"] - actual).abs().mean(),
        "90% coverage": 100 * inside.mean(),
        "width": (predicted["upper"] - predicted["lower"]).mean(),
    }


def baselines(trips, split):
    """The MAE of two rules on the trips from `split` on."""
    later = trips["depart"] >= split
    slots = trips["depart"].dt.hour + 24 * (trips["depart"].dt.day_of_week >= 5)
    usual = slots.map(trips["seconds"][~later].groupby(slots).median())
    finished = trips.sort_values("arrive")
    latest = finished["seconds"].to_numpy()[finished["arrive"].searchsorted(trips["depart"]) - 1]
    rules = {"median by hour, weekends apart": usual, "last finished trip": latest}
    return {name: (trips["seconds"] - rule)[later].abs().mean() for name, rule in rules.items()}


def evaluate(title, events, split, candidates):
    trips = whole_trips(events)
    later = trips[trips["depart"] >= split]
    rows = {
        name: scores(predict(events, later["depart"], split, **settings), later["seconds"])
        for name, settings in candidates.items()
    }
    table = pd.DataFrame(rows).T
    print(f"\n{title}: {len(later)} trips\n\n{table.round(1).to_string()}")
    for name, error in baselines(trips, split).items():
        print(f"{name}: MAE {error:.1f}")


def validation(events):
    evaluate("Validation", events[events["arrival"] < TEST], VALIDATION, CANDIDATES)


def arrivals(events):
    evaluate("Test", events, TEST, {CHOSEN: CANDIDATES[CHOSEN]})


def sections(events):
    for freq in ("10min", "30min"):
        compare_sections(events, freq)


def compare_sections(events, freq):
    table = routes.from_stop_events(events, freq, sections="origin", statistic="mean").table
    series = table.pivot(index="ds", columns="unique_id", values="y").between_time(*SERVICE_DAY)
    split = int(series.index.searchsorted(TEST))
    day = len(series.loc[str(TEST.date())])
    profile = wc.Profile(wc.ARIMA((1, 0, 1)), (day, 7 * day))
    models = {**honest_models(day), "profile with ARMA(1, 1)": profile}
    names = [f"{ORIGIN} to {stop}" for stop in SECTION_ENDS]
    results = {name: compare_models(series[name], split, day, models=models) for name in names}
    by_section = pd.concat(results, axis=1).droplevel("step")
    print(
        f"\n{freq}: {day} steps a day, {series[names].notna().mean(axis=None):.0%} of them observed"
    )
    for measure in ("MAPE", "MSE"):
        show(f"{measure} one step ahead, by section", by_section.xs(measure, axis=1, level=1))


if __name__ == "__main__":
    stamps = ["arrival", "departure"]
    records = pd.read_csv(DATA / "bus_route24304_stop_events.csv", parse_dates=stamps)
    parts = {"validation": validation, "arrivals": arrivals, "sections": sections}
    for part in sys.argv[1:] or parts:
        parts[part](records)
