"""Fitting Auto's candidates in one native call gives what fitting each alone does."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal

import waycast as wc
from support import simulated_series
from waycast.models.auto.together import BareFit, Lineup, fit_alone
from waycast.models.core.sample import Sample

NATIVE = [
    wc.Naive(),
    wc.SeasonalNaive(4),
    wc.Theta(4),
    wc.AutoETS(4),
    wc.ETS("MAM", True, 4),
    wc.ARIMA((0, 1, 0), constant=True),
    wc.ARIMA((1, 0, 1), method="css"),
    wc.BoxCox(wc.ARIMA((0, 1, 1), (0, 1, 1), 4), lam=0),
    wc.BoxCox(wc.Theta(4), lam=0.5, bias_adjust=False),
]
MODELS = [*NATIVE, wc.AutoARIMA(4), wc.BoxCox(wc.Theta(4)), wc.BoxCox(wc.AutoARIMA(), lam=0)]


def contents(fit):
    if isinstance(fit, Exception):
        return str(fit)
    return vars(fit) | {"state": fit.state.to_bytes(), "class": type(fit)}


def shaped(kind, length, random):
    y = random.lognormal(3, 0.3, length)
    return {
        "plain": y,
        "gaps": np.where(random.random(length) < 0.2, np.nan, y),
        "line": np.arange(1.0, length + 1),
        "constant": np.full(length, 3.0),
        "signed": y - 20,
        "leaps": y ** random.choice([-4, 1], length),
        "explosive": 3.0 ** np.arange(length) + y,
    }[kind]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(["plain", "gaps", "line", "constant", "signed", "leaps", "explosive"]),
    st.integers(2, 50),
    st.integers(0, 1000),
    st.booleans(),
)
def test_together_is_as_alone(kind, length, seed, judged):
    y = shaped(kind, length, np.random.default_rng(seed))
    sample = Sample(y, np.empty((length, 0)), horizon=12)
    judge = sample if judged else None
    for place, fit in Lineup(MODELS).fits(range(len(MODELS)), sample, judge).items():
        alone = fit_alone(MODELS[place], sample, judge)
        if isinstance(fit, BareFit):
            assert_equal((fit.state.to_bytes(), fit.fitted), (alone.state.to_bytes(), alone.fitted))
            assert alone.notes == ()
            fit = fit.whole()
        assert_equal(contents(fit), contents(alone))


def test_an_ordinary_series_takes_the_native_call():
    fits = Lineup(MODELS).fits(range(len(MODELS)), Sample.of(simulated_series()))
    assert [fit.model for fit in fits.values() if isinstance(fit, BareFit)] == NATIVE


@pytest.mark.parametrize(
    "passed_on", [lambda fit: fit, copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))]
)
def test_users_see_whole_members(passed_on):
    y = wc.datasets.air_passengers().set_index("ds")["y"]
    fit = passed_on(wc.Auto(12, robust=False).fit(y))
    assert type(fit.members) is tuple and fit.members is fit.members
    assert len(fit.members) > 3
    for member in fit.members:
        assert_equal(member.forecast(3).mean, member.model.fit(y).forecast(3).mean)
        assert member.end == fit.end
