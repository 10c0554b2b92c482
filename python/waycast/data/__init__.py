"""Reading tables, and putting their series on a time grid. Nothing here knows about models."""

from waycast.data.reading import read

__all__ = ["read"]
