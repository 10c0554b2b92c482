"""Radial basis function networks on a series' past values."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import rbf
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.models.neural.lags import checked_lags, choose_lags
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CENTERS = 1000
_MOST_CHOSEN_LAGS = 12

# The band that a network learns, and the (band, lag) pairs that it reads; band 0 is the series.
Plan = tuple[int, Sequence[tuple[int, int]]]


@saved("RBFNetwork")
@dataclass(frozen=True, kw_only=True, eq=False)
class RBFNetwork:
    """A trained network.

    Its inputs are scaled to `(value - means) * factors`, and held between `lowest` and `highest`,
    which are infinite unless forecasts could otherwise explode. Its output is `intercept`, plus
    `weights` times the units' responses followed by the scaled inputs. `centers` has a row a unit.
    """

    inputs: tuple[str, ...]
    means: Floats = field(repr=False)
    factors: Floats = field(repr=False)
    lowest: Floats = field(repr=False)
    highest: Floats = field(repr=False)
    centers: Floats = field(repr=False)
    width: float
    penalty: float
    weights: Floats = field(repr=False)
    intercept: float


@dataclass(frozen=True)
class RadialModel(Model):
    """The settings and the training that RBF and WaveletRBF share."""

    _: KW_ONLY
    lags: int | Sequence[int] | None = None
    centers: int | None = None
    season_length: int = 1
    basis: str = "gaussian"
    width: float | None = None
    penalty: float | None = None
    alpha: float | None = None
    seed: int = 0

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(
            lags=checked_lags(self.lags),
            season_length=_checks.season(self.season_length),
            basis=_checks.choice("basis", self.basis, tuple(rbf.Basis.__members__)),
            seed=_checks.seed(self.seed),
        )
        if self.centers is not None:
            self._set(centers=_checks.whole("centers", self.centers, 1, _MOST_CENTERS))
        for name, least, most in (("width", 1e-3, 1e3), ("penalty", 0, 1e100), ("alpha", 0, 1)):
            if getattr(self, name) is not None:
                self._set(**{name: _checks.real(name, getattr(self, name), least, most)})

    def _lags_for(self, values: Floats, most: int = _MOST_CHOSEN_LAGS) -> tuple[int, ...]:
        return checked_lags(self.lags) or choose_lags(values, self.season_length, most)

    def _train(
        self,
        sample: Sample,
        plans: Sequence[Plan],
        lags: Sequence[int],
        taps: Sequence[float] = (1.0,),
        levels: int = 0,
        prune: bool = False,
    ) -> "rbf.Result":
        shape = (rbf.Basis[self.basis], self.centers, self.width, self.penalty, self.seed)
        return rbf.fit(sample.y, sample.X, plans, lags, taps, levels, prune, self.alpha, *shape)

    def _reductions(self, network: RBFNetwork) -> list[str]:
        """Notes on the settings that the data could not bear."""
        notes = []
        if self.centers is not None and (count := len(network.centers)) < self.centers:
            notes.append(
                f"centers was reduced from {self.centers} to {count}, "
                "the number of distinct patterns"
            )
        if self.penalty is not None and network.penalty > self.penalty:
            notes.append(
                f"penalty was raised from {self.penalty:g} to {network.penalty:.2g}, "
                "the least that keeps the weights stable"
            )
        return notes


@saved("RBF")
@dataclass(frozen=True)
class RBF(RadialModel):
    """A radial basis function network that learns each value from earlier ones and covariates.

    Centres come from k-means, and weights from ridge least squares. The inputs also reach the
    output directly, so far from every centre the network is a linear autoregression. Forecasts are
    fed back for later steps. What is left as None is chosen from the training data.

    Parameters
    ----------
    lags : int or sequence of int, optional
        A number n means 1 to n. By default up to 12 by autocorrelation, with the season and the lag
        after it. A season of up to 300 steps is found without being named.
    centers : int, optional
        How many units, up to 1,000; by default chosen by validation, up to 64.
    season_length : int
        Puts the season among the chosen lags.
    basis : {"gaussian", "inverse_multiquadric", "cauchy"}
        `exp(-s)`, `1 / sqrt(1 + s)` or `1 / (1 + s)`, where `s` is the mean squared difference
        between the inputs and a centre, over `width ** 2`.
    width : float, optional
        The units' radius, in standard deviations of an input; by default chosen by validation, from
        1/8 to 8.
    penalty : float, optional
        On the squared weights; by default chosen by generalised cross-validation.
    alpha : float, optional
        Values are measured from a level that moves this share of the way to each new one, which
        lets the network follow a trend. 0 is a fixed level. By default chosen by validation.
    seed : int
        Of k-means.

    Examples
    --------
    >>> import numpy as np
    >>> from waycast import RBF
    >>> RBF(lags=3, centers=4).fit(np.tile([1.0, 5.0, 2.0, 9.0], 10)).forecast(4).mean.round(2)
    array([1., 5., 2., 9.])
    """

    lags: int | Sequence[int] | None = None
    centers: int | None = None

    def _fit(self, sample: Sample) -> "RBFFit":
        lags = self._lags_for(sample.y)
        trained = self._train(sample, [(0, [(0, lag) for lag in lags])], lags)
        inputs = (*(f"y(t-{lag})" for lag in lags), *sample.names)
        network = RBFNetwork(inputs=inputs, **vars(trained.networks[0]))
        params = {
            "lags": lags,
            "centers": len(network.centers),
            "width": network.width,
            "penalty": network.penalty,
            "alpha": trained.alpha,
            "sigma2": trained.sigma2,
        }
        return RBFFit(
            model=self,
            y=sample.y,
            fitted=trained.fitted,
            params=params,
            notes=tuple(self._reductions(network)),
            network=network,
            state=trained.state,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        empty = dict.fromkeys(("means", "factors", "lowest", "highest", "weights"), np.empty(0))
        network = RBFNetwork(
            inputs=(),
            centers=np.empty((0, 0)),
            width=0.0,
            penalty=0.0,
            intercept=plain.params["level"],
            **empty,
        )
        return recast(plain, RBFFit, params={"lags": (), "centers": 0}, network=network)


@saved("RBFFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RBFFit(Fit):
    """A fitted RBF network.

    Attributes
    ----------
    network : RBFNetwork
        The centres and the weights.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.RBF(lags=3, centers=4).fit([1.0, 5.0, 2.0, 9.0] * 10).network.centers.shape
    (4, 3)
    """

    network: RBFNetwork

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.wavelets import plot_delays

        if not (lags := self.params["lags"]):
            return {}
        shown = dict.fromkeys((lags[0], lags[len(lags) // 2], lags[-1]))
        return {"Delay coordinates": plot_delays([("y", self.y, lag) for lag in shown])}
