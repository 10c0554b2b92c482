"""Models by their command-line names."""

from collections.abc import Sequence
from dataclasses import fields

import waycast
from waycast import _checks
from waycast.models.base import Model

_CLASS_NAMES = {
    "auto": "Auto",
    "naive": "Naive",
    "seasonal-naive": "SeasonalNaive",
    "theta": "Theta",
    "auto-arima": "AutoARIMA",
    "auto-ets": "AutoETS",
    "kalman": "Kalman",
    "mlp": "MLP",
    "rbf": "RBF",
    "wavelet-rbf": "WaveletRBF",
    "tdnn": "TDNN",
    "genetic-tdnn": "GeneticTDNN",
    "hybrid": "Hybrid",
    "auto-count": "AutoCountGLM",
}
MODEL_NAMES = tuple(_CLASS_NAMES)

# A season longer than this is removed by a profile, not estimated by the model.
LONGEST_MODELLED_SEASON = 60
_NEVER_PROFILED = ("auto", "naive", "seasonal-naive", "auto-count")


def named_model(name: str, season_lengths: Sequence[int] = (1,), seed: int = 0) -> Model:
    """The default specification of that name, for data with these seasons (shortest first)."""
    _checks.choice("a model's name", name, MODEL_NAMES)
    season_length = season_lengths[0]
    if season_length > LONGEST_MODELLED_SEASON and name not in _NEVER_PROFILED:
        inner = named_model(name, seed=seed)
        return waycast.Profile(inner, tuple(season_lengths), name=inner.name)
    if name == "hybrid":
        network = named_model("genetic-tdnn", seed=seed)
        return waycast.Hybrid(named_model("auto-arima", season_lengths), network)
    model_class = getattr(waycast, _CLASS_NAMES[name])
    offered = {"season_length": season_length, "seed": seed}
    accepted = {field.name for field in fields(model_class)}
    return model_class(**{key: value for key, value in offered.items() if key in accepted})
