import waycast as wc

MODELS = [
    wc.Profile(wc.ARIMA((1, 1, 0)), 4),
    wc.Profile(wc.Naive(), (4, 12, 10), multiplicative=False, name="LayeredProfile"),
    wc.Kalman(),
]
