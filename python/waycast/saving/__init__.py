"""Saves fits, streams, fleets and fitted tables, in a format that holds no code."""

from waycast.saving.files import load
from waycast.saving.files import save as save

__all__ = ["load"]
