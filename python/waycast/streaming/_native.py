"""Compiled Cython callers look the native classes up under this name."""

from waycast._streams import Fleet, Stream, Streams

__all__ = ["Fleet", "Stream", "Streams"]
