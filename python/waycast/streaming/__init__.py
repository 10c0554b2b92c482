"""Fitted models that take readings as they come, in constant time and memory."""

from waycast.models.core.stream import Stream
from waycast.streaming.fleet import Fleet

__all__ = ["Fleet", "Stream"]
