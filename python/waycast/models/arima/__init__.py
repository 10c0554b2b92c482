"""ARIMA, and the search for its orders."""
