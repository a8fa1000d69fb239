# Sourced by sanitize.sh and aarch64.sh. Moves into a copy of the project that holds nothing built
# and is removed on exit, and names the tests that check the kernels' results.

PYTHON=$("${PYTHON:-python3}" -c "import sys; print(sys.executable)")
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT

mkdir "$SCRATCH/project"
tar -C "$(dirname "${BASH_SOURCE[0]}")/.." -c --exclude='*.so' --exclude='*.egg-info' --exclude=__pycache__ \
    --exclude='_kernels/_*.c' README.md pyproject.toml setup.py src tests | tar -C "$SCRATCH/project" -x
cd "$SCRATCH/project"

export ALPACA_REQUIRE_EXTENSION=1 PYTHONPATH="$PWD/src"
unset ALPACA_KERNEL

KERNEL_TESTS=(tests/kernels/test_counting.py tests/imbalance_price/test_merit_order.py tests/auction/test_{book,optimum,many_areas}.py)

# Fails unless the given Python imports every extension from this copy, not from an installation.
check_extensions() {
    "$1" - <<'END'
from importlib import import_module
from pathlib import Path

for source in sorted(Path("src/alpaca/_kernels").resolve().glob("*.pyx")):
    built = Path(import_module(f"alpaca._kernels.{source.stem}").__file__).resolve()
    assert built.parent == source.parent, f"{built} is not the extension that was just built"
    print("Testing", built.name)
END
}
