"""Figures drawn from plain arrays, one file a subject. They are heavy: import on first use."""
