"""AutoCountGLM against AutoARIMA: the published simulations, and real series of counts.

Run from bench/ as `python -m studies.counts`, or name some of the parts: orders, arma, means,
stability, rolling, parts.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import waycast as wc
from real_data import DATA

REPEATS = 1000
LENGTHS = (50, 100, 200, 400)
HORIZON = 12
FIRST_ORIGIN = 96

# The weights of the past counts and of the past means. The paper gives none.
ORDERS = {
    "(1)(0)": ([0.7], []),
    "(2)(0)": ([0.4, 0.3], []),
    "(3)(0)": ([0.3, 0.2, 0.2], []),
    "(1)(1)": ([0.4], [0.3]),
    "(2)(1)": ([0.3, 0.2], [0.2]),
    "(1)(2)": ([0.4], [0.15, 0.15]),
}
# Each link and law, with its level and dispersion.
FAMILIES = {
    ("identity", "poisson"): (10, None),
    ("identity", "nbinom"): (10, 5),
    ("log", "poisson"): (10, None),
    ("log", "nbinom"): (200, 2),
}
ARMA = {
    "AR(1)": ([0.7], []),
    "AR(2)": ([0.4, 0.3], []),
    "AR(3)": ([0.3, 0.2, 0.2], []),
    "MA(1)": ([], [0.5]),
    "MA(2)": ([], [0.5, 0.3]),
    "ARMA(1,1)": ([0.5], [0.4]),
}


def show(title, rows):
    table = pd.DataFrame(rows, dtype=object)
    print(f"\n{title}\n")
    for cells in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def true_model(order, link, law):
    (past_obs, past_mean), (level, dispersion) = ORDERS[order], FAMILIES[link, law]
    intercept = (np.log(level) if link == "log" else level) * (1 - sum(past_obs + past_mean))
    given = {"coefficients": [intercept, *past_obs, *past_mean], "dispersion": dispersion}
    return wc.CountGLM(len(past_obs), len(past_mean), link, law, **given)


def rounded_arma(name, mean, n, seed):
    ar, ma = ARMA[name]
    noise = np.random.default_rng(seed).normal(size=n + 200)
    return np.round(mean + lfilter([1, *ma], [1, *np.negative(ar)], noise)[200:])


def contest(model, series):
    """Both models' mean RMSE and MAE on the last fifth of each series, and the count fits."""
    scores, fits = [], []
    for y in series:
        split = len(y) * 4 // 5
        fits.append(model.fit(y[:split]))
        pair = (wc.AutoARIMA().fit(y[:split]), fits[-1])
        errors = np.array([fit.forecast(len(y) - split).mean for fit in pair]) - y[split:]
        scores.append([np.sqrt((errors**2).mean(axis=1)), np.abs(errors).mean(axis=1)])
    rmse, mae = np.mean(scores, axis=0)
    cells = {
        "RMSE": "{:#.4g} / {:#.4g}".format(*rmse),
        "MAE": "{:#.4g} / {:#.4g}".format(*mae),
    }
    return cells, fits


def show_measures(title, cells):
    """A table for each measure, from the cells by truth and column."""
    for measure in next(iter(cells.values())):
        rows = {}
        for (truth, column), measures in cells.items():
            rows.setdefault(truth, {"truth": truth})[column] = measures[measure]
        show(f"{title}: {measure}", list(rows.values()))


def seeds(*cell):
    """A different stretch of seeds for each cell of each table."""
    first = int(np.ravel_multi_index(cell, (10, 10, 1000))) * REPEATS
    return range(first, first + REPEATS)


def orders():
    for family, (link, law) in enumerate(FAMILIES):
        model, cells = wc.AutoCountGLM(link=link, distribution=law), {}
        for row, order in enumerate(ORDERS):
            truth = true_model(order, link, law)
            for n in LENGTHS:
                series = (wc.counts.simulate(truth, n, seed=s) for s in seeds(family, row, n))
                scores, fits = contest(model, series)
                lags = [(fit.past_obs, fit.past_mean) for fit in fits]
                recovered = lags.count((truth.past_obs, truth.past_mean)) / REPEATS
                cells[order, f"N = {n}"] = {**scores, "orders recovered": f"{recovered:.0%}"}
        show_measures(f"AutoARIMA / AutoCountGLM, {link} link, {law}", cells)


def arma_table(table, names, settings):
    model, cells = wc.AutoCountGLM(link="identity", distribution="poisson"), {}
    for row, name in enumerate(names):
        for place, (column, (mean, n)) in enumerate(settings.items()):
            series = (rounded_arma(name, mean, n, seed) for seed in seeds(table, row, place))
            cells[name, column] = contest(model, series)[0]
    show_measures("AutoARIMA / AutoCountGLM, rounded ARMA", cells)


