"""Tries the options that might settle a refusal, so that only those that work are offered."""

import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

from waycast.data.detect.weighing import Reading
from waycast.data.wording import Unclear, listed, option
from waycast.errors import WaycastError

_MOST_TRIALS, _MOST_OFFERS = 24, 4
# With this share of one-point series, an option has not worked.
_NO_SERIES = 0.9


class Offer(NamedTuple):
    """Only words are kept, since a reading holds as much memory as its table."""

    options: dict[str, Any]
    is_sound: bool
    result: str


def settled(attempt: Callable[[dict[str, Any]], Reading]) -> Reading:
    """`attempt` reads the user's table, with these options on top of the user's own."""
    try:
        return attempt({})
    except Unclear as error:
        refusal = error.with_traceback(None)
    offers = _offers(attempt, refusal)
    sound = [offer for offer in offers if offer.is_sound]
    # Any rows at all can be counted, so that must not hide a way to read their values.
    uncounted = [offer for offer in offers if offer.options.get("aggregate") != "count"]
    if uncounted and not any(offer.is_sound for offer in uncounted):
        offers = sound[:2] + uncounted
    else:
        offers = sound or offers
    # Sheets come largest first. If only that one holds series, the rest are covers and contents.
    largest = refusal.remedies[0] if refusal.remedies else {}
    if "sheet" in largest and [(o.options, o.is_sound) for o in offers] == [(largest, True)]:
        reading = attempt(largest)
        reading.notes.insert(0, f"only the sheet {listed(largest.values())} holds series")
        return reading
    if offers:
        lines = [f"{_spelt(offer.options)} gives {offer.result}" for offer in offers[:_MOST_OFFERS]]
        advice = "tried on this table, " + "; ".join(lines)
    elif tried := dict.fromkeys(keyword for remedy in refusal.remedies for keyword in remedy):
        advice = f"no {' or '.join(map(option, tried))} that was tried reads the table"
    else:
        advice = ""
    raise WaycastError("; ".join(filter(None, (refusal.cause, refusal.repair, advice)))) from None


def _offers(attempt: Callable[[dict[str, Any]], Reading], refusal: Unclear) -> list[Offer]:
    """A remedy that leads to another refusal is tried again with each remedy of that one."""
    queue, offers, seen = list(refusal.remedies), list[Offer](), set()
    for count, options in enumerate(queue):
        if count == _MOST_TRIALS or sum(offer.is_sound for offer in offers) >= _MOST_OFFERS:
            break
        try:
            reading = attempt(options)
        except WaycastError as error:
            further = error.remedies if isinstance(error, Unclear) else []
            queue += [options | more for more in further if options.keys().isdisjoint(more)]
            continue
        if reading.single > _NO_SERIES and len(reading.melted.rows.ids) > 1:
            continue
        placed = reading.placed
        names, values = str(reading.melted.rows.ids[:9]), placed.cells[0][:1000].tobytes()
        if (outcome := (str(reading), placed.starts[0], values, names)) not in seen:
            seen.add(outcome)
            offers.append(Offer(options, reading.is_sound, _result(reading, options)))
    return offers


def _result(reading: Reading, options: dict[str, Any]) -> str:
    start = reading.placed.grid.stamps(reading.placed.starts.min(keepdims=True))[0]
    text = f"{reading} from {str(start).removesuffix(' 00:00:00')}"
    if "encoding" in options or "aggregate" in options:
        text += f", named {listed(reading.melted.rows.ids[:2])}"
    if "decimal" in options:
        text += f", starting {reading.placed.cells[0][0]:g}"
    return text if reading.is_sound else f"{text}, though {reading.faults[0].text}"


def _spelt(options: dict[str, Any]) -> str:
    """As the command line and Python spell them."""
    flags = []
    for keyword, value in options.items():
        if keyword == "day_first":
            flags.append("--day-first" if value else "--month-first")
            continue
        if isinstance(value, list):
            value = ",".join(f'"{item}"' if "," in item else item for item in value)
        joint = "=" if str(value).startswith("-") else " "
        flags.append(f"--{keyword.replace('_', '-')}{joint}{shlex.quote(str(value))}")
    keywords = ", ".join(f"{keyword}={value!r}" for keyword, value in options.items())
    return f"{' '.join(flags)} ({keywords})"
