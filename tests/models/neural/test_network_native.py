"""The native network refuses nonsense, and every instruction set gives the same network."""

import contextlib
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from network_series import threshold_series
from waycast._core import State, neural
from waycast.models.neural.fit import NetworkShape
from waycast.models.neural.training import native_settings

Y, X = threshold_series(80), np.ones((80, 1))
SETTINGS = native_settings(wc.MLP(max_epochs=3, restarts=1))
STRUCTURE = NetworkShape([(0, 1)], 2)


@pytest.mark.parametrize(
    "structure",
    [
        ([], 2, 1, 1, 1),
        ([(0, 0)], 2, 1, 1, 1),
        ([(2, 1)], 2, 1, 1, 1),
        ([(0, 2**63)], 2, 1, 1, 1),
        ([(0, 1)], 0, 1, 1, 1),
        ([(0, 1)], 10**6, 10**6, 10**6, 1),
        ([(0, 1)], 2, 2, 1, 2),
        ([(0, 1)], 2, 1, 1, 10**5),
    ],
)
def test_an_impossible_structure_is_refused(structure):
    with pytest.raises(wc.WaycastError):
        neural.fit(Y, X, SETTINGS, NetworkShape(*structure), [])


@pytest.mark.parametrize(
    "change",
    [
        {"batch_size": 0},
        {"restarts": 0},
        {"validation": np.nan},
        {"season_length": 0},
    ],
)
def test_an_impossible_option_is_refused(change):
    with pytest.raises(wc.WaycastError):
        neural.fit(Y, X, SETTINGS | change, STRUCTURE, [])


@pytest.mark.parametrize(
    ("y", "x", "starts"),
    [
        (Y[:0], X[:0], []),
        (Y, X[:9], []),
        (Y, X * np.nan, []),
        (Y * np.nan, X, []),
        (Y, X, [(2, [0.0])]),
    ],
)
def test_impossible_data_are_refused(y, x, starts):
    with pytest.raises(wc.WaycastError):
        neural.fit(y, x, SETTINGS, STRUCTURE, starts)


def test_a_damaged_state_never_crashes():
    saved = wc.TDNN(2, 2, 2, restarts=1).fit(Y[:24]).state.to_bytes()
    refused = 0
    for at in range(15, len(saved), 8):
        for value in (0, 1, 3, 999_999, 2**64 - 1):
            try:
                state = State.from_bytes(saved[:at] + value.to_bytes(8, "little") + saved[at + 8 :])
            except wc.WaycastError:
                refused += 1
                continue
            with contextlib.suppress(wc.WaycastError):
                state.advanced(Y[:9], X[:9, :0])[0].simulate(30, X[:30, :0], 2, 0)
    assert refused > 30


PROGRAM = """
import numpy as np, waycast as wc
y = np.sin(np.arange(300.0) ** 1.1)
for trainer in ("backprop", "minibatch", "levenberg-marquardt"):
    model = wc.TDNN(3, 19, 3, hidden_spacing=9, trainer=trainer, tolerance=0, max_epochs=5)
    print(*model.fit(y).forecast(4).mean)
"""


def test_every_instruction_set_trains_alike():
    def run(name):
        environment = os.environ | {"WAYCAST_SIMD": name}
        printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
        return np.array(printed.split(), float)

    widest = run("avx512")
    for name in ("baseline", "avx2"):
        assert_allclose(run(name), widest, atol=1e-4)
