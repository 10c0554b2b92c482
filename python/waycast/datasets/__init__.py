"""Small real series that ship with the package, as long tables."""

from importlib.resources import files

import pandas as pd

__all__ = ["air_passengers", "link_travel_time"]


def air_passengers() -> pd.DataFrame:
    """144 monthly totals of international airline passengers, in thousands (Box and Jenkins)."""
    return _table("air_passengers.csv").astype({"ds": "datetime64[ns]"})


def link_travel_time() -> pd.DataFrame:
    """54 one-minute travel times, in seconds, on a Seoul arterial (Park, Rho and Jung).

    The study gives no date, so `ds` counts the minutes from 1.
    """
    return _table("link_travel_time.csv")


def _table(name: str) -> pd.DataFrame:
    with (files(__name__) / name).open(encoding="utf-8") as text:
        return pd.read_csv(text, dtype={"y": float})
