"""A network with its links' models at one moment: ready for queries, and for the next rows."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core.routing import RoadGraph
from waycast.data.kinds import as_pandas, is_table
from waycast.data.time.grid import Mask
from waycast.data.wording import listed
from waycast.errors import WaycastError
from waycast.models.core.background import in_background
from waycast.notes import Coded, Note
from waycast.routes.clock import Clock, SavedClock
from waycast.routes.conditions import Conditions
from waycast.routes.link_fits import LinkFits, LinkFitsState, thawed_fits
from waycast.routes.link_fitting import Estimates, by_message, estimates_again, refitted
from waycast.routes.link_series import long_table
from waycast.routes.networks.link_values import in_seconds
from waycast.routes.queries import Queries
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.topology import Topology
from waycast.routes.vehicles.model import Vehicles
from waycast.routes.vehicles.sources import learnt_again
from waycast.saving import Target, expect, opens, reduced, save, saved, to_bytes
from waycast.streaming import arrays
from waycast.streaming.health import health_table
from waycast.streaming.refitting import table_histories
from waycast.streaming.rows import Batch, batch_of

_LAYOUT = {"unique_id", "ds", "y"}


@saved("TrafficState")
@dataclass(frozen=True, eq=False)
class TrafficState:
    """It has `fits`, or else the `seconds` that were given."""

    network: Topology
    closed: Mask
    seconds: Floats | None
    clock: SavedClock
    fits: LinkFitsState | None
    notes: tuple[Note, ...]
    vehicles: Vehicles | None


@dataclass(eq=False)
class _Renewal:
    """A refit, which each Traffic hands on until one of them has taken its estimates over."""

    future: "Future[Traffic]" = field(init=False)
    process: int = field(default_factory=os.getpid)
    estimates: Estimates | None = None
    vehicles: Vehicles | None = None


class Traffic(Queries):
    """Link times ahead, from `Network.fit` or `Network.with_times`.

    Its forecasts never change, so threads can share it. `update` gives the next one.

    Attributes
    ----------
    start, end : Timestamp
        Trips must lie between them. `start` is the latest step, which forecasts follow.
    notes : list of Note
        Each guess, repair and fallback; after an update, what it set aside, and the links whose
        sensors are dead, stuck or drifting.

    Examples
    --------
    >>> import waycast as wc
    >>> from waycast import datasets, routes
    >>> traffic = routes.Network(datasets.town_links()).fit(datasets.town_travel_times())
    >>> rows = [("West-Mill", "2024-03-18 07:15:02", 290), ("Tunnel", "2024-03-18 07:15", 80)]
    >>> traffic = traffic.update(rows, now="2024-03-18 07:16")
    >>> print(traffic.start, *traffic.notes)
    2024-03-18 07:15:00 set aside 1 row of unknown series: 'Tunnel'
    >>> print(*traffic.health().set_index("unique_id").loc["West-Mill", ["status", "last_y"]])
    ok 290.0
    >>> wc.load(traffic.to_bytes()).start
    Timestamp('2024-03-18 07:15:00')
    """

    def __init__(
        self,
        network: Topology,
        graph: RoadGraph,
        closed: Mask,
        seconds: Floats | None,
        clock: Clock,
        fits: LinkFits | None,
        notes: list[str],
        vehicles: Vehicles | None = None,
    ) -> None:
        self._ahead = Conditions(network, graph, closed, seconds, clock, fits, vehicles)
        self.start, self.end = clock.start, clock.end
        self.notes = [Note(text) for text in dict.fromkeys(notes)]
        self._renewal: _Renewal | None = None
        # After a refit has begun, this holds the newest Traffic that was made from that one.
        self._newest: list[Traffic] | None = None

    def update(
        self, times: Any, until: Any = None, *, now: Any = None, threads: int | None = None
    ) -> "Traffic":
        """The traffic after more rows, which may be late, repeated, wild or absent.

        No bad row stops the others. It is set aside, counted in `health`, and noted. A closed link
        opens when it gets data.

        Parameters
        ----------
        times : table, path, TravelTimes, list or None
            As in `Network.fit`; it may repeat the history. A list holds a dict or tuple a row.
        until : date and time, optional
            To replay the past: time passes up to it, and later rows are not looked at.
        now : date and time, optional
            For a live feed: time passes up to it, and later rows are set aside. With neither, the
            rows move the clock, but only most links together can make it leap.
        threads : int, optional
            By default all cores. Results do not depend on it.

        Returns
        -------
        Traffic

        Examples
        --------
        >>> import waycast as wc
        >>> network = wc.routes.Network(wc.datasets.town_links())
        >>> traffic = network.fit(wc.datasets.town_travel_times(), wc.Naive())
        >>> traffic.update([("West-Mill", "2024-03-18 07:15", 290)], now="2024-03-18 07:16").start
        Timestamp('2024-03-18 07:15:00')
        """
        present = self._renewed()
        before, (batch, read) = present._ahead.fitted("an update"), self._batch(times)
        fits, notes = before.updated(batch, until, now, present._renewal is not None, threads)
        if fits is before:
            return present
        earlier = [] if present is self else [note.message for note in present.notes]
        return present._with(fits, [*earlier, *read, *notes])

    def forecast_table(
        self, h: int, level: float | Sequence[float] | None = (80, 95)
    ) -> pd.DataFrame:
        """The next `h` travel times of every link, from the models that routes use.

        Parameters
        ----------
        h : int
        level : float or sequence of float, optional
            The intervals' percentages.

        Returns
        -------
        DataFrame
            With the columns of `Fleet.forecast_table`, and NaN for a link that has no data.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> traffic = routes.Network(datasets.town_links()).fit(datasets.town_travel_times())
        >>> traffic.forecast_table(4, level=90).columns.tolist()
        ['unique_id', 'ds', 'mean', 'lo-90', 'hi-90']
        """
        network, fits = self._ahead.network, self._ahead.fitted("a table of forecasts")
        links, ends = np.unique(network.measured_as), arrays.interval_ends(level)
        values = fits.forecasts(links, _checks.horizon(h), list(ends.values()))
        grid, known = fits.roster.grid, fits.roster.ends[links]
        return arrays.stamped(values, ["mean", *ends], network.links[links], grid, known)

    def health(self) -> pd.DataFrame:
        """How each link's sensor and model have been doing.

        Returns
        -------
        DataFrame
            A row a link, with the columns of `Fleet.health`.

        Examples
        --------
        >>> import waycast as wc
        >>> network = wc.routes.Network(wc.datasets.town_links())
        >>> traffic = network.fit(wc.datasets.town_travel_times(), wc.Naive())
        >>> traffic.health()["status"].unique().tolist()
        ['ok']
        """
        network = self._ahead.network
        table = health_table(self._ahead.fitted("a report of health").roster, network.link_names)
        return table.drop(index=network.ways_back).reset_index(drop=True)

    @property
    def refitting(self) -> bool:
        """Whether a refit is running."""
        renewal = self._renewal
        return renewal is not None and renewal.process == os.getpid() and not renewal.future.done()

    def refit(self, times: Any) -> "Future[Traffic]":
        """Estimate the links' models again in the background, while the old ones serve.

        Go on updating meanwhile. The first update after the refit has ended takes the new models
        over, with every reading since their history, and notes each one whose form has changed.

        Parameters
        ----------
        times : table, path or TravelTimes
            The history, which is aligned by its stamps. A link that it lacks keeps its model.
            Records also renew what is known of single vehicles and of the timetable.

        Returns
        -------
        Future of Traffic
            Its result is the latest traffic, with the new models. Its `cancel()` ends the refit.

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> times = datasets.town_travel_times()
        >>> traffic = routes.Network(datasets.town_links()).fit(times, until="2024-03-11")
        >>> traffic = traffic.update(times).refit(times).result()
        >>> print(traffic.notes[0])
        the refitted models took over
        """
        self._require_idle()
        fits = self._ahead.fitted("a refit")
        if isinstance(times, str | os.PathLike):  # The file may list single vehicles.
            times = in_seconds(times, self._ahead.network)
        histories, notes = table_histories(fits.roster, self._batch(times)[0])

        renewal, newest = _Renewal(), [self]

        def work(poll: Callable[[], None]) -> Estimates:
            found, ahead = estimates_again(fits, histories, poll), self._ahead
            renewal.vehicles = learnt_again(
                times, ahead.vehicles, ahead.network, found.whole, fits.clock
            )
            return found

        def commit(found: Estimates) -> None:
            renewal.estimates = replace(found, notes=[*by_message(notes), *found.notes])

        renewal.future = in_background(work, commit, view=lambda _: newest[0]._renewed())
        self._renewal, self._newest = renewal, newest
        return renewal.future

    def with_network(self, network: Any) -> "Traffic":
        """The same traffic on a network that has gained or lost links.

        A link of the same name keeps its model. A new one runs at its free-flow time, or is closed,
        until it has data. It then follows its latest readings until it has enough for a fit.

        Parameters
        ----------
        network : Network

        Returns
        -------
        Traffic

        Examples
        --------
        >>> from waycast import datasets, routes
        >>> links = datasets.town_links()
        >>> traffic = routes.Network(links).fit(datasets.town_travel_times())
        >>> links.loc[len(links)] = {"link": "Tunnel", "from_node": "West", "to_node": "East"}
        >>> traffic = traffic.with_network(routes.Network(links))
        >>> traffic = traffic.update([("Tunnel", "2024-03-18 07:15", 80)])
        >>> traffic.fastest_path("West", "East", "2024-03-18 07:20").links
        ['Tunnel']
        """
        if not isinstance(topology := getattr(network, "topology", None), Topology):
            raise WaycastError(f"expected a Network, not {type(network).__name__}")
        self._require_idle()
        present = self._renewed()
        old = present._ahead.network
        if ((places := old.link_keys.get_indexer(topology.link_keys)) < 0).all():
            raise WaycastError("the network shares no link with this traffic; fit it instead")
        fits = present._ahead.fitted("another network").on_links(topology.link_keys)
        if old.uncongested is not None:
            uncongested = np.where(places < 0, np.nan, old.uncongested[places])
            topology = replace(topology, uncongested=uncongested)
        closed = np.where(places < 0, np.isnan(topology.free_flow), present._ahead.closed[places])
        # One that ran at its free-flow time may have lost it.
        closed |= np.isnan(topology.free_flow) & ~np.isnan(old.free_flow[places])
        changes = {
            "links that joined": topology.links[places < 0],
            "links that were removed": old.links[~old.link_keys.isin(topology.link_keys)],
        }
        notes = [
            f"{what}: {listed(dict.fromkeys(links))}"
            for what, links in changes.items()
            if len(links)
        ]
        closed &= ~fits.has_data[topology.measured_as]
        return present._on(topology, topology.graph(closed), closed, fits, notes)

    def save(self, path: Target) -> None:
        """Write everything, so that `waycast.load` goes on exactly from here.

        Parameters
        ----------
        path : path or binary file
            Where to write.

        Examples
        --------
        >>> import waycast as wc
        >>> network = wc.routes.Network(wc.datasets.town_links())
        >>> traffic = network.fit(wc.datasets.town_travel_times(), wc.Naive())
        >>> traffic.save("town.waycast")
        >>> wc.load("town.waycast").start
        Timestamp('2024-03-18 07:00:00')
        """
        save(self._frozen(), path)

    def to_bytes(self) -> bytes:
        """What `save` writes, which `waycast.load` also opens.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import waycast as wc
        >>> network = wc.routes.Network(wc.datasets.town_links())
        >>> traffic = network.fit(wc.datasets.town_travel_times(), wc.Naive())
        >>> wc.load(traffic.to_bytes()).start
        Timestamp('2024-03-18 07:00:00')
        """
        return to_bytes(self._frozen())

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self._frozen())

    def __repr__(self) -> str:
        return f"<Traffic on {len(self._ahead.closed):,} links from {self.start} to {self.end}>"

    def _require_idle(self) -> None:
        if self.refitting:
            raise WaycastError("a refit is still running; wait for its result, or cancel it first")

    def _batch(self, times: Any) -> tuple[Batch, list[str]]:
        """The rows, and the notes of reading them if they were not in the usual layout."""
        notes: list[str] = []
        if isinstance(times, TravelTimes):
            times = times.table
        if is_table(times):
            times = as_pandas(times)
            plain = not len(times) or (_LAYOUT.issubset(times.columns) and "stamped" not in times)
        else:
            plain = times is None or isinstance(times, list | tuple | Mapping)
        if not plain:
            times, notes = long_table(in_seconds(times, self._ahead.network), "y")
        return batch_of(times, self._ahead.fitted("an update").roster.placing), notes

    def _renewed(self) -> "Traffic":
        """With the outcome of a refit that has ended."""
        if (renewal := self._renewal) is None or self.refitting:
            return self
        fits, notes = self._ahead.fitted("a refit"), list[str]()
        if renewal.estimates is not None:
            fits, notes = refitted(fits, renewal.estimates)
        elif renewal.future.done() and not renewal.future.cancelled():
            notes = [Coded(f"the refit failed: {renewal.future.exception()}", "refit-failed")]
        later = self._with(fits, notes)
        if renewal.estimates is not None:
            later._ahead = replace(later._ahead, vehicles=renewal.vehicles)
        later._renewal = None
        return later

    def _with(self, fits: LinkFits, notes: list[str]) -> "Traffic":
        network, graph, closed = self._ahead.network, self._ahead.graph, self._ahead.closed
        if closed.any() and (opened := closed & fits.has_data[network.measured_as]).any():
            closed = closed & ~opened
            graph, named = network.graph(closed), listed(dict.fromkeys(network.links[opened]))
            notes = [
                *notes,
                Coded(f"links that were closed have data, and opened: {named}", "opened"),
            ]
        return self._on(network, graph, closed, fits, notes)

    def _on(
        self, network: Topology, graph: RoadGraph, closed: Mask, fits: LinkFits, notes: list[str]
    ) -> "Traffic":
        later = Traffic(network, graph, closed, None, fits.clock, fits, notes, self._ahead.vehicles)
        later._renewal, later._newest = self._renewal, self._newest
        if self._newest is not None:
            self._newest[0] = later
        return later

    def _frozen(self) -> TrafficState:
        ahead = self._ahead
        fits, notes = ahead.fits.frozen() if ahead.fits else None, tuple(self.notes)
        clock = SavedClock.of(ahead.clock)
        return TrafficState(
            ahead.network, ahead.closed, ahead.given, clock, fits, notes, ahead.vehicles
        )


@opens(TrafficState)
def _open(state: TrafficState) -> Traffic:
    network, closed = state.network, state.closed
    expect(closed.dtype == bool and closed.shape == network.tails.shape, "the closed links")
    fits = thawed_fits(state.fits, network.link_keys) if state.fits else None
    clock = state.clock.clock() if fits is None else fits.clock
    shape = getattr(state.seconds, "shape", None)
    expect(fits or shape == (len(closed), clock.steps), "the link times")
    traffic = Traffic(
        network, network.graph(closed), closed, state.seconds, clock, fits, [], state.vehicles
    )
    traffic.notes = list(state.notes)
    return traffic
