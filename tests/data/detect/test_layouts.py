"""Which columns are times, keys and values."""

import pandas as pd
import pytest

import waycast as wc

TWO = {"A": [1, 2, 3], "B": [4, 5, 7]}
MEASURES = {"A/in": [1, 2], "A/out": [3, 4], "B/in": [5, 6], "B/out": [7, 9]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Month,A,B|2024-01,1,4|2024-02,2,5|2024-03,3,7", TWO),
        (",A,B|2024-01,1,4|2024-02,2,5|2024-03,3,7", TWO),
        (",Month,A,B|0,2024-01,1,4|1,2024-02,2,5|2,2024-03,3,7", TWO),
        ("Year,Month,A,B|2024,Jan,1,4|,Feb,2,5|,Mar,3,7", TWO),
        ("date,year,A,B|2024-01,2024,1,4|2024-02,2024,2,5|2024-03,2024,3,7", TWO),
        ("Month,A,B|2024-01,1,4|2024-02,2,5|2024-03,3,7|2024,6,16", TWO),
        ("Month,A,B|Total,6,16|2024-01,1,4|2024-02,2,5|2024-03,3,7", TWO),
        ("Year,Month,A,B|2024,1,1,4|2024,2,2,5|2024,3,3,7|2024,,6,16", TWO),
        ("A,B|1,4|2,5|3,7", TWO),
        ("port,2024-01,2024-02,2024-03,Total|A,1,2,3,6|B,4,5,7,16", TWO),
        ("port,2024-03,2024-02,2024-01|A,3,2,1|B,7,5,4", TWO),
        ("port,2024-01,2024-02,2024-03,2024-04|A,1,2,3,|B,4,5,7,", TWO),
        (",2021,2022,2023|A,1,2,3|B,4,5,7", TWO),
        ("No,port,202401,202402,202403|1,A,1,2,3|2,B,4,5,7", TWO),
        ("port,2023,,2024|,Nov,Dec,Jan|A,1,2,3|B,4,5,7", TWO),
        ("port,2024,,|,1월,2월,3월|A,1,2,3|B,4,5,7", TWO),
        ("port,2024-01,2024-02,2024-03|North,,,|A,1,2,3|South,,,|B,4,5,7", TWO),
        ("port,year,Jan,Feb,Mar|A,2024,1,2,3|B,2024,4,5,7", TWO),
        ("link,date,0시,1시,2시|A,20240101,1,2,3|B,20240101,4,5,7", TWO),
        ("date,site,n|2024-01,A,1|,B,4|2024-02,A,2|,B,5|2024-03,A,3|,B,7", TWO),
        ("site,date,n|A,2024-01,1|,2024-02,2|,2024-03,3|B,2024-01,4|,2024-02,5|,2024-03,7", TWO),
        ("who,n|A,1|A,2|A,3|B,4|B,5|B,7", TWO),
        ("A,2024-01,1|A,2024-02,2|A,2024-03,3|B,2024-01,4|B,2024-02,5|B,2024-03,7", TWO),
        ("port,2024-01,,2024-02,|,in,out,in,out|A,1,3,2,4|B,5,7,6,9", MEASURES),
        (",in,,out,|port,2023,2024,2023,2024|A,1,2,3,4|B,5,6,7,9", MEASURES),
        ("port,way,2023,2024|A,in,1,2|,out,3,4|B,in,5,6|,out,7,9", MEASURES),
        (",A,,B,|month,in,out,in,out|2024-01,1,3,5,7|2024-02,2,4,6,9", MEASURES),
        (",A,A,B,B|,in,out,in,out|month,,,,|2024-01,1,3,5,7|2024-02,2,4,6,9", MEASURES),
        ("port,year,in,out|A,2023,1,3|A,2024,2,4|B,2023,5,7|B,2024,6,9", MEASURES),
        ("date,2001,2002|2024-01,1,3|2024-02,2,4", {"2001": [1, 2], "2002": [3, 4]}),
        ("year,101,102|2023,1,3|2024,2,4", {"101": [1, 2], "102": [3, 4]}),
        ("Year,Q1,Q2,Q3,Q4|2023,1,2,3,4|2024,5,,,", {"series": [1, 2, 3, 4, 5]}),
        ("id,1,2,3,4|A,5,7,6,9", {"A": [5, 7, 6, 9]}),
        ("month,Port,Rail|2024-01,5,1|2024-02,6,2", {"Port": [5, 6], "Rail": [1, 2]}),
        ("year,quarter,n|2023,4,1|2024,1,2|2024,3,3", {"n": [1, 2, None, 3]}),
        ("date,link,n|2024-01,1-2-10,1|2024-01,1-2-11,2", {"1-2-10": [1], "1-2-11": [2]}),
        ("riders|n/a|7|6", {"riders": [None, 7, 6]}),
        ("year,q,n|2023,4,1|2024,1,2|2024,3,3", {"n": [1, 2, None, 3]}),
        ("FY,n|FY2021,5|FY2022,6", {"n": [5, 6]}),
        ("t,y,law|1,5,no|2,6,no|3,7,yes", {"y": [5, 6, 7]}),
        ("5|7||6", {"series": [5, 7, None, 6]}),
        ("time|52|54|51", {"time": [52, 54, 51]}),
        ("riders|2001|2002|2003", {"riders": [2001, 2002, 2003]}),
        ("speed|52,5|54|51,25", {"speed": [52.5, 54, 51.25]}),
        ("minute,travel time|1,52|2,54|4,51", {"travel time": [52, 54, None, 51]}),
        ("date,time,n|2024-01-01,23:00,1|2024-01-02,00:00,2", {"n": [1, 2]}),
        ("date,hour,n|2024-01-01,23,1|2024-01-02,0,2|2024-01-02,2,3", {"n": [1, 2, None, 3]}),
        ("year,month,day,hour,n|2024,1,31,23,1|2024,2,1,0,2", {"n": [1, 2]}),
        (
            "date,day,sky,n|2024-01-01,Mon,a,1|2024-01-02,Tue,b,2|2024-01-03,Wed,a,3",
            {"n": [1, 2, 3]},
        ),
        ("date,note,n|2024-01,strike,1|2024-02,,2|2024-03,,3", {"n": [1, 2, 3]}),
        ("date,n|2024-01,n/a|2024-02,2|2024-03,", {"n": [None, 2]}),
        ("id,date,n|01,2024-01,1|1,2024-01,2|NA,2024-01,3", {"01": [1], "1": [2], "NA": [3]}),
        ("link,date,n|A,2023,1|A,2024,2|B,2021,3|B,2022,4", {"A": [1, 2], "B": [3, 4]}),
        (
            "date,bay,n|2021,1,5|2021,2,6|2022,1,7|2022,2,7|2023,1,9|2023,2,8",
            {"1": [5, 7, 9], "2": [6, 7, 8]},
        ),
    ],
)
def test_layouts(read, series_of, text, expected):
    assert series_of(read(text.replace("|", "\n"))) == expected


