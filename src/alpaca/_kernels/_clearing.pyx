# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""Hands buffers to c/clearing*.c, without the GIL. clearing.py allocates and checks them."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint64_t


cdef extern from "Python.h":
    int check_signals_unraised "PyErr_CheckSignals" () noexcept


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

    ctypedef struct clearing_keys:
        const int32_t *day
        const int8_t *block
        clearing_texts product, area

    ctypedef struct clearing_grid:
        int64_t first_day, days, blocks
        clearing_texts products, areas

    ctypedef struct clearing_bids:
        int64_t count, areas, curves
        const int32_t *auction
        const int8_t *area
        const double *mw
        const double *price_eur
        const uint64_t *id_hash
        const uint8_t *takes_part
        double most_mw, most_price_eur

    ctypedef struct clearing_choices:
        const int16_t *chosen
        int64_t points, cells, options

    ctypedef struct clearing_curves:
        const int64_t *starts
        const int32_t *rows
        const int64_t *price
        const int64_t *mw_before
        const int64_t *cost_before
        const uint64_t *id_hash

    ctypedef struct clearing_market:
        int areas, links
        clearing_curves curves
        const int64_t *exporter
        const int64_t *importer
        const int64_t *demand_mw
        const int64_t *most_import_mw
        const uint64_t *salt
        const uint64_t *shortfall_lot
        const uint64_t *link_lot

    ctypedef enum clearing_status:
        CLEARING_DONE, CLEARING_NO_MEMORY, CLEARING_TOO_HARD, CLEARING_INTERRUPTED

    ctypedef struct clearing_patience:
        int64_t most_work
        int (*is_interrupted)() noexcept nogil
        int64_t last_auction

    uint64_t clearing_mix(uint64_t)
    void clearing_hash_texts(clearing_texts, uint64_t *)
    void clearing_match_texts(clearing_texts, clearing_texts, int8_t *)
    int clearing_place_rows(clearing_keys, clearing_grid, int32_t *, int8_t *)
    int clearing_screen_bids(const clearing_bids *, int32_t *, int64_t *, uint8_t *)
    int clearing_sort_curves(clearing_offers, int32_t *, int64_t *, int64_t, int64_t *, int64_t *, int64_t *)
    void clearing_unpack_offers(const int64_t *, int64_t, int, int64_t *, int64_t *, int64_t *)
    int clearing_first_alike(const int32_t *, int64_t, int64_t, int64_t, int32_t *)
    void clearing_pick_limits(clearing_choices, const int32_t *, const int64_t *, int64_t, int32_t *)
    void clearing_add_chosen(clearing_choices, const double *, int64_t, const int64_t *, int64_t, double *)
    void clearing_walk_curves(
        const clearing_curves *, const int64_t *, const int64_t *, int64_t, int64_t *, int64_t *
    )
    int clearing_award_bids(const clearing_curves *, const uint64_t *, const int64_t *, int64_t, int64_t *)
    clearing_status clearing_solve(
        const clearing_market *, clearing_patience *, const int64_t *, const int32_t *, int64_t,
        int64_t *, int64_t *, int64_t *,
    )


# These two point into the arrays of a tuple, which the caller holds on to.
cdef clearing_texts _texts(texts) except *:
    cdef const int32_t[::1] offsets = texts.offsets
    cdef const uint8_t[::1] data = texts.data
    return clearing_texts(&offsets[0], &data[0], offsets.shape[0] - 1)


cdef clearing_curves _curves(curves) except *:
    cdef const int64_t[::1] starts = curves.starts, price = curves.price
    cdef const int64_t[::1] mw_before = curves.mw_before, cost_before = curves.cost_before
    cdef const int32_t[::1] rows = curves.rows
    cdef const uint64_t[::1] id_hash = curves.id_hash
    return clearing_curves(&starts[0], &rows[0], &price[0], &mw_before[0], &cost_before[0], &id_hash[0])


cdef int _require_memory(int status) except -1 nogil:
    if status:
        with gil:
            raise MemoryError
    return 0


cdef int _is_interrupted() noexcept with gil:
    """Runs Python's signal handlers. What one of them raises stays pending until the solver has returned."""
    return check_signals_unraised()


cdef int _raise_pending() except -1:
    return -1


def mix(uint64_t[::1] values):
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        values[i] = clearing_mix(values[i])


def hash_texts(given, uint64_t[::1] hashes):
    cdef clearing_texts texts = _texts(given)
    with nogil:
        clearing_hash_texts(texts, &hashes[0])


def match_texts(given, labels, int8_t[::1] codes):
    """Keeps the GIL: getting it back would take longer than the matching."""
    clearing_match_texts(_texts(given), _texts(labels), &codes[0])


def place_rows(keys, grid, int32_t[::1] auction, int8_t[::1] area):
    cdef const int32_t[::1] day = keys.day
    cdef const int8_t[::1] block = keys.block
    cdef clearing_keys columns = clearing_keys(&day[0], &block[0], _texts(keys.product), _texts(keys.area))
    cdef clearing_grid places = clearing_grid(
        grid.first_day, grid.days, grid.blocks, _texts(grid.products), _texts(grid.areas)
    )
    cdef bint inside
    with nogil:
        inside = clearing_place_rows(columns, places, &auction[0], &area[0])
    return inside


