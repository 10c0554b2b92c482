"""Reads a column of time stamps, however they are written."""

import contextlib
import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from waycast._checks import Floats
from waycast.data.cells import as_text, either
from waycast.data.options import Options
from waycast.data.time import spellings as dates
from waycast.data.time.date_order import NO_TIME, are_weeks, read_days
from waycast.data.time.grid import DAY, SECOND, Mask, Ticks
from waycast.data.vocabulary import names_counter, plain
from waycast.data.wording import Unclear, counted, option, quoted
from waycast.errors import WaycastError

_YEAR = r"(?:1[89]|2[01])\d\d"
_MONTH, _DAY_OF_MONTH = r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
# 200501, 20050131, 2005013123 and so on.
PACKED_DATE = rf"{_YEAR}{_MONTH}(?:{_DAY_OF_MONTH}(?:(?:[01]\d|2[0-4])(?:[0-5]\d){{0,2}})?)?"
PACKED_WEEK = rf"{_YEAR}(?:0[1-9]|[1-4]\d|5[0-3])"
DOTTED_MONTH = rf"(?:{_YEAR}\.(?:0?[1-9]|1[0-2])|{_MONTH}\.{_YEAR})"
SERIAL_OF_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    """`values` are datetimes or integers, and mean nothing where `valid` is False."""

    values: pd.Series
    valid: Mask
    # Periods of another size than the rest, such as years among months.
    other_size: Mask

    def __getitem__(self, rows: Ticks | Mask) -> "Stamps":
        values = pd.Series(self.values.array[rows], copy=False)
        return Stamps(values, self.valid[rows], self.other_size[rows])


def read_stamps(cells: pa.Array, name: str, options: Options, notes: list[str]) -> Stamps:
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return _from_datetimes(cells.to_pandas(date_as_object=False))
    if pa.types.is_duration(cells.type):
        raise WaycastError(f"{quoted(name)} holds durations; add a start date, or count the steps")
    if pa.types.is_string(cells.type) and options.date_format is None:
        with contextlib.suppress(pa.ArrowInvalid):
            cells[:1].cast(pa.timestamp("us"))  # A cast that fails is slow to give up.
            return _from_datetimes(cells.cast(pa.timestamp("us")).to_pandas())
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    counts = names_counter(name) or (plain(name) == "ds" and pa.types.is_integer(cells.type))
    texts = as_text(encoded.dictionary)
    stamps = _from_texts(texts, counts, plain(name) == "ds", options, notes)
    return stamps[encoded.indices.to_numpy()]


def in_zone(ds: pd.Series, series: Ticks, zone: str | None, notes: list[str]) -> pd.Series:
    """Where clocks go back, each series' rows are taken to be in order of time."""
    if zone is None:
        return ds
    if ds.dtype.kind != "M":
        raise WaycastError(f"{option('timezone')} does not apply to stamps that are plain numbers")
    if ds.dt.tz is not None:
        return ds.dt.tz_convert(zone)
    summer = np.ones(len(ds), bool)
    skipped = ds.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna() & ds.notna()
    if (skipped & (ds != ds.dt.normalize())).any():
        raise WaycastError(
            f"{ds[skipped].iloc[0]} does not exist in {zone}, where clocks went forward; "
            f"check {option('timezone')}"
        )
    twice = (
        ds.dt.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna() & ds.notna()
    )
    if twice.any():
        hour = pd.DataFrame({"series": series[twice], "ds": ds[twice]})
        hour = hour[::-1] if ds.iloc[0] > ds.iloc[-1] else hour
        nights = [hour["series"], hour["ds"].dt.normalize()]
        repeated = hour.duplicated()
        went_back = (hour["ds"].groupby(nights).diff() < timedelta(0)).groupby(nights).cummax()
        winter = repeated.where(repeated.groupby(nights).transform("any"), went_back)
        summer[hour.index] = ~winter.to_numpy(bool)
        notes.append(f"{counted(len(hour), 'row')} in a repeated hour were told apart by order")
    return ds.dt.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def _from_datetimes(values: pd.Series, other_size: Mask | None = None) -> Stamps:
    other_size = np.zeros(len(values), bool) if other_size is None else other_size
    return Stamps(values, values.notna().to_numpy() & ~other_size, other_size)


