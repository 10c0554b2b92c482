# Build with: cythonize -i link_loop.pyx

from waycast.streaming cimport Fleet, Stream


def follow(Stream stream not None, const double[::1] readings, double[::1] forecasts):
    """Pushes each reading, and notes the forecast of the next, without the GIL."""
    cdef Py_ssize_t t
    with nogil:
        for t in range(readings.shape[0]):
            stream.push_value(readings[t], NULL)
            stream.predict_into(1, NULL, &forecasts[t])


def tick(Fleet fleet not None, const double[::1] readings, double[::1] forecasts):
    """The same for one tick of a fleet. Returns how many readings were refused."""
    cdef Py_ssize_t refused
    if not len(readings) == len(forecasts) == len(fleet):
        raise ValueError("give a reading, and room for a forecast, for each series")
    with nogil:
        refused = fleet.push_values(&readings[0], NULL)
        fleet.predict_into(1, NULL, &forecasts[0])
    return refused
