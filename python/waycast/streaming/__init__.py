"""Fitted models that take readings as they come, in constant time and memory."""

from waycast.streaming.fleet import Fleet
from waycast.streaming.stream import Stream
from waycast.streaming.stream import open_stream as open_stream

__all__ = ["Fleet", "Stream"]
