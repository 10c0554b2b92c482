"""Spellings of values."""

import math

import pytest

import waycast as wc


@pytest.fixture
def values(read, series_of):
    def run(texts, delimiter=",", **options):
        rows = [f'2024-01-{day:02}{delimiter}"{text}"' for day, text in enumerate(texts, 1)]
        return series_of(read("\n".join([f"date{delimiter}y", *rows]), **options))["y"]

    return run


@pytest.mark.parametrize(
    ("texts", "delimiter", "expected"),
    [
        (["1,234", "12,345,678"], ",", [1234, 12345678]),
        (["1.234", "2.000"], ",", [1.234, 2]),
        (["1.234,5", "1.234"], ";", [1234.5, 1234]),
        (["1,234.5", "1,234"], ";", [1234.5, 1234]),
        (["0,123", "1,234"], "\t", [0.123, 1.234]),
        (["981", "1,425"], "\t", [981, 1425]),
        (["981", "1.425"], ";", [981, 1425]),
        (["1 234,5", "1\xa0234\xa0567", "1'234"], ";", [1234.5, 1234567, 1234]),
        (["\u22125", "(1,200)", "+3", "1.5E3"], ",", [-5, -1200, 3, 1500]),
        (["$1,200", "12 %", "\uff11\uff12"], ",", [1200, 12, 12]),
        (["1", "n/a", "#DIV/0!", "", "NaN", "inf"], ",", [1, None, None, None, None, math.inf]),
        (["0:01:23", "1:00:00.5"], ",", [83, 3600.5]),
    ],
)
def test_spellings(values, texts, delimiter, expected):
    assert values(texts, delimiter) == expected


@pytest.mark.parametrize("text", ["1,234", "1.234"])
def test_three_digits_after_the_only_mark(values, text):
    with pytest.raises(wc.WaycastError, match="--decimal"):
        values([text, text], ";")
    assert values([text], ";", decimal=text[1]) == [1.234]
    assert values([text], ";", decimal=",."[text[1] == ","]) == [1234]


def test_a_neighbour_shows_the_decimal_mark(read, series_of):
    table = read("date;y;rain\n2024-01-01;1.234;0,5\n2024-01-02;2.345;1\n")
    assert series_of(table) == {"y": [1234, 2345]}


@pytest.mark.parametrize("text", ["about 5", "12²", "1,5", "1 2", "<5"])
def test_a_doubtful_cell_is_refused(values, text):
    with pytest.raises(wc.WaycastError, match="row 3, column 'y'"):
        values(["1.5", text, "2.5"])


def test_own_marks_of_missing_values(values):
    assert values(["1", "closed", "-999.0", "4"], missing=["Closed", -999]) == [1, None, None, 4]


@pytest.mark.parametrize(
    ("texts", "dash", "expected"),
    [
        ("- 2 - 1", None, [0, 2, 0, 1]),
        ("- - 1 2", None, [None, None, 1, 2]),
        ("52 - 54 51", None, [52, None, 54, 51]),
        ("0 2 - 1", None, [0, 2, None, 1]),
        ("52 - 54", "zero", [52, 0, 54]),
        ("2 - 1", "missing", [2, None, 1]),
    ],
)
def test_dashes(values, texts, dash, expected):
    assert values(texts.split(), dash=dash) == expected
