"""Runs independent tasks here, or on any `concurrent.futures.Executor`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent import futures
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from functools import partial
from importlib import import_module
from itertools import pairwise
from pickle import PicklingError
from typing import Any, NamedTuple, TypeVar

from alpaca.backtest.forks import Forks
from alpaca.backtest.likeness import Likeness, Needs
from alpaca.folder.data_folder import Folder
from alpaca.market.arguments import check_type
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, collected_warnings, warn
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs, Progress
from alpaca.market.version import VERSION

Key = TypeVar("Key")
Result = TypeVar("Result")
Part = TypeVar("Part")

Outcome = tuple[Any, list[str]]  # A task's result and warnings.

_MOST_MONTHS_IN_A_TASK = 3
_FEWEST_MONTHS_TO_JOIN = 8


class Work(NamedTuple):
    needs: Needs
    arguments: tuple[Any, ...]  # After the inputs.


class Ahead(NamedTuple):
    """What later steps need, for this process to load while its copies start on the first tasks."""

    tables: Iterable[str] = ()
    modules: Iterable[str] = ()


def task_spans(days: Days, executor: Executor | None, may_join: bool = True) -> list[Days]:
    """A month to a task, but up to three where many months share one interpreter.

    A task makes about as many short calls for three months as for one, and threads take turns at those.
    """
    months = list(days.by_month())
    if not may_join or len(months) < _FEWEST_MONTHS_TO_JOIN:
        return months
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        return months
    jobs = executor.jobs if isinstance(executor, Forks) else 2
    count = min(jobs * -(-len(months) // (jobs * _MOST_MONTHS_IN_A_TASK)), len(months))  # All end together.
    ends = (len(months) * task // count for task in range(count + 1))
    return [Days(months[first].first, months[stop - 1].last) for first, stop in pairwise(ends)]


class Tasks:
    """Running a task twice does no harm. The progress callback counts steps."""

    def __init__(
        self,
        inputs: Inputs,
        executor: Executor | None,
        steps: int,
        progress: Progress | None,
        ahead: Ahead | None = None,
    ) -> None:
        if executor is not None:
            check_type("executor", executor, Executor)
        self._inputs, self.executor, self._progress = inputs, executor, progress
        self._done, self._total, self._ahead = 0, steps, ahead or Ahead()
        self._warned: set[str] = set()
        self.advance(0)

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._progress:
            self._progress(self._done, self._total)

    def results(self, function: Callable[..., Result], work: Mapping[Key, Work]) -> dict[Key, Result]:
        """In the order of `work`."""
        found = {}
        for key, result in self._completed(function, work):
            found[key] = result
            self.advance()
        return {key: found[key] for key in work}

    def here(self, function: Callable[..., Result], *arguments: object) -> Result:
        """A task that is too small to hand out. It takes no step."""
        result: Result = self._passed_on(Task(function, self._inputs, {}, arguments)())
        return result

    def by_month(
        self,
        function: Callable[..., Result],
        work: Mapping[Days, Work],
        split: Callable[[Result], Mapping[Days, Part]],
        keep: Callable[[Days, Part], None] = lambda _month, _part: None,
    ) -> dict[Days, Part]:
        """Each month's part of a result. Its step counts once it has been kept."""
        found, is_forked = {}, self._forks_for(work) is not None

        def kept(*arguments: object) -> Result:  # Or else this process would keep all while its copies idle.
            for item in split(result := function(*arguments)).items():
                keep(*item)
            return result

        for _, result in self._completed(kept if is_forked else function, work):
            for month, part in split(result).items():
                if not is_forked:
                    keep(month, part)
                found[month] = part
                self.advance()
        return found

    def _completed(
        self, function: Callable[..., Result], work: Mapping[Key, Work]
    ) -> Iterator[tuple[Key, Result]]:
        tasks = {key: Task(function, self._inputs, *each) for key, each in work.items()}
        forks = self._forks_for(work)
        for key, outcome in self._forked(tasks, forks) if forks else _outcomes(tasks, self.executor):
            yield key, self._passed_on(outcome)

    def _forks_for(self, work: Sized) -> Forks | None:
        return (
            self.executor if isinstance(self.executor, Forks) and self.executor.can_take(len(work)) else None
        )

    def _passed_on(self, outcome: Outcome) -> Any:
        result, messages = outcome
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        return result

    def _forked(self, tasks: Mapping[Key, Task], forks: Forks) -> Iterator[tuple[Key, Outcome]]:
        needed = {table for task in tasks.values() for table in task.needs}
        self._load(Ahead(needed))  # Or else each copy would.
        keys, meanwhile = list(tasks), partial(self._load, self._ahead)
        return ((keys[at], outcome) for at, outcome in forks.outcomes([*tasks.values()], meanwhile))

    def _load(self, ahead: Ahead) -> None:
        if isinstance(self._inputs, Folder):
            for table in ahead.tables:
                self._inputs.held(table)
        for module in ahead.modules:
            import_module(module)


