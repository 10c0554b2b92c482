"""Files as their publishers offer them, against clean copies."""

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from support import shared_file


def published(name, **options):
    return wc.read(shared_file(f"data/as_published/{name}"), **options)


def clean(name):
    return pd.read_csv(shared_file(f"data/{name}"), parse_dates=["ds"])


def wide(table):
    return table.pivot(index="ds", columns="unique_id", values="y").astype(float)


def assert_same_series(ours, theirs, names):
    ours, theirs = wide(ours)[list(names)], wide(theirs)[list(names.values())]
    assert ours.index.equals(theirs.index)
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    "name",
    [
        "australia_tourism_quarterly",
        "korea_ktx_passengers_monthly",
        "polio_monthly",
        "port_busan_teu_monthly",
        "port_long_beach_teu_monthly",
        "port_singapore_teu_monthly",
        "seoul_road_accidents_monthly",
        "uk_seatbelts_monthly",
    ],
)
def test_clean_files_come_back_as_they_are(name):
    table = wc.read(shared_file(f"data/{name}.csv"))
    pd.testing.assert_frame_equal(table, clean(f"{name}.csv"), check_dtype=False)


def test_counted_time_and_a_column_a_series():
    assert wc.read(shared_file("data/campy_4weekly.csv"))["ds"].tolist() == list(range(1, 141))
    parts = clean("carparts_monthly_wide.csv").set_index("ds")
    table = wc.read(shared_file("data/carparts_monthly_wide.csv"))
    np.testing.assert_array_equal(wide(table)[parts.columns], parts)


@pytest.mark.parametrize("name", ["aarhus_ring_links", "bus_route24304_stop_events"])
def test_files_that_hold_no_series_are_refused(name):
    with pytest.raises(wc.WaycastError, match=r"--time|holds numbers"):
        wc.read(shared_file(f"data/{name}.csv"))


def test_singapore():
    names = {"container_throughput": "total"}
    assert_same_series(
        published("port_singapore.csv"), clean("port_singapore_teu_monthly.csv"), names
    )


def test_long_beach():
    table = published("port_long_beach_teu.csv")
    assert wide(table).shape == (371, 7)
    assert wide(table)["Empty Inbound"].isna().sum() == 21
    names = {"Loaded Inbound": "import_loaded", "Total Empties": "empty", "Total": "total"}
    assert_same_series(table, clean("port_long_beach_teu_monthly.csv"), names)


def test_irregular_travel_times(noted):
    table = published("nab_TravelTime_387.csv")
    raw = clean("nab_travel_time.csv").query("unique_id == 'TravelTime_387'").set_index("ds")["y"]
    expected = raw.resample("10min", closed="right", label="right").mean()
    pd.testing.assert_series_equal(table.set_index("ds")["y"], expected, check_freq=False)
    assert "irregular" in noted(table)
    assert "10 minutes" in noted(table)


def test_aarhus():
    table = published("aarhus_AarhusTrafficData180735.csv", value="avgMeasuredTime")
    link = clean("aarhus_ring_travel_time_5min.csv").query("unique_id == 'L01'")
    assert_same_series(table.dropna(subset="y"), link, {"avgMeasuredTime": "L01"})


def test_seoul(noted):
    table = published("kr_seoul_accidents_monthly_wide.csv")
    expected = clean("seoul_road_accidents_monthly.csv")
    measures = {
        "발생건수 (건)": "accidents",
        "사망자수 (명)": "deaths",
        "부상자수 (명)": "injuries",
    }
    names = {
        f"{district}/{korean}": f"{district}/{english}"
        for district in expected["district"].unique()
        for korean, english in measures.items()
    }
    assert wide(table).shape == (240, 78)
    assert_same_series(table, expected, names)
    assert "'2024'" in noted(table)


def test_ktx(noted):
    table = published("kr_ktx_stat_125201.xls")
    names = {"고속철도 여객수 계": "high_speed_rail"}
    assert_same_series(table, clean("korea_ktx_passengers_monthly.csv"), names)
    assert wide(table)["SRT이용률"].first_valid_index() == pd.Timestamp("2016-12-01")
    assert "'-' was read as missing" in noted(table)


def test_busan():
    names = {
        "소계/TEU소계": "total",
        "국적선/TEU/적": "korean_flag_loaded",
        "국적선/TEU/공": "korean_flag_empty",
        "외국선/TEU/적": "foreign_flag_loaded",
        "외국선/TEU/공": "foreign_flag_empty",
    }
    table = published("kr_busan_container_2006_2019.csv")
    assert_same_series(table, clean("port_busan_teu_monthly.csv"), names)


@pytest.mark.parametrize(
    ("name", "series", "start", "end", "first"),
    [
        ("kr_acc_type_month.csv", 42, "2021-01", "2021-12", 1017),
        ("destatis_12612-0002.csv", 3, "1950-01", "2022-04", 49505),
        ("abs_6202021.xlsx", 7, "1984-12", "2021-09", 2923556.4817),
        ("dft_transport_use.ods", 10, "2020-03-01", "2026-04-13", 1.03),
        ("port_of_la_container_stats_2021_present.csv", 8, "2021-01", "2025-11", 437609.2),
        ("vicroads_scats.csv", 140, "2006-10-01", "2006-10-31 23:45", 86),
    ],
)
def test_official_exports(name, series, start, end, first):
    table = published(name)
    assert table["unique_id"].nunique() == series
    assert (table["ds"].min(), table["ds"].max()) == (pd.Timestamp(start), pd.Timestamp(end))
    assert table["y"][0] == first


def test_korean_months_add_up_to_the_files_totals():
    name = "kr_acc_type_month.csv"
    raw = pd.read_csv(shared_file(f"data/as_published/{name}"), header=1, thousands=",")
    sums = wide(table := published(name)).sum(skipna=False)[table["unique_id"].unique()]
    np.testing.assert_array_equal(sums, raw.iloc[:14, 2:5].to_numpy().ravel())
