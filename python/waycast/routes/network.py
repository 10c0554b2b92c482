"""A directed network of links, with its turn delays."""

from typing import Any

from waycast import _checks
from waycast.models.core.model import Model
from waycast.routes.link_fits import fit_links
from waycast.routes.link_series import given_times, history_of
from waycast.routes.topology import Topology
from waycast.routes.traffic import Traffic, forecast_traffic


class Network:
    """A directed network.

    Parameters
    ----------
    links : table or path
        With the columns `link`, `from_node` and `to_node`. A two-way road is two links.
    turns : table or path, optional
        With the columns `from_link`, `to_link` and `seconds`. A delay of `inf` bans the turn;
        a turn that is not listed costs nothing.

    Examples
    --------
    >>> from waycast import datasets
    >>> traffic = Network(datasets.town_links()).fit(datasets.town_travel_times())
    >>> traffic.fastest_path("West", "East", "2024-03-18 07:45").nodes
    ['West', 'Mill', 'North', 'East']
    """

    def __init__(self, links: Any, turns: Any = None) -> None:
        self.topology = Topology(links, turns)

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
    ) -> Traffic:
        """Fit a model to each link's past travel times, and forecast them.

        Parameters
        ----------
        times : table, path or TravelTimes
            Seconds, as `unique_id` (the link), `ds` and `y`.
        model : Model or str, optional
            By default a daily and weekly `Profile` with an ARMA(1, 1) on the rest.
        until : date and time, optional
            Use only the rows stamped by then.
        horizon : duration, optional
            How far past the last row the forecasts reach, such as "6h". By default a day, or 24
            steps if that is longer.
        stamped : {"entry", "exit"}, optional
            Whether a row describes the vehicles that entered at its stamp, or those that left in
            the step before it. By default "exit" for `TravelTimes`, else "entry".
        freq : str, optional
            The time step; by default inferred.
        skip_empty : bool
            Whether to close the links that have no data, instead of refusing them.
        seed : int
            For the sample paths behind intervals, and for a model given by name.
        threads : int, optional
            By default all cores. Results do not depend on it.
        progress : bool, optional
            Whether to show a progress bar; by default only on a terminal.
        """
        seed = _checks.seed(seed)
        history = history_of(times, self.topology.link_keys, until, freq, stamped)
        closed = history.empty
        notes = self.topology.closure_notes(closed, skip_empty, until)
        fits = fit_links(history, model, horizon, seed, threads, progress)
        notes = [*history.notes, *notes, *fits.notes]
        return forecast_traffic(self.topology, self.topology.graph(closed), closed, fits, notes)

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
        """
        seconds, clock, closed, notes = given_times(times, column, self.topology.link_keys)
        notes = [*notes, *self.topology.closure_notes(closed, skip_empty, None)]
        return Traffic(
            self.topology, self.topology.graph(closed), closed, seconds, clock, None, notes
        )

    def __repr__(self) -> str:
        links, nodes = len(self.topology.links), len(self.topology.nodes)
        return f"<Network of {links:,} links and {nodes:,} nodes>"
