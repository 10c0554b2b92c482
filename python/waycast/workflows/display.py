"""How results show themselves."""


class ForecastDisplay:
    """Plots and readable forms of a forecast."""


class BacktestDisplay:
    """Plots and readable forms of a backtest."""
