import waycast as wc

MODELS = [
    wc.Profile(wc.ARIMA((1, 1, 0)), 4),
    wc.Profile(wc.Naive(), (4, 12, 10), multiplicative=False, name="LayeredProfile"),
    wc.Kalman(),
    wc.Hybrid(wc.Theta(), wc.SeasonalNaive(4)),
    wc.Hybrid(wc.Theta(4), wc.ARIMA((1, 0, 0)), shrink=False, name="PlainHybrid"),
]
