#!/usr/bin/env bash
# Compiles the kernels' C as MSVC would see it, with clang standing in: Windows' type sizes, and the
# branches under _MSC_VER. Any warning fails. Nothing is linked or run, and Cython's output is left out.
set -euo pipefail
KERNELS=$(dirname "$0")/../src/alpaca/_kernels/c
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT

# Microsoft's C library is not ours to ship, so these declare the little of it that the kernels use.
cat >"$SCRATCH/stdlib.h" <<'END'
#include <stddef.h>
void *malloc(size_t), *calloc(size_t, size_t), free(void *);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
END
cat >"$SCRATCH/string.h" <<'END'
#include <stddef.h>
void *memset(void *, int, size_t), *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
int memcmp(const void *, const void *, size_t);
END
cat >"$SCRATCH/math.h" <<'END'
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
#define isnan(x) __builtin_isnan(x)
#define isfinite(x) __builtin_isfinite(x)
double fabs(double);
END

FLAGS=(-std=c11 -O2 -ffreestanding -U__clang__ -isystem "$SCRATCH")
FLAGS+=(-Werror -Wall -Wextra -Wpedantic -Wvla -Wshadow -Wconversion -Wno-sign-conversion)
# MSVC allows every intrinsic anywhere; clang wants to be told.
X64=(--target=x86_64-pc-windows-msvc -mavx2 -mavx512f -mavx512dq -mpopcnt -mxsave)

for source in "$KERNELS"/*.c; do
    "${CLANG:-clang}" "${FLAGS[@]}" "${X64[@]}" -c "$source" -o "$SCRATCH/x64.obj"
    "${CLANG:-clang}" "${FLAGS[@]}" --target=aarch64-pc-windows-msvc -c "$source" -o "$SCRATCH/arm64.obj"
    echo "Compiled $(basename "$source") for x64 and ARM64"
done

# Without this, a changed condition could leave the vector code out unnoticed.
printf '#include "counting_loops.h"\n#if !COUNTING_X86 || defined(__GNUC__)\n#error Not the branch for MSVC\n#endif\n' |
    "${CLANG:-clang}" "${FLAGS[@]}" "${X64[@]}" -I "$KERNELS" -Wno-unused-function -fsyntax-only -x c -
