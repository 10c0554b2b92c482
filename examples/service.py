"""A travel-time service: a JSON request a line on standard input, and a JSON reply a line.

    python service.py STATE LINKS HISTORY

The first start fits the links to their history. Later ones go on from STATE, which is saved before
each change is answered. So a client that sends its unanswered request again loses nothing.

    {"do": "tick", "now": "2024-03-18 07:16", "rows": [["West-Mill", "2024-03-18 07:15", 290]]}
    {"do": "route", "origin": "West", "destination": "East", "depart": "2024-03-18 07:45"}
    {"do": "forecast", "h": 4}
    {"do": "health"}
    {"do": "refit", "history": "latest.csv"}
    {"do": "network", "links": "links.csv"}
"""

import json
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import waycast as wc
from waycast.routes import Network, Traffic


class Service:
    def __init__(self, state: str, links: str, history: str) -> None:
        self.state = Path(state)
        if self.state.exists():
            self.traffic: Traffic = wc.load(self.state)
        else:
            self.keep(Network(links).fit(history, skip_empty=True))

    def keep(self, traffic: Traffic) -> dict[str, Any]:
        traffic.save(self.state)
        self.traffic = traffic
        return {"time": traffic.start, "notes": traffic.notes, "refitting": traffic.refitting}

    def tick(self, now: str, rows: Any = None) -> dict[str, Any]:
        return self.keep(self.traffic.update(rows, now=now))

    def network(self, links: str) -> dict[str, Any]:
        return self.keep(self.traffic.with_network(Network(links)))

    def refit(self, history: str) -> dict[str, Any]:
        self.traffic.refit(history)  # The first tick after its end takes the new models over.
        return {"refitting": True}

    def route(self, origin: str, destination: str, depart: str) -> dict[str, Any]:
        trip = self.traffic.fastest_path(origin, destination, depart)
        return {"links": trip.links, "seconds": trip.seconds, "interval": trip.interval(90)}

    def forecast(self, h: int) -> dict[str, Any]:
        return {"forecasts": records(self.traffic.forecast_table(h))}

    def health(self) -> dict[str, Any]:
        return {"links": records(self.traffic.health())}

    def answer(self, line: str) -> dict[str, Any]:
        try:
            request = dict(json.loads(line))
            if (verb := request.pop("do", None)) not in VERBS:
                return {"error": f"do must be one of {', '.join(VERBS)}"}
            return dict(getattr(self, verb)(**request))
        except (ValueError, TypeError) as error:  # WaycastError is a ValueError.
            return {"error": str(error)}


VERBS = ("tick", "route", "forecast", "health", "refit", "network")


def records(table: pd.DataFrame) -> Any:
    return json.loads(table.to_json(orient="records", date_format="iso"))


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    service = Service(*sys.argv[1:])
    for line in sys.stdin:
        print(json.dumps(service.answer(line), default=str), flush=True)
