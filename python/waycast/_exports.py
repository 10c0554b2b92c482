"""The public names, for type checkers and editors. At run time they load on first use."""

from waycast import counts, datasets, hierarchy, routes, statespace, streaming, wavelets
from waycast.data import read
from waycast.errors import WaycastError
from waycast.evaluation.grid_search import grid_search
from waycast.evaluation.identification import identify
from waycast.hierarchy import reconcile
from waycast.models.arima import ARIMA
from waycast.models.auto import Auto
from waycast.models.auto_arima import AutoARIMA
from waycast.models.auto_count_glm import AutoCountGLM
from waycast.models.base import Model
from waycast.models.box_cox import BoxCox
from waycast.models.count_glm import CountGLM
from waycast.models.distribution import Forecast
from waycast.models.ensemble import Ensemble
from waycast.models.ets import ETS, AutoETS
from waycast.models.fit import Fit
from waycast.models.genetic_tdnn import GeneticTDNN
from waycast.models.hybrid import Hybrid
from waycast.models.kalman import Kalman
from waycast.models.mlp import MLP
from waycast.models.naive import Naive, SeasonalNaive
from waycast.models.profile import Profile
from waycast.models.rbf import RBF
from waycast.models.tdnn import TDNN
from waycast.models.theta import Theta
from waycast.models.wavelet_rbf import WaveletRBF
from waycast.notes import Note
from waycast.report import write_report
from waycast.saving import load
from waycast.workflows.backtest import backtest
from waycast.workflows.fitted_table import FittedTable
from waycast.workflows.forecast import forecast
from waycast.workflows.results import BacktestResult, ForecastResult

__all__ = [
    "ARIMA",
    "ETS",
    "MLP",
    "RBF",
    "TDNN",
    "Auto",
    "AutoARIMA",
    "AutoCountGLM",
    "AutoETS",
    "BacktestResult",
    "BoxCox",
    "CountGLM",
    "Ensemble",
    "Fit",
    "FittedTable",
    "Forecast",
    "ForecastResult",
    "GeneticTDNN",
    "Hybrid",
    "Kalman",
    "Model",
    "Naive",
    "Note",
    "Profile",
    "SeasonalNaive",
    "Theta",
    "WaveletRBF",
    "WaycastError",
    "backtest",
    "counts",
    "datasets",
    "forecast",
    "grid_search",
    "hierarchy",
    "identify",
    "load",
    "read",
    "reconcile",
    "routes",
    "statespace",
    "streaming",
    "wavelets",
    "write_report",
]
