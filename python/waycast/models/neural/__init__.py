"""Multilayer and time-delay networks."""