def arma():
    arma_table(4, ["AR(1)", "AR(2)", "AR(3)", "ARMA(1,1)"], {f"N = {n}": (10, n) for n in LENGTHS})


def means():
    settings = {f"mean {mean}": (mean, 100) for mean in (10, 40, 100, 200)}
    arma_table(5, ["AR(1)", "AR(2)", "MA(1)", "MA(2)", "ARMA(1,1)"], settings)


def stability():
    truth, rows = true_model("(1)(0)", "log", "nbinom"), []
    model = wc.AutoCountGLM(link="log", distribution="nbinom")
    for n in LENGTHS:
        peaks, overruled = [], 0
        for seed in seeds(3, 0, n):
            y = wc.counts.simulate(truth, n, seed=seed)[: n * 4 // 5]
            fit = model.fit(y)
            overruled += fit.candidates["aic"].min() < fit.aic - 1e-6
            peaks.append([fit.forecast(1000).mean.max(), fit.forecast(10).quantile(0.975).max()])
            peaks[-1] /= y.max()
        mean, upper = np.max(peaks, axis=0).round(2)
        rows.append({"N": n, "least AIC rejected": overruled, "mean": mean, "97.5%": upper})
    show("Negative binomial, log link, (1)(0): largest forecast over largest count seen", rows)


def real_series():
    """For each name: the series, the season, and the step between origins."""

    def read(file):
        rows = pd.read_csv(DATA / file)
        return {name: group["y"].to_numpy(float) for name, group in rows.groupby("unique_id")}

    seoul = read("seoul_road_accidents_monthly.csv")
    deaths = [y for name, y in seoul.items() if name.endswith("/deaths")]
    return {
        "Seoul road deaths, 25 districts": (deaths, 12, 5),
        "Seoul road deaths, city": ([np.sum(deaths, axis=0)], 12, 1),
        "van drivers killed": ([read("uk_seatbelts_monthly.csv")["VanKilled"]], 12, 1),
        "campylobacter": ([*read("campy_4weekly.csv").values()], 13, 1),
        "polio": ([*read("polio_monthly.csv").values()], 12, 1),
    }


def compare_windows(name, windows, season):
    """A row for each model, from series whose last HORIZON values are held out."""
    models = {
        "AutoARIMA": wc.AutoARIMA(season),
        "AutoCountGLM": wc.AutoCountGLM(season),
        'link="auto"': wc.AutoCountGLM(season, link="auto"),
    }
    actual = np.array([y[-HORIZON:] for y in windows])
    for label, model in models.items():
        forecasts = [model.fit(y[:-HORIZON]).forecast(HORIZON) for y in windows]
        errors = actual - [forecast.mean for forecast in forecasts]
        low, high = np.stack([forecast.interval(95) for forecast in forecasts], axis=1)
        outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        yield {
            "series": f"{name} ({len(windows):,})" if label == "AutoARIMA" else "",
            "model": label,
            **{
                f"RMSE {first}-{last}": f"{np.sqrt(np.mean(errors[:, first - 1 : last] ** 2)):.3f}"
                for first, last in ((1, 3), (4, 5), (6, 12))
            },
            "MAE": f"{np.abs(errors).mean():.3f}",
            "95% covers": f"{np.mean(outside == 0):.1%}",
            "interval score": f"{np.mean(high - low + 40 * outside):.2f}",
        }


def rolling():
    rows = []
    for name, (series, season, step) in real_series().items():
        ends = range(FIRST_ORIGIN + HORIZON, len(series[0]) + 1, step)
        rows += compare_windows(name, [y[:end] for y in series for end in ends], season)
    show("Rolling 12-step forecasts, refitted at each origin", rows)


def parts():
    wide = pd.read_csv(DATA / "carparts_monthly_wide.csv", parse_dates=["ds"], index_col="ds")
    table = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")
    result = wc.forecast(table, h=HORIZON, models=[wc.AutoCountGLM(12)], threads=1)
    usable = (result.table.filter(like="AutoCountGLM") >= 0).all(axis=1)
    failed = {note.series for note in result.notes if "fell back" in note.message}
    failed |= set(result.table["unique_id"][~usable])
    print(f"\nCar parts: {result.table['unique_id'].nunique()} series, {len(failed)} failures")
    complete = list(wide.dropna(axis=1).to_numpy(float).T)
    show("The last year held out", list(compare_windows("car parts", complete, 12)))


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (orders, arma, means, stability, rolling, parts)}
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
