"""Damaged bytes of any model's state are refused, or give a state that is safe to use.

A failure here is usually a crash. .ci/sanitize runs these tests too, and names the faulty line.
"""

import math
import re
import struct
from contextlib import suppress

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import waycast as wc
from support import simulated_series
from waycast._core import State

COUNT, NUMBER = struct.Struct("<Q"), struct.Struct("<d")
LARGEST_COUNT = 2**32


def fields(content):
    """The offset and integer value of each 64-bit field, stepping over the names of kinds."""
    at = 0
    while at + 8 <= len(content):
        (value,) = COUNT.unpack_from(content, at)
        name = content[at + 8 : at + 8 + value] if 3 <= value <= 64 else b""
        if re.fullmatch(rb"[\w-]+", name):
            at += len(name)
        else:
            yield at, value
        at += 8


def thinned(items, most):
    return items[:: max(1, math.ceil(len(items) / most))]


def with_wrong_counts(content):
    counts = [(at, value) for at, value in fields(content) if value < LARGEST_COUNT]
    zeros = thinned([field for field in counts if not field[1]], 30)
    for at, value in [*zeros, *thinned([field for field in counts if field[1]], 80)]:
        head, tail = content[:at], content[at + 8 :]
        for wrong in {0, max(value - 1, 0), value + 1, 2 * value + 7, 2**31, 2**64 - 1} - {value}:
            yield head + COUNT.pack(wrong) + tail
        # As the length of a list that really is longer, shorter or empty.
        yield head + COUNT.pack(value + 1) + bytes(8) + tail
        if value:
            yield head + COUNT.pack(value - 1) + tail[8:]
            yield head + COUNT.pack(0) + tail[8 * value :]


def with_wrong_numbers(content):
    numbers = [at for at, value in fields(content) if value >= LARGEST_COUNT]
    for at in {*numbers[:8], *thinned(numbers, 24), *numbers[-8:]}:
        for wrong in (np.nan, np.inf, -1e300, 0.0):
            yield content[:at] + NUMBER.pack(wrong) + content[at + 8 :]


def load_and_use(content, with_quantiles=False):
    try:
        state = State.from_bytes(content)
    except wc.WaycastError:
        return False
    x = np.ones((9, state.covariates))
    readings = np.array([120.0, np.nan, 0.0, 130.0, 125.0, np.nan, np.nan, 110.0, 121.0])
    uses = [
        lambda: state.moments(9, x),
        lambda: state.simulate(9, x, 2, 0),
        lambda: state.advanced(readings, x)[0].moments(9, x),
        lambda: state.advanced(readings + 1, x)[0].to_bytes(),
    ]
    if with_quantiles:
        uses.append(lambda: state.quantiles(2, x[:2], [0.1, 0.9]))
    for use in uses:
        with suppress(wc.WaycastError):
            use()
    return True


def assert_survives_damage(content):
    assert load_and_use(content, with_quantiles=True)
    assert False in {load_and_use(damaged) for damaged in with_wrong_counts(content)}
    for damaged in with_wrong_numbers(content):
        load_and_use(damaged)


def test_each_field_damaged(fit):
    assert_survives_damage(fit.state.to_bytes())


def test_each_field_damaged_with_covariates(covariate_model):
    X = np.random.default_rng(5).uniform(0, 4, (96, 3)) * [1, 0, 1]
    assert_survives_damage(covariate_model.fit(simulated_series(), X).state.to_bytes())


def test_a_truncated_or_extended_state_is_refused(fit):
    content = fit.state.to_bytes()
    for size in thinned(range(len(content)), 100):
        assert not load_and_use(content[:size])
    assert not load_and_use(content + bytes(8))


@given(
    changes=st.lists(
        st.tuples(st.integers(0, 10**6), st.binary(min_size=8, max_size=8) | st.floats()),
        min_size=1,
        max_size=3,
    )
)
def test_random_damage(fit, changes):
    content = bytearray(fit.state.to_bytes())
    places = [at for at, _ in fields(bytes(content))]
    for place, value in changes:
        at = places[place % len(places)]
        content[at : at + 8] = NUMBER.pack(value) if isinstance(value, float) else value
    load_and_use(bytes(content), with_quantiles=True)
