import waycast as wc

MODELS = [
    wc.Naive(),
    wc.SeasonalNaive(4),
    wc.BoxCox(wc.SeasonalNaive(4)),
    wc.Ensemble([wc.Naive(), wc.SeasonalNaive(4)]),
]
