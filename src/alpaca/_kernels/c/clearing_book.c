/* Hashing, sorting and grouping ahead of the clearing. Each has a NumPy twin in clearing.py. */
#include <stdlib.h>
#include <string.h>

#include "clearing.h"

#define FEW_BIDS 24
#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)

/* A bid sorts as one number: its price above its position in the curve. */
#define POSITION_BITS 24
#define POSITION_MASK ((UINT64_C(1) << POSITION_BITS) - 1)

/* Little-endian on every processor. Compilers turn this into one load. */
static inline uint64_t whole_word(const uint8_t *b) {
    return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
           (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 | (uint64_t)b[7] << 56;
}

/* Up to 8 bytes from `at`, padded with zeros. Reads nothing from `readable` on. */
static inline uint64_t word_at(const uint8_t *bytes, int64_t at, int64_t length, int64_t readable) {
    uint64_t word = 0;
    if (length >= 8) return whole_word(bytes + at);
    if (at + 8 <= readable) return whole_word(bytes + at) & ((UINT64_C(1) << 8 * length) - 1);
    for (int64_t k = 0; k < length; k++) word |= (uint64_t)bytes[at + k] << 8 * k;
    return word;
}

void clearing_hash_texts(clearing_texts texts, uint64_t *hashes) {
    const int64_t readable = texts.offsets[texts.count];
    for (int64_t i = 0; i < texts.count; i++) {
        const int64_t start = texts.offsets[i], end = texts.offsets[i + 1];
        uint64_t hash = clearing_mix((uint64_t)(end - start));
        for (int64_t at = start; at < end; at += 8)
            hash = clearing_mix(hash ^ word_at(texts.bytes, at, end - at, readable));
        hashes[i] = hash;
    }
}

static int8_t position_of(const uint8_t *text, int32_t length, clearing_texts labels) {
    for (int64_t k = 0; k < labels.count; k++)
        if (labels.offsets[k + 1] - labels.offsets[k] == length &&
            memcmp(text, labels.bytes + labels.offsets[k], (size_t)length) == 0)
            return (int8_t)k;
    return -1;
}

void clearing_match_texts(clearing_texts texts, clearing_texts labels, int8_t *codes) {
    /* Short texts are looked up once: a column of areas or products holds only a few. */
    uint64_t known[256];
    int8_t known_code[256];
    const int64_t readable = texts.offsets[texts.count];
    memset(known, 0xFF, sizeof known);
    for (int64_t i = 0; i < texts.count; i++) {
        const int32_t start = texts.offsets[i], length = texts.offsets[i + 1] - start;
        if (length >= 8) {
            codes[i] = position_of(texts.bytes + start, length, labels);
            continue;
        }
        const uint64_t word = word_at(texts.bytes, start, length, readable) | (uint64_t)length << 56;
        const uint64_t slot = word * UINT64_C(0x9E3779B97F4A7C15) >> 56;
        if (known[slot] != word) {
            known[slot] = word;
            known_code[slot] = position_of(texts.bytes + start, length, labels);
        }
        codes[i] = known_code[slot];
    }
}

static uint64_t *insertion_sort(uint64_t *keys, int64_t count) {
    for (int64_t i = 1; i < count; i++) {
        const uint64_t moving = keys[i];
        int64_t at = i;
        for (; at > 0 && keys[at - 1] > moving; at--) keys[at] = keys[at - 1];
        keys[at] = moving;
    }
    return keys;
}

/* Stable, over the bits in which the prices differ. Returns the buffer that holds the result. */
static uint64_t *radix_sort(uint64_t *from, uint64_t *to, int64_t count) {
    uint64_t differing = 0;
    for (int64_t i = 1; i < count; i++) differing |= from[i] ^ from[0];
    for (int shift = POSITION_BITS; shift < 64 && differing >> shift; shift += DIGIT_BITS) {
        uint32_t next[DIGITS] = {0}, total = 0;
        while (!(differing >> shift & 1)) shift++;
        for (int64_t i = 0; i < count; i++) next[from[i] >> shift & (DIGITS - 1)]++;
        for (int digit = 0; digit < DIGITS; digit++) {
            const uint32_t here = next[digit];
            next[digit] = total;
            total += here;
        }
        for (int64_t i = 0; i < count; i++) to[next[from[i] >> shift & (DIGITS - 1)]++] = from[i];
        uint64_t *const sorted = to;
        to = from;
        from = sorted;
    }
    return from;
}

static int64_t longest_curve(const int64_t *starts, int64_t curves) {
    int64_t longest = 0;
    for (int64_t c = 0; c < curves; c++)
        if (starts[c + 1] - starts[c] > longest) longest = starts[c + 1] - starts[c];
    return longest;
}

void clearing_group_rows(const int32_t *curve, int64_t count, int64_t curves, int32_t *rows, int64_t *starts) {
    memset(starts, 0, (size_t)(curves + 1) * sizeof *starts);
    for (int64_t row = 0; row < count; row++) starts[curve[row]]++;
    for (int64_t c = 0; c < curves; c++) starts[c + 1] += starts[c];
    for (int64_t row = count - 1; row >= 0; row--) rows[--starts[curve[row]]] = (int32_t)row;
}

int clearing_sort_curves(clearing_offers offers, int32_t *rows, int64_t *starts, int64_t curves, int64_t *price,
                         int64_t *mw_before, int64_t *cost_before) {
    const int64_t longest = longest_curve(starts, curves);
    uint64_t *const keys = malloc((size_t)(3 * longest + 1) * sizeof *keys);
    if (!keys) return -1;
    uint64_t *const spare = keys + longest, *const valid_rows = spare + longest;
    uint64_t total_cost = 0; /* Unsigned, because it may wrap around. */
    int64_t total_mw = 0, bid = 0;
    mw_before[0] = cost_before[0] = 0;
    for (int64_t c = 0; c < curves; c++) {
        int64_t count = 0;
        for (int64_t i = starts[c], end = starts[c + 1]; i < end; i++) {
            if (offers.faults[rows[i]]) continue;
            const int64_t units = (int64_t)(offers.price_eur[rows[i]] * offers.units_per_eur + 0.5);
            keys[count] = (uint64_t)units << POSITION_BITS | (uint64_t)count;
            valid_rows[count++] = (uint64_t)rows[i];
        }
        const uint64_t *const sorted =
            count <= FEW_BIDS ? insertion_sort(keys, count) : radix_sort(keys, spare, count);
        starts[c] = bid;
        for (int64_t i = 0; i < count; i++, bid++) {
            const uint64_t row = valid_rows[sorted[i] & POSITION_MASK], units = sorted[i] >> POSITION_BITS;
            const int64_t mw = (int64_t)offers.mw[row];
            rows[bid] = (int32_t)row;
            price[bid] = (int64_t)units;
            mw_before[bid + 1] = total_mw += mw;
            cost_before[bid + 1] = (int64_t)(total_cost += (uint64_t)mw * units);
        }
    }
    starts[curves] = bid;
    free(keys);
    return 0;
}

/* Slots of an open hash table that stays mostly empty: a power of two. */
static size_t slots_for(int64_t entries) {
    size_t slots = 8;
    while (slots < 8 * (size_t)entries) slots *= 2;
    return slots;
}

int clearing_flag_shared(const uint64_t *hashes, const int32_t *rows, const int64_t *starts, int64_t curves,
                         uint8_t *shared) {
    int32_t *const table = malloc(slots_for(longest_curve(starts, curves)) * sizeof *table);
    if (!table) return -1;
    for (int64_t c = 0; c < curves; c++) {
        const size_t slots = slots_for(starts[c + 1] - starts[c]);
        memset(table, 0xFF, slots * sizeof *table);
        for (int64_t i = starts[c]; i < starts[c + 1]; i++) {
            const uint64_t hash = hashes[rows[i]];
            size_t slot = hash & (slots - 1);
            while (table[slot] >= 0 && hashes[table[slot]] != hash) slot = (slot + 1) & (slots - 1);
            if (table[slot] < 0)
                table[slot] = rows[i];
            else
                shared[table[slot]] = shared[rows[i]] = 1;
        }
    }
    free(table);
    return 0;
}

int clearing_first_alike(const int32_t *limit_mw, int64_t points, int64_t auctions, int64_t links,
                         int32_t *first) {
    const size_t slots = slots_for(points), bytes = (size_t)links * sizeof *limit_mw;
    const int64_t stride = auctions * links;
    int32_t *const table = malloc(slots * sizeof *table);
    if (!table) return -1;
    for (int64_t auction = 0; auction < auctions; auction++) {
        const int32_t *const own = limit_mw + auction * links;
        memset(table, 0xFF, slots * sizeof *table);
        for (int64_t point = 0; point < points; point++) {
            const int32_t *const limits = own + point * stride;
            uint64_t hash = 0;
            for (int64_t link = 0; link < links; link++) hash = hash * 1000003 + (uint64_t)limits[link];
            size_t slot = clearing_mix(hash) & (slots - 1);
            while (table[slot] >= 0 && memcmp(own + table[slot] * stride, limits, bytes) != 0)
                slot = (slot + 1) & (slots - 1);
            if (table[slot] < 0) table[slot] = (int32_t)point;
            first[auction * points + point] = table[slot];
        }
    }
    free(table);
    return 0;
}