def _datetimes(microseconds: Ticks) -> pd.Series:
    return pd.Series(microseconds.view("datetime64[us]"))


def _from_texts(
    texts: pa.Array, counts: bool, is_ds: bool, options: Options, notes: list[str]
) -> Stamps:
    form = options.date_format
    if form not in (None, "number", "excel", "unix"):
        try:
            zoned = "%z" in str(form).lower()
            parsed = pd.to_datetime(texts.to_pandas(), format=form, errors="coerce", utc=zoned)
        except (ValueError, re.error) as error:
            raise WaycastError(f"{option('date_format')} cannot be used: {error}") from None
        return _from_datetimes(parsed)
    texts = pc.replace_substring_regex(texts, r"^(\d+)[.,]0+$", r"\1")
    texts = pc.replace_substring_regex(texts, r"^(\d+),(\d+)$", r"\1.\2")
    numeric = _matches(texts, r"-?\d{1,20}(\.\d+)?(e\+?\d\d?)?")
    if form or numeric.sum() > _matches(texts, r".*\d.*").sum() / 2:
        numbers = either(numeric, texts, None).cast(pa.float64()).to_numpy(False)
        form = form or _form_of_numbers(texts.filter(numeric), numbers[numeric], counts, is_ds)
        if form != "dates":
            return _from_numbers(numbers, form, [] if options.date_format else notes)
    return _from_days_and_clocks(_unpacked(texts), options, notes)


