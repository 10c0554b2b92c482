import copy
import pickle

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from waycast.wavelets import CausalTransform, causal_bands

VALUES = st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=17, max_size=80)
NAMES = st.sampled_from(["haar", "db2", "db4", "db10"])


@pytest.mark.parametrize("name", ["haar", "db2", "db7"])
def test_bands_match_convolution_with_spread_filters(name):
    y = np.random.default_rng(0).normal(size=500).cumsum()
    taps = np.divide(pywt.Wavelet(name).rec_lo, np.sqrt(2))
    smooths = [y]
    for level in range(4):
        spread = np.kron(taps, np.eye(2**level)[0])
        smooths.append(y[0] + np.convolve(smooths[-1] - y[0], spread)[: len(y)])
    expected = [smooths[-1], *np.diff(smooths[::-1], axis=0)]
    assert_allclose(causal_bands(y, name, 4), expected, rtol=0, atol=1e-11)


@given(y=VALUES, name=NAMES, level=st.integers(0, 5))
def test_bands_add_up_to_the_series(y, name, level):
    assert_allclose(causal_bands(y, name, level).sum(axis=0), y, rtol=0, atol=1e-8)


@given(y=VALUES, later=VALUES, name=NAMES, level=st.integers(1, 5))
def test_later_samples_never_change_earlier_bands(y, later, name, level):
    longer = causal_bands(y + later, name, level)
    assert_array_equal(longer[:, : len(y)], causal_bands(y, name, level))


@given(y=VALUES, name=NAMES)
def test_one_sample_at_a_time_gives_the_same_bands(y, name):
    transform = CausalTransform(name, 3)
    assert_array_equal(np.transpose([transform.push(v) for v in y]), causal_bands(y, name, 3))


def test_the_latest_value_stands_in_for_a_gap():
    gapped = causal_bands([np.nan, 3, 7, np.nan, 2], "haar", 2)
    assert np.isnan(gapped[:, [0, 3]]).all()
    assert_array_equal(gapped[:, -1], causal_bands([3, 7, 7, 2], "haar", 2)[:, -1])


def test_a_transform_keeps_its_size_and_can_be_copied():
    transform = CausalTransform("db4", 4)
    size = len(pickle.dumps(transform))
    transform.extend(np.arange(5000.0))
    assert len(pickle.dumps(transform)) == size
    assert_array_equal(copy.deepcopy(transform).push(1.0), transform.push(1.0))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: causal_bands(np.ones(8), "haar", 4), "too high for 8 values; use at most 3"),
        (lambda: causal_bands(np.ones((8, 2)), "haar", 1), "one-dimensional"),
        (lambda: causal_bands([1, np.inf], "haar", 1), "infinite"),
        (lambda: CausalTransform("db20", 20), "fewer levels"),
        (lambda: CausalTransform().push([1, 2]), "one number"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        call()
