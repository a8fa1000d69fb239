"""Where the commands that replay many days do their work."""

import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager

from alpaca.cli.terminal import note
from alpaca.market.errors import InputError

_CONNECT_SECONDS = 10
_MOST_DEFAULT_JOBS = 8


@contextmanager
def executor_for(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("Give --jobs for local threads or --scheduler for a cluster, not both.")
        with _dask_executor(scheduler) as executor:
            yield executor
        return
    jobs = jobs or min(os.cpu_count() or 1, _MOST_DEFAULT_JOBS)
    if jobs == 1:
        yield None
        return
    with ThreadPoolExecutor(jobs) as threads:
        yield threads


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Install alpaca with its "dask" extra.') from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'--scheduler: no Dask scheduler answers at "{address}": {error}') from None
    with client:
        if not client.nthreads():
            note(f"Waiting for a worker. Start one with: dask worker {address}")
        try:
            # Dask would merge calls that look alike, though the folder may have changed between them.
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise InputError(f"The Dask cluster at {address} lost a task: {error}") from None
