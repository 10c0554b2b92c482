"""RBF networks on the causal wavelet bands of a series."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import recast
from waycast.models.core.sample import Sample
from waycast.models.rbf.plain import Plan, RadialModel, RBFNetwork
from waycast.saving import saved
from waycast.wavelets._causal import MOST_LEVELS, CausalTransform
from waycast.wavelets._filters import checked_name, filters_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_LEVELS = 4
_MOST_BAND_LAGS = 6


@saved("Band")
@dataclass(frozen=True, kw_only=True, eq=False)
class Band:
    """A band of the training data. `autocorrelation` is at lag 1; noise has no `network`."""

    name: str
    autocorrelation: float
    mean: float
    variance: float
    lags: tuple[int, ...]
    network: RBFNetwork | None


@saved("WaveletRBF")
@dataclass(frozen=True)
class WaveletRBF(RadialModel):
    """Splits the series into causal wavelet bands, and sums an RBF network for each band kept.

    No band looks past the time that it describes, so backtests of this model are honest.

    Parameters
    ----------
    wavelet : str
        "haar", or "db1" to "db20".
    levels : int, optional
        How many details to split off; by default 4. It is reduced until no band reaches back over
        more than half the series.
    targets : {"series", "bands"}
        What a band's network learns: an equal share of the series' next value, or its band's. With
        "bands", a band that is noise adds its mean.
    inputs : {"all", "own"}
        What it reads besides its band's lags: the series' lags and the other bands' latest values,
        or nothing.
    min_autocorrelation : float, optional
        A detail whose autocorrelation at lag 1 is below this is noise, and gets no network; -1
        keeps all. By default a detail is noise if held-out forecasts are better without it.
    lags, centers, season_length, basis, width, penalty, alpha, seed
        As for `RBF`. Each applies to every network, and what is left open is chosen for each.

    Examples
    --------
    >>> import numpy as np
    >>> from waycast import WaveletRBF
    >>> fit = WaveletRBF("haar", levels=2).fit(np.tile([1.0, 5.0, 2.0, 9.0], 10))
    >>> [band.name for band in fit.bands], fit.forecast(4).mean.round(2)
    (['A2', 'D2', 'D1'], array([1., 5., 2., 9.]))
    """

    wavelet: str = "haar"
    levels: int | None = None
    _: KW_ONLY
    targets: str = "series"
    inputs: str = "all"
    min_autocorrelation: float | None = None

    def _validate(self) -> None:
        super()._validate()
        self._set(
            wavelet=checked_name(self.wavelet),
            targets=_checks.choice("targets", self.targets, ("series", "bands")),
            inputs=_checks.choice("inputs", self.inputs, ("all", "own")),
        )
        if self.levels is not None:
            self._set(levels=_checks.whole("levels", self.levels, 1, MOST_LEVELS))
        if self.min_autocorrelation is not None:
            least = _checks.real("min_autocorrelation", self.min_autocorrelation, -1, 1)
            self._set(min_autocorrelation=least)

    def _fit(self, sample: Sample) -> "WaveletRBFFit":
        taps = filters_of(self.wavelet).smoothing
        levels, notes = self._levels_for(len(sample), len(taps))
        # By their native numbers, from the smooth to the finest detail.
        numbers = range(levels + 1, 0, -1)
        values = dict(zip(numbers, _split(sample.y, self.wavelet, levels), strict=True))
        names = {0: "y"} | {n: f"D{n}" if n <= levels else f"A{levels}" for n in numbers}
        lags = {n: self._lags_for(values[n], _MOST_BAND_LAGS) for n in numbers}
        lags[0] = self._lags_for(sample.y)
        persistence = {n: _persistence(values[n]) for n in numbers}
        least = self.min_autocorrelation
        tried = [n for n in numbers if n > levels or least is None or persistence[n] >= least]
        plans = [self._plan(n, lags) for n in tried]
        trained = self._train(sample, plans, lags[0], taps, levels, prune=least is None)

        networks = {}
        for n, (_, inputs), fields in zip(tried, plans, trained.networks, strict=True):
            if fields is not None:
                labels = (*(f"{names[band]}(t-{lag})" for band, lag in inputs), *sample.names)
                networks[n] = RBFNetwork(inputs=labels, **vars(fields))
                notes += [f"{names[n]}: {note}" for note in self._reductions(networks[n])]
        bands = tuple(
            Band(
                name=names[n],
                autocorrelation=persistence[n],
                mean=float(np.nanmean(values[n])),
                variance=float(np.nanvar(values[n])),
                lags=lags[n],
                network=networks.get(n),
            )
            for n in numbers
        )
        params = {
            "wavelet": self.wavelet,
            "levels": levels,
            "kept": tuple(names[n] for n in networks),
            "alpha": trained.alpha,
            "sigma2": trained.sigma2,
        }
        return WaveletRBFFit(
            model=self,
            y=sample.y,
            fitted=trained.fitted,
            params=params,
            notes=tuple(notes),
            bands=bands,
            state=trained.state,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        params = {"wavelet": self.wavelet, "levels": 0, "kept": ()}
        return recast(plain, WaveletRBFFit, params=params, bands=())

    def _levels_for(self, length: int, taps: int) -> tuple[int, list[str]]:
        """No band may reach back over more than half of the series."""
        deepest = (length // 2 // (taps - 1) + 1).bit_length() - 1
        if deepest < 1:
            raise WaycastError(
                f"the series is too short: {self.wavelet} needs at least {2 * (taps - 1)} values; "
                "use haar or a simpler model"
            )
        if self.levels is None or self.levels <= deepest:
            return self.levels or min(deepest, _USUAL_LEVELS), []
        note = f"levels was reduced from {self.levels} to {deepest}, the most for {length} values"
        return deepest, [note]

    def _plan(self, band: int, lags: dict[int, tuple[int, ...]]) -> Plan:
        inputs = [(band, lag) for lag in lags[band]]
        if self.inputs == "all":
            inputs += [(other, lags[other][0]) for other in lags if other not in (0, band)]
            inputs += [(0, lag) for lag in lags[0]]
        return band if self.targets == "bands" else 0, inputs


@saved("WaveletRBFFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WaveletRBFFit(Fit):
    """A series' causal bands, and the network of each.

    Attributes
    ----------
    bands : tuple of Band
        The smooth, then the details from the coarsest to the finest. A band's `network` is None if
        it is noise.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.WaveletRBF(levels=2).fit([1.0, 5.0, 2.0, 9.0] * 10)
    >>> [band.name for band in fit.bands]
    ['A2', 'D2', 'D1']
    """

    bands: tuple[Band, ...]

    def plot_bands(self) -> "Figure":
        """The series above its bands.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.WaveletRBF(levels=2).fit([1.0, 5.0, 2.0, 9.0] * 10)
        >>> figure = fit.plot_bands()
        """
        from waycast.plots.wavelets import plot_bands

        noise = [band.name for band in self.bands if band.network is None]
        return plot_bands(self.y, self._band_values(), noise)

    def plot_delays(self, lag: int = 1) -> "Figure":
        """Each band against itself `lag` steps earlier. Noise shows as a shapeless cloud.

        Parameters
        ----------
        lag : int
            The delay, in steps.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.WaveletRBF(levels=2).fit([1.0, 5.0, 2.0, 9.0] * 10)
        >>> figure = fit.plot_delays(lag=2)
        """
        from waycast.plots.wavelets import plot_delays

        delay = _checks.whole("lag", lag, 1, len(self.y) - 1)
        series = {"y": self.y, **self._band_values()}
        return plot_delays([(name, values, delay) for name, values in series.items()])

    def _band_values(self) -> dict[str, Floats]:
        if not self.bands:
            return {}
        rows = _split(self.y, self.params["wavelet"], self.params["levels"])
        return {band.name: row for band, row in zip(self.bands, rows, strict=True)}

    def figures(self) -> dict[str, "Figure"]:
        if not self.bands:
            return {}
        return {"Causal wavelet bands": self.plot_bands(), "Delay coordinates": self.plot_delays()}

    def _details(self) -> list[str]:
        rows = [("band", "autocorrelation", "mean", "variance", "centres", "width", "penalty")]
        for band in self.bands:
            trained = ("noise", "-", "-")
            if network := band.network:
                trained = (
                    f"{len(network.centers)}",
                    f"{network.width:g}",
                    f"{network.penalty:.3g}",
                )
            moments = (f"{band.autocorrelation:.3f}", f"{band.mean:.4g}", f"{band.variance:.4g}")
            rows.append((band.name, *moments, *trained))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lags = ["lags", *(", ".join(map(str, band.lags)) for band in self.bands)]
        table = [
            "  ".join(["", *map(str.rjust, row, widths), listed])
            for row, listed in zip(rows, lags, strict=True)
        ]
        return [*super()._details(), *table]


def _persistence(band: Floats) -> float:
    """The autocorrelation at lag 1. Only observed neighbours count, in the variance too."""
    centred = band - np.nanmean(band)
    pairs = np.array([centred[1:], centred[:-1]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    squares = np.sum(pairs**2)
    return max(-1.0, float(2 * pairs[0] @ pairs[1] / squares)) if squares > 0 else 0.0


def _split(y: Floats, wavelet: str, levels: int) -> Floats:
    return CausalTransform(wavelet, levels).extend(y)
