"""Forecasts and backtests of whole tables."""
