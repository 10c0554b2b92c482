"""The timetable in a GTFS feed."""

import io
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import limits
from waycast.data.io.decoding import as_utf8
from waycast.data.time.grid import Ticks
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.routes.tables import as_keys, route_labels
from waycast.routes.topology import Topology
from waycast.routes.vehicles.timetable import Timetable

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NEEDED = {
    "stop_times": ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"),
    "trips": ("trip_id", "route_id", "service_id"),
    "calendar": ("service_id", "start_date", "end_date", *_WEEKDAYS),
    "calendar_dates": ("service_id", "date", "exception_type"),
    "frequencies": ("trip_id", "start_time", "end_time", "headway_secs"),
    "agency": (),
}
# Feeds that never expire end in 2099; later days borrow from the last ones kept.
_MOST_DAYS = 3660
# Published feeds pad their cells, and a padded id would match nothing in the other files.
_PADDING = re.compile(rb' (?<!  ) *+(?=[,"\r\n]|\Z)')


def is_feed(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    return path.is_dir() or path.suffix.lower() == ".zip"


def read_feed(source: Any, network: Topology) -> Timetable:
    """The runs between the network's nodes. Stops that are no node are passed over."""
    files = _files(Path(source).expanduser())
    for needed in (["stop_times"], ["trips"], ["calendar", "calendar_dates"]):
        if files.keys().isdisjoint(needed):
            raise WaycastError(f"the GTFS feed has no {'.txt or '.join(needed)}.txt")
    trips = files["trips"].drop_duplicates("trip_id").set_index("trip_id")
    if files["stop_times"].empty:
        raise WaycastError("stop_times.txt of the GTFS feed has no rows")
    rows = _legs(files["stop_times"], network)
    rows = rows[rows["trip_id"].isin(trips.index)]
    if rows.empty:
        raise WaycastError(
            f"no trip of the GTFS feed runs along a link: it has the stops "
            f"{listed(files['stop_times']['stop_id'].unique())}, and the network "
            f"{listed(network.node_keys)}"
        )
    rows = _repeated(rows, files.get("frequencies"))
    services, names = pd.factorize(rows["trip_id"].map(trips["service_id"]))
    labels = route_labels(trips.rename(columns={"route_id": "route", "direction_id": "direction"}))
    rows = rows.assign(route=rows["trip_id"].map(labels), service=services)
    return Timetable.of(rows, _calendar(files, pd.Index(names)), zone=_zone(files.get("agency")))


def _files(path: Path) -> dict[str, pd.DataFrame]:
    try:
        if path.is_dir():
            found = {name: path / f"{name}.txt" for name in _NEEDED}
            return {
                name: _table(name, open(file, "rb"))
                for name, file in found.items()
                if file.is_file()
            }
        with zipfile.ZipFile(path) as archive:
            members = {Path(member).name: member for member in archive.namelist()}
            present = [name for name in _NEEDED if f"{name}.txt" in members]
            return {name: _table(name, archive.open(members[f"{name}.txt"])) for name in present}
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise WaycastError(f"cannot read the GTFS feed {path}: {error}") from None


def _table(name: str, file: Any) -> pd.DataFrame:
    with file:
        content = file.read(limits.MAX_FILE_BYTES + 1)
    if len(content) > limits.MAX_FILE_BYTES:
        raise WaycastError(f"{name}.txt is past the limit of {limits.MAX_FILE_BYTES:,} bytes")
    if not content.strip():
        return pd.DataFrame(columns=list(_NEEDED[name]), dtype=str)
    try:
        text = io.BytesIO(_PADDING.sub(b"", as_utf8(content, None, [])))
        options = {"keep_default_na": False, "na_values": [""], "skipinitialspace": True}
        table = pd.read_csv(text, dtype=str, index_col=False, **options)
    except ValueError as error:
        raise WaycastError(f"cannot read {name}.txt of the GTFS feed: {error}") from None
    table = table.rename(columns=lambda heading: heading.strip().lower())
    if absent := [column for column in _NEEDED[name] if column not in table]:
        raise WaycastError(
            f"{name}.txt of the GTFS feed has no column {listed(absent)}; its first line, split at "
            f"commas, has {listed(table.columns)}"
        )
    return table.loc[:, ~table.columns.duplicated()].dropna(how="all")


def _checked(values: pd.Series, cells: pd.Series, file: str, blanks: bool = False) -> pd.Series:
    if (bad := values.isna() & (cells.notna() | (not blanks))).any():
        row = bad.idxmax()
        cell = "a blank" if pd.isna(cells[row]) else quoted(cells[row])
        raise WaycastError(f"cannot read {cell} as the {cells.name} in row {row + 1} of {file}.txt")
    return values


def _numbers(cells: pd.Series, file: str, least: float = 0, most: float = 1e15) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce")
    return _checked(numbers.where(numbers.between(least, most)), cells, file)


def _seconds(cells: pd.Series, file: str, blanks: bool = False) -> pd.Series:
    codes, texts = pd.factorize(cells)
    parts = pd.Series(texts, dtype=str).str.extract(r"^(\d{1,3}):(\d\d)(?::(\d\d))?\s*$")
    seconds = parts.astype(float).fillna({2: 0}).to_numpy() @ [3600, 60, 1]
    return _checked(pd.Series(np.append(seconds, np.nan)[codes], cells.index), cells, file, blanks)


def _days(cells: pd.Series, file: str) -> Ticks:
    days = _checked(
        pd.to_datetime(cells.str.strip(), format="%Y%m%d", errors="coerce"), cells, file
    )
    return days.to_numpy().astype("datetime64[D]").astype(np.int64)


def _legs(stop_times: pd.DataFrame, network: Topology) -> pd.DataFrame:
    """From arrival to arrival, but from the departure at a trip's first stop."""
    arrival, departure = (
        _seconds(stop_times[name], "stop_times", blanks=True)
        for name in ("arrival_time", "departure_time")
    )
    calls = stop_times[["trip_id"]].assign(
        order=_numbers(stop_times["stop_sequence"], "stop_times"),
        node=network.node_keys.get_indexer(as_keys(stop_times["stop_id"])),
    )
    calls = calls.sort_values(["trip_id", "order"], kind="stable")
    first = calls["trip_id"] != calls["trip_id"].shift()
    time = arrival.fillna(departure)[calls.index].mask(first, departure.fillna(arrival))
    # Stops between time points may be blank, and a trip's ends may not.
    calls = calls.assign(time=time.reset_index(drop=True).interpolate().to_numpy())
    calls["start"] = calls.groupby("trip_id")["time"].transform("first")
    calls = calls[calls["node"] >= 0]
    before = calls.groupby("trip_id")[["node", "time"]].shift()
    legs = calls.assign(tail=before["node"], entry=before["time"]).dropna()
    links = pd.DataFrame({"tail": network.tails, "node": network.heads})
    links = links.assign(unique_id=network.link_keys).drop_duplicates(["tail", "node"])
    legs = legs.astype({"tail": np.int64}).merge(links)
    legs["seconds"] = legs["time"] - legs["entry"]
    return legs[legs["seconds"] >= 0]


def _repeated(rows: pd.DataFrame, frequencies: pd.DataFrame | None) -> pd.DataFrame:
    """Numbers the runs. A trip with a frequency is a pattern for many."""
    rows = rows.assign(shift=0.0)
    if frequencies is not None and len(frequencies):
        begins, ends = (
            _seconds(frequencies[f"{end}_time"], "frequencies") for end in ("start", "end")
        )
        headways = _numbers(frequencies["headway_secs"], "frequencies").clip(lower=30)
        starts = [np.arange(*period) for period in zip(begins, ends, headways, strict=True)]
        trips = frequencies["trip_id"].repeat([len(period) for period in starts])
        copies = rows.merge(pd.DataFrame({"trip_id": trips, "leaves": np.concatenate(starts)}))
        copies["shift"] = copies["leaves"] - copies["start"]
        rows = pd.concat([rows[~rows["trip_id"].isin(trips)], copies], ignore_index=True)
    runs = rows.groupby(["trip_id", "shift"]).ngroup()
    return rows.assign(run=runs, entry=rows["entry"] + rows["shift"])


def _calendar(files: dict[str, pd.DataFrame], services: pd.Index) -> Ticks:
    pairs: set[tuple[int, int]] = set()
    if (weekly := files.get("calendar")) is not None:
        firsts, lasts = (_days(weekly[name], "calendar") for name in ("start_date", "end_date"))
        flags = np.column_stack([_numbers(weekly[day], "calendar", 0, 1) == 1 for day in _WEEKDAYS])
        numbers = services.get_indexer(weekly["service_id"])
        for service, first, last, runs in zip(numbers, firsts, lasts, flags, strict=True):
            days = np.arange(first, min(last, first + _MOST_DAYS) + 1 if service >= 0 else first)
            pairs.update((day, service) for day in days[runs[(days + 3) % 7]])
    if (dated := files.get("calendar_dates")) is not None:
        days, numbers = (
            _days(dated["date"], "calendar_dates"),
            services.get_indexer(dated["service_id"]),
        )
        added = _numbers(dated["exception_type"], "calendar_dates", 1, 2) == 1
        for day, service, runs in zip(days, numbers, added, strict=True):
            if service >= 0:
                (pairs.add if runs else pairs.discard)((int(day), int(service)))
    if not pairs:
        raise WaycastError(
            "the GTFS feed's calendar has no day for the trips on these links, whose service_id is "
            f"{listed(services)}"
        )
    return np.array(sorted(pairs), np.int64)


def _zone(agency: pd.DataFrame | None) -> str | None:
    if agency is None or "agency_timezone" not in agency or agency["agency_timezone"].isna().all():
        return None
    zone = agency["agency_timezone"].dropna().iloc[0].strip()
    try:
        pd.Timestamp("2000-01-01", tz=zone)
    except (LookupError, ValueError, OSError):
        raise WaycastError(f"agency.txt names an unknown time zone, {quoted(zone)}") from None
    return zone
