"""Where the commands that replay many days do their work."""

import logging
import os
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from alpaca.backtest.forks import Forks
from alpaca.backtest.tasks import Task, sealed
from alpaca.cli.process import is_own_process
from alpaca.cli.terminal import note
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import TABLE_NAMES
from alpaca.market.wording import clause

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 5
_MOST_DEFAULT_JOBS = 8
_MOST_DAYS_ON_THREADS = 92  # Less work does not repay the forking.
_TLS_SETTINGS = ("ca-file", "client.cert")


@contextmanager
def executor_for(
    jobs: int | None, scheduler: str | None, study: tuple[Inputs, Days] | None = None
) -> Iterator[Executor | None]:
    """A cluster's workers are checked against `study` first."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("Give --jobs for this machine or --scheduler for a cluster, not both.")
        with _cluster(scheduler) as client:
            if study is not None:
                _check_workers(client, *study)
            yield client.get_executor()
        return
    jobs = jobs or min(os.cpu_count() or 1, _MOST_DEFAULT_JOBS)
    if jobs == 1:
        yield None
        return
    is_long = study is not None and len(study[1]) > _MOST_DAYS_ON_THREADS
    with (Forks if is_long and is_own_process() else ThreadPoolExecutor)(jobs) as local:
        yield local


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Install alpaca with its "dask" extra.') from None
    with _without_dask_logs(), _connected(address) as client, _watched(client, address):
        try:
            yield client
        except InputError:
            raise
        except KilledWorker as error:
            raise InputError(f"The Dask cluster at {address} lost a task: {error}") from None
        except Exception as error:
            if client.status != "running" or _worker_count(client) is None:
                raise InputError(
                    f"The Dask scheduler at {address} stopped answering. Start it and run the command again. "
                    "A backtest goes on from its finished months."
                ) from None
            if isinstance(error, CancelledError):
                raise InputError(f"The Dask cluster at {address} cancelled a task.") from None
            raise


def _connected(address: str) -> Any:
    import dask.config
    from distributed import Client

    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    is_tls = address.strip().lower().startswith(("tls://", "wss://"))
    if is_tls and not all(dask.config.get(f"distributed.comm.tls.{name}", None) for name in _TLS_SETTINGS):
        raise InputError(
            f'--scheduler: "{address}" needs certificates. Name their files in Dask\'s configuration, or in '
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY."
        )
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        advice = " Check the certificates in Dask's configuration too." if is_tls else ""
        raise InputError(
            f'--scheduler: no Dask scheduler answers at "{address}": {clause(error)}.{advice}'
        ) from None


def _check_workers(client: Any, inputs: Inputs, days: Days) -> None:
    """Before any work. Each task checks again, for its own days and for workers that join later."""
    probe = sealed(Task(_nothing, inputs, dict.fromkeys(TABLE_NAMES, days), ()))
    outcomes = client.run(probe, on_error="return")
    faults = {worker: each for worker, each in outcomes.items() if isinstance(each, str | InputError)}
    if faults:
        lines = (f"{worker}: {fault}" for worker, fault in sorted(faults.items()))
        raise InputError(
            "\n".join([f"{len(faults)} of {len(outcomes)} Dask workers cannot do this work.", *lines])
        )
    for message in (message for each in outcomes.values() if isinstance(each, tuple) for message in each[1]):
        warn(message)


def _nothing(_inputs: Inputs) -> None:
    pass


def _worker_count(client: Any) -> int | None:
    """None if the scheduler does not answer."""
    with suppress(Exception):
        return len(client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS))
    return None


@contextmanager
def _watched(client: Any, address: str) -> Iterator[None]:
    """Dask waits for workers in silence, also when the last one has died."""
    done = threading.Event()

    def watch() -> None:
        before = None
        while not done.is_set():
            now = _worker_count(client)
            if now == 0 and before != 0:
                note(f"Waiting for a worker. Start one with: dask worker {address}")
            before = now
            done.wait(_WATCH_SECONDS)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """They would put tracebacks before the message that says what happened."""
    loggers = {
        logger: logger.level
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado"))
    }
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)
