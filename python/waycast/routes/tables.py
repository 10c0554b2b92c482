"""Finds the columns of link, turn and record tables, and matches their identifiers."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from waycast import _checks
from waycast.data.columns import find_column
from waycast.data.vocabulary import tidy
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError

# Each column's own name, and other names that it goes by.
Roles: TypeAlias = Mapping[str, tuple[str, ...]]

FILE_OPTIONS = ("sheet", "encoding", "delimiter", "skip_rows")
DATE_NAMES = ("service_date", "operating_day", "operating_date", "start_date", "day")
ROUTE_ROLES = {
    "route": ("route_id", "route_short_name", "route_name", "line", "line_id", "line_name"),
    "direction": ("direction_id", "dir"),
}


def as_key(name: Any) -> str:
    """An identifier as text, so that 7, 7.0 and "7" name the same thing; "07" does not."""
    if isinstance(name, float) and name.is_integer():
        return str(int(name))
    text = tidy(str(name))
    # A column of whole numbers that has a blank is exported as 7.0.
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def as_keys(names: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    keys = np.array([as_key(name) for name in distinct.tolist()], object)
    return pd.Series(keys[codes], names.index, object)


def found_roles(
    names: list[Any], roles: Roles, columns: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The column for each role that has one. `columns` holds the user's own choices."""
    if columns is not None and not isinstance(columns, Mapping):
        raise WaycastError("columns must map roles to column names, as in {'trip': 'run'}")
    found = {}
    for role, name in (columns or {}).items():
        _checks.choice("each role in columns", role, roles)
        found[role] = name if name in names else find_column(names, str(name))
        if found[role] is None:
            raise WaycastError(f"there is no column {quoted(name)}, only {listed(names, 20)}")
    free = [name for name in names if name not in found.values()]
    for role, others in roles.items():
        matches = (find_column(free, wanted) for wanted in (role, *others))
        if (match := next(filter(None, matches), None)) is not None:
            found.setdefault(role, match)
    return found


def route_labels(records: pd.DataFrame) -> pd.Series:
    """Each row's route and direction as one name, such as "1 Inbound"; "" if it has neither."""
    labels = pd.Series("", records.index, object)
    for role in ROUTE_ROLES:
        if role in records:
            labels = labels + " " + as_keys(records[role]).where(records[role].notna(), "")
    return as_keys(labels)


def network_table(table: pd.DataFrame, subject: str, roles: Roles) -> pd.DataFrame:
    """The columns of all the `roles`, under those names, with no blank cell."""
    found = found_roles(list(table), roles)
    if absent := [role for role in roles if role not in found]:
        raise WaycastError(
            f"{subject} has no column {' or '.join(absent)}, only {listed(table, 20)}"
        )
    chosen = by_role(table, subject, found)
    if (blank := chosen.isna()).any(axis=None):
        row, column = np.argwhere(blank.to_numpy())[0]
        raise WaycastError(f"{subject} has no {chosen.columns[column]} in its row {row + 1}")
    return chosen


def by_role(table: pd.DataFrame, subject: str, found: dict[str, Any]) -> pd.DataFrame:
    """The columns that were `found`, under their roles' names, with rows numbered from 0."""
    if table.empty:
        raise WaycastError(f"{subject} has no rows")
    names = list(table.columns)
    chosen = {role: table.iloc[:, names.index(name)] for role, name in found.items()}
    result = pd.DataFrame({role: cells.reset_index(drop=True) for role, cells in chosen.items()})
    result.attrs = table.attrs  # How the file spells its numbers.
    return result
