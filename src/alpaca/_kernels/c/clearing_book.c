/* Hashing, sorting and grouping ahead of the clearing. Each has a NumPy twin in clearing.py. */
#include <stdlib.h>
#include <string.h>

#include "clearing.h"

#define FEW_BIDS 24
#define RUN 16
#define DIGIT_BITS 9
#define USUAL_TICK 10000 /* Prices in whole cents have fewer digits to sort by. */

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

/* Short texts are looked up once: a column of areas or products holds only a few. */
typedef struct {
    uint64_t word[256];
    int8_t code[256];
} known_texts;

static inline int8_t code_of(clearing_texts texts, int64_t i, clearing_texts labels, known_texts *known) {
    const int32_t start = texts.offsets[i], length = texts.offsets[i + 1] - start;
    if (length >= 8) return position_of(texts.bytes + start, length, labels);
    const uint64_t word = word_at(texts.bytes, start, length, texts.offsets[texts.count]) | (uint64_t)length << 56;
    const uint64_t slot = word * UINT64_C(0x9E3779B97F4A7C15) >> 56;
    if (known->word[slot] != word) {
        known->word[slot] = word;
        known->code[slot] = position_of(texts.bytes + start, length, labels);
    }
    return known->code[slot];
}

/* Whether the RUN texts from `first` on all equal the text before them. */
static inline int repeats_on(clearing_texts texts, int64_t first) {
    const int32_t *const offsets = texts.offsets + first, length = offsets[0] - offsets[-1];
    int32_t differing = 0;
    for (int i = 0; i < RUN; i++) differing |= (offsets[i + 1] - offsets[i]) ^ length;
    return !differing && !memcmp(texts.bytes + offsets[-1], texts.bytes + offsets[0], (size_t)length * RUN);
}

/* Bids mostly come in long runs of one area and product. */
void clearing_match_texts(clearing_texts texts, clearing_texts labels, int8_t *codes) {
    known_texts known;
    memset(known.word, 0xFF, sizeof known.word);
    for (int64_t first = 0; first < texts.count; first += RUN) {
        const int64_t end = first + RUN < texts.count ? first + RUN : texts.count;
        if (first && end == first + RUN && repeats_on(texts, first))
            memset(codes + first, codes[first - 1], RUN);
        else
            for (int64_t i = first; i < end; i++) codes[i] = code_of(texts, i, labels, &known);
    }
}

