"""Users' own names, types and categories, on the way in and out."""

import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from support import run_command, simulated_table
from waycast.models.core.model import fit_sample

TABLE = simulated_table(count=2)
NAMES = {"unique_id": "port", "ds": "quarter", "y": "teu"}
OWN = {"id_col": "port", "time_col": "quarter", "target_col": "teu"}
REGRESSION = wc.ARIMA((0, 1, 1))


def as_kind(library, frame):
    return {"pandas": pd.DataFrame, "pyarrow": pa.table}.get(
        library, lambda rows: pytest.importorskip("polars").from_pandas(rows)
    )(frame)


def said(result):
    return "\n".join(map(str, result.notes))


def with_days():
    table = simulated_table(count=2, n=64)
    day = np.array(["work", "strike", "work", "fair", "work", "work", "work"])[table.index % 64 % 7]
    table["y"] += 60 * (day == "fair") - 50 * (day == "strike")
    numbers = table.assign(fair=1.0 * (day == "fair"), strike=1.0 * (day == "strike"))
    past = table["ds"] < "2016"
    expected = wc.forecast(numbers[past], 4, [REGRESSION], future=numbers[~past]).table["ARIMA"]
    return table.assign(day=day, depot=table["unique_id"] + "!"), past, expected


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_results_keep_the_names_and_the_type_of_ids(library):
    frame = TABLE.rename(columns=NAMES).astype({"port": "category"}).assign(y="other")
    table = as_kind(library, frame)
    result = wc.forecast(table, 2, ["naive"], level=None, **OWN)
    trial = wc.backtest(table, 2, ["naive"], level=None, **OWN)
    for made, names in (
        (result.table, "port quarter Naive"),
        (result.fitted, "port quarter teu Naive"),
        (result.outliers, "port quarter teu expected model"),
        (trial.table, "port quarter cutoff teu Naive"),
    ):
        assert type(made) is type(table)
        assert list(getattr(made, "column_names", None) or made.columns) == names.split()
        kind = "type" if library == "pyarrow" else "dtype"
        assert getattr(made["port"], kind) == getattr(table["port"], kind)
    assert len(trial.scores("series")["port"]) == 2
    assert_array_equal(result.table["Naive"], TABLE["y"][[47, 47, 95, 95]])
    assert "the column y was not used" in said(result)


def test_own_names_reach_hierarchies_and_saved_tables(tmp_path):
    table = TABLE.rename(columns=NAMES)
    first = table[table["quarter"] < "2012"]
    wc.forecast(first, 1, ["naive"], None, hierarchy="port", **OWN).save(tmp_path / "saved")
    rows = wc.load(tmp_path / "saved").update(table).forecast().table
    assert list(rows["port"]) == ["total", "s0", "s1"]
    assert_allclose(rows["Naive"][1:], TABLE["y"][[47, 95]])


@pytest.mark.parametrize("options", [{"id_col": "port"}, {"time_col": "y"}, {"target_col": 3}])
def test_wrong_names_are_refused(options):
    with pytest.raises(wc.WaycastError, match="_col"):
        wc.forecast(TABLE, 1, ["naive"], **options)


def test_a_series_is_a_table():
    expected = wc.forecast(TABLE, 2, ["theta"]).table
    both = TABLE.set_index(["unique_id", "ds"])["y"]
    assert_frame_equal(wc.forecast(both, 2, ["theta"]).table, expected)
    assert_frame_equal(wc.forecast(both["s0"].rename("s0")[::-1], 2, ["theta"]).table, expected[:2])


def test_fitted_values_are_those_of_the_fits():
    fitted = wc.forecast(TABLE.drop(index=50), 1, ["theta"], hierarchy="unique_id").fitted
    own = fitted[fitted["unique_id"] == "s0"]
    assert_array_equal(own["Theta"], wc.Theta(4).fit(TABLE["y"][:48]).fitted)
    assert_array_equal(own[["ds", "y"]], TABLE[["ds", "y"]][:48])
    assert len(fitted) == 3 * 48


def test_outliers_are_listed_with_what_was_expected():
    table = TABLE.copy()
    table.loc[78, "y"] *= 9
    (row,) = wc.forecast(table, 1, ["auto", "theta"], bounds=(0, None)).outliers.itertuples()
    assert (row.unique_id, row.ds, row.y, row.model) == (*table.loc[78], "Auto")
    assert row.expected == pytest.approx(TABLE["y"][78], rel=0.1)
    assert wc.forecast(table, 1, robust=False).outliers.empty


def test_a_forecast_without_components_says_so():
    with pytest.raises(wc.WaycastError, match="Theta have no components"):
        wc.forecast(TABLE, 1, ["theta"]).components()


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("spelling", ["text", "codes", "blanks"])
def test_categories_become_indicators(library, spelling):
    table, past, expected = with_days()
    if spelling == "codes":
        table["day"] = pd.Categorical(table["day"].map({"fair": "1", "strike": "2", "work": "3"}))
    if spelling == "blanks":
        table["day"] = table["day"].where(table["day"] != "work")
    known, future = (as_kind(library, table[rows]) for rows in (past, ~past))
    result = wc.forecast(known, 4, [REGRESSION], future=future)
    assert_allclose(result.table["ARIMA"], expected)
    assert "'day' became indicators" in said(result)
    assert "depot" not in said(result)


def test_categories_outlast_saving(tmp_path):
    table, past, expected = with_days()
    wc.forecast(table[past], 4, [REGRESSION], future=table[~past]).save(tmp_path / "saved")
    saved = wc.load(tmp_path / "saved")
    assert saved.covariates == ("day",)
    assert_allclose(saved.fit("s0").forecast(4, table[60:64]).mean, expected[:4])
    later = saved.update(table[table["ds"] < "2016-07"])
    result = later.forecast(2, future=table.assign(day="flood"))
    assert "never 'flood' in the past, so that counts as 'work'" in said(result)


def test_no_column_is_dropped_in_silence():
    table, past, _ = with_days()
    assert "text columns that were not used: 'day';" in said(wc.forecast(table, 1, ["naive"]))
    future = table[~past].assign(rain="some")
    assert "no covariates: 'rain'" in said(wc.forecast(table[past], 4, [REGRESSION], future=future))
    with pytest.raises(wc.WaycastError, match="128 categories"):
        wc.backtest(table.assign(day=[f"n{n}" for n in table.index]), 1, covariates=["day"])


@pytest.mark.parametrize("verb", ["forecast", "backtest"])
def test_reading_notes_come_before_fitting_and_only_once(tmp_path, monkeypatch, verb):
    def fit_aloud(model, sample):
        print("fitting", file=sys.stderr)
        return fit_sample(model, sample)

    monkeypatch.setattr("waycast.engine.fallback.fit_sample", fit_aloud)
    TABLE.to_csv(tmp_path / "in.csv", index=False)
    errors = run_command(verb, tmp_path / "in.csv", "-H", 1, "--models", "naive").errors
    assert errors.count("the time step is") == 1
    assert errors.index("the time step is") < errors.index("fitting")
