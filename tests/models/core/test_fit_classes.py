"""`fit` returns the class that a type checker is told it does, and that class is exported."""

import inspect

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from waycast.models.registry import FITS, MODELS

NEEDED = {
    "SeasonalNaive": [4],
    "ARIMA": [(1, 0, 0)],
    "ETS": ["ANN"],
    "CountGLM": [(1,)],
    "Hybrid": [wc.Naive(), wc.MLP()],
    "BoxCox": [wc.Naive()],
    "Profile": [wc.Naive(), (4,)],
    "Ensemble": [[wc.Naive()]],
}


@pytest.mark.parametrize("name", MODELS)
def test_even_a_constant_series_gets_the_promised_class(name):
    model = getattr(wc, name)(*NEEDED.get(name, []))
    promised = inspect.signature(model._fit).return_annotation
    promised = getattr(promised, "__name__", promised)
    assert promised in ("Fit", *FITS)
    assert type(model.fit(np.full(40, 3.0))) is getattr(wc, promised)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_can_be_made_again_from_its_settings(name):
    model = getattr(wc, name)(*NEEDED.get(name, []))
    assert type(model)(**model.get_params(deep=False)) == model


def test_a_constant_series_is_all_level():
    fit = wc.CalendarRegression().fit(pd.Series(3.0, pd.date_range("2024-01-01", periods=40)))
    assert fit.components(2).sum().to_dict() == dict.fromkeys(fit.components(1), 0) | {"level": 6}
    assert fit.special_days().empty
