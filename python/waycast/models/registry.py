"""Every model, for the package's exports, the command line and its help."""

from importlib import import_module
from typing import Any, NamedTuple


class Listing(NamedTuple):
    module: str
    # The name on the command line, for a model whose defaults make a forecast.
    command: str = ""


MODELS = {
    "Auto": Listing("auto.model", "auto"),
    "Naive": Listing("smoothing.naive", "naive"),
    "SeasonalNaive": Listing("smoothing.naive", "seasonal-naive"),
    "Theta": Listing("smoothing.theta", "theta"),
    "ARIMA": Listing("arima.fixed"),
    "AutoARIMA": Listing("arima.search", "auto-arima"),
    "ETS": Listing("smoothing.ets"),
    "AutoETS": Listing("smoothing.ets", "auto-ets"),
    "Kalman": Listing("smoothing.kalman", "kalman"),
    "CalendarRegression": Listing("calendar.model", "calendar"),
    "MLP": Listing("neural.mlp", "mlp"),
    "PooledMLP": Listing("neural.pooled", "pooled-mlp"),
    "RBF": Listing("rbf.plain", "rbf"),
    "WaveletRBF": Listing("rbf.wavelet", "wavelet-rbf"),
    "TDNN": Listing("neural.tdnn", "tdnn"),
    "GeneticTDNN": Listing("neural.genetic_tdnn", "genetic-tdnn"),
    "Hybrid": Listing("compose.hybrid", "hybrid"),
    "CountGLM": Listing("counts.glm"),
    "AutoCountGLM": Listing("counts.search", "auto-count"),
    "BoxCox": Listing("compose.box_cox"),
    "Profile": Listing("compose.profile"),
    "Ensemble": Listing("compose.ensemble"),
}
# What `fit` returns where that is more than a plain `Fit`, with each class's module.
FITS = {
    "ARIMAFit": "arima.fixed",
    "AutoFit": "auto.fit",
    "CalendarFit": "calendar.fit",
    "BoxCoxFit": "compose.box_cox",
    "EnsembleFit": "compose.ensemble",
    "HybridFit": "compose.hybrid",
    "ProfileFit": "compose.profile",
    "CountFit": "counts.fit",
    "AutoCountFit": "counts.search",
    "NetworkFit": "neural.fit",
    "GeneticFit": "neural.genetic_tdnn",
    "RBFFit": "rbf.plain",
    "WaveletRBFFit": "rbf.wavelet",
    "ETSFit": "smoothing.ets",
    "KalmanFit": "smoothing.kalman",
}
COMMANDS = {listing.command: name for name, listing in MODELS.items() if listing.command}


def model_class(name: str) -> Any:
    return getattr(import_module(f"waycast.models.{MODELS[name].module}"), name)
