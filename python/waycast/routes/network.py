"""A directed network of links, with its turn delays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast._core.routing import RoadGraph
from waycast.data import notes_of
from waycast.data.columns import parse_numbers
from waycast.data.time.grid import Mask, Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.models.core.model import Model
from waycast.routes.link_fits import fit_links
from waycast.routes.link_series import given_times, history_of
from waycast.routes.tables import as_key, as_keys, network_table
from waycast.routes.traffic import Traffic, forecast_traffic

_LINK_COLUMNS = {
    "link": ("link_id", "unique_id"),
    "from_node": ("from_node_id", "from"),
    "to_node": ("to_node_id", "to"),
}
_TURN_COLUMNS = {"from_link": ("from",), "to_link": ("to",), "seconds": ("delay",)}
_BANS = ("inf", "banned")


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
        table = network_table(links, "the links table", _LINK_COLUMNS)
        self._notes = [f"the links table: {note}" for note in notes_of(table)]
        keys = table.apply(as_keys).drop_duplicates()
        if (repeats := keys["link"].duplicated()).any():
            raise WaycastError(
                f"the link {quoted(keys['link'][repeats].iloc[0])} is listed with two pairs of "
                "nodes; give each link, and each direction, a name of its own"
            )
        table = table.loc[keys.index]
        ends, nodes = pd.factorize(keys[["from_node", "to_node"]].to_numpy().ravel())
        _, first = np.unique(ends, return_index=True)
        self._nodes = table[["from_node", "to_node"]].to_numpy(object).ravel()[first]
        self._node_keys = pd.Index(nodes, dtype=object)
        # A search reads the times of the links that leave one node together.
        order = np.argsort(ends[::2], kind="stable")
        self._tails, self._heads = ends[::2][order], ends[1::2][order]
        self._links = table["link"].to_numpy(object)[order]
        self._link_keys = pd.Index(keys["link"].to_numpy()[order], dtype=object)
        self._turns = {} if turns is None else self._checked_turns(turns)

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
        history = history_of(times, self._link_keys, until, freq, stamped)
        closed, notes = self._closed(history.empty, skip_empty, until)
        fits = fit_links(history, model, horizon, seed, threads, progress)
        notes = [*history.notes, *notes, *fits.notes]
        return forecast_traffic(self, self._graph(closed), closed, fits, notes)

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
        seconds, clock, empty, notes = given_times(times, column, self._link_keys)
        closed, more = self._closed(empty, skip_empty, None)
        return Traffic(self, self._graph(closed), closed, seconds, clock, None, [*notes, *more])

    def __repr__(self) -> str:
        return f"<Network of {len(self._links):,} links and {len(self._nodes):,} nodes>"

    def _node(self, name: Any) -> int:
        try:
            return self._node_keys.get_loc(as_key(name))
        except KeyError:
            raise WaycastError(
                f"unknown node {quoted(name)}; the network has {listed(self._node_keys)}"
            ) from None

    def _link_numbers(self, names: Iterable[Any]) -> Ticks:
        keys = [as_key(name) for name in names]
        numbers = self._link_keys.get_indexer(keys)
        if (numbers < 0).any():
            raise WaycastError(
                f"unknown link {quoted(keys[numbers.argmin()])}; the network has "
                f"{listed(self._link_keys)}"
            )
        return numbers

    def _route(self, links: Any) -> Ticks:
        """The numbers of links that a vehicle can follow in turn."""
        route = self._link_numbers(links if pd.api.types.is_list_like(links) else [links])
        if not len(route):
            raise WaycastError("a route needs at least one link")
        self._check_meet(route[:-1], route[1:])
        if (banned := np.isinf(self._delays(route))).any():
            before, after = self._links[route[banned.argmax() - 1 :][:2]]
            raise WaycastError(f"the turn from {quoted(before)} into {quoted(after)} is banned")
        return route

    def _delays(self, route: Ticks) -> Floats:
        """The wait before each link."""
        delays = np.zeros(len(route))
        if self._turns:
            pairs = zip(route[:-1].tolist(), route[1:].tolist(), strict=True)
            delays[1:] = [self._turns.get(pair, 0.0) for pair in pairs]
        return delays

    def _check_meet(self, before: Ticks, after: Ticks) -> None:
        if (apart := self._heads[before] != self._tails[after]).any():
            one, other = before[apart][0], after[apart][0]
            raise WaycastError(
                f"the link {quoted(self._links[one])} ends at "
                f"{quoted(self._nodes[self._heads[one]])}, but {quoted(self._links[other])} "
                f"starts at {quoted(self._nodes[self._tails[other]])}, so it cannot follow"
            )

    def _checked_turns(self, turns: Any) -> dict[tuple[int, int], float]:
        table = network_table(turns, "the turns table", _TURN_COLUMNS)
        self._notes += [f"the turns table: {note}" for note in notes_of(table)]
        before, after = self._link_numbers(table["from_link"]), self._link_numbers(table["to_link"])
        self._check_meet(before, after)
        allowed = ~as_keys(table["seconds"]).str.lower().isin(_BANS).to_numpy()
        seconds = np.full(len(table), np.inf)
        if allowed.any():
            seconds[allowed] = parse_numbers(table["seconds"][allowed])
        delays: dict[tuple[int, int], float] = {}
        for one, other, delay in zip(before.tolist(), after.tolist(), seconds, strict=True):
            if not delay >= 0 or delays.setdefault((one, other), delay) != delay:
                raise WaycastError(
                    f"the turn from {quoted(self._links[one])} into {quoted(self._links[other])} "
                    "needs one delay of 0 seconds or more, or inf for a ban"
                )
        return delays

    def _closed(self, empty: Mask, skip_empty: bool, until: Any) -> tuple[Mask, list[str]]:
        if not _checks.flag("skip_empty", skip_empty) and empty.any():
            raise WaycastError(
                f"no data{'' if until is None else f' by {until}'} for the link"
                f"{'s' * int(empty.sum() > 1)} {listed(self._links[empty])}; add travel times "
                "under that unique_id, or route without such links with --skip-empty (skip_empty=)"
            )
        note = f"links with no data were closed: {listed(self._links[empty])}"
        return empty, [*self._notes, note] if empty.any() else self._notes

    def _graph(self, closed: Mask) -> RoadGraph:
        # Closed links keep their numbers, but loop at a spare node that nothing reaches.
        spare = len(self._nodes)
        tails, heads = (np.where(closed, spare, end) for end in (self._tails, self._heads))
        pairs = np.array(list(self._turns), np.int64).reshape(-1, 2)
        usable = ~closed[pairs].any(axis=1)
        delays = np.array(list(self._turns.values()))[usable]
        return RoadGraph(spare + 1, tails, heads, pairs[usable, 0], pairs[usable, 1], delays)
