# cython: language_level=3, auto_pickle=False, binding=False, embedsignature=True
"""The per-sample entry points. The Python subclasses hold whatever need not be fast."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libcpp.string cimport string
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from waycast._core import State, live
from waycast.errors import WaycastError

cnp.import_array()

cdef object error_class = WaycastError

cdef extern from "streams.hpp":
    """
    static PyObject* waycast_error_class;
    // By its standard base, whose identity every platform shares between modules.
    static void waycast_translate() {
      try {
        throw;
      } catch (const std::runtime_error& error) {
        PyErr_SetString(waycast_error_class, error.what());
      } catch (const std::exception&) {
        PyErr_NoMemory();
      }
    }
    static void waycast_set_error_class(PyObject* type) { waycast_error_class = type; }
    """
    void translate "waycast_translate"()
    void set_error_class "waycast_set_error_class"(object)

    cdef cppclass Forecaster "waycast::Forecaster":
        pass

    ctypedef const Forecaster* Original "const waycast::Forecaster*"

    cdef cppclass States "waycast::States":
        size_t size()

    cdef cppclass Native "waycast::bindings::Streams" nogil:
        Native(const States&, size_t, const double*) except +translate
        void push_one(double, const double*) except +translate
        void push_all(
            size_t, const double*, const double*, vector[pair[size_t, string]]&
        ) except +translate
        void predict_one(size_t, const double*, double*) except +translate
        void predict_rows(size_t, size_t, size_t, size_t, const double*, double*) except +translate
        size_t pushed() except +translate
        size_t share(size_t, size_t, States&, vector[double]&) except +translate
        bint adopt(const States&, const double*, size_t) except +translate
        void replace(size_t, const Forecaster&, const double*) except +translate
        void require_idle(size_t) except +translate
        void start_recording(vector[size_t]&) except +translate
        void stop_recording(vector[size_t]&) except +translate
        vector[double] recorded(size_t) except +translate
        void catch_up(size_t, const Forecaster&) except +translate
        bint recording() except +translate

set_error_class(error_class)

cdef enum:
    # A longer forecast is made on a copy, without the GIL or the lock, and answers Ctrl-C.
    SHORT_HORIZON = 64
    # A fleet listens for Ctrl-C after this many means.
    MEANS_BETWEEN_POLLS = 1 << 18

cdef const char* CAPSULE = "waycast.Forecaster"
cdef const char* LIST_CAPSULE = "waycast.States"


cdef int refuse(const char* message) except -1 with gil:
    raise error_class(message.decode())


cdef inline Native* native(Streams streams) except NULL nogil:
    if streams._streams == NULL:
        refuse("the stream holds no model; make one with fit.stream()")
    return <Native*>streams._streams


cdef Original unwrap(state) except NULL:
    """Valid while `state` lives."""
    return <Original>PyCapsule_GetPointer(State._capsule(state), CAPSULE)


cdef const States* unwrap_all(states) except NULL:
    """Valid while `states` lives."""
    cdef const States* found = <const States*>PyCapsule_GetPointer(
        live.States._capsule(states), LIST_CAPSULE
    )
    if found.size() == 0:
        refuse("a stream needs a model")
    return found


cdef as_array(vector[double]& values):
    cdef cnp.npy_intp size = values.size()
    array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    cdef double* numbers = data(array, size)
    for index in range(size):
        numbers[index] = values[index]
    return array


cdef inline bint is_plain(array):
    return (
        cnp.PyArray_CheckExact(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef bint has_shape(array, size_t rows, size_t columns):
    """Whether it is plain and `rows` by `columns`; one row may come as a vector."""
    if not is_plain(array) or <size_t>cnp.PyArray_SIZE(<cnp.ndarray>array) != rows * columns:
        return False
    cdef int dimensions = cnp.PyArray_NDIM(<cnp.ndarray>array)
    if dimensions == 2:
        return <size_t>cnp.PyArray_DIM(<cnp.ndarray>array, 0) == rows
    return dimensions == 1 and rows == 1


cdef double* data(array, size_t count) except? NULL:
    """The numbers of a plain array of just that size. None stands for no numbers."""
    if array is None and count == 0:
        return NULL
    if not is_plain(array) or <size_t>cnp.PyArray_SIZE(<cnp.ndarray>array) != count:
        raise error_class(f"expected a contiguous array of {count} doubles")
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline long long natural(value):
    """Its value if it is a plain int of machine size; otherwise -1."""
    cdef int overflow
    return PyLong_AsLongLongAndOverflow(value, &overflow) if type(value) is int else -1


cdef class Streams:
    """What a stream and a fleet share."""

    def __dealloc__(self):
        cdef Native* streams = <Native*>self._streams
        del streams

    def _replace(self, size_t index, state, latest):
        native(self).replace(index, unwrap(state)[0], data(latest, self.width))

    def _catch_up(self, size_t index, state):
        cdef Original original = unwrap(state)
        with nogil:
            native(self).catch_up(index, original[0])

    @property
    def refitting(self):
        """Whether a refit is running."""
        return native(self).recording()


def start(Streams streams not None, states, size_t width, latest):
    if width > 1 << 24:
        refuse("a stream needs a sane number of covariates")
    cdef const States* members = unwrap_all(states)
    cdef const double* rows = data(latest, members.size() * width)
    if streams._streams != NULL:
        refuse("the stream has been started already")
    streams._streams = new Native(members[0], width, rows)
    streams.size, streams.width = members.size(), width


def pushed(Streams streams not None):
    return native(streams).pushed()


def share(Streams streams not None, size_t first, size_t last):
    cdef States members
    cdef vector[double] latest
    steps = native(streams).share(first, last, members, latest)
    states = live.States._copy_of(PyCapsule_New(&members, LIST_CAPSULE, NULL))
    return states, as_array(latest), steps


def adopt(Streams streams not None, states, latest, size_t steps):
    cdef const States* members = unwrap_all(states)
    if not native(streams).adopt(members[0], data(latest, members.size() * streams.width), steps):
        return False
    streams.size = members.size()
    return True


def require_idle(Streams streams not None, size_t index):
    native(streams).require_idle(index)


def start_recording(Streams streams not None, vector[size_t] indices):
    native(streams).start_recording(indices)


def stop_recording(Streams streams not None, vector[size_t] indices):
    native(streams).stop_recording(indices)


def recorded(Streams streams not None, size_t index):
    cdef vector[double] rows = native(streams).recorded(index)
    return as_array(rows)


cdef class Stream(Streams):
    cdef int push_value(self, double y, const double* x) except -1 nogil:
        native(self).push_one(y, x)
        return 0

    cdef int predict_into(self, size_t h, const double* x, double* out) except -1 nogil:
        if h == 0 or out == NULL:
            refuse("the horizon h must be at least 1, with room for that many means")
        native(self).predict_one(h, x, out)
        return 0

    def push(self, y, X=None):
        """Take the next reading. One that the model cannot take raises, and changes nothing.

        Parameters
        ----------
        y : float or None
            NaN or None is a missed reading.
        X : mapping or 1-D array-like, optional
            Its covariates.

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.push(6.0)
        """
        cdef double value = y if isinstance(y, float) or natural(y) >= 0 else self._reading(y)
        if (X is not None or self.width) and not has_shape(X, 1, self.width):
            X = self._observed(X)
        native(self).push_one(value, data(X, self.width))

    def predict(self, h=1, X=None):
        """The means of the next values.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import waycast as wc
        >>> wc.Naive().fit([3.0, 5.0, 4.0]).stream().predict(2)
        array([4., 4.])
        """
        cdef cnp.npy_intp steps = natural(h)
        if not 1 <= steps <= SHORT_HORIZON:
            return self.forecast(h, X).mean
        if (X is not None or self.width) and not has_shape(X, steps, self.width):
            X = self._future(X, h)
        means = cnp.PyArray_EMPTY(1, &steps, cnp.NPY_DOUBLE, 0)
        native(self).predict_one(steps, data(X, steps * self.width), data(means, steps))
        return means


cdef class Fleet(Streams):
    cdef Py_ssize_t push_values(self, const double* y, const double* x) except -1 nogil:
        cdef vector[pair[size_t, string]] refusals
        if y == NULL:
            refuse("the readings are absent")
        native(self).push_all(self.size, y, x, refusals)
        return refusals.size()

    cdef int predict_into(self, size_t h, const double* x, double* out) except -1 nogil:
        if h == 0 or out == NULL:
            refuse("the horizon h must be at least 1, with room for that many means")
        cdef size_t size = self.size
        native(self).predict_rows(size, 0, size, h, x, out)
        return 0

    def _push(self, y, X):
        cdef size_t size = self.size
        cdef const double* values = data(y, size)
        cdef const double* rows = data(X, size * self.width)
        cdef vector[pair[size_t, string]] refusals
        with nogil:
            native(self).push_all(size, values, rows, refusals)
        return [(refusal.first, refusal.second.decode()) for refusal in refusals]

    def _predict(self, size_t h, X, out):
        cdef size_t size = self.size
        if not 1 <= h <= (1 << 40) // max(size * (self.width + 1), 1):
            refuse("the forecast would be empty or too large")
        cdef const double* rows = data(X, size * h * self.width)
        cdef double* means = data(out, size * h)
        if not cnp.PyArray_ISWRITEABLE(out):
            refuse("out is read-only")
        cdef size_t first = 0, last, stride = max(MEANS_BETWEEN_POLLS // h, 1)
        while first < size:
            last = min(first + stride, size)
            with nogil:
                native(self).predict_rows(size, first, last, h, rows, means)
            PyErr_CheckSignals()
            first = last