@frozen
class Task:
    """To another process it takes only the data that it needs, and it checks what it finds there."""

    function: Callable[..., Any]
    inputs: Inputs
    needs: Needs
    arguments: tuple[Any, ...]
    callers: Likeness | None = None

    def __call__(self) -> Outcome:
        with collected_warnings(silent=True) as messages:
            if self.callers is not None:
                self.callers.check(self.inputs)
            return self.function(self.inputs, *self.arguments), messages

    def __reduce__(self) -> tuple[Any, ...]:
        callers = self.callers or Likeness.of(self.inputs, self.needs)
        return Task, (self.function, self.inputs.cut(self.needs), self.needs, self.arguments, callers)


def sealed(task: Task) -> Callable[[], Outcome | str]:
    """The task for Dask, as a function that any process can unpickle. It gives a text if it cannot run there.

    Dask unpickles in the scheduler too, and a worker that fails at it dies without telling the caller.
    """
    content, version = import_module("cloudpickle").dumps(task), VERSION

    def unsealed() -> (
        Outcome | str
    ):  # Nested, so that it travels as code. It must use nothing of this module.
        import importlib
        import pickle
        import platform

        worker, advice = (
            f"A worker on {platform.node()}",
            "Install the same everywhere, and restart the workers.",
        )
        try:
            found = importlib.import_module("alpaca").__version__
            if found != version:
                return f"{worker} has alpaca {found}, not version {version} as here. {advice}"
            task = pickle.loads(content)
        except Exception as error:
            return f"{worker} lacks code that alpaca {version} or your tools need: {error}. {advice}"
        outcome: Outcome = task()
        return outcome

    return unsealed


def check_portable(tools: Mapping[str, object] | None, executor: Executor | None) -> None:
    if not tools or not (isinstance(executor, futures.ProcessPoolExecutor) or _is_dask(executor)):
        return
    try:
        import_module("cloudpickle" if _is_dask(executor) else "pickle").dumps(dict(tools))
    except (PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"tools: one cannot be sent to another process: {error}. "
            "Define it at the top level of a module, or use threads."
        ) from None


def _is_dask(executor: Executor | None) -> bool:
    return any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)


def _outcomes(tasks: Mapping[Key, Task], executor: Executor | None) -> Iterator[tuple[Key, Outcome]]:
    if executor is None:
        yield from ((key, task()) for key, task in tasks.items())
        return
    submit: Callable[..., Future[Any]] = executor.submit
    pending: dict[Future[Any], Key] = {}
    try:
        for key, task in tasks.items():
            # Dask would answer a call that looks like an earlier one from memory.
            pending[submit(sealed(task), pure=False) if _is_dask(executor) else submit(task)] = key
        for future in as_completed(list(pending)):
            outcome = future.result()
            if isinstance(outcome, str):
                raise InputError(outcome)
            yield pending.pop(future), outcome
    finally:
        for future in pending:
            future.cancel()
