"""Bytes to cells, and results to bytes."""
