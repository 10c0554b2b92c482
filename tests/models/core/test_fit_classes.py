"""`fit` returns the class that a type checker is told it does, and that class is exported."""

import inspect

import numpy as np
import pytest

import waycast as wc
from waycast.models.registry import FITS, MODELS

WRAPPERS = {"BoxCox": wc.Naive(), "Profile": wc.Naive(), "Ensemble": [wc.Naive()]}


@pytest.mark.parametrize("name", MODELS)
def test_even_a_constant_series_gets_the_promised_class(name):
    model = getattr(wc, name)(*[WRAPPERS[name]] if name in WRAPPERS else [])
    promised = inspect.signature(model._fit).return_annotation
    promised = getattr(promised, "__name__", promised)
    assert promised in ("Fit", *FITS)
    assert type(model.fit(np.full(40, 3.0))) is getattr(wc, promised)
