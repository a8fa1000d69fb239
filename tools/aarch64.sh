#!/usr/bin/env bash
# Builds every extension for 64-bit ARM and runs the kernels' tests there, on Debian's arm64 Python under qemu.
# Needs Debian with gcc-aarch64-linux-gnu and qemu-user. It downloads into a temporary folder and installs
# nothing. Arguments replace the tests given to pytest.
set -euo pipefail
source "$(dirname "$0")/scratch_copy.sh"
ROOT=$SCRATCH/root

unpack_python() {
    local state=$SCRATCH/apt package
    mkdir -p "$state/lists/partial" "$state/archives/partial" "$ROOT"
    touch "$state/status"
    local apt=(
        apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state"
    )
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6 libgomp1
    for package in "$state"/archives/*.deb; do dpkg-deb --extract "$package" "$ROOT"; done
    [ -e "$ROOT/lib" ] || ln -s usr/lib "$ROOT/lib"

    # Under this name, sys.executable can start further emulated processes.
    printf '#!/bin/sh\nexec qemu-aarch64 -L "%s" -0 "$0" "%s" "$@"\n' "$ROOT" "$ROOT/usr/bin/python3" >"$ARM_PYTHON"
    chmod +x "$ARM_PYTHON"
}

unpack_wheels() {
    "$PYTHON" - >"$SCRATCH/requirements.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    settings = tomllib.load(file)
project = settings["project"]
wanted = settings["build-system"]["requires"] + project["dependencies"] + project["optional-dependencies"]["test"]
print(*(line for line in wanted if not line.startswith(project["name"])), sep="\n")
END
    "$PYTHON" -m pip install --quiet --no-compile --only-binary=:all: --target "$SCRATCH/packages" \
        --python-version "$("$ARM_PYTHON" -c "import platform; print(platform.python_version())")" \
        --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
        --requirement "$SCRATCH/requirements.txt"
    PYTHONPATH+=:$SCRATCH/packages
}

ARM_PYTHON=$ROOT/usr/bin/python
unpack_python
unpack_wheels
CC=aarch64-linux-gnu-gcc CPPFLAGS="-idirafter $ROOT/usr/include" "$ARM_PYTHON" setup.py --quiet build_ext --inplace
check_extensions "$ARM_PYTHON"
"$ARM_PYTHON" -m pytest --quiet "${@:-${KERNEL_TESTS[@]}}"
