/* Plain C, shaped so that compilers vectorise it for SSE2 and NEON. */
#include "counting_loops.h"

enum { RUN = 64 }; /* Samples that are skipped together if none belongs to a tail. */

#define SAMPLE float
#define COUNTER int32_t
#define NAME(name) name##_float32
#define ONE_IF(condition) (condition)
#include "counting_plain.h"

/* By way of a sign bit, because gcc does not vectorise a sum of float64 comparisons for SSE2. */
static inline int64_t one_if(int condition) {
    const union { double value; uint64_t bits; } chosen = {condition ? -1.0 : 0.0};
    return (int64_t)(chosen.bits >> 63);
}

#define SAMPLE double
#define COUNTER int64_t
#define NAME(name) name##_float64
#define ONE_IF one_if
#include "counting_plain.h"

const counting_loops counting_portable[2] = {{sift_float32, count_float32}, {sift_float64, count_float64}};
