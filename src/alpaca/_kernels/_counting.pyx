# cython: language_level=3, boundscheck=False, wraparound=False
"""Hands buffers to c/counting.c and releases the GIL. counting.py has checked them."""

from libc.stdint cimport int64_t


cdef extern from "counting.h" nogil:
    ctypedef enum counting_path:
        pass

    ctypedef struct counting_series:
        const void *samples
        int is_float64
        const int64_t *offsets
        size_t blocks
        int inclusive
        counting_path path

    ctypedef struct counting_outcome_counts:
        int64_t *shortfalls
        int64_t *exceeded
        int64_t *coincident
        int64_t *czc_valid
        int64_t *demand_valid
        int64_t *both_valid

    counting_path counting_best_path()
    int counting_exceedances(
        const counting_series *, const double *, const double *, size_t, int64_t *, int64_t *
    )
    int counting_outcomes(
        const counting_series *, const double *, const double *, const double *, size_t, int,
        const counting_outcome_counts *,
    )


# Slowest first, as in `counting_path`.
PATHS = ("portable", "avx2", "avx512")[: <int>counting_best_path() + 1]


cdef counting_series series_of(demand, const int64_t[::1] offsets, bint inclusive, str path) except *:
    """The caller keeps `demand` and `offsets` alive."""
    cdef const float[::1] narrow
    cdef const double[::1] wide
    cdef counting_series series
    series.is_float64 = demand.itemsize == 8
    if series.is_float64:
        wide = demand
        series.samples = &wide[0]
    else:
        narrow = demand
        series.samples = &narrow[0]
    series.offsets = &offsets[0]
    series.blocks = offsets.shape[0] - 1
    series.inclusive = inclusive
    series.path = <counting_path><int>PATHS.index(path)
    return series


def exceedances(
    str path,
    demand,
    const int64_t[::1] offsets,
    const double[:, ::1] dimensioned,
    const double[::1] scenarios,
    bint inclusive,
    int64_t[:, :, ::1] counts,
    int64_t[::1] valid,
):
    cdef counting_series series = series_of(demand, offsets, inclusive, path)
    cdef int status
    with nogil:
        status = counting_exceedances(
            &series, &dimensioned[0, 0], &scenarios[0], scenarios.shape[0], &counts[0, 0, 0], &valid[0]
        )
    if status:
        raise MemoryError


def outcomes(
    str path,
    demand,
    const double[::1] czc,
    const int64_t[::1] offsets,
    const double[::1] dimensioned,
    const double[:, ::1] mw,
    bint negative,
    bint inclusive,
    int64_t[:, ::1] shortfalls,
    int64_t[::1] czc_valid,
    int64_t[:, ::1] exceeded,
    int64_t[::1] demand_valid,
    int64_t[:, ::1] coincident,
    int64_t[::1] both_valid,
):
    cdef counting_series series = series_of(demand, offsets, inclusive, path)
    cdef counting_outcome_counts out
    cdef int status
    out.shortfalls, out.czc_valid = &shortfalls[0, 0], &czc_valid[0]
    out.exceeded, out.demand_valid = &exceeded[0, 0], &demand_valid[0]
    out.coincident, out.both_valid = &coincident[0, 0], &both_valid[0]
    with nogil:
        status = counting_outcomes(&series, &czc[0], &dimensioned[0], &mw[0, 0], mw.shape[1], negative, &out)
    if status:
        raise MemoryError
