"""Saves fits, streams, fleets and fitted tables, in a format that holds no code."""

from waycast.saving.files import Target, load, reduced, save, to_bytes
from waycast.saving.registry import expect, opens, saved

__all__ = ["Target", "expect", "load", "opens", "reduced", "save", "saved", "to_bytes"]
