"""Fast forecasts of transport and logistics series, with honest intervals.

>>> import waycast as wc
>>> wc.Naive().fit([3.0, 5.0, 4.0]).forecast(2).mean
array([4., 4.])
"""

from typing import TYPE_CHECKING

from waycast._lazy import lazy_names
from waycast._version import __version__ as __version__
from waycast.models.registry import FITS as _FITS
from waycast.models.registry import MODELS as _MODELS

# Each name loads on first use, so that importing the package costs almost nothing.
_HOMES = {
    "WaycastError": "errors",
    "Note": "notes",
    "read": "data",
    "Model": "models.core.model",
    "Fit": "models.core.fit",
    "Forecast": "models.core.forecast",
    **{name: f"models.{listing.module}" for name, listing in _MODELS.items()},
    **{name: f"models.{module}" for name, module in _FITS.items()},
    "load": "saving",
    "identify": "evaluation.identification",
    "grid_search": "evaluation.grid_search",
    "reconcile": "hierarchy",
    "forecast": "workflows.forecast",
    "backtest": "workflows.backtest",
    "BacktestResult": "workflows.results",
    "ForecastResult": "workflows.results",
    "FittedTable": "workflows.fitted_table",
    "write_report": "report",
    **dict.fromkeys(
        ("counts", "datasets", "hierarchy", "routes", "statespace", "streaming", "wavelets"), ""
    ),
}

if TYPE_CHECKING:
    from waycast._exports import *  # noqa: F403
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    __getattr__ = lazy_names(__name__, _HOMES)
    __all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return sorted([*_HOMES, "__version__"])
