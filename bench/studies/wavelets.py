"""Pruned backprop, RBF and wavelet-RBF on travel times, and what looking ahead is worth.

Run from bench/ as `python -m studies.wavelets`. The rows marked LEAKING decompose the whole series,
test period included, as Shin, Choi and Rho did. They are not forecasts, and the package has no such
model.
"""

import numpy as np
import pandas as pd

import waycast as wc
from real_data import AARHUS_HORIZONS, AARHUS_SPLIT, aarhus_links
from waycast import wavelets

WAVELET, LEVELS = "db4", 4
# The paper kept bands down to 0.82 and dropped -0.18, and names no threshold.
LEAST_AUTOCORRELATION = 0.5
# A band is recomputed from at least this many values: far more than its filters and lags reach.
WINDOW = 768

LEAKING = "wavelet-RBF, LEAKING"
RECOMPUTED = "the LEAKING networks, bands cut at the origin"


def honest_models(season_length=1):
    """The paper's three, and the last value; its wavelet-RBF both as published and as improved."""
    # Mini-batches gave this rival less error before the split than updates after every pattern.
    backprop = wc.MLP(hidden=15, prune=True, restarts=1, season_length=season_length)
    return {
        "last value": wc.Naive(),
        "pruned backprop": backprop,
        "RBF": wc.RBF(season_length=season_length),
        "wavelet-RBF, causal, the paper's design": wc.WaveletRBF(
            WAVELET,
            LEVELS,
            targets="bands",
            inputs="own",
            min_autocorrelation=LEAST_AUTOCORRELATION,
            season_length=season_length,
        ),
        "wavelet-RBF, causal": wc.WaveletRBF(season_length=season_length),
    }


def rolled(fit, later, h):
    """A row of `h` forecasts from just before each of `later`, with no refitting."""
    if h == 1:
        return fit.update(later).fitted[-len(later) :, None]
    stream, rows = fit.stream(), []
    for value in later:
        rows.append(np.array(stream.predict(h)))
        stream.push(value)
    return np.array(rows)


def bridged(y):
    """The latest value stands in for a gap."""
    return pd.Series(y).ffill().bfill().to_numpy()


def leaking_fits(y, split, season_length):
    """The whole series' bands, and a network for each one kept, fitted before `split`."""
    bands, model = wavelets.mra(bridged(y), WAVELET, LEVELS), wc.RBF(season_length=season_length)
    return bands, {
        place: model.fit(band[:split])
        for place, band in enumerate(bands)
        if place == 0 or pd.Series(band[:split]).autocorr() >= LEAST_AUTOCORRELATION
    }


def recomputed(y, split, fits, h):
    """What the same networks give in service, where the data end at the origin."""
    y, rows = bridged(y), []
    for origin in range(split, len(y)):
        # A start on the grid of the coarsest level keeps the bands in phase with those trained on.
        bands = wavelets.mra(
            y[max(origin - WINDOW, 0) >> LEVELS << LEVELS : origin], WAVELET, LEVELS
        )
        rows.append(sum(fit.update(bands[place]).forecast(h).mean for place, fit in fits.items()))
    return np.array(rows)


def compare_models(y, split, season_length=1, steps=(1,), models=None, in_service=False):
    """MSE, MAPE and MAE by model and step, on the observed points of `y[split:]`.

    Each of `models` (by default `honest_models`) is fitted to `y[:split]` and then only updated.
    The leaking wavelet-RBF comes last; `in_service` adds its networks without the leak.
    """
    y, h = np.asarray(y, dtype=float), max(steps)
    forecasts = {
        name: rolled(model.fit(y[:split]), y[split:], h)
        for name, model in (models or honest_models(season_length)).items()
    }
    bands, fits = leaking_fits(y, split, season_length)
    forecasts[LEAKING] = sum(rolled(fit, bands[place][split:], h) for place, fit in fits.items())
    if in_service:
        forecasts[RECOMPUTED] = recomputed(y, split, fits, h)
    rows = {}
    for name, made in forecasts.items():
        for step in steps:
            actual = y[split + step - 1 :]
            errors = np.abs(actual - made[: len(actual), step - 1])[~np.isnan(actual)]
            shares = errors / np.abs(actual[~np.isnan(actual)])
            rows[name, step] = (np.mean(errors**2), 100 * shares.mean(), errors.mean())
    table = pd.DataFrame(rows, index=["MSE", "MAPE", "MAE"]).T
    return table.rename_axis(["model", "step"])


def show(title, table):
    print(f"\n{title}\n")
    names = [" ".join(map(str, np.atleast_1d(name))) for name in table.columns]
    print("| Model | " + " | ".join(names) + " |\n" + "| --- " * (len(names) + 1) + "|")
    for model, row in table.iterrows():
        cells = (f"{value:,.0f}" if value >= 100 else f"{value:.2f}" for value in row)
        print(f"| {model} | {' | '.join(cells)} |")


def main():
    links = aarhus_links()
    split = int(links.index.searchsorted(AARHUS_SPLIT))
    models = honest_models()
    improved = {"wavelet-RBF, causal": models.pop("wavelet-RBF, causal")}
    models |= {
        "+ noise by validation": wc.WaveletRBF(WAVELET, targets="bands", inputs="own"),
        "+ all bands as inputs": wc.WaveletRBF(WAVELET, targets="bands"),
        "+ direct targets": wc.WaveletRBF(WAVELET),
        **improved,
        "five RBFs, averaged": wc.Ensemble([wc.RBF(seed=seed) for seed in range(5)]),
    }
    by_link = pd.concat(
        {
            link: compare_models(series, split, 1, AARHUS_HORIZONS, models, in_service=True)
            for link, series in links.items()
        },
        names=["link"],
    )
    means = by_link.groupby(["model", "step"], sort=False).mean()
    order = means.index.unique("model")
    show("The Aarhus protocol, by steps ahead", means.unstack("step").loc[order])
    wins = by_link.xs("wavelet-RBF, causal", level="model") < by_link.xs("RBF", level="model")
    print("\nLinks on which the causal wavelet-RBF beats RBF\n", wins.groupby("step").sum())

    stretches = links.cumsum(axis=1, skipna=False)
    by_length = pd.concat(
        {
            count: compare_models(stretches.iloc[:, count - 1], split).droplevel("step")
            for count in range(1, len(links.columns) + 1)
        },
        axis=1,
    )
    for measure in ("MSE", "MAPE"):
        show(f"{measure} one step ahead, by links in the stretch", by_length.xs(measure, 1, 1))


if __name__ == "__main__":
    main()
