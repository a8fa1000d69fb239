#!/usr/bin/env bash
# Installs the project as a user would, into a new environment, and runs the demo outside the checkout.
# Its results must equal those of $PYTHON, which has the `dev` extra. $TARGET_PYTHON picks another interpreter.
#
#   wheel        the wheel built from the sdist (the default)
#   sdist        the sdist itself
#   git          the last commit, through git+file://
#   no-compiler  the sdist with the numba extra, where no C compiler works
#   lowest       the oldest dependencies that pyproject.toml allows, and the whole test suite on them
set -euo pipefail
PROJECT=$(cd "$(dirname "$0")/.." && pwd)
PYTHON=$("${PYTHON:-python3}" -c "import sys; print(sys.executable)")
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
cd "$SCRATCH"
unset ALPACA_KERNEL ALPACA_REQUIRE_EXTENSION PYTHONDONTWRITEBYTECODE
export PIP_COMPILE=0

"$PYTHON" -m build --sdist --outdir dist "$PROJECT" >build.log 2>&1 || { cat build.log; exit 1; }
SDIST=$(echo "$SCRATCH"/dist/*.tar.gz)

lowest_versions() {
    "$PYTHON" - "$PROJECT/pyproject.toml" <<'END'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
print(*(line.replace(">=", "==") for line in project["dependencies"] + extras["numba"] + extras["dask"]), sep="\n")
END
}

install() {
    local pip=(env/bin/python -m pip --quiet)
    case $1 in
        wheel) "${pip[@]}" wheel --no-deps --wheel-dir wheels "$SDIST" && "${pip[@]}" install wheels/*.whl ;;
        sdist) "${pip[@]}" install "$SDIST" ;;
        git) "${pip[@]}" install "git+file://$PROJECT" ;;
        no-compiler) CC=false "${pip[@]}" install --no-cache-dir "${SDIST}[numba]" ;;
        lowest) lowest_versions >lowest.txt && "${pip[@]}" install --requirement lowest.txt "${SDIST}[test]" ;;
        *) echo "Unknown kind of install: $1" >&2 && exit 2 ;;
    esac
}

for kind in "${@:-wheel}"; do
    rm -rf env wheels demo expected
    "${TARGET_PYTHON:-$PYTHON}" -m venv env
    install "$kind"
    version=$(env/bin/alpaca --version)
    case $kind:$version in
        no-compiler:*numba* | [!n]*:*avx* | [!n]*:*portable*) ;;
        *) echo "$kind: unexpected kernels in $version" >&2 && exit 1 ;;
    esac
    env/bin/alpaca demo demo --days 75 >/dev/null
    "$PYTHON" -m alpaca run --data demo --day 2025-11-30 --seed 1 --out expected >/dev/null 2>&1
    diff --recursive --brief --exclude=run.json expected demo/results
    env/bin/alpaca report --data demo --from 2025-11-29 --to 2025-11-30 --out report.html
    if [ "$kind" = lowest ]; then
        (cd "$PROJECT" && "$SCRATCH/env/bin/python" -m pytest --quiet -p no:cacheprovider --numprocesses 2 --dist loadfile)
    fi
    echo "$kind: $version on $(env/bin/python --version) gives the same results"
done
