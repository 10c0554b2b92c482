"""The time-delay neural network."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from waycast import _checks
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample
from waycast.models.neural.fit import NetworkFit, NetworkShape, trained, untrained
from waycast.models.neural.training import NeuralModel, native_settings, thumb_sizes
from waycast.saving import saved

SIZES = ("input_taps", "input_spacing", "hidden", "hidden_taps", "hidden_spacing")


@saved("TDNN")
@dataclass(frozen=True, repr=False)
class TDNN(NeuralModel):
    """A network with one delay line on its inputs and another on its hidden units' outputs.

    Errors flow back through both lines. The training settings are those of `MLP`, and with one
    hidden tap it is that model.

    Parameters
    ----------
    input_taps, input_spacing : int
        The input line reads the series at lags 1, 1 + spacing, ..., and each covariate at lags 0,
        spacing, ...
    hidden : int
        The number of hidden units.
    hidden_taps, hidden_spacing : int
        The output reads each unit's value now, one spacing ago, and so on.
    activation, trainer, learning_rate, momentum, batch_size, max_epochs, tolerance, patience
        As in `MLP`.
    season_length, detrend, scaling, loss, weight_decay, validation, restarts, prune, seed
        As in `MLP`.

    Examples
    --------
    >>> from waycast import TDNN
    >>> fit = TDNN(input_taps=2, input_spacing=3).fit([1.0, 4.0, 2.0, 8.0, 5.0, 7.0] * 10)
    >>> fit.inputs
    (('y', 1), ('y', 4))
    """

    input_taps: int = 3
    hidden: int = 3
    hidden_taps: int = 3
    _: KW_ONLY
    input_spacing: int = 1
    hidden_spacing: int = 1

    @classmethod
    def rule_of_thumb(cls, p: int, q: int, **settings: Any) -> Self:
        """Beside an ARMA(p, q): `max(p, q + 1)` taps in each line, and its root in units.

        Parameters
        ----------
        p, q : int
            The ARMA's orders.
        **settings
            Other settings of the network.

        Returns
        -------
        TDNN

        Examples
        --------
        >>> import waycast as wc
        >>> wc.TDNN.rule_of_thumb(p=4, q=1).input_taps
        4
        """
        taps, hidden = thumb_sizes(p, q)
        return cls(taps, hidden, taps, **settings)

    def _validate(self) -> None:
        super()._validate()
        self._set(**{name: _checks.whole(name, getattr(self, name), 1, 1000) for name in SIZES})

    def _fit_constant(self, plain: Fit) -> Fit:
        return untrained(plain, NetworkFit)

    def _fit(self, sample: Sample) -> NetworkFit:
        sources = range(len(sample.names) + 1)
        structure = delay_structure(sources, *(getattr(self, name) for name in SIZES))
        return NetworkFit(**trained(self, sample, structure, native_settings(self)))


def delay_structure(
    sources: Iterable[int], taps: int, spacing: int, hidden: int, *hidden_line: int
) -> NetworkShape:
    inputs = [(source, (source == 0) + tap * spacing) for source in sources for tap in range(taps)]
    return NetworkShape(inputs, hidden, *hidden_line)
