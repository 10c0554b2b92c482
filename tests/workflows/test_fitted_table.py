import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from support import simulated_table

TABLE = simulated_table(4, 40)
TABLE["coast"] = TABLE["unique_id"].map({"s0": "east", "s1": "east", "s2": "west", "s3": "west"})
OLD = TABLE[TABLE["ds"] < "2010-01-01"]
NEW = TABLE.drop(OLD.index)
# Nothing in these is estimated but their spreads, so an update gives the means that a refit does.
WALKS = [wc.Naive(), wc.SeasonalNaive(4)]


@pytest.fixture
def reloaded(tmp_path):
    def reload(subject):
        subject.save(tmp_path / "table.waycast")
        return wc.load(tmp_path / "table.waycast")

    return reload


def messages(notes, series=None):
    return " ".join(note.message for note in notes if series in (None, note.series))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hierarchy": "coast/unique_id"},
        {"hierarchy": "coast/unique_id", "reconcile": ["middle_out", "ols"], "nonnegative": True},
        {"hierarchy": "coast"},
    ],
    ids=str,
)
def test_a_loaded_table_forecasts_as_a_fresh_run_does(reloaded, options):
    models = ["theta", "auto-arima"]
    result = wc.forecast(TABLE, 3, models, level=[90], **options)
    loaded = reloaded(reloaded(result))
    assert_frame_equal(loaded.forecast().table, result.table, check_exact=True)
    assert loaded.forecast().notes == result.notes
    longer = wc.forecast(TABLE, 7, models, level=None, **options).table
    assert_frame_equal(pickle.loads(pickle.dumps(loaded)).forecast(7, None).table, longer)


@pytest.mark.parametrize("rows", [NEW, TABLE, NEW[::-1].drop(index=NEW.index[[3, 4, 5]])], ids=len)
@pytest.mark.parametrize("hierarchy", [None, "coast/unique_id", "coast"])
def test_update_gives_what_the_longer_history_gives(reloaded, rows, hierarchy):
    options = {"level": None, "hierarchy": hierarchy, "reconcile": hierarchy and "ols"}
    loaded = reloaded(wc.forecast(OLD, 5, WALKS, **options))
    whole = pd.concat([OLD, rows]).drop_duplicates()
    expected = wc.forecast(whole, 5, WALKS, **options).table
    assert_frame_equal(loaded.update(rows).forecast().table, expected)
    assert_frame_equal(reloaded(loaded.update(rows)).update(rows).forecast().table, expected)
    assert loaded.forecast().table["ds"].min() == pd.Timestamp("2010-01-01")


def test_update_keeps_the_parameters(reloaded):
    loaded = reloaded(wc.forecast(OLD, 2, ["theta", "naive"]))
    later = loaded.update(NEW)
    expected = loaded.fit("s1", "Theta").update(NEW["y"][NEW["unique_id"] == "s1"]).forecast(2)
    assert_array_equal(later.forecast().table["Theta"][2:4], expected.mean)
    assert_array_equal(later.fleet("Theta").predict(2)[1], expected.mean)
    with pytest.raises(wc.WaycastError, match="Theta, Naive"):
        loaded.fit("s1")
    with pytest.raises(wc.WaycastError, match="no series 's9'"):
        loaded.fit("s9", "Theta")


def test_covariates(reloaded):
    table = TABLE.assign(rain=np.random.default_rng(0).uniform(0, 4, len(TABLE)))
    old, new = table.loc[OLD.index], table.loc[NEW.index]
    models = [wc.ARIMA((1, 0, 0)), wc.Naive()]
    result = wc.forecast(old, 4, models, covariates=["rain"], future=new.drop(columns="y"))
    loaded = reloaded(result)
    assert loaded.covariates == ("rain",)
    assert_frame_equal(loaded.forecast(future=new).table, result.table)
    first = new[new["ds"] == "2010-01-01"]
    expected = loaded.fit("s0", "ARIMA").update(first["y"][:1], first[:1]).forecast(3, new[1:4])
    assert_allclose(loaded.update(first).forecast(3, future=new).table["ARIMA"][:3], expected.mean)
    with pytest.raises(wc.WaycastError, match="future values of"):
        loaded.forecast()
    with pytest.raises(wc.WaycastError, match="lacks the columns rain"):
        loaded.update(NEW)


def test_odd_newer_rows_are_noted_and_stop_nothing(reloaded):
    empty = OLD[:2].assign(unique_id="empty", y=np.nan)
    model = wc.BoxCox(wc.Naive(), lam=0, bias_adjust=False)
    loaded = reloaded(wc.forecast(pd.concat([OLD, empty]), 1, [model]))
    rows = pd.concat([TABLE, NEW[:2].assign(unique_id="s9")], ignore_index=True)
    rows.loc[[39, 79, 80], "y"] = [-5.0, np.inf, 1.0]
    later = loaded.update(rows)
    assert "1 newer value as missing" in messages(later.notes, "s0")
    assert "1 infinite value" in messages(later.notes)
    assert "revises 1 past value" in messages(later.notes, "s2")
    assert "not among the fitted" in messages(later.forecast().notes, "s9")
    expected = [*TABLE["y"][[38, 78, 119, 159]], np.nan]
    assert_allclose(later.forecast().table["BoxCox"], expected)
    assert reloaded(later).notes == loaded.notes
    assert len(later.fleet()) == 4


def test_gaps_can_be_zeros(reloaded):
    loaded = reloaded(wc.forecast(OLD, 4, [wc.SeasonalNaive(4)], level=None))
    table = (
        loaded.update(NEW[[False, False, True, True] + [False] * 12], gaps="zero").forecast().table
    )
    assert_array_equal(table["SeasonalNaive"], [0, 0, *NEW["y"][2:4]] + [0] * 12)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (pd.DataFrame({"unique_id": ["x"], "ds": [9], "y": [1.0]}), "none of the table's series"),
        (pd.DataFrame({"unique_id": [1], "ds": [10**9], "y": [1.0]}), "stray stamp"),
        (NEW, "grid's kind"),
        ("rows.csv", "waycast.read"),
    ],
)
def test_unusable_newer_rows(reloaded, rows, cause):
    old = pd.DataFrame({"unique_id": 1, "ds": [1, 2, 3], "y": [4.0, 6.0, 5.0]})
    with pytest.raises(wc.WaycastError, match=cause):
        reloaded(wc.forecast(old, 1, ["naive"])).update(rows)


@pytest.mark.parametrize(
    "ids",
    [
        np.array([7, 3], np.int32),
        pd.Categorical(["부산", "b"]),
        pd.array(["a", "b"], "string"),
        pd.to_datetime(["2020-01-01", "2020-01-02"]),
        pd.Series([("ring", 1), 2]).to_numpy(),
    ],
    ids=lambda ids: str(ids.dtype),
)
def test_kinds_of_id_across_a_change_of_the_clocks(reloaded, ids):
    stamps = pd.date_range("2024-03-27", periods=8, freq="D", tz="Europe/Copenhagen")
    table = pd.DataFrame({"unique_id": ids.repeat(8), "ds": stamps.append(stamps), "y": range(16)})
    result = wc.forecast(table[table["ds"] < stamps[4]], 2, ["naive"], level=None)
    assert_frame_equal(reloaded(result).forecast().table, result.table)
    later = reloaded(result).update(table.assign(ds=table["ds"].dt.tz_convert("UTC")))
    fresh = wc.forecast(table, 2, ["naive"], level=None)
    assert_frame_equal(later.forecast().table, fresh.table)
