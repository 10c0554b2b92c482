"""Reading tables, putting their series on a time grid, and writing results."""

from typing import TYPE_CHECKING

from waycast._lazy import lazy_names

if TYPE_CHECKING:
    from waycast.data.io.writing import write_table
    from waycast.data.kinds import notes_of
    from waycast.data.reading import read
else:
    # Models import the time axis from here, and must not pay for pandas.
    __getattr__ = lazy_names(
        __name__, {"write_table": "io.writing", "notes_of": "kinds", "read": "reading"}
    )

__all__ = ["notes_of", "read", "write_table"]
