import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from support import simulated_series
from waycast.wavelets import causal_bands


def wave(n=400, seed=0):
    return 50 + 10 * np.sin(np.arange(n) / 6) + np.random.default_rng(seed).normal(size=n)


def output(network, series, t):
    """A Gaussian network's output for time `t`, from inputs named such as `D2(t-3)`."""
    named = [label[:-1].split("(t-") for label in network.inputs]
    scaled = ([series[name][t - int(lag)] for name, lag in named] - network.means) * network.factors
    scaled = np.clip(scaled, network.lowest, network.highest)
    units = np.exp(-((scaled - network.centers) ** 2).mean(axis=1) / network.width**2)
    return network.intercept + network.weights @ np.r_[units, scaled]


@pytest.mark.parametrize("inputs", ["all", "own"])
@pytest.mark.parametrize("targets", ["series", "bands"])
def test_the_forecast_is_the_sum_over_the_bands_kept(targets, inputs):
    y = wave()
    settings = {"targets": targets, "inputs": inputs, "min_autocorrelation": 0.3, "alpha": 0}
    fit = wc.WaveletRBF("db2", 3, **settings).fit(y)
    names = [band.name for band in fit.bands]
    series = dict(zip(names, causal_bands(y - y[0], "db2", 3), strict=True), y=y - y[0])
    outputs = [output(band.network, series, len(y)) for band in fit.bands if band.network]
    assert 1 < len(outputs) < 4
    noise = sum(band.mean for band in fit.bands if not band.network)
    expected = np.mean(outputs) if targets == "series" else sum(outputs) + noise
    # A noise band's mean is taken after the longest lag, so it differs a little from `band.mean`.
    assert fit.forecast(1).mean[0] == pytest.approx(
        y[0] + expected, abs=1e-9 if targets == "series" else 0.05
    )


def test_the_summary_describes_each_band():
    y = wave()
    fit = wc.WaveletRBF("haar", 3, min_autocorrelation=0.5, lags=[1, 2, 7], centers=5).fit(y)
    for band, values in zip(fit.bands, causal_bands(y, "haar", 3), strict=True):
        assert (band.mean, band.variance) == pytest.approx((values.mean(), values.var()))
        correlation = np.corrcoef(values[1:], values[:-1])[0, 1]
        assert band.autocorrelation == pytest.approx(correlation, abs=0.01)
        assert (band.network is None) == (correlation < 0.5)
    heading, smooth, *_, finest = (line.split() for line in fit.summary().splitlines()[-5:])
    assert {"autocorrelation", "mean", "variance", "lags", "centres", "penalty"} <= set(heading)
    assert (smooth[0], smooth[4], smooth[-3:]) == ("A3", "5", ["1,", "2,", "7"])
    assert (finest[0], finest[4]) == ("D1", "noise")


def test_validation_drops_networks_that_only_add_error():
    # From its own past, the finest detail cannot tell where the wave is.
    model = wc.WaveletRBF("haar", 3, inputs="own", lags=2, alpha=0)
    assert "D1" not in model.fit(wave()).params["kept"]
    everything = wc.WaveletRBF("haar", 3, min_autocorrelation=-1).fit(wave())
    assert everything.params["kept"] == ("A3", "D3", "D2", "D1")


@pytest.fixture(scope="module", params=["haar", "db4"])
def fit(request):
    return wc.WaveletRBF(request.param, 3).fit(wave())


@given(cut=st.integers(0, 39), seed=st.integers(1, 99))
def test_a_fitted_value_never_depends_on_its_own_or_a_later_value(fit, cut, seed):
    later = wave(40)
    changed = np.r_[later[:cut], 3 * wave(40 - cut, seed)]
    known = 400 + cut + 1
    assert_array_equal(fit.update(changed).fitted[:known], fit.update(later).fitted[:known])


def test_forecasts_are_fed_back_through_the_transform(fit):
    mean = fit.forecast(600).mean
    assert_allclose(fit.update(mean).fitted[400:], mean, rtol=1e-10)


def test_it_beats_the_last_value_on_a_noisy_wave(fit):
    later = wave(600)[400:]
    assert fit.update(later).residuals[400:].std() < 0.7 * np.diff(later).std()


def test_too_many_levels_are_reduced_with_a_note():
    fit = wc.WaveletRBF("db4", 9).fit(simulated_series())
    assert fit.params["levels"] == 2
    assert fit.notes == ("levels was reduced from 9 to 2, the most for 96 values",)
    assert wc.WaveletRBF("db4").fit(simulated_series()).notes == ()
    with pytest.raises(wc.WaycastError, match="too short: db10 needs at least 38 values"):
        wc.WaveletRBF("db10").fit(simulated_series(30))


@pytest.mark.parametrize(
    "setting",
    [{"wavelet": "sym4"}, {"levels": 0}, {"targets": "y"}, {"min_autocorrelation": 2}],
    ids=str,
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(wc.WaycastError, match=next(iter(setting))):
        wc.WaveletRBF(**setting)


def test_plots_show_every_band_up_to_the_latest_value():
    fit = wc.WaveletRBF("haar", 2, min_autocorrelation=0.5).fit(wave()).update([np.nan, 41.0])
    axes = fit.plot_bands().axes
    assert [one.get_ylabel() for one in axes] == ["y", "A2", "D2", "D1 (noise)"]
    assert sum(one.lines[0].get_ydata()[-1] for one in axes[1:]) == pytest.approx(41)
    shown = [one.get_xlabel() for one in fit.plot_delays(3).axes if one.get_visible()]
    assert shown == ["y(t - 3)", "A2(t - 3)", "D2(t - 3)", "D1(t - 3)"]
    with pytest.raises(wc.WaycastError, match="lag"):
        fit.plot_delays(402)
