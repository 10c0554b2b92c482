"""What a column's name says about its quantity and unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from waycast.data.wording import option, quoted
from waycast.errors import WaycastError

FOOT, MILE = 0.3048, 1609.344
# Each unit's size in seconds, metres, or metres a second, and its spellings.
_SPELLINGS = {
    "speed": {
        1 / 3.6: "kmh kph kmph kmhr kmperhour kmt",
        MILE / 3600: "mph mih milesperhour",
        1.0: "mps ms msec metrespersecond meterspersecond",
        FOOT: "fps fts",
        FOOT / 60: "ftmin",
        1852 / 3600: "kn kt kts knots",
    },
    "length": {
        1.0: "m metre metres meter meters",
        1000.0: "km kilometre kilometres kilometer kilometers",
        FOOT: "ft foot feet",
        MILE: "mi mile miles",
    },
    "time": {
        1.0: "s sec secs second seconds 초",
        60.0: "min mins minute minutes 분",
        3600.0: "h hr hrs hour hours",
        0.001: "ms millis milliseconds",
    },
}
_SIZES = {
    quantity: {word: size for size, words in units.items() for word in words.split()}
    for quantity, units in _SPELLINGS.items()
}
_SPEED = re.compile(r"speed|veloci|geschwindigkeit|vitesse|속도|\b(?:spd|kmh|kph|kmph|mph|km h)\b")
_DURATION = re.compile(
    r"(?:travel|journey|run|running|trip|link|measured|elapsed|transit) ?time|duration|통행시간"
    r"|소요시간|\b(?:tt|seconds|secs|minutes|mins)\b|\btime (?:in )?(?:s|sec|min|h|hours|ms)$"
)


def words_of(name: Any) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())


def quantity_of(name: Any) -> str | None:
    """ "speed" or "time", where the name says so."""
    text = " ".join(words_of(name))
    return "speed" if _SPEED.search(text) else "time" if _DURATION.search(text) else None


def unit_of(name: Any, quantity: str) -> float | None:
    """The size of the unit that a name such as "Speed (km/h)" holds, if it holds one."""
    words, sizes = words_of(name), _SIZES[quantity]
    # In min_travel_time, the first word is no unit.
    first = int(len(words) > 1 and words[0] == "min")
    for length in (3, 2, 1):
        for start in range(len(words) - length, first - 1, -1):
            if (size := sizes.get("".join(words[start : start + length]))) is not None:
                return size
    return None


def stem_of(name: Any, quantity: str) -> str:
    """The name without its unit, so that length_km is a length."""
    words = words_of(name)
    for length in (3, 2, 1):
        if len(words) > length and "".join(words[-length:]) in _SIZES[quantity]:
            return "".join(words[:-length]).removesuffix("in")
    return "".join(words)


def column_for(names: Iterable[Any], stems: Iterable[str], quantity: str) -> Any:
    found = {stem_of(name, quantity): name for name in reversed(list(names))}
    return next((found[stem] for stem in stems if stem in found), None)


def unit_name(size: float, quantity: str) -> str:
    return _SPELLINGS[quantity][size].split()[0].replace("kmh", "km/h")


@dataclass(frozen=True)
class Units:
    """Those of the lengths and speeds whose columns name none."""

    length: float | None = None
    speed: float | None = None

    @classmethod
    def checked(cls, given: Any) -> "Units":
        if given is None:
            return cls()
        sizes = {}
        for word in given.split(",") if isinstance(given, str) else [given]:
            spelling = "".join(words_of(word))
            kind = next((kind for kind in ("length", "speed") if spelling in _SIZES[kind]), None)
            if kind is None or kind in sizes:
                raise WaycastError(
                    f"{option('units')} takes a unit of length, one of speed or both, as in "
                    f"'m,km/h' or 'ft,mph'; not {quoted(given)}"
                )
            sizes[kind] = _SIZES[kind][spelling]
        return cls(**sizes)
