"""Hierarchies of series, and forecasts that add up."""

from waycast.hierarchy.arrays import reconcile_arrays
from waycast.hierarchy.tables import Reconciled, aggregate, reconcile, summing_matrix

__all__ = ["Reconciled", "aggregate", "reconcile", "reconcile_arrays", "summing_matrix"]
