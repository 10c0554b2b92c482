import numpy as np
import pandas as pd
import pytest

from waycast import datasets, routes


@pytest.fixture(scope="session")
def town():
    return routes.Network(datasets.town_links())


@pytest.fixture(scope="session")
def morning(town):
    """The town's traffic as known on a Monday at 07:00."""
    return town.fit(datasets.town_travel_times())


@pytest.fixture(scope="session")
def long_table():
    """Makes a long table from a row of seconds for each link."""

    def make(seconds, freq="10min", start="2024-03-04", tz=None):
        rows = seconds if isinstance(seconds, dict) else dict(enumerate(seconds))
        length = len(next(iter(rows.values())))
        stamps = pd.date_range(start, periods=length, freq=freq, tz=tz)
        parts = [
            pd.DataFrame({"unique_id": link, "ds": stamps, "y": np.asarray(y, float)})
            for link, y in rows.items()
        ]
        return pd.concat(parts, ignore_index=True)

    return make


@pytest.fixture(scope="session")
def line():
    """Makes the network 0 -> 1 -> 2 ..., whose link i leaves node i."""

    def make(count, turns=None):
        links = np.arange(count)
        table = pd.DataFrame({"link": links, "from_node": links, "to_node": links + 1})
        return routes.Network(table, turns)

    return make
