"""The training settings that MLP, TDNN and GeneticTDNN share."""

import math
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from waycast import _checks
from waycast._core import neural
from waycast.errors import WaycastError
from waycast.models.core.model import Model

T = TypeVar("T")


class _Defaults(NamedTuple):
    """A trainer's defaults; None where it has no such setting."""

    learning_rate: float | None
    momentum: float | None
    batch_size: int | None
    max_epochs: int
    patience: int


_TRAINERS = {
    "backprop": _Defaults(0.01, 0.5, None, 1000, 50),
    "minibatch": _Defaults(0.01, 0.9, 256, 1000, 50),
    "quickprop": _Defaults(0.1, None, None, 1000, 200),
    "levenberg-marquardt": _Defaults(None, None, None, 100, 6),
}
# Where each loss turns from squared to linear, in standard deviations of the target.
_THRESHOLDS = {"squared": math.inf, "huber": 1.0, "absolute": 0.05}
# A logistic output's slope is at most a quarter, and its targets vary little.
_LOGISTIC_RATES = {"backprop": 0.3, "minibatch": 0.03, "quickprop": 0.3}
_MOST = {"max_epochs": 10**7, "patience": 10**7, "batch_size": 2**40, "restarts": 1000}


@dataclass(frozen=True, kw_only=True, repr=False)
class NeuralModel(Model):
    """A network with one hidden layer. `MLP` describes the settings."""

    activation: str = "tanh"
    trainer: str = "minibatch"
    learning_rate: float | None = None
    momentum: float | None = None
    max_epochs: int | None = None
    tolerance: float | None = None
    seed: int = 0
    season_length: int = 1
    detrend: bool | None = None
    scaling: str | None = None
    loss: str = "squared"
    weight_decay: float | None = None
    batch_size: int | None = None
    validation: float | None = None
    patience: int | None = None
    restarts: int | None = None
    prune: bool = False

    def __repr__(self) -> str:
        changed = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in sorted(fields(self), key=lambda field: bool(field.kw_only))
            if field.repr and getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        _checks.choice("activation", self.activation, ("tanh", "logistic"))
        _checks.choice("trainer", self.trainer, _TRAINERS)
        _checks.choice("loss", self.loss, _THRESHOLDS)
        self._set(seed=_checks.seed(self.seed), season_length=_checks.season(self.season_length))
        self._set(prune=_checks.flag("prune", self.prune))
        self._check_given("scaling", _checks.choice, ("standard", "range"))
        self._check_given("detrend", _checks.flag)
        for name in ("learning_rate", "momentum", "tolerance", "weight_decay"):
            self._check_given(name, _checks.real, 0, 1e30)
        for name, most in _MOST.items():
            self._check_given(name, _checks.whole, 1, most)
        self._check_given("validation", _checked_validation)
        if self.learning_rate == 0:
            raise WaycastError("learning_rate must be above 0")
        if self.momentum is not None and self.momentum >= 1:
            raise WaycastError(f"momentum must be below 1, not {self.momentum:g}")
        self._refuse_idle_settings()

    def _check_given(self, name: str, check: Any, *limits: Any) -> None:
        if (value := getattr(self, name)) is not None:
            self._set(**{name: check(name, value, *limits)})

    def _refuse_idle_settings(self) -> None:
        for name, default in _TRAINERS[self.trainer]._asdict().items():
            if default is None and getattr(self, name) is not None:
                raise WaycastError(f"the {self.trainer} trainer has no {name}; leave it out")
        if self.patience is not None and not native_settings(self)["validation"]:
            raise WaycastError("patience needs held-out data; set validation above 0")


def native_settings(model: NeuralModel) -> dict[str, Any]:
    """The native options, with every open choice made."""
    defaults = _TRAINERS[model.trainer]
    # Fitting to a tolerance asks for the textbook network, with nothing to hold it back.
    plain = model.tolerance is not None
    logistic = model.activation == "logistic"
    ranged = logistic if model.scaling is None else model.scaling == "range"
    rate = _LOGISTIC_RATES.get(model.trainer) if logistic and ranged else defaults.learning_rate
    # Squared errors on a range scale are smaller, so the same penalty would weigh far more.
    decay = (0.0003 if logistic else 0.03) if ranged else 0.3
    return {
        "season_length": model.season_length,
        "detrend": given_or(model.detrend, False if plain else None),
        "logistic": logistic,
        "range_scaling": ranged,
        "trainer": neural.Trainer[model.trainer.replace("-", "_")],
        "learning_rate": model.learning_rate or rate or 0.0,
        "momentum": given_or(model.momentum, defaults.momentum or 0.0),
        "batch_size": model.batch_size or defaults.batch_size or 1,
        "weight_decay": given_or(model.weight_decay, 0.0 if plain else decay),
        "loss_threshold": _THRESHOLDS[model.loss],
        "max_epochs": model.max_epochs or defaults.max_epochs * (10 if plain else 1),
        "tolerance": model.tolerance or 0.0,
        "validation": given_or(model.validation, 0.0 if plain else 0.2),
        "patience": model.patience or defaults.patience,
        "restarts": model.restarts or (1 if plain else 5),
        "prune": model.prune,
        "seed": model.seed,
    }


def given_or(value: T | None, default: T) -> T:
    return default if value is None else value


def thumb_sizes(p: int, q: int, outputs: int = 1) -> tuple[int, int]:
    """The inputs and hidden units that the rules of thumb give beside an ARMA(p, q)."""
    inputs = max(_checks.whole("p", p, 0, 1000), _checks.whole("q", q, 0, 999) + 1)
    return inputs, round(math.sqrt(inputs * outputs))


def _checked_validation(name: str, value: Any) -> float:
    if isinstance(value, Integral):
        return _checks.whole(name, value, 0, 2**40)
    share = _checks.real(name, value)
    if not 0 <= share < 1:
        raise WaycastError(
            f"{name} must be a share below 1, or a whole number of points; not {value!r}"
        )
    return share
