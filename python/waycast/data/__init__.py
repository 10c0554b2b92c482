"""Reading tables, putting their series on a time grid, and writing results."""

from waycast.data.kinds import notes_of
from waycast.data.reading import read
from waycast.data.writing import write_table

__all__ = ["notes_of", "read", "write_table"]
