"""A directed network of links, with its turn delays."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data.time.grid import Mask
from waycast.data.wording import listed, option
from waycast.errors import WaycastError
from waycast.models.core.model import Model
from waycast.routes.clock import Clock, as_moment, as_seconds
from waycast.routes.link_fitting import fit_links, link_settings
from waycast.routes.link_series import History, given_times, history_of
from waycast.routes.networks.link_values import in_seconds
from waycast.routes.networks.loading import load_topology
from waycast.routes.tables import as_keys
from waycast.routes.traffic import Traffic
from waycast.routes.vehicles.learning import learn_vehicles
from waycast.routes.vehicles.sources import timetable_of, traversals_by, with_a_start

# The usual stand-in for a free-flow time is that at the 85th percentile of speeds.
_UNCONGESTED = 0.15


class Network:
    """A directed network.

    Parameters
    ----------
    links : table or path
        With the columns `link`, `from_node` and `to_node`, and a row for each direction. Or a GMNS
        link table or folder, a TNTP file, or the edges from OSMnx. Lengths, free-flow speeds and
        free-flow times are used if they are there.
    turns : table or path, optional
        With the columns `from_link`, `to_link` and `seconds`. A delay of `inf` bans the turn;
        a turn that is not listed costs nothing. Or GMNS movements, which list the turns allowed.
    units : str, optional
        Of the lengths and speeds whose columns do not name theirs, as in "m,km/h" or "ft,mph".

    Examples
    --------
    >>> from waycast.routes import Network
    >>> from waycast import datasets
    >>> traffic = Network(datasets.town_links()).fit(datasets.town_travel_times())
    >>> traffic.fastest_path("West", "East", "2024-03-18 07:45").nodes
    ['West', 'Mill', 'North', 'East']
    """

    def __init__(self, links: Any, turns: Any = None, *, units: str | None = None) -> None:
        self.topology = load_topology(links, turns, units)

    def fit(
        self,
        times: Any,
        model: Model | str | None = None,
        *,
        until: Any = None,
        horizon: Any = None,
        stamped: str | None = None,
        freq: str | None = None,
        skip_empty: bool = False,
        seed: int = 0,
        threads: int | None = None,
        progress: bool | None = None,
        timetable: Any = None,
        holidays: Any = "auto",
        events: Any = None,
        lateness: int = 3,
    ) -> Traffic:
        """Fit a model to each link's past travel times, and forecast them.

        Parameters
        ----------
        times : table, path or TravelTimes
            Seconds, as `unique_id` (the link), `ds` and `y`. A column whose name says so may hold
            minutes or speeds instead. Only `TravelTimes`, and the file that `waycast travel-times`
            writes, tell how single vehicles differ within a step. With a `timetable` and `until`,
            it may be None.
        model : Model or str, optional
            By default `Auto`. Vehicle records and sparse series get a daily and weekly `Profile`
            with ARIMA errors instead, unless they have holidays or events.
        until : date and time, optional
            Use only the rows stamped by then.
        horizon : duration, optional
            How far past the last row the forecasts reach, such as "6h". By default a day, or 24
            steps if that is longer.
        stamped : {"entry", "exit"}, optional
            Whether a row describes the vehicles that entered at its stamp, or those that left in
            the step before it. By default "exit" for `TravelTimes` and their file, else "entry".
        freq : str, optional
            The time step; by default inferred.
        skip_empty : bool
            Whether to close the links that have no data. By default they take their scheduled or
            free-flow time, and are refused if they have neither.
        seed : int
            For the sample paths behind intervals, and for a model given by name.
        threads : int, optional
            By default all cores. Results do not depend on it.
        progress : bool, optional
            Whether to show a progress bar; by default only on a terminal.
        timetable : path, table or TravelTimes, optional
            A GTFS feed, as a folder or zip file, or stop events with scheduled times. By default
            the one in `times`, if any.
        holidays, events : optional
            As in `waycast.forecast`. An event's `unique_id` is a link.
        lateness : int
            For `Traffic.update`: how many steps behind the present a row may be, and still count.

        Returns
        -------
        Traffic

        Examples
        --------
        >>> import waycast as wc
        >>> network = wc.routes.Network(wc.datasets.town_links())
        >>> traffic = network.fit(wc.datasets.town_travel_times(), wc.Naive())
        >>> traffic.start
        Timestamp('2024-03-18 07:00:00')
        """
        seed = _checks.seed(seed)
        network, keys = self.topology, self.topology.link_keys
        if times is None and timetable is None:
            raise WaycastError("give travel times, a timetable or both")
        times = None if times is None else in_seconds(times, network)
        schedule = timetable_of(
            times if timetable is None else timetable, network, timetable is not None
        )
        if schedule is not None:
            times = with_a_start(times, network, until, freq)
        history = history_of(times, keys, until, freq, stamped)
        scheduled = np.zeros(len(keys), bool) if schedule is None else keys.isin(schedule.link_keys)
        closed, notes = self._closed(history.empty, scheduled, skip_empty, until)
        settings = link_settings(history, model, horizon, seed, holidays, events)
        fits, found = fit_links(history, settings, lateness, threads, progress)
        traversals, vehicles = traversals_by(times, fits.clock.start), None
        if schedule is not None or traversals is not None:
            vehicles = learn_vehicles(traversals, schedule, keys, found.whole, fits.clock)
        network = replace(network, uncongested=self._uncongested(history, traversals))
        notes = [*history.notes, *notes, *found.notes]
        return Traffic(
            network, network.graph(closed), closed, None, fits.clock, fits, notes, vehicles
        )

    def with_times(self, times: Any, column: str = "y", *, skip_empty: bool = False) -> Traffic:
        """Route on link times that are already forecast, or otherwise known.

        Parameters
        ----------
        times : table, path or ForecastResult
            The seconds that each link takes when it is entered at `ds`. They carry no
            uncertainty, so the trips have no intervals.
        column : str
            The column to use, such as a model's name.
        skip_empty : bool
            As in `fit`.

        Returns
        -------
        Traffic

        Examples
        --------
        >>> import pandas as pd, waycast as wc
        >>> links = pd.DataFrame({"link": ["a"], "from_node": [1], "to_node": [2]})
        >>> stamps = pd.to_datetime(["2024-03-04 08:00", "2024-03-04 08:10"])
        >>> times = pd.DataFrame({"unique_id": "a", "ds": stamps, "y": [100.0, 200.0]})
        >>> wc.routes.Network(links).with_times(times).trip(["a"], "2024-03-04 08:05").seconds
        150.0
        """
        network = self.topology
        times = in_seconds(times, network, column)
        seconds, clock, empty, notes = given_times(times, "y", network.link_keys)
        closed, closures = self._closed(empty, np.zeros(len(empty), bool), skip_empty, None)
        seconds[empty] = np.nan_to_num(network.free_flow[empty, None])
        seconds = seconds[network.measured_as] if len(network.ways_back) else seconds
        return Traffic(
            network, network.graph(closed), closed, seconds, clock, None, notes + closures
        )

    def free_flow(self, start: Any, horizon: Any = "7D", *, skip_empty: bool = False) -> Traffic:
        """Route on the free-flow times of the links table.

        Parameters
        ----------
        start : date and time
        horizon : duration
            Trips must lie within this long after `start`.
        skip_empty : bool
            Whether to close the links that have no free-flow time, instead of refusing them.

        Returns
        -------
        Traffic

        Examples
        --------
        >>> import pandas as pd
        >>> from waycast.routes import Network
        >>> road = {"link": ["a"], "from": [1], "to": [2], "length_km": [3], "free_speed_kmh": [90]}
        >>> Network(pd.DataFrame(road)).free_flow("2024-03-04").trip(["a"], "2024-03-04").seconds
        120.0
        """
        network, closed = self.topology, np.isnan(self.topology.free_flow)
        notes = list(network.notes)
        if closed.any():
            subject = f"no free-flow time for {listed(dict.fromkeys(network.links[closed]))}"
            if not _checks.flag("skip_empty", skip_empty) or closed.all():
                remedy = f"add a length and a free_speed, or close them with {option('skip_empty')}"
                raise WaycastError(f"{subject}; {network.doubt or remedy}")
            notes.append(f"{subject}, so they were closed")
        zone = None
        with contextlib.suppress(ValueError, TypeError):
            zone = pd.Timestamp(start).tz
        clock = Clock(as_moment("start", start, zone), as_seconds("horizon", horizon), 1)
        seconds = np.nan_to_num(network.free_flow)[:, None]
        return Traffic(network, network.graph(closed), closed, seconds, clock, None, notes)

    def _closed(
        self, empty: Mask, scheduled: Mask, skip_empty: bool, until: Any
    ) -> tuple[Mask, list[str]]:
        """The links to close, and notes on all that have no data."""
        network = self.topology
        empty, scheduled = empty[network.measured_as], scheduled[network.measured_as]
        closed = empty & _checks.flag("skip_empty", skip_empty)
        free = empty & ~closed & ~scheduled
        if (unknown := free & np.isnan(network.free_flow)).any():
            doubt = f"; to use the free-flow times, {network.doubt}" if network.doubt else ""
            named = listed(dict.fromkeys(network.links[unknown]))
            raise WaycastError(
                f"no data{'' if until is None else f' by {until}'} for the link"
                f"{'s' if unknown.sum() > 1 else ''} {named}; "
                "add travel times under that unique_id, or route without such links with "
                f"{option('skip_empty')}{doubt}"
            )
        fates = {
            "were closed": closed,
            "run at their scheduled times": empty & ~closed & scheduled,
            "run at their free-flow times": free,
        }
        notes = [
            f"links with no data {fate}: {listed(dict.fromkeys(network.links[those]))}"
            for fate, those in fates.items()
            if those.any()
        ]
        return closed, [*network.notes, *notes]

    def _uncongested(self, history: History, traversals: pd.DataFrame | None) -> Floats:
        network = self.topology
        if traversals is not None:
            by_link = traversals["seconds"].groupby(as_keys(traversals["unique_id"]))
            return by_link.quantile(_UNCONGESTED).reindex(network.measured_keys).to_numpy(float)
        seconds = np.full(len(network.tails), np.nan)
        for link in np.flatnonzero(~history.empty):
            seconds[link] = np.nanquantile(history.values[link], _UNCONGESTED)
        return seconds[network.measured_as]

    def __repr__(self) -> str:
        links, nodes = len(self.topology.links), len(self.topology.nodes)
        return f"<Network of {links:,} links and {nodes:,} nodes>"
