"""Simulated exports that invite a wrong reading, and the options offered with a refusal."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import waycast as wc

MONTHS = pd.date_range("2022-01-01", periods=24, freq="MS")
Y = [310 + 7 * n * n % 83 for n in range(24)]


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def offered(read, content, **options):
    """The keywords of each offer, all of which must then read the file."""
    with pytest.raises(wc.WaycastError) as refusal:
        read(content, **options)
    calls = re.findall(r"\((\w+=[^()]+)\) gives", str(refusal.value))
    keywords = [ast.parse(f"f({call})", mode="eval").body.keywords for call in calls]
    offers = [{word.arg: ast.literal_eval(word.value) for word in call} for call in keywords]
    assert all(len(read(content, **options | offer)) for offer in offers)
    return offers


@pytest.mark.parametrize("name", ["load_date", "작업일자", "asof"])
@pytest.mark.parametrize("layout", ["%Y%m%d", "%Y-%m-%d", "%Y-%m-%d 03:10:00"])
@pytest.mark.parametrize("lag", ["steady", "uneven", "once"])
def test_a_load_date_is_neither_time_nor_value(read, name, layout, lag):
    loaded = {
        "steady": MONTHS.shift(1) + pd.Timedelta(days=2),
        "uneven": MONTHS + pd.to_timedelta(np.array(Y) % 40 + 20, "D"),
        "once": MONTHS.shift(1)[[-1] * 24],
    }[lag].strftime(layout)
    packed, parts = {"used": MONTHS.strftime("%Y%m")}, {"Year": MONTHS.year, "Month": MONTHS.month}
    for period in (packed, parts):
        table = read(csv(**{name: loaded}, **period, riders=Y))
        assert (table["ds"].tolist(), table["y"].tolist()) == (list(MONTHS), Y)


def test_a_mistyped_time_is_not_replaced_by_another_column(read):
    dates = ["2022-13-01", *MONTHS.strftime("%Y-%m-%d")[1:]]
    with pytest.raises(wc.WaycastError, match=r"row 2.*2022-13-01"):
        read(csv(no=range(1, 25), date=dates, seen=MONTHS.shift(2), riders=Y))


@pytest.mark.parametrize("month", [MONTHS.strftime("%B"), MONTHS.month])
def test_unnamed_years_and_months_are_paired(read, month):
    body = csv(a=MONTHS.year, b=month, c=Y, d=Y[::-1]).partition("\n")[2]
    table = read(",,Bus,Rail\n" + body).query("unique_id == 'Bus'")
    assert (table["ds"].tolist(), table["y"].tolist()) == (list(MONTHS), Y)


@pytest.mark.parametrize("name", ["Local Time", "slot"])
@pytest.mark.parametrize("layout", ["%H:%M:%S", "%H:%M-%H:59"])
def test_a_clock_joins_the_date(read, name, layout):
    times = pd.date_range("2024-03-01 12:00", periods=24, freq="h")
    table = read(csv(date=times.date, **{name: times.strftime(layout)}, flow=Y))
    assert (table["ds"].tolist(), table["y"].tolist()) == (list(times), Y)


def test_a_duration_does_not_join_the_date(read):
    table = read(csv(date=MONTHS, taken=[f"0:{y % 60:02}:10" for y in Y], trips=Y))
    assert table["ds"].tolist() == list(MONTHS)


def test_a_type_of_day_is_no_key(read):
    days = pd.date_range("2024-01-01", periods=24)
    assert read(csv(date=days, day_type_id=days.day_of_week, flow=Y))["y"].tolist() == Y


def test_a_number_that_describes_a_series_is_no_value(read, series_of):
    table = read(
        csv(
            date=[*MONTHS[:12]] * 2,
            stop=np.repeat(["a", "b"], 12),
            postcode=np.repeat([3051, 3207], 12),
            riders=Y,
        )
    )
    assert series_of(table) == {"a": Y[:12], "b": Y[12:]}
    assert "postcode" in table


AB = {"A": [11, 25, 31], "B": [42, 57, 73]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("weekday,2021,2022,2023|Mon,1,2,3|Tue,4,5,7", {"Mon": [1, 2, 3], "Tue": [4, 5, 7]}),
        (
            "year,weekday,n|2021,Mon,1|2021,Tue,4|2022,Mon,2|2022,Tue,7",
            {"Mon": [1, 2], "Tue": [4, 7]},
        ),
        ("port,updated,2021,2022,2023|A,2024-05-01,11,25,31|B,2024-05-01,42,57,73", AB),
        ("port,seen,2021,2022,2023|A,2024-05-01,11,25,31|B,2024-06-09,42,57,73", AB),
        (",,0:00,1:00,2:00|site,date,V0,V1,V2|A,2024-03-01,11,25,31|B,2024-03-01,42,57,73", AB),
        ("site,date,0:00,1:00,2:00|A,2024-03-01 00:15,11,25,31|B,2024-03-01 00:15,42,57,73", AB),
        ("port,Jan 2024,Feb 2024,Mar 2024|,tonnes,,|A,11,25,31|B,42,57,73", AB),
        ("port,2021,2022,2023|,final,final,early|A,11,25,31|B,42,57,73", AB),
        ("port,202251,202252,202301|A,11,25,31|B,42,57,73", AB),
        ("geo,2021,2022,2023 p|A,11,25 b,31 p|B,42*,57 [r],73 ep", AB),
        (
            ",A,B|Unit,t,t|Month,3,3|Start,2024-01,2024-01|2024-01,11,42|2024-02,25,57|2024-03,31,73",
            AB,
        ),
        ("Title,A,B|Code,X1,X2|Unit,,|Source,s,s|Notes,,|2021,11,42|2022,25,57|2023,31,73", AB),
        ("month,A,B|1,2,3|2024-01,11,42|2024-02,25,57|2024-03,31,73", AB),
        ("month,A,B|#date,#a,#b|2024-01,11,42|2024-02,25,57|2024-03,31,73", AB),
        ("port,2021,2022,2023|,(1),(2),(3)|A,11,25,31|B,42,57,73", AB),
        ("port,2021 [YR2021],2022 [note 1],Y2023|A,11,25,31|B,42,57,73", AB),
        ("month,A,B|2024-01,11,42|2024-02,25,57|2024-03,31,73|2024-04,...,[x]|2024-05,,: c", AB),
    ],
)
def test_headers_marks_and_blank_rows(read, series_of, text, expected):
    assert series_of(read(text.replace("|", "\n"))) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Deaths print 0 only beside an accident.
        (
            "kind,2021,2021,2022,2022,2023,2023|kind,crashes,deaths,crashes,deaths,crashes,deaths"
            "|a,30,0,41,2,35,1|b,-,-,1,0,-,-",
            {"b/crashes": [0, 1, 0], "b/deaths": [0, 0, 0]},
        ),
        ("kind,Total,2021,2022,2023|a,3,0,2,1|b,1,-,-,1", {"b": [0, 0, 1]}),
        ("kind,Total,2021,2022,2023|a,6,3,2,1|b,5,2,-,1", {"b": [2, None, 1]}),
        ("kind,Total,2021,2022,2023|a,6,3,2,1|b,90,-,40,50", {"b": [None, 40, 50]}),
        ("kind,2021,2022,2023|a,0,2,1|b,2,-,1", {"b": [2, None, 1]}),
        # The last year is not yet published.
        ("kind,2021,2022,2023,2024|a,90,80,85,-|b,2,-,1,-", {"b": [2, 0, 1]}),
        ("year,a,b,Total|2021,5,6,11|2022,7,2,9|2023,,,0", {"Total": [11, 9]}),
    ],
)
def test_dashes_beside_zeros_and_totals(read, series_of, text, expected):
    assert expected.items() <= series_of(read(text.replace("|", "\n"))).items()


def test_quarters_among_months(read, series_of, noted):
    text = csv(date=MONTHS, trips=Y, deaths=np.where(MONTHS.month % 3 == 1, Y, np.nan))
    assert series_of(both := read(text)) == {"trips": Y, "deaths": Y[::3]}
    assert "such as 1 quarter" in noted(both)
    assert "the time step is 1 quarter" in noted(read(text, value="deaths"))


def test_a_series_that_ended_is_noted(read, noted):
    assert "may have ended: 'old'" in noted(read(csv(date=MONTHS, new=Y, old=Y[:9] + [None] * 15)))
    assert "ended" not in noted(read(csv(date=MONTHS, new=Y, late=Y[:22] + [None] * 2)))


@pytest.fixture(scope="module")
def crashes():
    random = np.random.default_rng(0)
    minutes = np.sort(random.integers(0, 365 * 1440, 400))
    return pd.DataFrame(
        {
            "Crash ID": np.arange(9000, 9400),
            "State": random.choice(["North", "South"], 400),
            "When": pd.Timestamp("2023-01-01") + pd.to_timedelta(minutes, "min"),
            "Speed Limit": random.choice([50, 60, 100], 400),
        }
    )


def test_events_are_counted(crashes):
    counting = {"freq": "MS", "aggregate": "count"}
    table = wc.read(crashes, keys="State", **counting)
    expected = crashes.groupby(["State", pd.Grouper(key="When", freq="MS")]).size()
    assert table.set_index(["unique_id", "ds"])["y"].to_dict() == expected.to_dict()
    events = crashes.rename(columns={"State": "unique_id", "When": "ds"})
    for source in (table, events):
        result = wc.forecast(source, 1, ["naive"], level=None, **counting).table
        assert (
            result.set_index("unique_id")["Naive"].to_dict() == expected[:, "2023-12-01"].to_dict()
        )


@pytest.mark.parametrize("layout", ["%Y-%m", "%Y-%m-%d %H:%M"])
def test_a_list_of_events_is_offered_a_count(read, crashes, layout):
    text = crashes.assign(When=crashes["When"].dt.strftime(layout)).to_csv(index=False)
    offers = offered(read, text)
    assert {offer.get("aggregate") for offer in offers} == {"count"}
    assert read(text, **offers[0])["y"].sum() == 400


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date;n|2024-01;1,234|2024-02;2,345", [{"decimal": "."}, {"decimal": ","}]),
        ("date,n|2024-01,1|2024-02,shut|2024-03,3", [{"missing": ["shut"]}]),
        (
            "date,n|01/02/2024,1|02/02/2024,5|03/02/2024,2",
            [{"day_first": d} for d in (True, False)],
        ),
        ("date,n|31JAN2024,1|3x,5", []),
        ("date,n|2024-01,1|2024-02-30,5|2024-03,2", []),
        (
            "date,n|2024-01,1|2024-02,shut|2024-02,3|2024-03,3|2024-03,4",
            [{"missing": ["shut"], "aggregate": how} for how in ("sum", "mean", "last", "count")],
        ),
    ],
)
def test_only_options_that_work_are_offered(read, text, expected):
    assert offered(read, text.replace("|", "\n")) == expected


def test_a_missing_key_is_offered(read):
    rows = pd.MultiIndex.from_product(
        [MONTHS[:6], ["a", "b"], ["in", "out"]], names=["date", "port", "way"]
    )
    text = pd.Series(Y, rows, name="teu").to_csv()
    assert offered(read, text, keys="port")[0] == {"keys": ["port", "way"]}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("大连 宁波", "gb18030"),
        ("高雄港 B", "cp950"),
        ("東京 横浜", "cp932"),
        ("Łódź B", "cp1250"),
        ("Plzeň Třebíč", "cp1250"),
        ("Győr Pécs Siófok Mezőtúr Gyömrő Kőszeg Fűzfő", "cp1250"),
        ("Мурманск Сочи", "cp1251"),
    ],
)
def test_a_code_page_is_offered_and_not_mistaken(read, names, encoding):
    text = csv(date=MONTHS, **dict.fromkeys(names.split(), Y))
    assert offered(read, text.encode(encoding))[0] == {"encoding": encoding}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("종로구 횡성 읍내 컨테이너", "cp949"),
        ("부산 B", "cp949"),
        ("Århus Málaga Düsseldorf Besançon", "cp1252"),
        ("Genève Créteil Liège Nîmes Forlì Cantù Città", "cp1252"),
        ("Logroño A_Coruña Peñón", "cp1252"),
        ("Tromsø Bodø Køge Næstved", "cp1252"),
        ("Größe m³ £m °C", "cp1252"),
        ("São_João Conceição", "cp1252"),
    ],
)
def test_a_code_page_is_recognised(read, series_of, names, encoding):
    text = csv(date=MONTHS, **dict.fromkeys(names.split(), Y))
    assert list(series_of(read(text.encode(encoding)))) == names.split()


@pytest.mark.parametrize("lost", [2, 3, 5, 8, 12])
def test_a_last_row_that_is_cut_off(read, series_of, noted, lost):
    text = csv(date=MONTHS, a=Y, b=Y)
    table = read(text[:-lost])
    assert series_of(table) == {"a": Y[:-1], "b": Y[:-1]}
    assert "left out" in noted(table)
    assert series_of(read(text[:-1]))["b"] == Y


@pytest.mark.parametrize(
    ("order", "lost"), [("n date port", 3), ("n port date", 4), ("date n 항구", 3), ("quoted", 4)]
)
def test_a_last_row_that_is_cut_off_within_a_cell(read, series_of, order, lost):
    frame = pd.DataFrame({"date": MONTHS, "n": Y, "port": "Busan", "항구": "부산항"})
    text = (
        frame.to_csv(index=False, quoting=1) if order == "quoted" else csv(**frame[order.split()])
    )
    assert list(series_of(read(text.encode()[:-lost])).values()) == [Y[:-1]]


@pytest.mark.parametrize("flag", ["{}p", "{} E", "{} [r][b]", "{} [note 4]", "{} 1)", "(R) {}"])
def test_a_year_whose_figures_all_carry_a_flag(read, series_of, flag):
    text = f"geo,2021,2022,2023\nA,11,25,{flag.format(31)}\nB,42,57,{flag.format(73)}\n"
    assert series_of(read(text)) == AB


def test_the_files_totals_settle_the_decimal_mark(read, series_of, noted):
    text = "port\t2021\t2022\tTotal\nA\t1.200\t950\t2.150\nB\t2.000\t3.000\t5.000\n"
    assert series_of(read(text)) == {"A": [1200, 950], "B": [2000, 3000]}
    assert "50% of the series do not add up" in noted(read(text.replace("2.150", "9")))


def test_a_row_of_totals_shows_that_dashes_are_zeros(read, series_of):
    rare, common = np.array(Y) % 3, np.array(Y) % 2
    dashed = [count or "-" for count in rare]
    table = read(csv(date=MONTHS, a=dashed, b=common, c=Y, all=rare + common + Y))
    assert series_of(table)["a"] == rare.tolist()


@pytest.mark.parametrize("names", ["Kraków Gdańsk", "Brno Plzeň", "Győr Pécs", "Timişoara Braşov"])
def test_letters_that_another_code_page_shares(read, names):
    text = csv(date=MONTHS, **dict.fromkeys(names.split(), Y))
    assert offered(read, text.encode("cp1250"))[0] == {"encoding": "cp1250"}


def test_irregular_events_are_not_averaged(read, crashes):
    offers = offered(read, crashes[["When", "Speed Limit"]].to_csv(index=False))
    assert offers == [{"aggregate": "count", "freq": step} for step in ("D", "W", "MS")]


def test_one_repeated_day_makes_no_list_of_events(read):
    days = pd.date_range("2024-01-01", periods=40).insert(9, pd.Timestamp("2024-01-09"))
    assert {"aggregate": "last"} in offered(read, csv(date=days, ships=np.arange(41) ** 2 % 5))


@pytest.mark.parametrize("names", [["AB", "CD", "DE"], ["CA", "TX", "ID"], ["NO", "SE", "DK"]])
@pytest.mark.parametrize("decimals", [0, 1])
def test_initials_in_a_wide_table_name_series(read, names, decimals):
    values = np.random.default_rng(0).normal(100, 5, (3, 60)).round(decimals)
    values = values if decimals else values.astype(int)
    days = pd.date_range("2024-01-01", periods=60)
    table = read(csv(date=days, **dict(zip(names, values, strict=True))))
    assert table["unique_id"].unique().tolist() == names
    assert table["y"].tolist() == values.ravel().tolist()


def test_a_code_of_each_day_splits_no_series(read):
    random, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=60)
    codes, trips = random.choice([0, 3, 61, 80], 60), random.integers(900, 1100, 60)
    table = read(csv(date=days, weather_code=codes, trips=trips))
    assert table["y"].tolist() == trips.tolist()
