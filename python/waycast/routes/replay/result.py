"""What a route backtest returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data.wording import counted
from waycast.errors import WaycastError
from waycast.notes import Note

GROUPS = ("route", "hour", "stops_ahead")
RIVALS = ("without_driven", "last_vehicle", "time_of_day", "timetable")


@dataclass(frozen=True, eq=False, repr=False)
class RouteBacktest:
    """Forecasts of past trips beside what happened, from `routes.backtest`.

    Attributes
    ----------
    table : DataFrame
        A row for each forecast and link ahead. `depart` is when it was made, and `under_way`
        whether that was in the middle of the trip. The seconds until the `link` was left are
        `actual`, our `mean`, `median`, `lo-<level>` and `hi-<level>`, and the rivals'
        `without_driven`, `last_vehicle`, `time_of_day` and `timetable`.
    level : float
    notes : list of Note

    Examples
    --------
    >>> from waycast import datasets, routes
    >>> result = routes.backtest(datasets.town_stop_events(), freq="30min", trips=10)
    >>> result.scores("stops_ahead")["trips"].tolist()
    [10, 10, 10]
    """

    table: pd.DataFrame
    level: float
    notes: list[Note]

    def scores(self, by: str | Sequence[str] = (), *, under_way: bool = False) -> pd.DataFrame:
        """Errors in seconds, of whole trips or else at each number of stops ahead.

        Parameters
        ----------
        by : str or list of str, optional
            Any of "route", "hour" and "stops_ahead".
        under_way : bool
            Whether to score the forecasts made in the middle of trips, not at their departure.

        Returns
        -------
        DataFrame
            `trips`; `mae`, of the median; `mean_ratio`, the mean forecast over the mean outcome;
            the intervals' `coverage` in percent and mean `width`; and each rival's `mae_<name>`.
            All in a row are of the same trips. A rival that has no forecast for most is blank.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> result = routes.backtest(datasets.town_stop_events(), freq="30min", trips=10)
        >>> result.scores()["trips"].tolist()
        [10]
        """
        groups = [
            _checks.choice("by", one, GROUPS) for one in ([by] if isinstance(by, str) else by)
        ]
        rows = self.table[self.table["under_way"] == _checks.flag("under_way", under_way)]
        if rows.empty:
            raise WaycastError("no forecast was made under way; that takes trips of several links")
        if "stops_ahead" not in groups:
            rows = rows[rows["last_stop"]]
        rows = rows.assign(hour=rows["depart"].dt.hour)
        rivals = [name for name in RIVALS if name in rows and rows[name].notna().any()]
        if not groups:
            return pd.DataFrame([self._scored(rows, rivals)])
        return pd.DataFrame(
            dict(zip(groups, key, strict=True)) | self._scored(own, rivals)
            for key, own in rows.groupby(groups)
        )

    def _scored(self, rows: pd.DataFrame, rivals: list[str]) -> dict[str, float]:
        compared = [name for name in rivals if rows[name].notna().mean() > 0.5]
        rows = rows.dropna(subset=compared)
        actual, lower, upper = (
            rows["actual"],
            *(rows[f"{end}-{self.level:g}"] for end in ("lo", "hi")),
        )
        scores = {
            "trips": len(rows),
            "mae": (rows["median"] - actual).abs().mean(),
            "mean_ratio": rows["mean"].sum() / actual.sum() if actual.sum() else np.nan,
            # The margin is for times that never vary, whose sums differ in the last digit.
            "coverage": 100 * actual.between(lower - 1e-6, upper + 1e-6).mean(),
            "width": (upper - lower).mean(),
        }
        for name in rivals:
            scores[f"mae_{name}"] = (
                (rows[name] - actual).abs().mean() if name in compared else np.nan
            )
        return scores

    def __repr__(self) -> str:
        return f"<RouteBacktest of {counted(self.table['run'].nunique(), 'trip')}>"
