"""Saves fits, streams, fleets and fitted tables, in a format that holds no code."""

from waycast.saving.files import load, save
from waycast.saving.registry import expect, opens, saved

__all__ = ["expect", "load", "opens", "save", "saved"]