def test_keys_that_others_imply_stay_as_columns(read):
    table = read("state,town,year,n\nN,a,2023,1\nN,a,2024,2\nN,b,2023,3\nS,c,2023,4\nS,c,2024,5")
    assert list(table.columns) == ["unique_id", "ds", "y", "state", "town"]
    assert table["unique_id"].tolist() == table["town"].tolist()


def test_subtotal_rows_stay_as_series(read, series_of):
    table = read("state,town,2023,2024\nN,,3,7\n,a,1,3\n,b,2,4\nS,,5,6\n,a,5,6\n")
    assert list(series_of(table)) == ["N", "N/a", "N/b", "S", "S/a"]
    assert table["town"].isna().sum() == 4


def test_named_columns(read, noted):
    text = "Sent,Due,Kind,Tons,Price,Rain\n2023-01,2024-01,1,5,9,0\n2023-02,2024-02,1,6,8,1\n"
    table = read(text, time="due", value="TONS", keys=["kind"], covariates="price")
    assert table["ds"].tolist() == list(pd.to_datetime(["2024-01", "2024-02"]))
    assert table.iloc[0, 2:].to_dict() == {"y": 5, "kind": "1", "price": 9, "Rain": 0}
    assert "'Sent'" in noted(table)


def test_a_measure_can_be_chosen_under_dates(read, series_of):
    text = "port,2024-01,,2024-02,\n,in,out,in,out\nA,1,3,2,4\nB,5,7,6,9"
    assert series_of(read(text, value="out")) == {"A": [3, 4], "B": [7, 9]}


def test_labels_that_never_share_a_time_need_a_decision(read, series_of):
    text = "operator,year,n\nA,2021,1\nA,2022,2\nB,2023,3\nB,2024,4\n"
    with pytest.raises(wc.WaycastError, match="--keys"):
        read(text)
    assert series_of(read(text, keys="operator")) == {"A": [1, 2], "B": [3, 4]}
    assert series_of(read(text, keys=[])) == {"n": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,n|2024-01,1|2024-01,2|2024-02,3", "--aggregate sum"),
        ("date,n|2024-01,1|2024-01,1|2024-01,1|2024-02,1|2024-02,1", "--aggregate"),
        ("t,loop,n|1,a,1|2,b,9|9,a,2|13,b,8|30,a,3|32,b,7", "'loop'.*--keys"),
        ("date,a,,date,b|2024-01,1,,2023-01,5|2024-02,2,,2023-02,6", "different times"),
        ("month,n|11,5|12,6|1,7|2,8", "starts again"),
        ("stage,n|early,1|middle,2|late,3", "--time"),
        ("year,period,n|1990,1,2|1990,2,3|1990,13,4", "'period'"),
        ("52,5|54,1|51,2|59,0|50,3", "--decimal"),
        ("date,kind|2024-01,a|2024-02,b", "--aggregate count"),
    ],
)
def test_doubtful_layouts_are_refused(read, text, message):
    with pytest.raises(wc.WaycastError, match=message):
        read(text.replace("|", "\n"))
