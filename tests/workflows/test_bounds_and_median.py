import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from support import run_command, simulated_table

TABLE = simulated_table()
LOGGED = wc.BoxCox(wc.Naive(), lam=0, name="Logged")
DRIFT = wc.ARIMA((0, 1, 0), constant=True, name="Drift")
FALLING = TABLE.assign(y=np.tile(np.linspace(90, 2, 48), 3) + TABLE["y"] % 5)


def numbers(table):
    return table.select_dtypes(float).drop(columns="y", errors="ignore").to_numpy()


def codes(result):
    return {note.code for note in result.notes}


def test_the_median_is_the_middle_quantile(tmp_path):
    result = wc.forecast(TABLE, 3, [LOGGED], level=[80], median=True)
    assert list(result.table)[2:] == ["Logged", "Logged-lo-80", "Logged-median", "Logged-hi-80"]
    assert_allclose(result.table["Logged-median"][:3], TABLE["y"][47])
    assert (result.table["Logged"] > result.table["Logged-median"]).all()
    result.save(tmp_path / "saved")
    saved = wc.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(saved.forecast().table, result.table)
    assert list(saved.forecast(level=None, median=False).table)[2:] == ["Logged"]


@pytest.mark.parametrize("options", [{"refit": False}, {"hierarchy": "unique_id"}, {"level": None}])
def test_absolute_errors_are_those_of_the_median(options):
    trial = wc.backtest(TABLE, 3, [LOGGED], median=True, **options)
    rows, scores = trial.table, trial.scores().iloc[0]
    assert_allclose(scores["mae"], (rows["y"] - rows["Logged-median"]).abs().mean())
    assert_allclose(scores["mse"], ((rows["y"] - rows["Logged"]) ** 2).mean())
    plain = wc.backtest(TABLE, 3, [LOGGED], **options).scores().iloc[0]
    assert scores.get("coverage_80") == plain.get("coverage_80")
    assert scores["mae"] != plain["mae"]


@pytest.mark.parametrize("bounds", [(0, None), (None, 100), (5, 50)])
def test_bounds_move_only_what_lies_outside(bounds):
    models = [DRIFT, "theta", wc.BoxCox(wc.SeasonalNaive(400))]
    for workflow, options in ((wc.forecast, {}), (wc.backtest, {"refit": False})):
        free, kept = (
            workflow(FALLING, 9, models, median=True, bounds=given, **options)
            for given in (None, bounds)
        )
        assert_array_equal(numbers(kept.table), numbers(free.table).clip(*bounds))
    free, kept = (wc.forecast(FALLING, 9, [DRIFT], bounds=given) for given in (None, bounds))
    assert_array_equal(kept.sample(20), free.sample(20).clip(*bounds))


def test_bounds_outlast_saving_updating_and_refitting(tmp_path):
    wc.forecast(FALLING[:44], 20, [DRIFT], bounds=(0, 100)).save(tmp_path / "saved")
    saved = wc.load(tmp_path / "saved").update(FALLING[:48])
    assert numbers(saved.forecast().table).min() == 0
    saved.fit("s0").stream().save(tmp_path / "stream")
    stream = wc.load(tmp_path / "stream")
    assert stream.predict(20).min() == stream.forecast(20).sample(9).min() == 0
    stream.refit(FALLING["y"][:48]).result()
    assert stream.predict(20).min() == 0


@pytest.mark.parametrize("method", ["mint_shrink", "ols", "top_down"])
@pytest.mark.parametrize("bounds", [(0, 100), (3, 6)])
def test_a_hierarchy_stays_inside_and_adds_up(method, bounds):
    options = {"hierarchy": "unique_id", "reconcile": method, "bounds": bounds}
    result = wc.forecast(FALLING, 6, [DRIFT], median=True, **options)
    values = numbers(result.table).T.reshape(-1, 4, 6)
    for rows in (values[:1], result.sample(50)):
        assert_allclose(rows[:, 0], rows[:, 1:].sum(axis=1), atol=1e-9)
    for rows in (values, result.sample(50)):
        assert bounds[0] == rows[:, 1:].min() < rows[:, 1:].max() <= bounds[1]
        assert 3 * bounds[0] <= rows[:, 0].min() < rows[:, 0].max() <= 3 * bounds[1]


@pytest.mark.parametrize("bounds", [5, "0,1", (1, 0), (0, np.nan), (1, 2, 3), ("0", 1)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(wc.WaycastError, match="bounds"):
        wc.forecast(TABLE, 1, ["naive"], bounds=bounds)


def test_a_forecast_below_zero_is_noted_if_the_data_never_were():
    assert "below-zero" in codes(wc.forecast(FALLING, 9, [DRIFT]))
    assert "below-zero" in codes(wc.forecast(FALLING, 9, [DRIFT], hierarchy="unique_id"))
    levelled = pd.concat(
        [FALLING[:48], TABLE[:9].assign(ds=pd.date_range("2013", periods=9, freq="QS"))]
    )
    assert "below-zero" in codes(wc.backtest(levelled, 9, [DRIFT], refit=False))
    assert "below-zero" not in codes(wc.forecast(FALLING, 9, [DRIFT], bounds=(0, None)))
    assert "below-zero" not in codes(wc.forecast(FALLING.assign(y=FALLING["y"] - 20), 9, [DRIFT]))


def test_the_command_line(tmp_path):
    TABLE[:48].to_csv(tmp_path / "in.csv", index=False)
    command = ("forecast", tmp_path / "in.csv", "-H", 1, "--models", "naive", "--level", "")
    ended = run_command(*command, "--median", "--bounds", ",50")
    header, row = (line.split(",")[2:] for line in ended.output.splitlines())
    assert (header, list(map(float, row))) == (["Naive", "Naive-median"], [50, 50])
    assert "outside the bounds" in ended.errors
    assert "two limits" in run_command(*command, "--bounds", "50").errors
