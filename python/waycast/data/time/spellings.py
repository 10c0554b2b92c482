"""The spellings of one date, and of one time of day."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from waycast.data.time.grid import HOUR, MINUTE, SECOND
from waycast.data.vocabulary import marked_part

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
# The first three letters of these would clash with each other, or with places.
_FULL_MONTH_NAMES = (
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
    "grudzień",
    "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
    "január február március április május június július augusztus szeptember október november "
    "december",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie "
    "decembrie",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu "
    "marraskuu joulukuu",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",  # noqa: RUF001
    "januari februari maret april mei juni juli agustus september oktober november desember",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
} | {name: n for names in _FULL_MONTH_NAMES for n, name in enumerate(names.split(), 1)}
_DECORATION = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?"
    r"|\(?[월화수목금토일]요일\)?|\([월화수목금토일]\)|(?<=\d)(?:st|nd|rd|th)\b"
    r"|(?<![a-z])\(?[pre]\)$|(?<=\d) ?[pre]$|\*+$|^[fc]y ?(?=\d{4})"
    r"|(?: ?\[[^\]]*\])+$| \d\)$|^[xy](?=(?:19|20)\d\d$)"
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
# A year and a numbered part of it in either order, such as 2016T1, KW 41 2020 or 1. Quartal 2016.
_WORD = r"(?P<word>[^\W\d_]+)"
_NUMBERED_PARTS = [
    re.compile(pattern)
    for pattern in (
        _YEAR + _GAP + _WORD + r"[ .]?(?P<number>\d\d?)",
        _YEAR + r"[\s./,\-年第]+(?P<number>\d\d?)(?:\.|er|e|o)? ?" + _WORD,
        _WORD + r"[ .]?(?P<number>\d\d?)[\s./,\-]+" + _YEAR,
        r"(?P<number>\d\d?)(?:\.|er|e|o)? ?" + _WORD + _GAP + _YEAR,
    )
]
_FOOTNOTE_MARKS = re.compile("[¹²³⁴-⁹⁾†]+$")
_PARTS_A_YEAR = {"quarter": 4, "month": 12, "period": 13, "week": 53}
_PART = re.compile(r"q[1-4]|[1-4] ?(?:q|(?:/4)?분기|/4)|\d\d? ?[월月]")
_NUMBERS = re.compile(r"(\d+)(?:[\s./\-년年]+(\d+)(?:[\s./\-월月]+(\d+))?)?[\s.년年월月일日]*")


class Day(NamedTuple):
    """The first day of a period. Where the order is open, the three numbers as written."""

    size: str  # year, half, quarter, month, period (of 13), week, day or unordered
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
    """Of 1:00-2:00PM; or of 08:00-08:15, which after a date would be a time with an offset."""
    if halves := re.fullmatch(r"(?i)(\d\d?:\d\d) ?- ?\d\d?:\d\d ?([ap]m)", text):
        return f"{halves[1]} {halves[2]}"
    return re.sub(r"^(\d\d?:\d\d)-\d\d?:\d\d$", r"\1", text)


@lru_cache(maxsize=2**12)
def parse_day(text: str) -> Day | None:
    """Goes by shape alone: the day may not exist, and the year may have two digits."""
    text = _DECORATION.sub("", _simplified(_FOOTNOTE_MARKS.sub("", text))).strip(" ,")
    for size, pattern in _PERIODS:
        if parts := pattern.fullmatch(text):
            number = int(parts["number"].replace("상", "1").replace("하", "2"))
            return period(size, int(parts["year"]), number)
    if numbers := _NUMBERS.fullmatch(text):
        return _from_numbers([part for part in numbers.groups() if part], "년" in text)
    for pattern in _NUMBERED_PARTS:
        if (parts := pattern.fullmatch(text)) and parts["word"] not in _MONTHS:
            size = marked_part(parts["word"]) or ""
            if 1 <= int(parts["number"]) <= _PARTS_A_YEAR.get(size, 0):
                return period(size, int(parts["year"]), int(parts["number"]))
    words = _words(text)
    digits = sorted(re.findall(r"\d+", text), key=lambda token: len(token) == 4)
    if _span_a_quarter(words) and list(map(len, digits)) == [4]:
        return Day("quarter", int(digits[0]), _MONTHS[words[0]])
    if len(words) != 1 or words[0] not in _MONTHS or not 1 <= len(digits) <= 2:
        return None
    *day, year = digits
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    return Day("day" if day else "month", int(year), _MONTHS[words[0]], int(day[0]) if day else 1)


def is_part_of_year(text: str) -> bool:
    text = _simplified(text).rstrip(".")
    named = (text in _MONTHS and text not in ("out", "set")) or _span_a_quarter(_words(text))
    return named or bool(_PART.fullmatch(text))


def month_in(text: str) -> int | None:
    """The month that a part of a year starts with: Apr, 04 or Apr to Jun."""
    day = parse_day(f"2000 {text}")
    return day.month if day and day.size in ("month", "quarter") else None


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W\d_]+", text) if word not in ("de", "of", "to")]


def _span_a_quarter(words: list[str]) -> bool:
    return len(words) == 2 and _MONTHS.get(words[0], 99) + 2 == _MONTHS.get(words[1])


def _simplified(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def period(size: str, year: int, number: int) -> Day | None:
    if size not in ("week", "period"):
        return Day(size, year, 1 + (number - 1) * {"month": 1, "quarter": 3, "half": 6}[size])
    try:
        if size == "period":
            return Day(size, *(date(year, 1, 1) + timedelta(28 * (number - 1))).timetuple()[:3])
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
