"""Reads a user's file into the long layout."""

from os import PathLike

import pandas as pd

from waycast.errors import WaycastError


def read(source: str | PathLike[str]) -> pd.DataFrame:
    """Read a CSV file with the columns `unique_id`, `ds` and `y`."""
    try:
        table = pd.read_csv(source, dtype={"unique_id": str})
    except (OSError, ValueError) as error:
        raise WaycastError(f"cannot read {source}: {error}") from None
    return table
