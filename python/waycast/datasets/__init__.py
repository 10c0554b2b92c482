"""Small tables that ship with the package: two real series, and a simulated town."""

from pathlib import Path

import pandas as pd

from waycast import _checks

__all__ = [
    "air_passengers",
    "link_travel_time",
    "path",
    "town_links",
    "town_passengers",
    "town_stop_events",
    "town_travel_times",
]


def air_passengers() -> pd.DataFrame:
    """144 monthly totals of international airline passengers, in thousands (Box and Jenkins)."""
    return _table("air_passengers").astype({"ds": "datetime64[ns]"})


def link_travel_time() -> pd.DataFrame:
    """54 one-minute travel times, in seconds, on a Seoul arterial (Park, Rho and Jung).

    The study gives no date, so `ds` counts the minutes from 1.
    """
    return _table("link_travel_time")


def town_links() -> pd.DataFrame:
    """The 14 links of a simulated town, as `link`, `from_node` and `to_node`."""
    return _table("town_links")


def town_travel_times() -> pd.DataFrame:
    """Simulated seconds on the town's links, every 15 minutes for two weeks to 2024-03-18 07:00.

    The way from West to East by the bridge is the shortest, but jams at 8 on weekdays.
    """
    wide = _table("town_travel_times").astype({"ds": "datetime64[ns]"})
    long = wide.melt("ds", var_name="unique_id", value_name="y")
    return long[["unique_id", "ds", "y"]].astype({"y": float})


def town_passengers() -> pd.DataFrame:
    """Simulated daily bus passengers in the town, which keeps the holidays of the United States.

    They end on 2024-11-17, and hold one day on which the counters failed.
    """
    table = _table("town_passengers").astype({"ds": "datetime64[ns]"})
    return table.assign(unique_id="town buses")[["unique_id", "ds", "y"]]


def town_stop_events() -> pd.DataFrame:
    """Three days of a simulated bus through the town, with one lost and one repeated record."""
    return _table("town_stop_events")


def path(name: str) -> Path:
    """The CSV file behind one of these tables, such as "town_links", for the command line."""
    files = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.csv"))}
    return files[_checks.choice("name", name, files)]


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(path(name), dtype={"y": float})
