"""One morning of records and a timetable, against that timetable alone: the MBTA's buses."""

import pytest

from real_data import DATA
from waycast import routes


@pytest.mark.parametrize("start", ["09:00", "12:00"])
def test_the_mbta_day(record, start):
    events = DATA / "as_published" / "mbta_bus_timepoints_2018.csv"
    options = {"refit": False, "trips": None, "under_way": False, "threads": 1}
    stops = routes.backtest(events, f"2018-10-01 {start}", **options).table
    stops = stops.dropna(subset="timetable")
    for name, rows in {"trips": stops[stops["last_stop"]], "stops": stops}.items():
        errors = rows[["median", "mean", "timetable"]].sub(rows["actual"], axis=0).abs().mean()
        inside = rows["actual"].between(rows["lo-90"], rows["hi-90"]).mean()
        record(
            f"MBTA, {len(rows):,} {name} after {start}: MAE of the median; mean; timetable",
            "; ".join(f"{error:.1f} s" for error in errors)
            + f" ({inside:.1%} in the 90% interval)",
        )
