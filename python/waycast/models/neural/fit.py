"""A fitted network, and the record of its training."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from waycast._checks import Floats
from waycast._core import neural
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.models.neural.training import NeuralModel, native_settings
from waycast.notes import Coded
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NetworkShape(NamedTuple):
    """Each input is a source and a lag; source 0 is the series, and the covariates follow."""

    inputs: Sequence[tuple[int, int]]
    hidden: int
    hidden_taps: int = 1
    hidden_spacing: int = 1
    outputs: int = 1


@saved("Restart")
@dataclass(frozen=True, eq=False, repr=False)
class Restart:
    """One network of those that a fit averages.

    Attributes
    ----------
    outcome : str
        Why training stopped: "converged" (at the tolerance or a minimum), "validated" (the held-out
        error stopped falling), or at `max_epochs` either "oscillating" or "unfinished".
    epochs, kept_epoch : int
        How many epochs ran, and the one whose weights were kept; 0 is the start.
    training_errors, validation_errors : ndarray
        The mean loss of each epoch, in scaled units. The latter is empty without validation.
    hidden_weights : ndarray
        A row for each of the fit's `inputs`, and a column for each hidden unit.
    output_weights : ndarray
        A row for each horizon, or for each hidden tap, and a column for each hidden unit.
    hidden_biases, output_biases : ndarray
    """

    outcome: str
    kept_epoch: int
    training_errors: Floats
    validation_errors: Floats
    hidden_weights: Floats
    hidden_biases: Floats
    output_weights: Floats
    output_biases: Floats

    @property
    def epochs(self) -> int:
        return len(self.training_errors)

    def __repr__(self) -> str:
        sizes = "-".join(map(str, (*self.hidden_weights.shape, len(self.output_biases))))
        return f"<{sizes} network, {self.outcome} after {self.epochs} epochs>"


@saved("NetworkFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkFit(Fit):
    """A fitted MLP or TDNN.

    Attributes
    ----------
    restarts : tuple of Restart
        The networks that are averaged, each with its outcome, weights, and training and validation
        error by epoch; after pruning, those of its last retraining.
    inputs : tuple of (str, int)
        The name and lag of each input that pruning left; the series is "y".
    epochs, converged
        The most epochs of any restart, and whether all stopped before `max_epochs`.
    outcome : str
        The worst among the restarts: "converged" (the tolerance or a minimum was reached),
        "validated" (the held-out error stopped it), or at `max_epochs` "oscillating" or
        "unfinished".
    params : dict
        `lags`, `hidden` and `epochs`; the baseline's first `level`, `alpha`, `drift` and
        `seasonal`; and the remainder's `centre` and `scale`.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> wc.MLP(lags=[1, 12], season_length=12).fit(y).inputs
    (('y', 1), ('y', 12))
    """

    model: NeuralModel
    restarts: tuple[Restart, ...]
    _inputs: tuple[tuple[int, int], ...]
    _names: tuple[str, ...]
    _hidden_line: tuple[int, int]

    @property
    def inputs(self) -> tuple[tuple[str, int], ...]:
        return tuple((("y", *self._names)[source], lag) for source, lag in self._inputs)

    @property
    def epochs(self) -> int:
        return max((restart.epochs for restart in self.restarts), default=0)

    @property
    def outcome(self) -> str:
        found = {"converged", *(restart.outcome for restart in self.restarts)}
        return min(found, key=("oscillating", "unfinished", "validated", "converged").index)

    @property
    def converged(self) -> bool:
        return self.outcome in ("converged", "validated")

    def retrain(self, y: ArrayLike | None = None, X: Any = None) -> Fit:
        """A new fit of the same structure, whose training starts from the present weights.

        Parameters
        ----------
        y : 1-D array-like, optional
            The series to train on and forecast from; by default all that this fit has seen.
        X : optional
            Its covariates, if the fit has any.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.air_passengers()["y"]
        >>> fit = wc.MLP(season_length=12).fit(y[:120]).update(y[120:])
        >>> len(fit.retrain().y)
        144
        """
        if not self.restarts:
            return self.model.fit(self.y if y is None else y, X)
        fit = _Retraining(self._retrained, name=self.model.name).fit(self.y if y is None else y, X)
        return replace(fit, model=self.model)

    def _retrained(self, sample: Sample) -> Fit:
        if set(sample.names) != set(self._names):
            wanted, given = (", ".join(names) or "none" for names in (self._names, sample.names))
            raise WaycastError(
                f"retraining needs the first fit's covariates ({wanted}), each of them varying; "
                f"it got {given}"
            )
        sources = [0, *(sample.names.index(name) + 1 for name in self._names)]
        inputs = [(sources[source], lag) for source, lag in self._inputs]
        structure = NetworkShape(inputs, 1, *self._hidden_line, len(self.restarts[0].output_biases))
        settings = native_settings(self.model) | {"prune": False}
        if self.params["alpha"] > 0:
            settings["detrend"] = True
        return NetworkFit(**trained(self.model, sample, structure, settings, self.restarts))

    @property
    def title(self) -> str:
        if not self.restarts:
            return self.model.name
        hidden = max(len(restart.hidden_biases) for restart in self.restarts)
        outputs = len(self.restarts[0].output_biases)
        return f"{self.model.name} {len(self._inputs)}-{hidden}-{outputs}"

    def _details(self) -> list[str]:
        return [
            *super()._details(),
            *(
                f"  restart {number}: {restart.outcome} after {restart.epochs} epochs"
                + f", kept epoch {restart.kept_epoch}" * bool(len(restart.validation_errors))
                for number, restart in enumerate(self.restarts, 1)
            ),
        ]

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.training import plot_training

        curves = [(r.training_errors, r.validation_errors, r.kept_epoch) for r in self.restarts]
        return {"Training and validation error by epoch": plot_training(curves)} if curves else {}


@dataclass(frozen=True)
class _Retraining(Model):
    """Takes new data through the checks of `Model.fit`, to the weights of an earlier fit."""

    train: Callable[[Sample], Fit]

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _fit(self, sample: Sample) -> Fit:
        return self.train(sample)

    def _fit_constant(self, plain: Fit) -> Fit:
        return untrained(plain, NetworkFit)


def untrained(plain: Fit, kind: type[NetworkFit], **own: Any) -> NetworkFit:
    """The fit to a constant series, which needs no network."""
    params = {"lags": (), "hidden": 0, "epochs": 0}
    return recast(
        plain, kind, params=params, restarts=(), _inputs=(), _names=(), _hidden_line=(1, 1), **own
    )


def trained(
    model: NeuralModel,
    sample: Sample,
    structure: NetworkShape,
    settings: dict[str, Any],
    start: Sequence[Restart] = (),
) -> dict[str, Any]:
    """Trains the network, and returns the fields of its NetworkFit."""
    starts = [(len(restart.hidden_biases), _flat_weights(restart)) for restart in start]
    fit = neural.fit(sample.y, sample.X, settings, structure, starts)
    inputs = fit.inputs
    restarts = tuple(_restart(len(inputs), structure.outputs, one) for one in fit.restarts)
    params: dict[str, Any] = {
        "lags": tuple(lag for source, lag in inputs if source == 0),
        "hidden": max(len(restart.hidden_biases) for restart in restarts),
        "epochs": max(restart.epochs for restart in restarts),
    }
    if structure.hidden_taps > 1:
        params |= {"hidden_taps": structure.hidden_taps, "hidden_spacing": structure.hidden_spacing}
    return {
        "model": model,
        "y": sample.y,
        "fitted": fit.fitted,
        "params": params | vars(fit.baseline),
        "notes": _training_notes(restarts, settings),
        "restarts": restarts,
        "_inputs": tuple(inputs),
        "_names": sample.names,
        "_hidden_line": (structure.hidden_taps, structure.hidden_spacing),
        "state": fit.state,
    }


def _restart(inputs: int, outputs: int, one: "neural.TrainedNetwork") -> Restart:
    matrix = one.weights[:-outputs].reshape(-1, one.hidden)
    layers = matrix[:inputs], matrix[inputs], matrix[inputs + 1 :], one.weights[-outputs:]
    curves = one.training_errors, one.validation_errors
    return Restart(one.outcome.name, one.kept_epoch, *curves, *layers)


def _flat_weights(one: Restart) -> list[float]:
    parts = (one.hidden_weights, one.hidden_biases, one.output_weights, one.output_biases)
    return np.concatenate([part.ravel() for part in parts]).tolist()


def _training_notes(restarts: Sequence[Restart], settings: dict[str, Any]) -> tuple[str, ...]:
    outcomes = {restart.outcome for restart in restarts}
    limit = f"after {settings['max_epochs']:,} epochs"
    notes: list[str] = []
    if "oscillating" in outcomes:
        note = f"the training error oscillates {limit}; lower learning_rate or momentum"
        notes.append(Coded(note, "not-converged"))
    elif "unfinished" in outcomes and settings["tolerance"]:
        note = f"the training error is still above the tolerance {limit}"
        notes.append(Coded(note, "not-converged"))
    if not settings["validation"]:
        notes.append("no data were held out, so the intervals rest on widened training errors")
    return tuple(notes)
