"""From vehicle time stamps to travel-time series, arrival times and the fastest path."""

from waycast.routes.network import Network
from waycast.routes.records.plate_matches import from_plate_matches
from waycast.routes.records.stop_events import from_stop_events
from waycast.routes.records.traversals import TravelTimes
from waycast.routes.replay.backtest import backtest
from waycast.routes.replay.result import RouteBacktest
from waycast.routes.traffic import Traffic
from waycast.routes.trip import Trip

__all__ = [
    "Network",
    "RouteBacktest",
    "Traffic",
    "TravelTimes",
    "Trip",
    "backtest",
    "from_plate_matches",
    "from_stop_events",
]
