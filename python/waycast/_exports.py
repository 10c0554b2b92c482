"""The public names, for type checkers and editors. At run time they load on first use."""

# ruff: noqa: F401
# mypy: implicit-reexport

from waycast import counts, datasets, hierarchy, routes, statespace, streaming, wavelets
from waycast.data import read
from waycast.errors import WaycastError
from waycast.evaluation.grid_search import grid_search
from waycast.evaluation.identification import identify
from waycast.hierarchy import reconcile
from waycast.models.arima.fixed import ARIMA, ARIMAFit
from waycast.models.arima.search import AutoARIMA
from waycast.models.auto.fit import AutoFit
from waycast.models.auto.model import Auto
from waycast.models.calendar.fit import CalendarFit
from waycast.models.calendar.model import CalendarRegression
from waycast.models.compose.box_cox import BoxCox, BoxCoxFit
from waycast.models.compose.ensemble import Ensemble, EnsembleFit
from waycast.models.compose.hybrid import Hybrid, HybridFit
from waycast.models.compose.profile import Profile, ProfileFit
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import Forecast
from waycast.models.core.model import Model
from waycast.models.counts.fit import CountFit
from waycast.models.counts.glm import CountGLM
from waycast.models.counts.search import AutoCountFit, AutoCountGLM
from waycast.models.neural.fit import NetworkFit
from waycast.models.neural.genetic_tdnn import GeneticFit, GeneticTDNN
from waycast.models.neural.mlp import MLP
from waycast.models.neural.pooled import PooledMLP
from waycast.models.neural.tdnn import TDNN
from waycast.models.rbf.plain import RBF, RBFFit
from waycast.models.rbf.wavelet import WaveletRBF, WaveletRBFFit
from waycast.models.smoothing.ets import ETS, AutoETS, ETSFit
from waycast.models.smoothing.kalman import Kalman, KalmanFit
from waycast.models.smoothing.naive import Naive, SeasonalNaive
from waycast.models.smoothing.theta import Theta
from waycast.notes import Note
from waycast.report import write_report
from waycast.saving import load
from waycast.workflows.backtest import backtest
from waycast.workflows.fitted_table import FittedTable
from waycast.workflows.forecast import forecast
from waycast.workflows.results import BacktestResult, ForecastResult
