"""Words that tell what a column or a cell is."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DASHES = frozenset(("-", "\u2013", "\u2014", "\u2212", "\uff0d"))
MISSING_MARKS = (
    DASHES
    | {""}
    | _words(
        "na n/a n.a. n.a nan -nan nat null none nil <na> \\n missing . .. ... \u2026 -- --- : ? x "
        "* #n/a #na #div/0! #value! #ref! #name? #num! #null! "
        "[x] [z] [c] [u] [w] [:] [-] [..] (x) (na) n.d. n/d n.p. k.a. ./. / "
        "(d) (s) (-) \u2025 ** *** // n.v. s/d"
    )
    | {f":{space}{flag}" for space in ("", " ") for flag in "bcdemnuz"}
)
# A statistical office's mark after a number, such as "b" for a break or "p" for provisional.
FLAG = r"(?: [bcdefnprsuvz]{1,3}\)?| ?[(\[][a-z]{1,2}[)\]]| ?\*+|[pr]\))"
# In a column that is known to hold numbers, also marks that elsewhere may be part of a name.
ANY_FLAG = rf"(?:{FLAG}|[preE]| ?[PR]| [aiA-F]| ?\([A-Z]\)| ?\[[^\]]{{1,12}}\]| \d\)| ?[†‡ᵃ-ᵛʳ⁾]+)+"
VALUE_NAMES = _words("y value values obsvalue 값")

_TIME_PARTS = {
    "year": _words(
        "year yr yyyy jahr år año ano année annee anno jaar rok vuosi yil tahun év год fy "
        "financialyear fiscalyear 년 연 년도 연도 年 年份 年度"
    ),
    "quarter": _words(
        "quarter qtr quartal trimestre trim kvartal kwartaal kwartał квартал 분기 季度 四半期"
    ),
    "month": _words(
        "month mth mm monat måned månad mes mês mois mese maand miesiąc měsíc kuukausi bulan "
        "hónap месяц 월 월별 月 月份"
    ),
    "week": _words(
        "week wk woche kw uge uke vecka semana semaine settimana tydzień viikko 주 주차 周 週"
    ),
    "day": _words("day dd tag dag día dia jour giorno dzień 일 日"),
    "hour": _words(
        "hour hr hh stunde hora heure ora uur godzina hodina час 시 시간대 시각 時 时 小时"
    ),
    "minute": _words("minute mi 분"),
    "weekday": _words("weekday dow dayofweek wochentag 요일"),
    "period": _words("period periode période periodo período"),
}
# These tell a part only beside its number, as in M01 or 7h.
_PART_MARKS = {
    "month": _words("m mo mon"),
    "quarter": _words("q qr t k kv"),
    "week": _words("w s u v"),
    "hour": _words("h hs hrs uhr 点"),
    "period": _words("p per"),
}
_DATE_WORDS = _words(
    "ds date datetime timestamp datum dato fecha ym ymd yyyymm yyyymmdd yearmonth dt ts epoch"
)
_DATE_ENDINGS = ("날짜", "일자", "일시", "시점", "년월", "연월", "년월일", "기준일")
_STEP_NAMES = _words("t step tick obs")
_ROW_NUMBER_NAMES = _words("index idx no row # 번호 순번 연번")
_VAGUE_TIME_NAMES = _words("time timeperiod localtime timeofday uhrzeit zeit tid when 시간 기간")
_BOOKKEEPING_WORDS = _words(
    "load loaded update updated modified created inserted extract extracted export exported "
    "published publication release released reg registered retrieved ingested processed etl "
    "received snapshot asof stand datenstand erfasst maj carga actualización"
)
_BOOKKEEPING_STEMS = ("작업", "등록", "적재", "수정", "갱신", "생성", "데이터기준", "更新")
_LEVEL_WORDS = _words(
    "limit speed age rate ratio percent pct price index temperature severity type class level "
    "속도 연령"
)
_SUBJECTS = _words(
    "series name key link segment section station stop sensor detector site port "
    "terminal route line lane direction district region state city country zone area store item "
    "road corridor province county ward linie strecke bezirk kreis spur línea linea región "
    "provincia distrito ligne région linia linha lijn "
    "sku product part category zip 호선 지역 노선 구간 지점 역명 항만 구분"
)
_ID_WORDS = _words("id code cd key seq uuid")
_LEADING_ID_WORDS = _words("id cod code codigo código")
_PLACE_NAMES = _words("lat lon lng latitude longitude 위도 경도")
_REMARK_WORDS = _words(
    "status note notes comment comments remark remarks flag quality source footnote weather "
    "holiday event 비고 상태 날씨"
)
# CSV writers keep a spreadsheet from running such text with an apostrophe.
_GUARDED_FORMULAS = ("'=", "'+", "'-", "'@")
_TOTAL = re.compile(
    r"\b(?:(?:grand |sub-?)?total[se]?|totaal|totalt|sum|summe|(?:ins)?gesamt|i alt|razem|ogółem"
    r"|celkem|toplam|итого|всего|average|mean|ytd|계)\b|소계|합계|총계|누계|평균|전체|[合总總小][计計]",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """One spelling for a label: composed accents, and single plain spaces."""
    text = " ".join(unicodedata.normalize("NFC", text).replace("\0", "").split())
    return text[1:] if text.startswith(_GUARDED_FORMULAS) else text


@lru_cache(maxsize=2**16)
def plain(name: str) -> str:
    return re.sub(r"[\s_]", "", tidy(name)).casefold()


def total_word(text: str) -> str:
    """The word in `text` that marks a total, if there is one."""
    found = _TOTAL.search(text)
    return found[0] if found else ""


@lru_cache(maxsize=4096)
def time_part(name: str) -> str | None:
    """ "year", "month" and so on, for the name of a column that holds just that."""
    bare = re.sub(r"^(?:조회|기준|사고|발생|calendar)|(?:no|num|number|별)$", "", plain(name))
    return next((part for part, words in _TIME_PARTS.items() if bare in words), None)


def marked_part(word: str) -> str | None:
    """As `time_part`, for the letters beside a number."""
    return next((part for part, marks in _PART_MARKS.items() if word in marks), time_part(word))


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", name))


def names_date(name: str) -> bool:
    """Whether a column of this name holds dates, even if they are written as numbers."""
    words = _split(name)
    return (
        plain(name) in _DATE_WORDS
        or plain(name).endswith(_DATE_ENDINGS)
        or (not {"date", "timestamp"}.isdisjoint(words) and "to" not in words)
    )


def names_bookkeeping(name: str) -> bool:
    """Whether dates under this name tell when a row was recorded, and not what it is about."""
    return not _BOOKKEEPING_WORDS.isdisjoint(_split(name)) or name.startswith(_BOOKKEEPING_STEMS)


def names_level(name: str) -> bool:
    """Whether numbers under this name are of a kind that does not add up."""
    return not _LEVEL_WORDS.isdisjoint(_split(name))


def names_row_number(name: str) -> bool:
    return plain(name).rstrip(".") in _ROW_NUMBER_NAMES or plain(name).startswith("unnamed:")


def names_counter(name: str) -> bool:
    return plain(name) in _STEP_NAMES or names_row_number(name)


def names_time(name: str) -> bool:
    return names_date(name) or bool(time_part(name)) or plain(name) in _VAGUE_TIME_NAMES


def names_code(name: str) -> bool:
    *before, last = _split(name) or [""]
    numbered = last in ("no", "nr", "number", "name") and not _SUBJECTS.isdisjoint(before[-1:])
    coded = last in _ID_WORDS or last.endswith(("코드", "번호"))
    coded |= not _LEADING_ID_WORDS.isdisjoint(before[:1])
    return numbered or coded or plain(name) == "uniqueid"


def names_subject(name: str) -> bool:
    """Whether the column says what a series is of: a link, a port, a code."""
    return plain(name) in _SUBJECTS or names_code(name)


def names_series(name: str) -> bool:
    """Whether it names series even where they share no time, as a day's type does not."""
    return names_subject(name) and not any(map(time_part, _split(name)))


def names_place(name: str) -> bool:
    return not _PLACE_NAMES.isdisjoint(_split(name))


def names_remark(name: str) -> bool:
    return not _REMARK_WORDS.isdisjoint(_split(name)) and not names_subject(name)


def _split(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