def screen_bids(
    const int32_t[::1] auction,
    const int8_t[::1] area,
    const double[::1] mw,
    const double[::1] price_eur,
    const uint64_t[::1] id_hash,
    const uint8_t[:, ::1] takes_part,
    double most_mw,
    double most_price_eur,
    int32_t[::1] rows,
    int64_t[::1] starts,
    uint8_t[::1] doubtful,
):
    cdef clearing_bids bids = clearing_bids(
        auction.shape[0], takes_part.shape[1], starts.shape[0] - 1, &auction[0], &area[0], &mw[0],
        &price_eur[0], &id_hash[0], &takes_part[0, 0], most_mw, most_price_eur,
    )
    with nogil:
        _require_memory(clearing_screen_bids(&bids, &rows[0], &starts[0], &doubtful[0]))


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


def unpack_offers(
    const int64_t[::1] offer, int mw_bits, int64_t[::1] price, int64_t[::1] mw_before, int64_t[::1] cost_before
):
    with nogil:
        clearing_unpack_offers(&offer[0], offer.shape[0], mw_bits, &price[0], &mw_before[0], &cost_before[0])


def first_alike(const int32_t[:, :, ::1] limit_mw, int32_t[:, ::1] first):
    with nogil:
        _require_memory(
            clearing_first_alike(
                &limit_mw[0, 0, 0], limit_mw.shape[0], limit_mw.shape[1], limit_mw.shape[2], &first[0, 0]
            )
        )


def pick_limits(
    const int16_t[:, ::1] chosen,
    const int32_t[:, ::1] option_mw,
    const int64_t[::1] cell,
    int32_t[:, ::1] limit_mw,
):
    cdef clearing_choices choices = clearing_choices(
        &chosen[0, 0], chosen.shape[0], chosen.shape[1], option_mw.shape[1]
    )
    with nogil:
        clearing_pick_limits(choices, &option_mw[0, 0], &cell[0], cell.shape[0], &limit_mw[0, 0])


def add_chosen(
    const int16_t[:, ::1] chosen,
    const double[:, :, ::1] values,
    const int64_t[::1] starts,
    double[:, :, ::1] totals,
):
    cdef clearing_choices choices = clearing_choices(
        &chosen[0, 0], chosen.shape[0], chosen.shape[1], values.shape[1]
    )
    with nogil:
        clearing_add_chosen(
            choices, &values[0, 0, 0], values.shape[2], &starts[0], totals.shape[0], &totals[0, 0, 0]
        )


def walk_curves(given, const int64_t[::1] curve, const int64_t[::1] mw, int64_t[:, ::1] results):
    cdef clearing_curves curves = _curves(given)
    cdef int64_t count = len(given.starts) - 1
    cdef Py_ssize_t i
    for i in range(curve.shape[0]):
        if not 0 <= curve[i] < count:
            raise IndexError("no such curve")
    with nogil:
        clearing_walk_curves(&curves, &curve[0], &mw[0], curve.shape[0], &results[0, 0], &results[1, 0])


def award_bids(given, const uint64_t[::1] salt, const int64_t[::1] volume_mw, int64_t[::1] awarded_mw):
    cdef clearing_curves curves = _curves(given)
    if not salt.shape[0] == volume_mw.shape[0] == len(given.starts) - 1:
        raise ValueError("salt and volume_mw must have a value per curve")
    with nogil:
        _require_memory(clearing_award_bids(&curves, &salt[0], &volume_mw[0], salt.shape[0], &awarded_mw[0]))


def solve(
    const int64_t[::1] exporter,
    const int64_t[::1] importer,
    const int64_t[:, ::1] demand_mw,
    const int64_t[:, ::1] most_import_mw,
    curves,
    const uint64_t[:, ::1] salt,
    const uint64_t[:, ::1] shortfall_lot,
    const uint64_t[:, ::1] link_lot,
    const int64_t[::1] auction,
    const int32_t[:, ::1] limit_mw,
    int64_t[:, ::1] flow_mw,
    int64_t[:, ::1] awarded_mw,
    int64_t[:, ::1] shortfall_mw,
    int64_t most_work,
):
    """Returns None, or the auction that needs more than `most_work`."""
    cdef clearing_patience patience
    patience.most_work = most_work
    patience.is_interrupted = _is_interrupted
    cdef clearing_status status
    cdef clearing_market market = clearing_market(
        <int>demand_mw.shape[1], <int>exporter.shape[0], _curves(curves), &exporter[0], &importer[0],
        &demand_mw[0, 0], &most_import_mw[0, 0], &salt[0, 0], &shortfall_lot[0, 0], &link_lot[0, 0],
    )
    with nogil:
        status = clearing_solve(
            &market, &patience, &auction[0], &limit_mw[0, 0], auction.shape[0],
            &flow_mw[0, 0], &awarded_mw[0, 0], &shortfall_mw[0, 0],
        )
    if status == CLEARING_INTERRUPTED:
        _raise_pending()
    _require_memory(status == CLEARING_NO_MEMORY)
    return patience.last_auction if status == CLEARING_TOO_HARD else None
