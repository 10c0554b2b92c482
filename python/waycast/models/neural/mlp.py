"""The multilayer perceptron."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

from waycast import _checks
from waycast._core import neural
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample
from waycast.models.neural.fit import NetworkFit, NetworkShape, trained, untrained
from waycast.models.neural.lags import LONGEST_LAG, MOST_LAGS, checked_lags, choose_lags
from waycast.models.neural.training import NeuralModel, native_settings, thumb_sizes
from waycast.saving import saved

_MOST_CHOSEN_LAGS = 12


@saved("MLP")
@dataclass(frozen=True, repr=False)
class MLP(NeuralModel):
    """A network with one hidden layer on lags of the series, and on covariates.

    By default a season and a moving level are taken out first, and five networks are averaged, each
    stopped on another held-out fifth of the data. Giving `tolerance` asks for the textbook network
    instead: one of them, on the series as it is, with no decay and nothing held out. Each of those
    choices can still be made by its own setting.

    Parameters
    ----------
    lags : int or sequence of int, optional
        A number n means lags 1 to n. By default up to 12 are chosen by autocorrelation.
    hidden : int
        The number of hidden units.
    activation : {"tanh", "logistic"}
        Of the hidden units.
    trainer : {"minibatch", "backprop", "quickprop", "levenberg-marquardt"}
        Adam; the delta rule with momentum, after every pattern; Fahlman's parabolas; or damped
        Gauss-Newton, for up to 1,500 weights.
    learning_rate, momentum, batch_size, max_epochs : optional
        By default what suits the trainer. One that it has no use for is refused.
    tolerance : float, optional
        Stop when the summed squared error of an epoch, in scaled units, falls to this.
    seed : int
        The same seed gives the same numbers.
    horizons : int
        The number of outputs, one for each step ahead. All see the first step's covariates only.
        Further steps are recursive.
    covariate_lags : sequence of int
        The lags of every covariate; 0 is its value at the step that is forecast. `(1, 2)` reads
        only its past, as suits a neighbouring link; `forecast` still wants a row for each step.
    season_length : int
        For the baseline and the choice of lags.
    detrend : bool, optional
        True always takes out a moving level, and False neither that nor the season. By default the
        data decide; with `tolerance` it is False.
    scaling : {"standard", "range"}, optional
        By default "standard" with tanh, for which "range" is [-1, 1]. With logistic units the
        default is "range": values are scaled to [0.1, 0.9], and the output is logistic too.
    loss : {"squared", "huber", "absolute"}
        The last two turn linear at 1 and 0.05 standard deviations, so they resist outliers, and aim
        nearer the median than the mean.
    weight_decay : float, optional
        The penalty on the squared weights, beside the summed loss. By default 0.3; on a range scale
        0.03, or 0.0003 if logistic; with `tolerance` 0.
    validation : float or int, optional
        The share or number of points that each restart holds out; the first holds out the latest.
        By default 0.2; with `tolerance` 0.
    patience : int, optional
        Stop after this many epochs without a gain on them.
    restarts : int, optional
        The networks to average, before the output's logistic if there is one. By default 5; with
        `tolerance` 1.
    prune : bool
        Remove inputs and units for as long as retraining keeps the error within 1%.

    Examples
    --------
    >>> from waycast import MLP
    >>> y = [0.3]
    >>> for _ in range(200):
    ...     y.append(3.9 * y[-1] * (1 - y[-1]))
    >>> forecast = MLP(lags=1).fit(y[:-1]).forecast(1)
    >>> bool(abs(forecast.mean[0] - y[-1]) < 0.03)
    True
    """

    lags: int | Sequence[int] | None = None
    hidden: int = 8
    _: KW_ONLY
    horizons: int = 1
    covariate_lags: Sequence[int] = (0,)

    @classmethod
    def rule_of_thumb(cls, p: int, q: int, **settings: Any) -> Self:
        """For use beside an ARMA(p, q): `max(p, q + 1)` lags, and `sqrt(lags * outputs)` units.

        Parameters
        ----------
        p, q : int
            The ARMA's orders.
        **settings
            Other settings of the network.

        Returns
        -------
        MLP

        Examples
        --------
        >>> import waycast as wc
        >>> wc.MLP.rule_of_thumb(p=4, q=1).hidden
        2
        """
        model = cls(**settings)
        lags, hidden = thumb_sizes(p, q, model.horizons)
        return replace(model, lags=lags, hidden=hidden)

    def _validate(self) -> None:
        super()._validate()
        delays = sorted(set(_checks.wholes("covariate_lags", self.covariate_lags, 0, LONGEST_LAG)))
        if not 1 <= len(delays) <= MOST_LAGS:
            raise WaycastError(f"covariate_lags must list from 1 to {MOST_LAGS:,} lags")
        self._set(
            lags=checked_lags(self.lags),
            hidden=_checks.whole("hidden", self.hidden, 1, 10_000),
            horizons=_checks.whole("horizons", self.horizons, 1, 1000),
            covariate_lags=tuple(delays),
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        return untrained(plain, NetworkFit)

    def _fit(self, sample: Sample) -> NetworkFit:
        settings = native_settings(self)
        lags = checked_lags(self.lags) or choose_lags(
            neural.remainder(sample.y, settings), self.season_length, _MOST_CHOSEN_LAGS
        )
        inputs = [(0, lag) for lag in lags]
        inputs += [(at + 1, lag) for at in range(len(sample.names)) for lag in self.covariate_lags]
        structure = NetworkShape(inputs, self.hidden, outputs=self.horizons)
        parts = trained(self, sample, structure, settings)
        if sample.names and self.horizons > 1:
            parts["notes"] += (f"all {self.horizons} outputs see the first step's covariates only",)
        return NetworkFit(**parts)
