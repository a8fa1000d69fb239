#!/usr/bin/env bash
# Builds every extension with AddressSanitizer and UBSan, outside the checkout, and runs the kernels' tests.
# Needs Linux, gcc, and a $PYTHON with the `dev` extra. Arguments replace the tests given to pytest.
set -euo pipefail
source "$(dirname "$0")/scratch_copy.sh"

SANITIZERS=-fsanitize=address,undefined,float-cast-overflow
# Python's own -fwrapv would hide signed overflow.
CC=gcc CFLAGS="$SANITIZERS -fno-sanitize-recover=all -fno-wrapv -fno-omit-frame-pointer -g" LDFLAGS=$SANITIZERS \
    "$PYTHON" setup.py --quiet build_ext --inplace

# Python itself is not instrumented, so the runtime must be loaded first, and libstdc++ with it for the
# sake of dependencies that throw. Python's allocator would hide overruns, and leaks by design at exit.
run_sanitized() {
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" PYTHONMALLOC=malloc \
        ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 "$PYTHON" "$@"
}

# Odd arguments, threads and forks matter here too.
KERNEL_TESTS+=(
    tests/kernels/test_{arguments,embedding}.py
    tests/auction/test_{constraints,draw,embedding,money,what_if}.py
    tests/imbalance_price/test_embedding.py
)
check_extensions run_sanitized
# With pytest's usual capture, a sanitizer's report would die with the process.
run_sanitized -m pytest --quiet --capture=sys "${@:-${KERNEL_TESTS[@]}}"
