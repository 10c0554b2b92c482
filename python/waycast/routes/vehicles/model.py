"""How one vehicle differs from its links' forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.routes.clock import Clock
from waycast.routes.vehicles.scores import SCORES
from waycast.routes.vehicles.timetable import Timetable, is_weekend
from waycast.saving import saved

# A model that has not earned trust is still believed, for about half an hour, where it forecasts
# what hardly any single vehicle has done: between these normal scores in part, and beyond in full.
_UNUSUAL, _UNHEARD_OF, _PRESENT_SECONDS = 2, 3, 1800
_LEAST_SHARE, _LEAST_SECONDS = 0.2, 1.0


@saved("SparseValues", sound=lambda table: table.keys.shape == table.values.shape)
@dataclass(frozen=True, eq=False)
class SparseValues:
    """Values for some pairs of whole numbers."""

    keys: Ticks
    values: Floats

    @classmethod
    def of(cls, first: Any, second: Any, values: Any) -> "SparseValues":
        keys = pair_keys(first, second)
        order = np.argsort(keys)
        return cls(keys[order], np.asarray(values, float)[order])

    def get(self, first: Any, second: Any, default: Any) -> Floats:
        wanted = pair_keys(first, second)
        if not len(self.keys):
            return np.zeros(wanted.shape) + default
        at = self.keys.searchsorted(wanted).clip(max=len(self.keys) - 1)
        return np.where(self.keys[at] == wanted, self.values[at], default)


def pair_keys(first: Any, second: Any) -> Ticks:
    return np.asarray(first, np.int64) * 2**32 + np.asarray(second, np.int64)


@saved("Vehicles", sound=lambda vehicles: vehicles.is_consistent())
@dataclass(frozen=True, eq=False, repr=False)
class Vehicles:
    """What the records said, by link key, so that it outlasts changes to the network.

    Each array has a row for each key, and a last one for any other link.
    """

    link_keys: tuple[str, ...]
    route_names: tuple[str, ...]
    # A vehicle's mean over the point forecast of the series, which may be a median of medians.
    factors: Floats
    # The quantiles of a vehicle's seconds over those expected for its route.
    ratios: Floats
    # By route and link: the runs seen or scheduled, and their mean over that of all routes.
    route_runs: SparseValues
    route_factors: SparseValues
    # The variance of the logarithm that not knowing the route adds.
    between_routes: Floats
    # Between one vehicle's normal scores: on two links, and on any that lie 1, 2, ... apart.
    pair_correlations: SparseValues
    correlations: Floats
    timetable: Timetable | None
    # The seconds that vehicles take beyond the timetable; the weekdays and weekend days with
    # records; and the share of the forecast that the link models have earned.
    overruns: Floats
    days: Floats
    trust: float

    def is_consistent(self) -> bool:
        rows = len(self.link_keys) + 1
        shapes = [np.shape(one) for one in (self.factors, self.between_routes, self.overruns)]
        shapes += [np.shape(self.ratios), np.shape(self.days)]
        wanted = [(rows,), (rows,), (rows,), (rows, len(SCORES)), (rows, 2)]
        return shapes == wanted and len(self.correlations) > 0

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.link_keys, dtype=object)

    def expected(
        self, keys: pd.Index, forecasts: Floats, clock: Clock, route: str | None
    ) -> tuple[Floats, Floats]:
        """A vehicle's seconds by link and step, and the share of them that is the forecasts'.

        `forecasts` are NaN for a link without data, and stay so unless it has a timetable.
        """
        rows = self.index.get_indexer(keys)
        seconds, shares = forecasts * self.factors[rows, None], np.ones((len(rows), 1))
        if self.timetable is not None:
            leads = clock.step * np.arange(1, clock.steps + 1)
            moments = clock.start.timestamp() + leads
            scheduled = self.timetable.seconds_at(keys, moments, clock.start.tz, route)
            days = (clock.start.tz_localize(None).timestamp() + leads) // 86_400
            known = known_share(self.days[rows][:, is_weekend(days).astype(int)])
            scheduled = corrected(scheduled, self.overruns[rows, None])
            unusual = self._unusual(rows, seconds / scheduled)
            present = unusual * np.exp((clock.step - leads) / _PRESENT_SECONDS)
            seconds, shares = blend(seconds, scheduled, np.maximum(self.trust * known, present))
        if route is not None:
            number = self.route_names.index(route)
            seconds = seconds * self.route_factors.get(number, rows, 1.0)[:, None]
        return seconds, shares

    def _unusual(self, rows: Ticks, ratios: Floats) -> Floats:
        """From 0 to 1, for forecasts that are these multiples of the scheduled time."""
        shares = np.zeros(ratios.shape)
        for side in (-1, 1):
            near, far = (
                self.ratios[rows, SCORES.searchsorted(side * score), None]
                for score in (_UNUSUAL, _UNHEARD_OF)
            )
            shares = np.fmax(shares, side * (ratios - near) / np.abs(far - near).clip(min=0.05))
        return shares.clip(max=1)

    def correlation(self, keys: pd.Index) -> Floats:
        """Between the links of one trip, in the order driven."""
        rows = self.index.get_indexer(keys)
        apart = np.abs(np.subtract.outer(*[np.arange(len(rows))] * 2))
        usual = self.correlations[(apart - 1).clip(0, len(self.correlations) - 1)]
        pairs = np.minimum.outer(rows, rows), np.maximum.outer(rows, rows)
        return np.where(apart == 0, 1, self.pair_correlations.get(*pairs, usual))

    def runs(self, route: str, keys: pd.Index) -> Floats:
        return self.route_runs.get(self.route_names.index(route), self.index.get_indexer(keys), 0.0)

    def routes_along(self, keys: pd.Index) -> list[str]:
        """Those that use all these links."""
        numbers = np.arange(len(self.route_names))[:, None]
        used = self.route_runs.get(numbers, self.index.get_indexer(keys), 0.0).all(axis=1)
        return [name for at in np.flatnonzero(used) if (name := self.route_names[at])]


def known_share(days: Floats) -> Floats:
    """A pattern shows on its second day, and can be relied on from the third."""
    return ((days - 1) / 2).clip(0, 1)


def corrected(scheduled: Floats, overruns: Floats) -> Floats:
    """The padding of a link's longest runs cannot all be taken from its shortest."""
    return np.maximum(scheduled + overruns, scheduled * _LEAST_SHARE).clip(min=_LEAST_SECONDS)


def blend(forecasts: Floats, scheduled: Floats, shares: Any) -> tuple[Floats, Floats]:
    """Where one of the two is missing, the other counts in full."""
    shares = np.where(np.isnan(scheduled), 1, np.where(np.isnan(forecasts), 0, shares))
    rest = (1 - shares) * np.nan_to_num(scheduled)
    return np.where(shares > 0, shares * forecasts, 0) + rest, shares
