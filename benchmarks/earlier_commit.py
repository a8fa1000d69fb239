"""The source of an earlier commit, with its own kernels, ready to run beside this one."""

import io
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "build" / "against"


def resolved(commit):
    """Its full name; None where git or the commit is absent, as in a shallow clone."""
    try:
        return _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def built(commit):
    """The folder to put on PYTHONPATH. It is built once, and runs on the libraries installed here."""
    home = KEPT / commit
    if not (home / "built").exists():
        shutil.rmtree(home, ignore_errors=True)
        with zipfile.ZipFile(io.BytesIO(_git("archive", "--format=zip", commit))) as archive:
            archive.extractall(home)
        # A missing kernel would flatter the comparison.
        environment = {**os.environ, "ALPACA_REQUIRE_EXTENSION": "1"}
        environment["CFLAGS"] = f"{sysconfig.get_config_var('CFLAGS') or ''} -g0"  # The same code, sooner.
        for step in ("setup.py build_ext --inplace --parallel 2", "-m compileall -q src"):
            subprocess.run([sys.executable, *step.split()], cwd=home, env=environment, check=True)
        (home / "built").touch()
    return home / "src"


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout
