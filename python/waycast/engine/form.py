"""How the user's table stands to the long layout, for reading newer rows the same way."""

from dataclasses import dataclass

from waycast.saving import saved


@saved("TableForm")
@dataclass(frozen=True)
class TableForm:
    aggregate: str | None = None
    gaps: str = "missing"
