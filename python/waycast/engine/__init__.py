"""One way to fit, fall back, update and run many series, locally or on Dask."""
