"""Scores, comparisons and diagnostics."""
