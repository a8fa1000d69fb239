"""Builds the kernels: each `_kernels/_NAME.pyx` with the C files `_kernels/c/NAME*.c`."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("src/alpaca/_kernels")


def extension(source: Path) -> Extension:
    c_files = sorted((KERNELS / "c").glob(f"{source.stem.lstrip('_')}*.c"))
    return Extension(
        f"alpaca._kernels.{source.stem}",
        sources=[path.as_posix() for path in (source, *c_files)],
        include_dirs=[(KERNELS / "c").as_posix()],
        depends=[path.as_posix() for path in sorted((KERNELS / "c").glob("*.h"))],
        extra_compile_args=["-O3", "-ffp-contract=off"],
    )


setup(ext_modules=cythonize([extension(source) for source in sorted(KERNELS.glob("*.pyx"))]))
