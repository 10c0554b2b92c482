import waycast as wc

MODELS = [
    wc.Theta(4),
    wc.ARIMA((1, 0, 1), (0, 1, 1), 4, constant=True),
    wc.ARIMA((2, 1, 0), (1, 0, 0), 4, method="css", name="ConditionalARIMA"),
    wc.AutoARIMA(4),
    wc.ETS("MAM", damped=True, season_length=4),
    wc.AutoETS(4),
    wc.BoxCox(wc.AutoARIMA(4), lam=0, name="LogARIMA"),
    wc.Auto(4),
]
