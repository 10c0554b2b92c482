"""Networks as planners keep them, and the units of their columns."""
