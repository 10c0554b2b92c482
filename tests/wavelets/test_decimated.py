import warnings

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from waycast import wavelets

NAMES = ["haar", *(f"db{order}" for order in range(1, 21))]
MODES = pywt.Modes.modes


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def assert_same_parts(ours, theirs):
    assert [part.shape for part in ours] == [part.shape for part in theirs]
    for mine, other in zip(ours, theirs, strict=True):
        assert np.abs(mine - other).max() <= 1e-11 * max(1, np.abs(other).max())


@pytest.mark.parametrize("name", NAMES)
def test_each_wavelet_matches_pywavelets_and_reconstructs(name):
    x = noise(777)
    for mode in ("symmetric", "periodization", "zero"):
        parts = wavelets.wavedec(x, name, mode)
        assert_same_parts(parts, pywt.wavedec(x, name, mode))
        assert_allclose(wavelets.waverec(parts, name, mode)[:777], x, rtol=0, atol=1e-12)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["haar", "db3", "db10"])
def test_each_border_at_each_short_length(name, mode):
    for length in range(2, 45):
        x, level = noise(length, length), min((length - 1).bit_length(), 3)
        with warnings.catch_warnings(action="ignore"):
            parts = wavelets.wavedec(x, name, mode, level)
            assert_same_parts(parts, pywt.wavedec(x, name, mode, level))
        assert_same_parts([wavelets.waverec(parts, name, mode)], [pywt.waverec(parts, name, mode)])


@pytest.mark.parametrize("mode", MODES)
def test_long_signals_which_go_by_blocks(mode):
    for name, length, level in [("db4", 70_001, 4), ("haar", 65_536, 7), ("db11", 66_667, 5)]:
        x = noise(length)
        parts = wavelets.wavedec(x, name, mode, level)
        assert_same_parts(parts, pywt.wavedec(x, name, mode, level))


@given(length=st.integers(1, 400), name=st.sampled_from(NAMES), mode=st.sampled_from(MODES))
def test_multiresolution_bands_match_and_add_up(length, name, mode):
    x = noise(length)
    bands = wavelets.mra(x, name, mode=mode)
    assert_allclose(sum(bands), x, rtol=0, atol=1e-10)
    assert_same_parts(bands, pywt.mra(x, name, transform="dwt", mode=mode))


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis_of_any_layout(axis):
    x = noise((26, 21, 40))[::-1, :, ::2]
    parts = wavelets.wavedec(x, "db2", level=2, axis=axis)
    assert_same_parts(parts, pywt.wavedec(x, "db2", level=2, axis=axis))
    rebuilt = wavelets.waverec(parts, "db2", axis=axis)
    assert_same_parts([rebuilt], [pywt.waverec(parts, "db2", axis=axis)])
    assert_allclose(sum(wavelets.mra(x, "db2", 2, axis=axis)), x, atol=1e-12)


@pytest.mark.parametrize("name", ["sym5", "coif2", "bior2.4"])
def test_a_wavelet_object_brings_its_own_filters(name):
    x, wavelet = noise(200), pywt.Wavelet(name)
    parts = wavelets.wavedec(x, wavelet)
    assert_same_parts(parts, pywt.wavedec(x, wavelet))
    assert_allclose(wavelets.waverec(parts, wavelet), x, atol=1e-10)


def test_none_stands_for_zeros():
    first, second, third = wavelets.wavedec(noise(64), "db2", level=2)
    for parts in ([None, second, third], [first, None, third], [first, second, None]):
        assert_same_parts([wavelets.waverec(parts, "db2")], [pywt.waverec(parts, "db2")])


def test_a_gap_spreads_as_in_pywavelets():
    x = noise(200)
    x[[0, 90]] = np.nan
    for mine, other in zip(wavelets.wavedec(x, "db4"), pywt.wavedec(x, "db4"), strict=True):
        assert_array_equal(np.isnan(mine), np.isnan(other))


def test_results_never_share_memory_with_the_data():
    x = noise(5)
    assert not np.shares_memory(wavelets.wavedec(x, "db4")[0], x)
    assert not np.shares_memory(wavelets.waverec([x], "db4"), x)


def test_too_many_levels():
    assert wavelets.dwt_max_level(32, "db4") == pywt.dwt_max_level(32, 8) == 2
    with pytest.warns(UserWarning, match="level 3 is too high for 32 values"):
        wavelets.wavedec(noise(32), "db4", level=3)
    with pytest.raises(wc.WaycastError, match="too high for 32 values; use at most 2"):
        wavelets.wavedec(noise(32), "db4", level=6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], "haar"), "at least one value"),
        ((3.0, "haar"), "at least one value"),
        (([1j, 2], "haar"), "numbers"),
        (([1, 2], "db21"), "db1 to db20"),
        (([1, 2], None), "db1 to db20"),
        (([1, 2], "haar", "mirror"), "mode must be one of"),
        (([1, 2], "haar", "zero", -1), "level"),
        (([1, 2], "haar", "zero", 1, 1), "axis"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wavelets.wavedec(*arguments)


@pytest.mark.parametrize(
    ("coeffs", "cause"),
    [
        ([], "list of arrays"),
        ([None, None], "None"),
        ([np.ones(9), np.ones(5)], "wavelet and mode that made"),
        ([np.ones(2), np.ones(2)], "too few coefficients"),
    ],
)
def test_bad_coefficients(coeffs, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wavelets.waverec(coeffs, "db4")
