"""Timestamps, and the grids that they lie on."""
