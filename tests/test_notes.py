from waycast.notes import Note, condensed


def test_notes_that_differ_only_in_figures_share_a_line():
    notes = [Note(f"{count} of 1,200 values are missing", f"s{count}") for count in range(1, 7)]
    assert condensed(notes) == [
        "s1: 1 of 1,200 values are missing (likewise s2, s3, s4 and 2 more)"
    ]
    shifts = ["1 time, last at 2020-03-01", "2 times, last at 2021-04-01 08:00:00"]
    assert condensed(Note(f"it shifted {text}", "a", "M") for text in shifts) == [
        "a: M: it shifted 1 time, last at 2020-03-01 (likewise at other origins)"
    ]


def test_equal_notes_name_their_series_once():
    assert condensed(Note("it is constant", name) for name in "aba") == ["a, b: it is constant"]


def test_other_notes_stay_apart():
    notes = [
        Note("3 rows were left out"),
        Note("4 rows were left out"),
        Note("covariate 'x1' is constant", "a"),
        Note("covariate 'x2' is constant", "b"),
        Note("covariate 'x2' is constant", "b", "M"),
    ]
    assert condensed(notes) == list(map(str, notes))
