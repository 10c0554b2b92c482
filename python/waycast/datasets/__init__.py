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
    """144 monthly totals of international airline passengers, in thousands (Box and Jenkins).

    Returns
    -------
    DataFrame
        `unique_id`, `ds` and `y`.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.air_passengers().head(2)
            unique_id         ds      y
    0  air_passengers 1949-01-01  112.0
    1  air_passengers 1949-02-01  118.0
    """
    return _table("air_passengers").astype({"ds": "datetime64[ns]"})


def link_travel_time() -> pd.DataFrame:
    """54 one-minute travel times, in seconds, on a Seoul arterial (Park, Rho and Jung).

    The study gives no date, so `ds` counts the minutes from 1.

    Returns
    -------
    DataFrame
        `unique_id`, `ds` and `y`.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.link_travel_time().head(2)
      unique_id  ds      y
    0      link   1  357.0
    1      link   2  350.0
    """
    return _table("link_travel_time")


def town_links() -> pd.DataFrame:
    """The 14 links of a simulated town.

    Returns
    -------
    DataFrame
        `link`, `from_node` and `to_node`.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.town_links().head(2)
              link from_node to_node
    0  West-Market      West  Market
    1  Market-West    Market    West
    """
    return _table("town_links")


def town_travel_times() -> pd.DataFrame:
    """Simulated seconds on the town's links, every 15 minutes for two weeks to 2024-03-18 07:00.

    The way from West to East by the bridge is the shortest, but jams at 8 on weekdays.

    Returns
    -------
    DataFrame
        `unique_id` (the link), `ds` and `y`.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.town_travel_times().head(2)
         unique_id                  ds      y
    0  West-Market 2024-03-04 00:00:00  302.0
    1  West-Market 2024-03-04 00:15:00  305.0
    """
    wide = _table("town_travel_times").astype({"ds": "datetime64[ns]"})
    long = wide.melt("ds", var_name="unique_id", value_name="y")
    return long[["unique_id", "ds", "y"]].astype({"y": float})


def town_passengers() -> pd.DataFrame:
    """Simulated daily bus passengers in the town, which keeps the holidays of the United States.

    They end on 2024-11-17, and hold one day on which the counters failed.

    Returns
    -------
    DataFrame
        `unique_id`, `ds` and `y`.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.town_passengers().tail(2)
           unique_id         ds       y
    1412  town buses 2024-11-16  7665.0
    1413  town buses 2024-11-17  5561.0
    """
    table = _table("town_passengers").astype({"ds": "datetime64[ns]"})
    return table.assign(unique_id="town buses")[["unique_id", "ds", "y"]]


def town_stop_events() -> pd.DataFrame:
    """Three days of a simulated bus through the town, with one lost and one repeated record.

    Returns
    -------
    DataFrame
        A row for each call at a stop.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.town_stop_events().columns.tolist()
    ['date', 'trip', 'stop', 'arrival', 'departure']
    """
    return _table("town_stop_events")


def path(name: str) -> Path:
    """The CSV file behind one of these tables, for the command line.

    Parameters
    ----------
    name : str
        The table's function, such as "town_links".

    Returns
    -------
    Path

    Examples
    --------
    >>> import waycast as wc
    >>> wc.datasets.path("town_links").name
    'town_links.csv'
    """
    files = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.csv"))}
    return files[_checks.choice("name", name, files)]


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(path(name), dtype={"y": float})
