"""Lee and Seong's comparison of reconciled forecasts, on Seoul accidents and Australian tourism."""

import pandas as pd

import waycast as wc
from real_data import DATA

MODELS = {"auto-arima": "AutoARIMA", "auto-ets": "AutoETS"}
METHODS = ["bottom_up", "ols", "mint_shrink"]
LABELS = ["base", "bottom-up", "OLS", "MinT"]
ORIGINS, HORIZONS = 25, 12


def show(rows, digits=2):
    print(f"| {' | '.join(map(str, rows))} |")
    print(f"|{' --- |' * rows.shape[1]}")
    for row in rows.itertuples(index=False):
        cells = [f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |")
    print()


def columns_of(model):
    return [model, *(f"{model}/{method}" for method in METHODS)]


def as_text(p):
    return "<0.0001" if p < 1e-4 else f"{p:.4f}"


def by_level(scores, score, columns):
    """A row for each model and level, with the mean of the levels; `columns` go across."""
    parts = scores["model"].str.partition("/")
    method = parts[2].map(dict(zip(["", *METHODS], LABELS, strict=True)))
    # A level's name holds *, which Markdown would take for emphasis.
    scores = scores.assign(
        model=parts[0], method=method, level=scores["level"].str.replace("*", "x")
    )
    scores = pd.concat([scores, scores.assign(level="mean of levels")])
    for name in ("model", "level", "method"):
        scores[name] = pd.Categorical(scores[name], scores[name].unique())
    index = [name for name in ("model", "level", "method") if name != columns]
    return scores.pivot_table(score, index, columns, observed=True).reset_index()


def tests(trial, score, over, levels):
    rows = []
    for model in MODELS.values():
        base, bottom_up, ols, mint = names = columns_of(model)
        for level in levels:
            result = trial.compare(over, score, models=names, level=level)
            pairs = {"base v OLS": (base, ols), "bottom-up v OLS": (bottom_up, ols)}
            pairs |= {"base v MinT": (base, mint), "OLS v MinT": (ols, mint)}
            rows.append(
                {
                    "model": model,
                    "level": level.replace("*", "x"),
                    "mean ranks": ", ".join(f"{rank:.2f}" for rank in result.mean_ranks[names]),
                    "Friedman": result.statistic,
                    "tie-corrected": result.corrected_statistic,
                    "p": as_text(result.corrected_p_value),
                    **{name: as_text(result.pairwise.loc[pair]) for name, pair in pairs.items()},
                }
            )
    return pd.DataFrame(rows)


def study(title, table, hierarchy, score, digits, every_horizon=False):
    trial = wc.backtest(
        table, HORIZONS, list(MODELS), ORIGINS, hierarchy=hierarchy, reconcile=METHODS
    )
    scores = trial.scores(by=["level", "horizon"])
    levels = list(scores["level"].unique())
    fallbacks = sum("fell back" in note.message for note in trial.notes)
    print(f"## {title}\n\n{trial.table['unique_id'].nunique()} series, {fallbacks} fallbacks.\n")
    if every_horizon:
        print(f"{score.upper()} by horizon:\n")
        show(by_level(scores, score, "horizon"), digits)
    print(f"{score.upper()}, mean of the horizons:\n")
    show(by_level(scores, score, "method"), digits)
    print("Coverage of the 95% intervals:\n")
    show(by_level(scores, "coverage_95", "method"), 1)
    print("Tests over horizons:\n")
    show(tests(trial, score, "horizon", levels))
    print("Tests over series:\n")
    show(tests(trial, score, "series", levels[-1:]))


def main():
    seoul = pd.read_csv(DATA / "seoul_road_accidents_monthly.csv", parse_dates=["ds"])
    accidents = seoul[seoul["measure"] == "accidents"]
    # 132 months, so that the first of the origins has the paper's 96.
    early = accidents[accidents["ds"] < "2016"]
    study("Seoul accidents, 2005-2015", early, "district", "mape", 2, every_horizon=True)
    study("Seoul accidents, 2005-2024", accidents, "district", "mape", 2)
    tourism = pd.read_csv(DATA / "australia_tourism_quarterly.csv", parse_dates=["ds"])
    # Some regions have quarters without a trip, which leaves MAPE undefined.
    study("Australian tourism, 1998-2017", tourism, "state/region * purpose", "mase", 3)


if __name__ == "__main__":
    main()
