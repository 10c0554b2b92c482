import holidays
import numpy as np
import pandas as pd
import pytest

import waycast as wc
from waycast.data.time.events import read_events
from waycast.data.time.holidays import checked_holidays, holiday_table


@pytest.mark.parametrize(
    ("given", "codes"),
    [
        ("kr", ("KR",)),
        ("ESP_md", ("ES-MD",)),
        ("UK-England, Germany", ("GB-ENG", "DE")),
        (["US", "USA"], ("US",)),
        ("Auto", "auto"),
        ("none", None),
        ([], None),
    ],
)
def test_codes_have_one_plain_form(given, codes):
    assert checked_holidays(given) == codes


@pytest.mark.parametrize(
    ("given", "advice"),
    [("Germny", r"DE \(Germany\)"), ("ES-Madird", "ES-MD"), ("KR-11", "such as KR"), (3, "codes")],
)
def test_an_unknown_code_suggests_the_nearest(given, advice):
    with pytest.raises(wc.WaycastError, match=advice):
        wc.CalendarRegression(holidays=given)


def test_a_table_has_the_packages_days_and_english_names(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "th")
    table = holiday_table(("US", "KR"), 2021, 2021)
    expected = holidays.US(years=2021).keys() | holidays.KR(years=2021).keys()
    assert table.days.astype("datetime64[D]").tolist() == sorted(expected)
    kinds = dict(zip(np.array(table.names)[table.labels], table.kinds, strict=True))
    assert kinds["Independence Day (observed)"] == kinds["Independence Day"] != kinds["Chuseok"]


def spans(events, series=None, zone=""):
    return [
        (name, str(pd.Timestamp(start, unit="us"))[5:16], str(pd.Timestamp(end, unit="us"))[5:16])
        for name, start, end in events.of(series, zone)
    ]


def test_a_file_of_days_and_hours(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text(
        "Event;Start;End;unique_id\n"
        "fair;01/03/2024;14/03/2024;\n"
        "strike;02/04/2024;;7\n"
        "match;03/05/2024 18:00;03/05/2024 21:30;\n"
    )
    events = read_events(path)
    common = [("fair", "03-01 00:00", "03-15 00:00"), ("match", "05-03 18:00", "05-03 21:30")]
    assert spans(events, 8) == common
    assert spans(events, 7.0) == [*common, ("strike", "04-02 00:00", "04-03 00:00")]


def test_times_with_a_zone_move_to_the_series_clock():
    events = read_events(
        {"name": ["match"], "start": ["2024-05-03T18:00Z"], "end": ["2024-05-03T20:00Z"]}
    )
    assert spans(events, zone="Europe/Madrid") == [("match", "05-03 20:00", "05-03 22:00")]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"name": ["a"], "when": ["2024-01-02"]}, "no column start"),
        ({"name": ["a", None], "start": ["2024-01-02"] * 2}, "row 2 has no name"),
        ({"name": ["a", "b"], "start": ["2024-01-02", None]}, "row 2 has no start"),
        ({"name": ["a"], "start": ["2024-01-02"], "end": ["2024-01-01"]}, "ends before it starts"),
        ({"name": ["a"], "start": ["soon"]}, "cannot read 'soon'"),
    ],
)
def test_faulty_events_are_refused(table, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.CalendarRegression(events=pd.DataFrame(table))


def test_an_event_finds_its_series_however_accents_are_stored():
    events = read_events({"name": ["Fair"], "start": ["2024-03-04"], "series": ["Ma\u0301laga"]})
    assert [event.name for event in events.of("M\xe1laga", "")] == ["Fair"]


def test_an_event_s_name_may_differ_in_case():
    events = read_events({"name": ["Fair", "FAIR."], "start": ["2024-05-01", "2024-06-01"]})
    assert [event.name for event in events.of("a", "")] == ["Fair", "Fair"]
    assert "'FAIR.'" in events.notes[-1]
