# cython: language_level=3, boundscheck=False, wraparound=False
from libc.stdint cimport int32_t, int64_t


cdef extern from "merit_order.h":
    int merit_order_walk(
        const int32_t *lists, const double *mw, const double *price, int64_t bid_count,
        const double *wanted_mw, int64_t list_count,
        double *first_price, double *mean_price, double *covered_mw,
    ) noexcept nogil


def walk(
    const int32_t[::1] lists not None,
    const double[::1] mw not None,
    const double[::1] price not None,
    const double[::1] wanted_mw not None,
    double[:, ::1] results not None,
):
    """Fills the three rows of `results`: first price, mean price and covered MW."""
    cdef int status
    if not lists.shape[0] == mw.shape[0] == price.shape[0]:
        raise ValueError("lists, mw and price differ in length")
    if results.shape[0] != 3 or results.shape[1] != wanted_mw.shape[0]:
        raise ValueError("results must have three rows and a column per list")
    with nogil:
        status = merit_order_walk(
            &lists[0], &mw[0], &price[0], lists.shape[0],
            &wanted_mw[0], wanted_mw.shape[0],
            &results[0, 0], &results[1, 0], &results[2, 0],
        )
    if status:
        raise MemoryError()
