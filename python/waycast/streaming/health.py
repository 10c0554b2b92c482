"""What the feeds say of their sensors, as notes and as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast._core import live
from waycast.data.wording import counted, listed
from waycast.notes import Coded, Note
from waycast.streaming.roster import Roster

# In the order of the native Status.
_STATUSES = ("ok", "waiting", "new", "held", "drifting", "stuck", "dead")
_CONDITIONS = {
    "held": "a reading far outside its forecast is held back until the next confirms it",
    "drifting": "drifting: its readings keep to one side of their usual level, or of the forecasts",
    "stuck": "stuck: it has given one value for unusually long",
    "dead": "dead: it has given no reading for unusually long",
}
_SET_ASIDE = {
    "late": ("row", "later than the lateness allows"),
    "future": ("row", "from the future"),
    "invalid": ("row", "with no time, or no number that the model can take"),
    "wild": ("reading", "far outside the forecast, which the next did not confirm"),
}


@dataclass(frozen=True)
class Finding:
    """One thing that holds for some series. With `counts`, the text is a rest of a sentence."""

    text: Coded
    places: Sequence[int] = ()
    counts: Sequence[float] = ()

    def notes(self, ids: Sequence[Any]) -> list[Note]:
        """One for each series."""
        texts = [self._worded(count) for count in self.counts] or [self.text] * len(self.places)
        pairs = zip(texts, self.places, strict=True)
        return [Note(text, ids[place]) for text, place in pairs] or [Note(self.text)]

    def summary(self, ids: Sequence[Any]) -> str:
        """One line for all."""
        if not self.places:
            return self.text
        text = self._worded(sum(self.counts)) if self.counts else self.text
        return Coded(f"{listed([ids[place] for place in self.places], 10)}: {text}", text.code)

    def _worded(self, count: float) -> Coded:
        noun = _SET_ASIDE[self.text.code][0]
        return Coded(f"set aside {counted(count, noun)} {self.text}", self.text.code)


def findings_of(before: "live.Health", after: "live.Health") -> list[Finding]:
    """What was set aside in between, and what ails the sensors now."""
    findings = []
    for code, (_, reason) in _SET_ASIDE.items():
        counts = getattr(after, code) - getattr(before, code)
        if places := np.flatnonzero(counts > 0).tolist():
            findings.append(Finding(Coded(reason, code), places, counts[places].tolist()))
    for code, text in _CONDITIONS.items() if after.status.any() else ():
        if places := np.flatnonzero(after.status == _STATUSES.index(code)).tolist():
            findings.append(Finding(Coded(text, code), places))
    return findings


def health_table(roster: Roster, ids: Sequence[Any]) -> pd.DataFrame:
    """Of a roster that has feeds."""
    health, grid = roster.states.health(), roster.placing.grid
    last = grid.stamps(roster.origins + (health.step - health.silence).astype(np.int64) * grid.step)
    counts = ("readings", *_SET_ASIDE)
    table = pd.DataFrame(
        {
            "unique_id": pd.Series(list(ids)),
            "status": np.array(_STATUSES)[health.status.astype(int)],
            "last_ds": pd.Series(last).where(~np.isnan(health.last)),
            "last_y": health.last,
            **{name: getattr(health, name).astype(np.int64) for name in counts},
            **{name: getattr(health, name) for name in ("error", "bias", "coverage")},
            "model": list(roster.forms),
        }
    )
    table.attrs["unknown"] = roster.unknown
    return table
