/* Which path may run: the processor must have the instructions, and the system must save their registers. */
#include "counting.h"
#include "counting_loops.h"

#if COUNTING_X86

enum { EAX, EBX, ECX, EDX };

#if defined(_MSC_VER)
#include <immintrin.h>
#include <intrin.h>

static uint32_t cpuid(int leaf, int part) {
    int parts[4];
    __cpuidex(parts, leaf, 0);
    return (uint32_t)parts[part];
}

static uint32_t saved_registers(void) { return (uint32_t)_xgetbv(0); }
#else
#include <cpuid.h>

static uint32_t cpuid(int leaf, int part) {
    uint32_t parts[4];
    __cpuid_count(leaf, 0, parts[EAX], parts[EBX], parts[ECX], parts[EDX]);
    return parts[part];
}

static uint32_t saved_registers(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static int has(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

counting_path counting_best_path(void) {
    const uint32_t popcnt = 1u << 23, xgetbv = 1u << 27, avx = 1u << 28;
    const uint32_t avx2 = 1u << 5, avx512f = 1u << 16, avx512dq = 1u << 17;
    const uint32_t xmm_and_ymm = 0x06, masks_and_zmm = 0xe0;

    if (cpuid(0, EAX) < 7 || !has(cpuid(1, ECX), popcnt | xgetbv | avx)) return PATH_PORTABLE;
    const uint32_t features = cpuid(7, EBX), saved = saved_registers();
    if (!has(features, avx2) || !has(saved, xmm_and_ymm)) return PATH_PORTABLE;
    return has(features, avx512f | avx512dq) && has(saved, masks_and_zmm) ? PATH_AVX512 : PATH_AVX2;
}

#else

counting_path counting_best_path(void) { return PATH_PORTABLE; }

#endif
