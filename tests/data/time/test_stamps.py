"""Spellings of time."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import waycast as wc


@pytest.fixture(scope="module")
def stamps(read):
    def run(texts, name="date", **options):
        texts = texts.split("|") if isinstance(texts, str) else texts
        rows = "".join(f'"{text}",{index + 0.5}\n' for index, text in enumerate(texts))
        return read(f"{name},count\n{rows}".encode(), **options).dropna()["ds"].tolist()

    return run


@pytest.mark.parametrize("name", ["date", "Zeitraum"])
@pytest.mark.parametrize(
    ("texts", "start", "freq"),
    [
        ("2005. 01|2005. 02|2005. 03 p)", "2005-01", "MS"),
        ("2005년 1월|2005년 2월|2005년 3월", "2005-01", "MS"),
        ("2004\n12월|2005\n01월", "2004-12", "MS"),
        ("200511|200512|200601", "2005-11", "MS"),
        ("2005.09|2005.1|2005.11", "2005-09", "MS"),
        ("2005M01|2005M02", "2005-01", "MS"),
        ("Jan 1995|FEBRUARY 1995|Mär 1995", "1995-01", "MS"),
        ("Nov-99|Dec-99|Jan-00", "1999-11", "MS"),
        ("11/2005|12/2005|1/2006", "2005-11", "MS"),
        ("2005 Q4|2006Q1|Q2 2006|2006년 3분기|2006.4/4", "2005-10", "QS"),
        ("2005-1|2005-2|2005-3|2005-4|2006-1", "2005-01", "QS"),
        ("2005 H1|2005년 하반기", "2005-01", "6MS"),
        ("2005|2006|2007", "2005-01", "YS"),
        ("2005/06|2006/07|2007/08", "2005-01", "YS"),
        ("2020-W52|2020-W53|2021-W01", "2020-12-21", "7D"),
        ("202052|202053|202101", "2020-12-21", "7D"),
        ("2020-52|2020-53|2021-01", "2020-12-21", "7D"),
        ("20240228|20240229|20240301", "2024-02-28", "D"),
        ("2024. 2. 28.|2024. 2. 29.(목)", "2024-02-28", "D"),
        ("Wed, 28 Feb 2024|February 29th, 2024|01-Mar-24", "2024-02-28", "D"),
        ("12/01/2024|13/01/2024", "2024-01-12", "D"),
        ("1/12/2024|1/13/2024", "2024-01-12", "D"),
        ("30/01/24|31/01/24|01/02/24", "2024-01-30", "D"),
        ("24-01-30|24-01-31|24-02-01", "2024-01-30", "D"),
        ("01.02.2024|02.02.2024|03.02.2024", "2024-02-01", "D"),
        ("11/01/1995|12/01/1995|01/01/1996", "1995-11", "MS"),
        ("01/11/1995|01/12/1995|01/01/1996", "1995-11", "MS"),
        ("2024-11-01|2024-12-01|13/01/2024|14/01/2024", "2024-01-11", "D"),
        ("2024-01-11|2024-01-12|13/01/2024|14/01/2024", "2024-01-11", "D"),
        ("45292|45293|45294|45295", "2024-01-01", "D"),
        ("2024013123|2024020100", "2024-01-31 23:00", "h"),
        ("1/31/2024 11:00 PM|2/1/2024 12:00 AM", "2024-01-31 23:00", "h"),
        ("2024-01-31 23:00|2024-01-31 24:00", "2024-01-31 23:00", "h"),
        ("2024-01-31 오전 11:00|2024-01-31 오후 12:00|2024-01-31 13시", "2024-01-31 11:00", "h"),
        ("2024-01-31T08:00+09:00|2024-01-31T09:00:00+0900", "2024-01-31 08:00+09:00", "h"),
    ],
)
def test_spellings(stamps, name, texts, start, freq):
    assert stamps(texts, name) == list(
        pd.date_range(start, periods=texts.count("|") + 1, freq=freq)
    )


@pytest.mark.parametrize(
    ("texts", "start", "freq"),
    [
        ("45292|45292.0416666|45292.0833333", "2024-01-01", "h"),
        ("1949|1949.083|1949.167", "1949-01", "MS"),
        ("1704067200|1704067500", "2024-01-01 00:00Z", "5min"),
        ("1704067200000|1704067500000", "2024-01-01 00:00Z", "5min"),
    ],
)
def test_numbers_in_a_column_named_as_time(stamps, texts, start, freq):
    assert stamps(texts) == list(pd.date_range(start, periods=texts.count("|") + 1, freq=freq))


def test_counted_steps_stay_numbers(stamps):
    assert stamps("1|2|3", "t") == [1, 2, 3]
    assert stamps("45292|45293", date_format="number") == [45292, 45293]


def test_day_and_month_that_could_swap(stamps):
    texts = "01/02/2024|02/02/2024|03/02/2024"
    with pytest.raises(wc.WaycastError, match="--day-first"):
        stamps(texts)
    assert stamps(texts, day_first=True)[-1] == pd.Timestamp("2024-02-03")
    assert stamps(texts, day_first=False)[-1] == pd.Timestamp("2024-03-02")
    assert stamps(texts, date_format="%d/%m/%Y")[-1] == pd.Timestamp("2024-02-03")


def test_a_second_column_settles_the_order(read):
    table = read(
        "from,month,y\n01/01/1995,Jan 1995,1\n02/01/1995,Feb 1995,2\n03/01/1995,Mar 1995,3"
    )
    assert table["ds"].dt.month.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        ("2024-02-28|2024-02-30|2024-03-01", {}, "row 3.*2024-02-30"),
        ("2024-02-28|soon|2024-03-01", {}, "row 3.*soon"),
        ("13/01/2024|14/01/2024|01/15/2024", {}, "01/15/2024"),
        ("12/01/2024|13/01/2024", {"day_first": False}, "13/01/2024"),
        ("Jan 14|Jan 15|Jan 16|Jan 17", {}, "--date-format"),
        ("200512|200513|200601|200602", {}, "--date-format"),
        ("2024/02/28|0001/01/01|2024/03/01", {}, "row 3"),
        ("first|second|third", {}, "cannot read 'first'"),
        ("2024-01-01 00:00Z|2024-01-01 01:00", {}, "time zone"),
        ("2024-03-31 01:30|2024-03-31 02:30", {"timezone": "Europe/Copenhagen"}, "does not exist"),
    ],
)
def test_doubtful_stamps_are_refused(stamps, texts, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        stamps(texts, **options)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("freq", ["30min", "h"])
def test_clock_changes(stamps, start, freq):
    times = pd.date_range(start, periods=80, freq=freq, tz="Europe/Copenhagen")
    assert stamps([time.isoformat() for time in times]) == list(times)
    local = times.strftime("%Y-%m-%d %H:%M").tolist()
    assert stamps(local, timezone="Europe/Copenhagen") == list(times)
    assert stamps(local) == list(times.tz_localize(None).unique())


def test_days_with_changing_offsets_stay_days(stamps):
    times = pd.date_range("2024-03-29", periods=5, tz="Europe/Copenhagen")
    assert stamps([time.isoformat() for time in times]) == list(times.tz_localize(None))


@given(
    st.dates(pd.Timestamp("1950-01-01").date(), pd.Timestamp("2030-01-01").date()),
    st.sampled_from(["D", "7D", "MS", "ME", "QS"]),
    st.integers(3, 40),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%d %b %Y"]),
)
def test_dates_are_read_rightly_or_refused(stamps, start, freq, count, layout):
    times = pd.date_range(start, periods=count, freq=freq)
    try:
        found = stamps(times.strftime(layout).tolist())
    except wc.WaycastError as error:
        assert "--day-first" in str(error)
    else:
        assert found == list(times)
