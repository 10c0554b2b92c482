"""Exponential smoothing and its simpler relatives."""
