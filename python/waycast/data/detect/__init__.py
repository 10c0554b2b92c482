"""Cells to a long table."""
