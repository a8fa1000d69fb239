"""Stopping a piece of work dead, before each of its changes to the disk in turn."""

import itertools
import os
import shutil
import sys
import traceback
import warnings

import pytest

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

_CHANGES = ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "os.link", "ctypes.dlsym")
_KILLED = 77


def killed_at(count, work):
    """Runs `work` in a child that dies before its change number `count`. False if it made fewer."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # The child uses none of the parent's threads.
        child = os.fork()
    if child:
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, _KILLED)
        return code == _KILLED
    changes = itertools.count()

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _CHANGES) and next(changes) == count:
            os._exit(_KILLED)
        if writes and next(changes) == count:  # And with the file made, but still empty.
            os.close(os.open(arguments[0], arguments[2]))
            os._exit(_KILLED)

    try:
        sys.addaudithook(hook)
        work()
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def killed_copies(original, work):
    """A copy of the folder `original` for each moment at which `work(copy)` can die, as it was left."""
    for count in itertools.count():
        copy = shutil.copytree(original, original.with_name(f"{original.name}-{count}"))
        if not killed_at(count, lambda copy=copy: work(copy)):
            return
        yield copy
