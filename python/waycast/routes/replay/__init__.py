"""The route backtest: forecasts of past trips, each from what was known at the time."""
