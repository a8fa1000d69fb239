/* The two inner loops that each path provides, once for float32 and once for float64.
 *
 * A cut is a threshold moved onto a value of the samples' own type, not negative, such that
 * `sample > cut` decides the comparison. A tail is the samples that pass the lowest cut. */
#ifndef ALPACA_COUNTING_LOOPS_H
#define ALPACA_COUNTING_LOOPS_H

#include <stddef.h>
#include <stdint.h>

/* Left out: clang-cl, which hides the intrinsics, and MinGW, which misaligns vectors on the stack. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__MINGW32__)
#define COUNTING_X86 1
#define TARGET(features) __attribute__((target(features)))
#elif defined(_M_X64) && defined(_MSC_VER) && !defined(__clang__) && !defined(_M_ARM64EC)
#include <xmmintrin.h>
#define COUNTING_X86 1
#define TARGET(features)
#else
#define COUNTING_X86 0
#endif

enum { POS, NEG };

enum {
    CACHE_LINE = 64,
    PAGE = 4096,
    TILE = 4096, /* Samples sifted at once: a whole block, whose tails stay in the nearest cache. */
    GROUP = 7    /* Cuts compared at once: with their counters they fill 16 registers, and 21 is 3 x 7. */
};

/* Spelt out, because only then does every compiler keep a group in registers. */
#define FOR_GROUP(step) step(0) step(1) step(2) step(3) step(4) step(5) step(6)

typedef struct {
    double lowest_cut; /* Infinite if no sample is wanted. */
    void *samples;     /* Room for a tile and one cache line more. */
    size_t length;
} counting_tail;

typedef struct {
    /* Fills tails[POS] from a tile's samples and tails[NEG] from their negatives. Returns how many
     * samples are not NaN. */
    size_t (*sift)(const void *tile, size_t length, counting_tail tails[2]);
    /* How many samples of a tail pass each of GROUP cuts. So that memory does not idle meanwhile, it
     * may prefetch as many samples from the address `upcoming`. */
    void (*count)(const counting_tail *tail, const double *cuts, int64_t *passed, uintptr_t upcoming);
} counting_loops;

enum {
    MOST_WHOLE_MW = 8000,     /* Of a dimensioning or a level: their difference, in half MW, fits 16 bits. */
    MOST_WHOLE_SPAN_MW = 127, /* From the lowest threshold to the highest, which in half MW fits a byte. */
    MOST_WHOLE_CUTS = 128
};

/* One product's cuts in half MW, where all its thresholds are whole MW within those bounds. */
typedef struct {
    int16_t lowest;                               /* INT16_MAX if there is none. */
    int8_t above_lowest[MOST_WHOLE_CUTS + GROUP]; /* Rising, less 128, and filled up with INT8_MAX. */
    size_t count;
    int64_t *counts; /* That of the lowest cut. The others stand before it. */
} counting_whole_cuts;

/* Each holds float32, then float64. */
extern const counting_loops counting_portable[2];
#if COUNTING_X86
extern const counting_loops counting_avx2[2], counting_avx512[2];

/* Does both loops' work in the tails' room, and adds to the counts. Returns how many samples are not NaN. */
size_t counting_whole_avx2(const float *tile, size_t length, const counting_whole_cuts cuts[2],
                           const counting_tail room[2]);
#endif

/* Asks for bytes that will be needed soon. The address is an integer because it may lie past the end of
 * the series, which is harmless. Processors read ahead by themselves too, but stop at each page. */
static inline void prefetch(uintptr_t address, size_t bytes) {
    for (size_t line = 0; line < bytes; line += CACHE_LINE) {
#if defined(__GNUC__)
        __builtin_prefetch((const char *)(address + line));
#elif COUNTING_X86
        _mm_prefetch((const char *)(address + line), _MM_HINT_T0);
#else
        (void)address;
#endif
    }
}

#endif
