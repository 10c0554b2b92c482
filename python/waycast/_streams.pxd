# The entry points that need no GIL. Callers may be C or C++, and need no header and no library.
# `x` holds `width` covariates for each step, or is NULL where the model takes none.
# Compiled callers depend on this layout: add methods at the end of a class, and no fields.

cdef class Streams:
    cdef void* _streams
    cdef readonly size_t size
    cdef readonly size_t width


cdef class Stream(Streams):
    cdef int push_value(self, double y, const double* x) except -1 nogil
    cdef int predict_into(self, size_t h, const double* x, double* out) except -1 nogil


cdef class Fleet(Streams):
    # Returns how many of the `size` readings were refused, and so taken as missed.
    cdef Py_ssize_t push_values(self, const double* y, const double* x) except -1 nogil
    # `out` takes `size` rows of `h`.
    cdef int predict_into(self, size_t h, const double* x, double* out) except -1 nogil
