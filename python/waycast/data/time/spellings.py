"""The spellings of one date, and of one time of day."""

import re
import unicodedata
from datetime import date
from typing import NamedTuple

from waycast.data.time.grid import HOUR, MINUTE, SECOND

# Both Python and Arrow run this pattern.
CLOCK_SPLIT = (
    r"^(?P<day>.*?)(?:[T\s_,]+|^)"
    r"(?P<clock>(?:오전|오후)?\s*\d\d?(?::\d\d|시| ?[AaPp][Mm]$).*)$"
)
_CLOCK = re.compile(
    r"(?P<korean>오전|오후)? ?(?P<hour>\d\d?)(?:[:시] ?(?:(?P<minute>\d\d?)[:분]? ?"
    r"(?:(?P<second>\d\d?(?:[.,]\d+)?)초?)?)?)? ?(?P<half>[ap])?(?:\.?m\.?)? ?"
    r"(?:(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)"
)
_SPAN_END = re.compile(r"(?: ?[~\u2013] ?| - |(?<=시)-)\d\d?(?::\d\d|시)$")
_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio januari janeiro jänner",
    "february februar février févr fév febrero febbraio februari fevereiro",
    "march märz mrz mars marzo marts maart mrt março",
    "april avril abril aprile",
    "may mai mayo maj maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august août agosto augustus augusti",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_DECORATION = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?"
    r"|\(?[월화수목금토일]요일\)?|\([월화수목금토일]\)|(?<=\d)(?:st|nd|rd|th)\b"
    r"|(?<![a-z])\(?[pre]\)$|(?<=\d) ?[pre]$|\*+$|^[fc]y ?(?=\d{4})"
)
_GAP = r"[\s./,\-]*"
_YEAR = r"(?P<year>\d{4})년?"
_PERIODS = [
    (size, re.compile(pattern))
    for size, patterns in {
        "quarter": (
            _YEAR + _GAP + r"(?:q|qtr|quarter|k)[ .]?0?(?P<number>[1-4])",
            _YEAR + _GAP + r"(?P<number>[1-4]) ?(?:q|(?:/4 ?)?분기)",
            _YEAR + r"[\s.]+(?P<number>[1-4])/4",
            r"(?:q|qtr|quarter) ?(?P<number>[1-4])" + _GAP + r"'?(?P<year>\d\d|\d{4})",
            r"(?P<number>[1-4]) ?(?:q|quarter)" + _GAP + r"(?P<year>\d\d|\d{4})",
        ),
        "half": (
            _YEAR + _GAP + r"[hs](?P<number>[12])",
            _YEAR + _GAP + r"(?P<number>[상하])반기",
            r"h(?P<number>[12])" + _GAP + _YEAR,
        ),
        "week": (_YEAR + _GAP + r"(?:w|week) ?(?P<number>\d\d?)",),
        "month": (_YEAR + _GAP + r"m(?P<number>\d\d?)",),
    }.items()
    for pattern in patterns
]
_PART = re.compile(r"q[1-4]|[1-4] ?(?:q|(?:/4)?분기|/4)|\d\d? ?[월月]")
_NUMBERS = re.compile(r"(\d+)(?:[\s./\-년年]+(\d+)(?:[\s./\-월月]+(\d+))?)?[\s.년年월月일日]*")


class Day(NamedTuple):
    """The first day of a period. Where the order is open, the three numbers as written."""

    size: str  # year, half, quarter, month, week, day or unordered
    year: int
    month: int = 1
    day: int = 1


class ClockTime(NamedTuple):
    """Microseconds since midnight, and ahead of UTC."""

    time: int
    offset: int | None


def split_clock(text: str) -> tuple[str, str]:
    parts = re.match(CLOCK_SPLIT, text, re.DOTALL)
    return (parts["day"], parts["clock"]) if parts else (text, "")


def parse_clock(text: str) -> ClockTime | None:
    parts = _CLOCK.fullmatch(_SPAN_END.sub("", _simplified(text)))
    if not parts:
        return None
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if half := parts["half"] or parts["korean"]:
        hour = hour % 12 + 12 * (half in ("p", "오후")) if hour <= 12 else hour
    time = hour * HOUR + minute * MINUTE + round(second * SECOND)
    offset = int(parts["hours"] or 0) * HOUR + int(parts["minutes"] or 0) * MINUTE
    if minute > 59 or second >= 61 or time > 24 * HOUR or offset > 14 * HOUR:
        return None
    zoned = parts["utc"] or parts["sign"]
    return ClockTime(time, (-offset if parts["sign"] == "-" else offset) if zoned else None)


def start_of_span(text: str) -> str:
    """Of 08:00-08:15, which after a date would be a time with its offset from UTC."""
    return re.sub(r"^(\d\d?:\d\d)-\d\d?:\d\d$", r"\1", text)


def parse_day(text: str) -> Day | None:
    """Goes by shape alone: the day may not exist, and the year may have two digits."""
    text = _DECORATION.sub("", _simplified(text)).strip(" ,")
    for size, pattern in _PERIODS:
        if parts := pattern.fullmatch(text):
            number = int(parts["number"].replace("상", "1").replace("하", "2"))
            return period(size, int(parts["year"]), number)
    if numbers := _NUMBERS.fullmatch(text):
        return _from_numbers([part for part in numbers.groups() if part], "년" in text)
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", text) if token not in ("de", "of")]
    words = [token for token in tokens if not token.isdecimal()]
    digits = sorted((token for token in tokens if token.isdecimal()), key=lambda t: len(t) == 4)
    if len(words) != 1 or words[0] not in _MONTHS or not 1 <= len(digits) <= 2:
        return None
    *day, year = digits
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    return Day("day" if day else "month", int(year), _MONTHS[words[0]], int(day[0]) if day else 1)


def is_part_of_year(text: str) -> bool:
    text = _simplified(text).rstrip(".")
    return (text in _MONTHS and text not in ("out", "set")) or bool(_PART.fullmatch(text))


def _simplified(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def period(size: str, year: int, number: int) -> Day | None:
    if size != "week":
        return Day(size, year, 1 + (number - 1) * {"month": 1, "quarter": 3, "half": 6}[size])
    try:
        return Day(size, *date.fromisocalendar(year, number, 1).timetuple()[:3])
    except ValueError:
        return None


def _from_numbers(parts: list[str], year_first: bool) -> Day | None:
    if len(parts) == 1 and len(parts[0]) in (6, 8):
        parts = [part for part in (parts[0][:4], parts[0][4:6], parts[0][6:]) if part]
    lengths = [len(part) for part in parts]
    short = sum(length <= 2 for length in lengths)
    if lengths == [4, 4] and int(parts[1]) == int(parts[0]) + 1:
        return Day("year", int(parts[0]))
    if short != len(parts) - lengths.count(4) or lengths.count(4) > 1:
        return None
    numbers = [int(part) for part in parts]
    if any(len(part) == 4 and part < "1" for part in parts):
        return Day("day", 0, 0, 0)  # The year 0001 stands for no date, and must not become 2001.
    if lengths[0] == 4 or (year_first and len(parts) > 1):
        return Day(("year", "month", "day")[len(parts) - 1], *numbers)
    if len(parts) == 2:
        return Day("month", *reversed(numbers)) if lengths[1] == 4 else None
    return Day("unordered", *numbers) if len(parts) == 3 and lengths[1] <= 2 else None
