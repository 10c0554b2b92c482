"""Generalised linear models of counts."""
