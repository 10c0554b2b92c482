"""Public holidays by country and region, from the `holidays` package."""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waycast.data.wording import option, quoted
from waycast.errors import WaycastError
from waycast.saving import saved

_EPOCH = date(1970, 1, 1).toordinal()
_SATURDAY_AND_SUNDAY = 0b1100000
# Such as "(observed)" and "(estimated)": the holiday is the same.
_REMARK = re.compile(r" \((?:observed|estimated|in lieu)[^)]*\)| estimated$", re.IGNORECASE)
# Some countries list every Sunday.
_MOST_DAYS_OF_A_NAME = 30


def _is_sound(table: "HolidayTable") -> bool:
    return (
        table.days.dtype == table.labels.dtype == np.int64
        and table.days.shape == table.labels.shape == (len(table.days),)
        and all(isinstance(name, str) for name in table.names)
        and bool(((table.labels >= 0) & (table.labels < len(table.names))).all())
    )


@saved("HolidayTable", sound=_is_sound)
@dataclass(frozen=True, eq=False)
class HolidayTable:
    """Holidays in order, as days since 1970, each with its place in `names`."""

    days: NDArray[np.int64]
    labels: NDArray[np.int64]
    names: tuple[str, ...]
    # A bit for each day of the weekend, from Monday.
    weekend: int = _SATURDAY_AND_SUNDAY

    @property
    def kinds(self) -> NDArray[np.int64]:
        """For each day a number that it shares with the same holiday's days in lieu."""
        numbers: dict[str, int] = {}
        kinds = [numbers.setdefault(_REMARK.sub("", name), len(numbers)) for name in self.names]
        return np.array(kinds, np.int64)[self.labels]


def checked_holidays(value: Any) -> str | tuple[str, ...] | None:
    """The `holidays` option in its plain form: "auto", None, or codes such as "ES-MD"."""
    if value is None or value is False:
        return None
    if isinstance(value, str) and value.strip().lower() in ("auto", "none"):
        return "auto" if value.strip().lower() == "auto" else None
    given = value.split(",") if isinstance(value, str) else value
    items = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(item, str) for item in items):
        raise WaycastError(
            f"{option('holidays')} takes 'auto', None, or codes such as 'KR' and 'ES-MD', not "
            f"{quoted(value)}; give dates of your own as {option('events')}"
        )
    return tuple(dict.fromkeys(map(_checked_code, items))) or None


@lru_cache(maxsize=64)
def holiday_table(codes: tuple[str, ...], first_year: int, last_year: int) -> HolidayTable:
    """The holidays of all these places. Where two fall on one day, the first names it."""
    named: dict[int, str] = {}
    years = range(first_year, last_year + 1)
    for code in reversed(codes):
        for year in years:
            named |= holidays_of(code, year)
    numbers: dict[str, int] = {}
    days = sorted(named)
    labels = [numbers.setdefault(named[day], len(numbers)) for day in days]
    weekend = sum(1 << day for day in _place(codes[0]).weekend) if codes else _SATURDAY_AND_SUNDAY
    return HolidayTable(np.array(days, np.int64), np.array(labels, np.int64), (*numbers,), weekend)


def holidays_of(code: str, year: int, translated: bool = True) -> dict[int, str]:
    """One year's holidays by day since 1970; none for a year that the package cannot give."""
    with warnings.catch_warnings(action="ignore"):
        try:
            found = _place(code, year, translated)
        except (NotImplementedError, ValueError, LookupError, OverflowError):
            return {}
    counts = Counter(found.values())
    return {
        day.toordinal() - _EPOCH: names.split("; ")[0]
        for day, names in found.items()
        if counts[names] <= _MOST_DAYS_OF_A_NAME
    }


@cache
def countries() -> dict[str, str]:
    """Every country's two-letter code, and its name."""
    from holidays.registry import COUNTRIES

    return {names[1]: key.replace("_", " ").title() for key, names in COUNTRIES.items()}


def regions_of(country: str) -> list[str]:
    """Those with a short code. The others are single cities."""
    regions = _country_class(country).subdivisions
    return [f"{country}-{region}" for region in regions if len(region) <= 3]


def describe(code: str) -> str:
    """Such as "Spain, Madrid"."""
    country, _, region = code.partition("-")
    aliases = _country_class(country).subdivisions_aliases
    names = [name for name, short in aliases.items() if short == region]
    return ", ".join(filter(None, [countries()[country], names[0] if names else region]))


def _country_class(country: str) -> Any:
    import holidays

    return getattr(holidays, country)


def _place(code: str, year: int | None = None, translated: bool = False) -> Any:
    country, _, region = code.partition("-")
    kind = _country_class(country)
    english = [name for name in ("en_US", "en_GB") if name in kind.supported_languages]
    # Left to itself, the package would follow the machine's locale.
    language = english[0] if english and translated else kind.default_language
    return kind(subdiv=region or None, years=year, language=language)


@lru_cache(maxsize=256)
def _checked_code(text: str) -> str:
    from holidays.registry import COUNTRIES

    known = {name.upper(): names[1] for names in COUNTRIES.values() for name in names}
    known |= {name.upper(): code for code, name in countries().items()}
    whole = text.strip().upper()
    head, _, region = (whole, "", "") if whole in known else whole.replace("_", "-").partition("-")
    if head not in known:
        raise _unknown(f"no country {quoted(text)}", head, known, "KR, US-IL or ES-MD")
    country = known[head]
    if not region:
        return country
    kind = _country_class(country)
    regions = {name.upper(): f"{country}-{name}" for name in kind.subdivisions}
    regions |= {name.upper(): f"{country}-{to}" for name, to in kind.subdivisions_aliases.items()}
    if region not in regions:
        example = next(iter(regions.values()), country)
        raise _unknown(f"no region {quoted(region)} of {country}", region, regions, example)
    return regions[region]


def _unknown(fault: str, given: str, known: dict[str, str], example: str) -> WaycastError:
    close = dict.fromkeys(known[name] for name in difflib.get_close_matches(given, known, 5, 0.5))
    nearest = " or ".join(f"{code} ({describe(code)})" for code in list(close)[:3])
    advice = f"did you mean {nearest}?" if nearest else f"give a code such as {example}"
    return WaycastError(f"{option('holidays')} knows {fault}; {advice}")
