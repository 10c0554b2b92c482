"""A time-delay network whose structure a genetic algorithm finds."""

import math
import time
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import neural
from waycast._parallel import thread_count
from waycast._progress import progress_bar
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample
from waycast.models.neural.fit import NetworkFit, trained, untrained
from waycast.models.neural.tdnn import SIZES, TDNN, delay_structure
from waycast.models.neural.training import NeuralModel, native_settings
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SELECTIONS = ("roulette", "rank", "tournament")
_CROSSOVERS = ("one-point", "two-point", "uniform")
_LIMITS = ("max_taps", "max_spacing", "max_hidden")


@saved("GeneticTDNN")
@dataclass(frozen=True, repr=False)
class GeneticTDNN(NeuralModel):
    """Evolves the structure of a `TDNN` toward the least error on the latest points.

    A chromosome has a bit for the series and for each covariate, the length and spacing of both
    delay lines, and the number of hidden units. Each distinct structure is trained once. The winner
    is then fitted as a TDNN, with restarts. The training settings are those of `MLP`.

    Parameters
    ----------
    population, generations : int
        The first generation is random, so with one generation this is a random search.
    seed : int
        The same seed gives the same winner at any thread count, unless `time_budget` cuts in.
    selection : {"roulette", "rank", "tournament"}
        Roulette weighs by how far 1 / error exceeds the worst one's. A tournament has three.
    crossover : {"two-point", "one-point", "uniform"}
        How two parents' genes are mixed.
    crossover_rate, mutation_rate : float
        The chance for each pair of parents, and for each gene. A bit that mutates flips; a number
        is redrawn or moves by one.
    elite : int, optional
        How many of the best pass on unchanged; by default one in fifty, and at least one.
    max_taps, max_spacing, max_hidden : int
        The greatest values of the genes. Lines that reach back over more than half of the training
        data are shortened.
    time_budget : float, optional
        After this many seconds, the best structure so far wins, and is then fitted.
    threads : int, optional
        By default all cores, or in a batch of series this one's share of them.
    progress : bool, optional
        Whether to show a bar; by default only on a terminal.
    activation, trainer, learning_rate, momentum, batch_size, max_epochs, tolerance, patience
        As in `MLP`.
    season_length, detrend, scaling, loss, weight_decay, validation, restarts, prune
        As in `MLP`.

    Examples
    --------
    >>> from waycast import GeneticTDNN
    >>> fit = GeneticTDNN(population=10, generations=3).fit([1.0, 4.0, 2.0, 8.0, 5.0, 7.0] * 10)
    >>> len(fit.history["best"]), type(fit.winner).__name__
    (3, 'TDNN')
    """

    population: int = 100
    generations: int = 100
    _: KW_ONLY
    selection: str = "roulette"
    crossover: str = "two-point"
    crossover_rate: float = 0.5
    mutation_rate: float = 0.1
    elite: int | None = None
    max_taps: int = 12
    max_spacing: int = 6
    max_hidden: int = 12
    time_budget: float | None = None
    threads: int | None = None
    progress: bool | None = None

    def _validate(self) -> None:
        super()._validate()
        _checks.choice("selection", self.selection, _SELECTIONS)
        _checks.choice("crossover", self.crossover, _CROSSOVERS)
        self._set(
            population=_checks.whole("population", self.population, 2, 1_000_000),
            generations=_checks.whole("generations", self.generations, 1, 1_000_000),
            crossover_rate=_checks.real("crossover_rate", self.crossover_rate, 0, 1),
            mutation_rate=_checks.real("mutation_rate", self.mutation_rate, 0, 1),
            **{name: _checks.whole(name, getattr(self, name), 1, 1000) for name in _LIMITS},
        )
        self._check_given("elite", _checks.whole, 0, self.population - 1)
        self._check_given("time_budget", _checks.real, 0)
        self._check_given("threads", _checks.whole, 1, 1024)
        self._check_given("progress", _checks.flag)
        if not native_settings(self)["validation"]:
            raise WaycastError("the search scores on held-out data; set validation above 0")

    def _search_settings(self, sample: Sample) -> dict[str, Any]:
        settings = native_settings(self)
        if settings["validation"] < 1:
            # As a number, so that structures of every length are scored on the same points.
            settings["validation"] = max(1, int(settings["validation"] * len(sample.observed)))
        return settings

    def _genetics(self) -> dict[str, Any]:
        names = ("population", "crossover_rate", "mutation_rate", *_LIMITS)
        return {name: getattr(self, name) for name in names} | {
            "selection": neural.Selection[self.selection],
            "crossover": neural.Crossover[self.crossover.replace("-", "_")],
            "elite": max(1, self.population // 50) if self.elite is None else self.elite,
        }

    def _fit_constant(self, plain: Fit) -> Fit:
        history = dict.fromkeys(("best", "median", "trained"), np.empty(0))
        return untrained(plain, GeneticFit, winner=TDNN(), history=history)

    def _fit(self, sample: Sample) -> "GeneticFit":
        settings = self._search_settings(sample)
        search = neural.StructureSearch(sample.y, sample.X, settings, self._genetics())
        generations, in_time = self._evolve(search)
        best, median, counts = np.array(generations).T.copy()
        genes = search.winner()
        bits, sizes = genes[: -len(SIZES)], genes[-len(SIZES) :]
        structure = delay_structure(np.flatnonzero(bits).tolist(), *sizes)
        parts = trained(self, sample, structure, settings)
        named = dict(zip(SIZES, sizes, strict=True))
        parts["params"] = named | parts["params"] | {"structures_trained": int(counts[-1])}
        if not in_time:
            parts["notes"] += (f"the time budget ended the search in generation {len(best)}",)
        shared = {field.name: getattr(self, field.name) for field in fields(NeuralModel)}
        shared.update(named, name="", validation=settings["validation"])
        history = {"best": best, "median": median, "trained": counts}
        return GeneticFit(**parts, winner=TDNN(**shared), history=history)

    def _evolve(
        self, search: neural.StructureSearch
    ) -> tuple[list[tuple[float, float, int]], bool]:
        threads = thread_count(self.threads)
        deadline = time.monotonic() + (math.inf if self.time_budget is None else self.time_budget)
        history = []
        with progress_bar("Evolving networks", self.generations, self.progress) as advance:
            for _ in range(self.generations):
                history.append(search.advance(threads, deadline - time.monotonic()))
                advance()
                if time.monotonic() >= deadline:
                    return history, False
        return history, True


@saved("GeneticFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneticFit(NetworkFit):
    """The winner's fit, with the course of the search.

    Attributes
    ----------
    winner : TDNN
        The winning sizes as a specification. `inputs` tells which inputs it was given.
    history : dict of ndarray
        For each generation: the "best" validation loss so far and the population's "median", in
        squared units of the series, and the number of distinct structures "trained" so far.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> fit = wc.GeneticTDNN(population=6, generations=2, season_length=12).fit(y)
    >>> sorted(fit.history)
    ['best', 'median', 'trained']
    """

    winner: TDNN
    history: dict[str, Floats]

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.training import plot_generations

        if not self.restarts:
            return {}
        return {"The structure search": plot_generations(**self.history), **super().figures()}
