"""Reruns Park, Rho and Jung's study of link travel times: `python -m studies.link_travel_time`."""

import itertools

import numpy as np
import pandas as pd

import waycast as wc
from real_data import AARHUS_HORIZONS, DATA, aarhus_mae
from studies.markdown import print_table

Y = wc.datasets.link_travel_time()["y"].to_numpy()
TRAINING = 48
SEEDS = range(50)
CELLS = list(itertools.product((0.2, 0.3, 0.5, 0.7), (0.5, 0.8), (13, 7, 3)))
BEST_CELL = (0.3, 0.5, 13)
# Epochs and MARE of each cell in turn, from the paper's table; None where it oscillated.
PUBLISHED = [
    *[(4514, 0.0851), (6115, 0.1102), (2614, 0.1010)],
    *[(2951, 0.0923), (2455, 0.0990), None],
    *[(4308, 0.0643), (2718, 0.0862), (3232, 0.1159)],
    *[(789, 0.0758), (7367, 0.0863), (3639, 0.0816)],
    *[(1696, 0.0881), (1959, 0.1262), None],
    *[(691, 0.0941), (1522, 0.0898), (6484, 0.1600)],
    *[(1295, 0.1273), (2814, 0.0689), (2111, 0.1449)],
    *[(372, 0.1010), (1702, 0.1248), (643, 0.1057)],
]
PUBLISHED_FORECASTS = {
    "network": [268, 265, 379, 342, 315, 319],
    "ARIMA": [310, 304, 313, 335, 340, 312],
    "Kalman": [315, 303, 310, 336, 344, 316],
}


def network(rate, momentum, hidden, seed):
    return wc.MLP(
        lags=13,
        hidden=hidden,
        activation="logistic",
        trainer="backprop",
        learning_rate=rate,
        momentum=momentum,
        max_epochs=10_000,
        tolerance=0.01,
        seed=seed,
    )


def updated(fit):
    """One-step forecasts of the rest of the series, from fixed parameters."""
    return fit.update(Y[len(fit.y) :]).fitted[len(fit.y) :]


def refitted(model, first):
    return np.array([model.fit(Y[:known]).forecast(1).mean[0] for known in range(first, len(Y))])


def measures(forecasts):
    """MARE, MAE, RMSE and Theil's equality coefficient of forecasts that end with the series."""
    actual, norm = Y[-len(forecasts) :], np.linalg.norm
    errors = np.abs(actual - forecasts)
    equality = 1 - norm(errors) / (norm(actual) + norm(forecasts))
    return np.mean(errors / actual), errors.mean(), np.sqrt(np.mean(errors**2)), equality


def grid():
    rows, every = [], {}
    for cell, published in zip(CELLS, PUBLISHED, strict=True):
        fits = [network(*cell, seed).fit(Y[:TRAINING]) for seed in SEEDS]
        every[cell] = mare = np.array([measures(updated(fit))[0] for fit in fits])
        outcomes = pd.Series([fit.outcome for fit in fits])
        epochs = [fit.epochs for fit in fits if fit.converged]
        rows.append(
            [
                *cell,
                "oscillated" if published is None else f"{published[0]:,}",
                "" if published is None else f"{published[1]:.3f}",
                *((outcomes == word).sum() for word in ("converged", "oscillating", "unfinished")),
                f"{np.median(epochs):,.0f}" if epochs else "",
                f"{np.median(mare):.3f} ({mare.min():.3f} to {mare.max():.3f})",
            ]
        )
    heading = ["Rate", "Momentum", "Hidden", "Published epochs", "Published MARE", "Converged"]
    heading += ["Oscillating", "Unfinished", "Median epochs", "Median MARE (range)"]
    print_table(f"The grid, over {len(SEEDS)} seeds", heading, rows)
    winners = np.min(list(every.values()), axis=0)
    print(
        f"\nSeeds of the paper's best cell at or under 0.0643: {(every[BEST_CELL] <= 0.0643).sum()}"
    )
    print(
        f"Median over seeds of the best of 24 cells, picked by test error: {np.median(winners):.3f}"
    )


def same_points(first, published=()):
    ar1 = wc.ARIMA((1, 0, 0), method="css")
    known = Y[:first]
    paper_kalman = wc.Kalman(coefficient=0.603335, intercept=123.451)
    forecasts = {f"Published {name}": [np.array(PUBLISHED_FORECASTS[name])] for name in published}
    forecasts |= {
        "Last value": [Y[first - 1 : -1]],
        "AR(1), refitted at each step": [refitted(ar1, first)],
        "Kalman, the paper's transition": [updated(paper_kalman.fit(known))],
        "`Kalman()`": [updated(wc.Kalman().fit(known))],
        "Network, the paper's best cell": [
            updated(network(*BEST_CELL, s).fit(known)) for s in SEEDS
        ],
        "`MLP()`": [updated(wc.MLP(seed=seed).fit(known)) for seed in SEEDS],
    }
    rows = []
    for name, runs in forecasts.items():
        mare, mae, rmse, equality = np.median([measures(run) for run in runs], axis=0)
        rows.append([name, f"{mare:.3f}", f"{mae:.1f}", f"{rmse:.1f}", f"{equality:.3f}"])
    title = f"The same last {len(Y) - first} points; networks are medians over seeds"
    print_table(title, ["Model", "MARE", "MAE", "RMSE", "EC"], rows)


def aarhus():
    models = {"`Naive()`": wc.Naive()}
    for text, inner in {
        "ARIMA((0, 0, 0))": wc.ARIMA((0, 0, 0)),
        "ARIMA((6, 0, 0))": wc.ARIMA((6, 0, 0)),
        "Kalman()": wc.Kalman(),
        "MLP()": wc.MLP(),
        "RBF()": wc.RBF(),
    }.items():
        models[f"`Profile({text}, (144, 1008))`"] = wc.Profile(inner, (144, 1008))
    rows = [[name, *(f"{mae:.2f}" for mae in aarhus_mae(model))] for name, model in models.items()]
    heading = ["Model", *(f"{10 * steps} minutes" for steps in AARHUS_HORIZONS)]
    print_table("Aarhus ring road: MAE in seconds", heading, rows)


if __name__ == "__main__":
    grid()
    same_points(TRAINING, PUBLISHED_FORECASTS)
    same_points(35)
    if DATA.exists():
        aarhus()
