"""Fast forecasts of transport and logistics series, with honest intervals.

>>> import waycast as wc
>>> wc.Naive().fit([3.0, 5.0, 4.0]).forecast(2).mean
array([4., 4.])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from waycast._exports import *  # noqa: F403

__version__ = "0.1.0"

# Each name loads on first use, so that importing the package costs almost nothing.
_NAMES_BY_MODULE = {
    "errors": ("WaycastError",),
    "notes": ("Note",),
    "data": ("read",),
    "models.base": ("Model",),
    "models.fit": ("Fit",),
    "models.distribution": ("Forecast",),
    "models.naive": ("Naive", "SeasonalNaive"),
    "models.theta": ("Theta",),
    "models.arima": ("ARIMA",),
    "models.auto_arima": ("AutoARIMA",),
    "models.ets": ("ETS", "AutoETS"),
    "models.kalman": ("Kalman",),
    "models.mlp": ("MLP",),
    "models.tdnn": ("TDNN",),
    "models.genetic_tdnn": ("GeneticTDNN",),
    "models.hybrid": ("Hybrid",),
    "models.rbf": ("RBF",),
    "models.wavelet_rbf": ("WaveletRBF",),
    "models.count_glm": ("CountGLM",),
    "models.auto_count_glm": ("AutoCountGLM",),
    "models.box_cox": ("BoxCox",),
    "models.profile": ("Profile",),
    "models.ensemble": ("Ensemble",),
    "models.auto": ("Auto",),
    "saving": ("load",),
    "evaluation.identification": ("identify",),
    "evaluation.grid_search": ("grid_search",),
    "hierarchy": ("reconcile",),
    "workflows.forecast": ("forecast",),
    "workflows.backtest": ("backtest",),
    "workflows.results": ("BacktestResult", "ForecastResult"),
    "workflows.fitted_table": ("FittedTable",),
    "report": ("write_report",),
}
_MODULE_BY_NAME = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
_SUBMODULES = ("counts", "datasets", "hierarchy", "routes", "statespace", "streaming", "wavelets")

if not TYPE_CHECKING:
    __all__ = sorted([*_MODULE_BY_NAME, *_SUBMODULES])

    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return import_module(f"waycast.{name}")
        if name not in _MODULE_BY_NAME:
            raise AttributeError(f"module 'waycast' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"waycast.{_MODULE_BY_NAME[name]}"), name)
        return value


def __dir__() -> list[str]:
    return sorted([*_MODULE_BY_NAME, *_SUBMODULES, "__version__"])
