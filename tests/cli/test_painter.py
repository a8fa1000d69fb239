"""The picture is the same whichever process draws it."""

import os
import subprocess
import sys
from functools import partial

import pytest
from matplotlib.figure import Figure

from alpaca.cli import painter as module


@pytest.fixture
def started(monkeypatch):
    """The processes that the painter starts. It starts none where Matplotlib is loaded already."""
    processes, start = [], subprocess.Popen

    def noted(*arguments, **options):
        monkeypatch.undo()
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.delitem(sys.modules, "matplotlib")
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", noted)
    return processes


@pytest.mark.parametrize("dies", [False, True])
def test_the_picture_is_the_same_even_if_the_other_process_dies(started, dies):
    drawing = partial(Figure, figsize=(1, 2), facecolor="red")
    with module.painter(True) as paint:
        if dies:
            started[0].kill()
        picture = paint(drawing)
    assert (started[0].returncode != 0) == dies
    with module.painter(False) as paint:
        assert paint(drawing) == picture


def test_a_failure_leaves_no_process_behind(started):
    with pytest.raises(KeyboardInterrupt), module.painter(True):
        raise KeyboardInterrupt
    assert started[0].returncode is not None
