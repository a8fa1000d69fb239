# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""Hands buffers to c/clearing*.c, without the GIL. clearing.py allocates and checks them."""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint64_t


cdef extern from "clearing.h" nogil:
    ctypedef struct clearing_texts:
        const int32_t *offsets
        const uint8_t *bytes
        int64_t count

    ctypedef struct clearing_offers:
        const double *mw
        const double *price_eur
        const int8_t *faults
        double units_per_eur

    ctypedef struct clearing_market:
        int areas
        int links
        const int64_t *exporter
        const int64_t *importer
        const int64_t *demand_mw
        const int64_t *most_import_mw
        const int64_t *starts
        const int64_t *price
        const int32_t *rows
        const int64_t *mw_before
        const uint64_t *id_hash
        const uint64_t *salt
        const uint64_t *shortfall_lot
        const uint64_t *link_lot

    void clearing_hash_texts(clearing_texts, uint64_t *)
    void clearing_match_texts(clearing_texts, clearing_texts, int8_t *)
    void clearing_group_rows(const int32_t *, int64_t, int64_t, int32_t *, int64_t *)
    int clearing_flag_shared(const uint64_t *, const int32_t *, const int64_t *, int64_t, uint8_t *)
    int clearing_sort_curves(clearing_offers, int32_t *, int64_t *, int64_t, int64_t *, int64_t *, int64_t *)
    int clearing_first_alike(const int32_t *, int64_t, int64_t, int64_t, int32_t *)
    int clearing_solve(
        const clearing_market *, const int64_t *, const int32_t *, int64_t, int64_t *, int64_t *, int64_t *
    )


cdef clearing_texts _texts(const int32_t[::1] offsets, const uint8_t[::1] data) noexcept:
    return clearing_texts(&offsets[0], &data[0], offsets.shape[0] - 1)


cdef int _require_memory(int status) except -1 nogil:
    if status:
        with gil:
            raise MemoryError
    return 0


def hash_texts(const int32_t[::1] offsets, const uint8_t[::1] data, uint64_t[::1] hashes):
    cdef clearing_texts texts = _texts(offsets, data)
    with nogil:
        clearing_hash_texts(texts, &hashes[0])


def match_texts(
    const int32_t[::1] offsets,
    const uint8_t[::1] data,
    const int32_t[::1] label_offsets,
    const uint8_t[::1] label_data,
    int8_t[::1] codes,
):
    cdef clearing_texts texts = _texts(offsets, data), labels = _texts(label_offsets, label_data)
    with nogil:
        clearing_match_texts(texts, labels, &codes[0])


def group_rows(const int32_t[::1] curve, int32_t[::1] rows, int64_t[::1] starts):
    with nogil:
        clearing_group_rows(&curve[0], curve.shape[0], starts.shape[0] - 1, &rows[0], &starts[0])


def flag_shared(
    const uint64_t[::1] hashes, const int32_t[::1] rows, const int64_t[::1] starts, uint8_t[::1] shared
):
    with nogil:
        _require_memory(
            clearing_flag_shared(&hashes[0], &rows[0], &starts[0], starts.shape[0] - 1, &shared[0])
        )


def sort_curves(
    const double[::1] mw,
    const double[::1] price_eur,
    const int8_t[::1] faults,
    double units_per_eur,
    int32_t[::1] rows,
    int64_t[::1] starts,
    int64_t[::1] price,
    int64_t[::1] mw_before,
    int64_t[::1] cost_before,
):
    cdef clearing_offers offers = clearing_offers(&mw[0], &price_eur[0], &faults[0], units_per_eur)
    with nogil:
        _require_memory(
            clearing_sort_curves(
                offers, &rows[0], &starts[0], starts.shape[0] - 1, &price[0], &mw_before[0], &cost_before[0]
            )
        )


def first_alike(const int32_t[:, :, ::1] limit_mw, int32_t[:, ::1] first):
    with nogil:
        _require_memory(
            clearing_first_alike(
                &limit_mw[0, 0, 0], limit_mw.shape[0], limit_mw.shape[1], limit_mw.shape[2], &first[0, 0]
            )
        )


def solve(
    const int64_t[::1] exporter,
    const int64_t[::1] importer,
    const int64_t[:, ::1] demand_mw,
    const int64_t[:, ::1] most_import_mw,
    const int64_t[::1] starts,
    const int64_t[::1] price,
    const int32_t[::1] rows,
    const int64_t[::1] mw_before,
    const uint64_t[::1] id_hash,
    const uint64_t[:, ::1] salt,
    const uint64_t[:, ::1] shortfall_lot,
    const uint64_t[:, ::1] link_lot,
    const int64_t[::1] auction,
    const int32_t[:, ::1] limit_mw,
    int64_t[:, ::1] flow_mw,
    int64_t[:, ::1] awarded_mw,
    int64_t[:, ::1] shortfall_mw,
):
    cdef clearing_market market = clearing_market(
        <int>demand_mw.shape[1], <int>exporter.shape[0], &exporter[0], &importer[0],
        &demand_mw[0, 0], &most_import_mw[0, 0], &starts[0], &price[0], &rows[0], &mw_before[0],
        &id_hash[0], &salt[0, 0], &shortfall_lot[0, 0], &link_lot[0, 0],
    )
    with nogil:
        _require_memory(
            clearing_solve(
                &market, &auction[0], &limit_mw[0, 0], auction.shape[0],
                &flow_mw[0, 0], &awarded_mw[0, 0], &shortfall_mw[0, 0],
            )
        )