int clearing_place_rows(clearing_keys keys, clearing_grid grid, int32_t *auction, int8_t *area) {
    const uint32_t days = (uint32_t)grid.days, blocks = (uint32_t)grid.blocks;
    const uint32_t products = (uint32_t)grid.products.count;
    int8_t *const product = area; /* Until the areas need the room. */
    int inside = 1;
    clearing_match_texts(keys.product, grid.products, product);
    for (int64_t row = 0; row < keys.area.count; row++) {
        const uint32_t day = (uint32_t)keys.day[row] - (uint32_t)grid.first_day;
        const uint32_t block = (uint32_t)keys.block[row] - 1;
        inside &= (day < days) & (block < blocks) & (product[row] >= 0);
        auction[row] = (int32_t)((day * blocks + block) * products + (uint32_t)product[row]);
    }
    clearing_match_texts(keys.area, grid.areas, area);
    return inside;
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
    int falls = 0, low = POSITION_BITS, high = POSITION_BITS;
    for (int64_t i = 1; i < count; i++) {
        differing |= from[i] ^ from[0];
        falls |= from[i] < from[i - 1];
    }
    if (!falls) return from;
    while (!(differing >> low & 1)) low++;
    while (high < 64 && differing >> high) high++;
    /* Equally wide digits: a short curve spends much of its time on the table of digits. */
    const int passes = (high - low + DIGIT_BITS - 1) / DIGIT_BITS, width = (high - low + passes - 1) / passes;
    const uint64_t last_digit = (UINT64_C(1) << width) - 1;
    for (int shift = low; shift < high; shift += width) {
        uint32_t next[1 << DIGIT_BITS], total = 0;
        memset(next, 0, (size_t)(last_digit + 1) * sizeof *next);
        for (int64_t i = 0; i < count; i++) next[from[i] >> shift & last_digit]++;
        for (uint64_t digit = 0; digit <= last_digit; digit++) {
            const uint32_t here = next[digit];
            next[digit] = total;
            total += here;
        }
        for (int64_t i = 0; i < count; i++) to[next[from[i] >> shift & last_digit]++] = from[i];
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

/* The sort keys of some rows, with prices in multiples of `tick` units. Returns 0 if one is no such multiple. */
static inline int make_keys(clearing_offers offers, const uint64_t *rows, int64_t count, uint64_t tick,
                            uint64_t *keys) {
    for (int64_t i = 0; i < count; i++) {
        const uint64_t units = (uint64_t)(int64_t)(offers.price_eur[rows[i]] * offers.units_per_eur + 0.5);
        if (units % tick) return 0;
        keys[i] = units / tick << POSITION_BITS | (uint64_t)i;
    }
    return 1;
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
        for (int64_t i = starts[c], end = starts[c + 1]; i < end; i++)
            if (!offers.faults[rows[i]]) valid_rows[count++] = (uint64_t)rows[i];
        const uint64_t tick = make_keys(offers, valid_rows, count, USUAL_TICK, keys) ? USUAL_TICK : 1;
        if (tick == 1) make_keys(offers, valid_rows, count, 1, keys);
        const uint64_t *const sorted =
            count <= FEW_BIDS ? insertion_sort(keys, count) : radix_sort(keys, spare, count);
        starts[c] = bid;
        for (int64_t i = 0; i < count; i++, bid++) {
            const uint64_t row = valid_rows[sorted[i] & POSITION_MASK], units = (sorted[i] >> POSITION_BITS) * tick;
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

static inline int64_t curve_of(const clearing_bids *bids, int64_t row) {
    return bids->area[row] < 0 ? bids->curves : bids->auction[row] * bids->areas + bids->area[row];
}

static inline int64_t end_of_run(const clearing_bids *bids, int64_t first) {
    int64_t end = first + 1;
    while (end < bids->count && bids->area[end] == bids->area[first] && bids->auction[end] == bids->auction[first])
        end++;
    return end;
}

/* A counting sort, by runs of rows in one curve. */
static void group_rows(const clearing_bids *bids, int32_t *rows, int64_t *starts) {
    memset(starts, 0, (size_t)(bids->curves + 1) * sizeof *starts);
    for (int64_t row = 0, end; row < bids->count; row = end) {
        end = end_of_run(bids, row);
        starts[curve_of(bids, row)] += end - row;
    }
    for (int64_t c = 0, total = 0; c <= bids->curves; c++) {
        total += starts[c];
        starts[c] = total - starts[c];
    }
    for (int64_t row = 0; row < bids->count;) {
        int64_t *const next = &starts[curve_of(bids, row)], at = *next;
        for (const int64_t end = end_of_run(bids, row); row < end; row++) rows[at++] = (int32_t)row;
        *next = at;
    }
    memmove(starts + 1, starts, (size_t)bids->curves * sizeof *starts); /* Each had become an end. */
    starts[0] = 0;
}

int clearing_screen_bids(const clearing_bids *given, int32_t *rows, int64_t *starts, uint8_t *doubtful) {
    const clearing_bids bids = *given; /* A copy, which no store to `doubtful` can be thought to change. */
    const uint64_t of_empty_text = clearing_mix(0);
    group_rows(&bids, rows, starts);
    int32_t *const table = malloc(slots_for(longest_curve(starts, bids.curves)) * sizeof *table);
    if (!table) return -1;
    for (int64_t c = 0; c < bids.curves; c++) {
        const size_t slots = slots_for(starts[c + 1] - starts[c]);
        const int takes_part = bids.takes_part[c];
        memset(table, 0xFF, slots * sizeof *table);
        for (int64_t i = starts[c], end = starts[c + 1]; i < end; i++) {
            const int32_t row = rows[i];
            const double mw = bids.mw[row], price = bids.price_eur[row];
            const uint64_t hash = bids.id_hash[row];
            doubtful[row] = !(takes_part && mw >= 1 && mw <= bids.most_mw && mw == (double)(int64_t)mw &&
                              price >= 0 && price <= bids.most_price_eur && hash != of_empty_text);
            size_t slot = hash & (slots - 1);
            while (table[slot] >= 0 && bids.id_hash[table[slot]] != hash) slot = (slot + 1) & (slots - 1);
            if (table[slot] < 0)
                table[slot] = row;
            else
                doubtful[table[slot]] = doubtful[row] = 1;
        }
    }
    for (int64_t i = starts[bids.curves]; i < bids.count; i++) doubtful[rows[i]] = 1;
    free(table);
    return 0;
}

void clearing_unpack_offers(const int64_t *offer, int64_t count, int mw_bits, int64_t *restrict price,
                            int64_t *restrict mw_before, int64_t *restrict cost_before) {
    uint64_t total_mw = 0, total_cost = 0; /* Unsigned, because the cost may wrap around. */
    mw_before[0] = cost_before[0] = 0;
    for (int64_t i = 0; i < count; i++) {
        const uint64_t units = (uint64_t)offer[i] >> mw_bits, mw = (uint64_t)offer[i] - (units << mw_bits);
        price[i] = (int64_t)units;
        mw_before[i + 1] = (int64_t)(total_mw += mw);
        cost_before[i + 1] = (int64_t)(total_cost += mw * units);
    }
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
