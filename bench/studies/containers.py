"""Reruns Jeong's comparison of hybrids on container throughput: `python -m studies.containers`."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import waycast as wc
from real_data import DATA
from studies.markdown import print_table

SERIES = {
    "Long Beach imports": ("long_beach", "import_loaded"),
    "Long Beach exports": ("long_beach", "export_loaded"),
    "Busan": ("busan", "total"),
    "Singapore": ("singapore", "total"),
}
MONTHS, LAST_MONTH = 216, "2019-12-01"
SPLITS = (24, 36)
SEEDS = range(10)
GRID_SEEDS = range(3)
CROSSOVERS = ("one-point", "two-point")
RATES = list(itertools.product((0.2, 0.5, 0.8), (0.01, 0.05, 0.1)))


@dataclass
class Case:
    """A series whose last `held` months test, while the `held` before them validate."""

    name: str
    held: int

    @cached_property
    def y(self):
        port, series = SERIES[self.name]
        rows = pd.read_csv(DATA / f"port_{port}_teu_monthly.csv")
        rows = rows[(rows["unique_id"] == series) & (rows["ds"] <= LAST_MONTH)]
        return rows["y"].to_numpy(float)[-MONTHS:]

    @cached_property
    def arima(self):
        """On logs or not, by AIC; the likelihood on logs includes its Jacobian."""
        plain = wc.AutoARIMA(12)
        logged = wc.BoxCox(plain, lam=0, bias_adjust=False)
        return min(plain, logged, key=lambda model: self.fit(model).aic)

    def fit(self, model):
        return model.fit(self.y[: -self.held])

    def paper_hybrid(self, kind, seed, **structure):
        """The plain sum, with one network on residuals scaled by their range."""
        settings = {"validation": self.held, "restarts": 1, "scaling": "range", "detrend": False}
        return self.fit(
            wc.Hybrid(self.arima, kind(**structure, **settings, seed=seed), shrink=False)
        )

    def evolved(self, seed, crossover, rates):
        genetics = {"crossover": crossover, "crossover_rate": rates[0], "mutation_rate": rates[1]}
        return self.paper_hybrid(wc.GeneticTDNN, seed, **genetics)

    def validation_ratio(self, hybrid):
        """The hybrid's squared error on the validation months, over ARIMA's."""
        whole, linear = (np.mean(f.residuals[-self.held :] ** 2) for f in (hybrid, hybrid.linear))
        return whole / linear

    def test_scores(self, fit):
        """MAD and MAPE of one-step forecasts from fixed parameters."""
        actual = self.y[-self.held :]
        errors = np.abs(fit.update(actual).residuals[-self.held :])
        return errors.mean(), 100 * np.mean(errors / actual)


def choose_rates():
    """On the longer split, whose validation months precede the test months of both."""
    cases = [Case(name, max(SPLITS)) for name in SERIES]
    ratios = {
        (rates, crossover): np.mean(
            [
                case.validation_ratio(case.evolved(seed, crossover, rates))
                for case, seed in itertools.product(cases, GRID_SEEDS)
            ]
        )
        for rates, crossover in itertools.product(RATES, CROSSOVERS)
    }
    rows = [[*rates, *(f"{ratios[rates, kind]:.3f}" for kind in CROSSOVERS)] for rates in RATES]
    heading = ["Crossover rate", "Mutation rate", *CROSSOVERS]
    print_table("The rate grid: validation MSE relative to ARIMA's", heading, rows)
    return min(RATES, key=lambda rates: sum(ratios[rates, kind] for kind in CROSSOVERS))


def fits_of(case, rates):
    """For each model, a fit a seed."""
    evolved = {kind: [case.evolved(seed, kind, rates) for seed in SEEDS] for kind in CROSSOVERS}
    return {
        "ARIMA": [case.fit(case.arima)],
        "+ MLP": [case.paper_hybrid(wc.MLP, seed, lags=3, hidden=3) for seed in SEEDS],
        "+ TDNN": [case.paper_hybrid(wc.TDNN, seed) for seed in SEEDS],
        **{f"+ evolved, {kind}": fits for kind, fits in evolved.items()},
        "+ evolved, by validation": [
            min(pair, key=case.validation_ratio) for pair in zip(*evolved.values(), strict=True)
        ],
        "Default, shrunk": [
            case.fit(wc.Hybrid(case.arima, wc.GeneticTDNN(seed=seed))) for seed in SEEDS
        ],
    }


def main():
    rates = choose_rates()
    print(f"\nChosen: crossover rate {rates[0]}, mutation rate {rates[1]}")
    mad, mape, relative, weights, validated = [], [], [], [], []
    for name, held in itertools.product(SERIES, SPLITS):
        case = Case(name, held)
        fits = fits_of(case, rates)
        scores = [np.array([case.test_scores(fit) for fit in runs]) for runs in fits.values()]
        label = f"{name}, {len(case.y) - 2 * held}/{held}/{held}"
        logs = "log" if isinstance(case.arima, wc.BoxCox) else "raw"
        mad.append([label, *(f"{runs[:, 0].mean():,.{runs[0, 0] < 1e3:d}f}" for runs in scores)])
        mape.append([f"{label}, {logs}", *(f"{runs[:, 1].mean():.2f}" for runs in scores)])
        relative.append([runs[:, 0] / scores[0][0, 0] for runs in scores[1:]])
        weights += [fit.params["weight"] for fit in fits["Default, shrunk"]]
        validated += [case.validation_ratio(fit) for fit in fits["+ evolved, by validation"]]
    print_table(f"Test MAD, mean of {len(SEEDS)} seeds", ["Case", *fits], mad)
    print_table("Test MAPE", ["Case", *fits], mape)
    rows = [
        [
            model,
            f"{runs.mean():.3f}",
            f"{runs.min():.3f} to {runs.max():.3f}",
            f"{(runs.mean(axis=1) < 1).sum()} of {len(runs)}",
        ]
        for model, runs in zip(list(fits)[1:], np.swapaxes(relative, 0, 1), strict=True)
    ]
    print_table("Test MAD relative to ARIMA's", ["Model", "Mean", "Range", "Cases won"], rows)
    print(f"\nEvolved networks' validation MSE relative to ARIMA's: {np.mean(validated):.3f}")
    print(f"Default runs with any weight: {np.count_nonzero(weights)} of {len(weights)}")


if __name__ == "__main__":
    main()
