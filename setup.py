"""Builds the kernels: each `_kernels/_NAME.pyx` with the C files `_kernels/c/NAME*.c`.

A kernel that cannot be built is left out, unless ALPACA_REQUIRE_EXTENSION=1. See docs/kernels.md.
"""

import os
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("src/alpaca/_kernels")

# Results must not depend on the build: NaN stays NaN, and no product and sum are fused into one rounding.
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
GCC_AND_CLANG_FLAGS = ["-O3", "-fno-fast-math", "-ffp-contract=off", "-fvisibility=hidden"]


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_AND_CLANG_FLAGS
        for kernel in self.extensions:
            kernel.extra_compile_args = flags
        super().build_extensions()


def extension(source: Path) -> Extension:
    c_files = sorted((KERNELS / "c").glob(f"{source.stem.lstrip('_')}*.c"))
    return Extension(
        f"alpaca._kernels.{source.stem}",
        sources=[path.as_posix() for path in (source, *c_files)],
        include_dirs=[(KERNELS / "c").as_posix()],
        depends=[path.as_posix() for path in sorted((KERNELS / "c").glob("*.h"))],
        optional=os.environ.get("ALPACA_REQUIRE_EXTENSION", "") in ("", "0"),
    )


setup(
    ext_modules=[extension(source) for source in sorted(KERNELS.glob("*.pyx"))],
    cmdclass={"build_ext": BuildKernels},
    include_package_data=False,  # Keeps the sdist's C sources out of the wheel.
)