def _unpacked(texts: pa.Array) -> pa.Array:
    """Parts 2005013123 or 20050131T2300 into a day and a time of day."""
    for pattern, spaced in (
        (r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(Z?)$", r"\1 \2:\3:\4\5"),
        (r"^(\d{8})[T ]?(\d\d)(\d\d)$", r"\1 \2:\3"),
        (r"^(\d{8}|\d{4}-\d\d-\d\d)[T ]?(\d\d)$", r"\1 \2:00"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, spaced)
    return texts


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def _form_of_numbers(texts: pa.Array, numbers: Floats, counts: bool, is_ds: bool) -> str:
    years, low, high = _matches(texts, _YEAR), numbers.min(), numbers.max()
    for pattern in (PACKED_DATE, DOTTED_MONTH):
        dated = _matches(texts, pattern)
        # A few misfits among many are typing errors, and are reported as such.
        if dated.any() and dated.sum() >= 0.9 * (~years).sum() and not _are_twelfths(numbers):
            return "dates"
    if are_packed_weeks(texts.to_pylist() if low > 180_000 and high < 220_000 else []):
        return "dates"
    whole = not (numbers % 1).any()
    gaps = np.diff(np.unique(numbers))
    usual = np.median(gaps) if len(gaps) else 1
    if whole and (counts or (is_ds and years.all())):
        return "number"
    if years.all():
        return "dates"
    if low >= 1800 and high < 2200 and _are_twelfths(numbers):
        return "fraction"
    if low >= 15_000 and high < 73_000 and (usual <= 31 or 89 <= usual <= 92 or 364 < usual < 367):
        return "excel"
    if any(3e8 * scale <= low and high < 4e9 * scale for scale in (1, 1e3, 1e6, 1e9)):
        return "unix"
    if whole and not (low >= 10**5 and len(gaps) and gaps.max() > 40 * usual):
        return "number"
    raise Unclear(
        f"cannot tell what time {quoted(texts[0])} stands for",
        f"give {option('date_format')}, such as %y%m%d, excel or number",
        [{"date_format": form} for form in ("%y%m%d", "%Y%j", "%d%m%Y", "%m%d%Y", "number")],
    )


def are_packed_weeks(distinct: list[str]) -> bool:
    """Such as 202252."""
    packed = len(distinct) > 1 and all(re.fullmatch(PACKED_WEEK, text) for text in distinct)
    return packed and are_weeks([divmod(int(text), 100) for text in distinct])


def _are_twelfths(numbers: Floats) -> bool:
    """Years with fractions, as R writes them: 1949.083 is February."""
    return bool((numbers % 1).any() and (np.abs(numbers * 12 - np.rint(numbers * 12)) < 0.05).all())


def _from_numbers(numbers: Floats, form: str, notes: list[str]) -> Stamps:
    valid = np.abs(numbers) < (2**53 if form != "unix" else np.inf)
    numbers = np.where(valid, numbers, 0)
    if form == "number":
        whole = valid & (numbers % 1 == 0)
        return Stamps(pd.Series(numbers.astype(np.int64)), whole, np.zeros(len(numbers), bool))
    if form == "fraction":
        months = np.rint((numbers - 1970) * 12).astype(np.int64).astype("datetime64[M]")
        times, meaning = months.astype("datetime64[us]").astype(float), "years with fractions"
    elif form == "excel":
        times, meaning = np.rint((numbers - SERIAL_OF_1970) * 86_400) * SECOND, "Excel serials"
    else:
        scale = next((s for s in (1, 1e3, 1e6) if numbers.max() < 1e11 * s), 1e9)
        times, meaning = np.rint(numbers * (SECOND / scale)), "Unix times, in UTC"
    notes.append(f"the time stamps were read as {meaning}; {option('date_format')} sets another")
    valid &= np.abs(times) < 700_000 * DAY
    values = _datetimes(np.where(valid, times, NO_TIME).astype(np.int64))
    return _from_datetimes(values.dt.tz_localize(UTC) if form == "unix" else values)


def _from_days_and_clocks(texts: pa.Array, options: Options, notes: list[str]) -> Stamps:
    """Few distinct days and times of day make up even a million stamps, so each is parsed once."""
    split = pc.extract_regex(texts, "(?s)" + dates.CLOCK_SPLIT)
    days = pc.dictionary_encode(either(split.is_valid(), split.field("day"), texts))
    clocks = pc.dictionary_encode(either(split.is_valid(), split.field("clock"), ""))
    day_of, clock_of = days.indices.to_numpy(), clocks.indices.to_numpy()
    if _matches(days.dictionary, r"[2-6]\d{4}").all():
        serials = days.dictionary.cast(pa.int64()).to_numpy()
        midnights, other_size = (serials - SERIAL_OF_1970) * DAY, np.zeros(len(serials), bool)
        notes.append("the dates were read as Excel serials")
    else:
        midnights, other_size = read_days(days.dictionary.to_pylist(), options.day_first, notes)
    parsed = [dates.parse_clock(text or "0:00") for text in clocks.dictionary.to_pylist()]
    times = np.array([clock.time if clock else NO_TIME for clock in parsed])[clock_of]
    valid = (midnights[day_of] != NO_TIME) & (times != NO_TIME)
    wall = np.where(valid, midnights[day_of] + times, NO_TIME)
    offsets = np.array([clock and clock.offset for clock in parsed], float)[clock_of]
    zoned = ~np.isnan(offsets)
    if not zoned[valid].any():
        return _from_datetimes(_datetimes(wall), other_size[day_of])
    if not zoned[valid].all():
        raise WaycastError(
            f"{quoted(texts[(valid & zoned).argmax()])} has a time zone but "
            f"{quoted(texts[(valid & ~zoned).argmax()])} has none; write all stamps alike"
        )
    zone = UTC
    if not np.ptp(offsets[valid]):
        zone = timezone(timedelta(microseconds=offsets[valid][0]))
    elif options.timezone is None and not np.ptp(times[valid]):
        notes.append("the stamps share one local time of day, so their offsets were dropped")
        return _from_datetimes(_datetimes(wall), other_size[day_of])
    elif options.timezone is None:
        notes.append(f"the offsets from UTC vary, so times are in UTC; see {option('timezone')}")
    elapsed = wall - np.where(valid, offsets, 0).astype(np.int64)
    values = _datetimes(elapsed).dt.tz_localize(UTC).dt.tz_convert(zone)
    return _from_datetimes(values, other_size[day_of])
