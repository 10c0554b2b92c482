"""Models that are built of other models."""
