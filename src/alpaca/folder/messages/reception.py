"""The documents of one import, and the acknowledgement that each gets once the import's fate is known."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from alpaca.folder.import_summary import Summary
from alpaca.folder.messages.intake import Intake
from alpaca.folder.store.transaction import Transaction
from alpaca.market.errors import InputError
from alpaca.market.schemas import TABLE_NAMES
from alpaca.outputs.messages.acknowledgement import ROOT, Verdict, acknowledgement, can_answer
from alpaca.outputs.staging import staged_file
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import quoted
from alpaca.publishers.messages.header import Header, header_of
from alpaca.publishers.messages.incoming import read_message
from alpaca.publishers.messages.message import Message, RefusedError
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument
from alpaca.reading.sources import Source

_MOST_LISTED = 5
_OUTCOMES = {
    Reason.ACCEPTED: "accepted",
    Reason.SOME_REJECTED: "partly accepted",
    Reason.REJECTED: "rejected",
}
_NOT_STORED = (
    Reason.NOT_PROCESSED,
    "No fault was found in this document, but the import that it was part of failed. Send it again.",
)


@dataclass
class _Received:
    """`message` is None for any other source."""

    message: Message | None = None
    verdict: Verdict = Verdict(Reason.ACCEPTED)  # noqa: RUF009 - It is immutable.


class Reception:
    def __init__(self, deliver: Callable[[str, bytes], object] | None, context: Context) -> None:
        self._deliver, self._context = deliver, context
        self._intake: Intake | None = None
        self._own_eic = context.settings.messages.sender
        self._verdicts: list[tuple[Header, Verdict]] = []
        self._unanswered: list[str] = []

    def receive(
        self,
        changes: Transaction,
        source: Source,
        context: Context,
        summary: Summary,
        otherwise: Callable[[], None],
    ) -> None:
        """`otherwise` imports a source that is no message of bids, demand or awards."""
        with self._answering(source, context) as received:
            if not (message := received.message):
                self.write()
                otherwise()
                return
            assert isinstance(source, XmlDocument)
            self._intake = self._intake or Intake(changes)
            verdict, tally = self._intake.take(source, message, context)
            received.verdict = verdict
            summary.add_rows(message.table, tally, len(verdict.rejections), _outcome(verdict))
            summary.close_source(source.name, message.layout, context.notes)

    def write(self) -> None:
        if self._intake:
            self._intake.write()

    def answer_success(self) -> None:
        self._send(stored=True)
        for message in self._unanswered:
            self._context.warn(message)

    def answer_failure(self, unread: Iterable[tuple[Source | InputError, Context]]) -> list[str]:
        """Also answers what the import did not get to. The result is what else the user should know."""
        faults = [fault for source, context in unread if (fault := self._fault_of(source, context))]
        self._send(stored=False)
        return faults + self._unanswered

    @contextmanager
    def _answering(self, source: Source, context: Context) -> Iterator[_Received]:
        """Reads the source if it is a message, and keeps the verdict or error that the block ends with."""
        if not isinstance(source, XmlDocument) or not (header := header_of(source)):
            yield _Received()
            return
        try:
            received = _Received(read_message(source, header, context))
            yield received
        except InputError as error:
            self._add(source.name, header, Verdict(Reason.REJECTED, cause=_cause(source.name, error)))
            raise
        if received.message and received.message.scope and self._own_eic not in (None, header.receiver.code):
            context.warn(
                f"{source.name} is addressed to {quoted(header.receiver.code)}, not to {self._own_eic}."
            )
        _warn_of_rejections(source.name, received.verdict, context)
        self._add(source.name, header, received.verdict)

    def _fault_of(self, source: Source | InputError, context: Context) -> str | None:
        if isinstance(source, InputError):
            return str(source)
        try:
            with self._answering(source, context) as received:
                if message := received.message:
                    is_whole = message.rejections and not message.series
                    received.verdict = Verdict(
                        Reason.REJECTED if is_whole else Reason.ACCEPTED, message.rejections
                    )
        except InputError as error:
            return str(error)
        return None

    def _send(self, stored: bool) -> None:
        created = datetime.now(UTC)
        for header, verdict in self._verdicts:
            # A verdict that rests on another document of the import falls with it.
            if not stored and (verdict.code != Reason.REJECTED or verdict.is_outdated):
                verdict = Verdict(Reason.REJECTED, verdict.rejections, _NOT_STORED)
            assert self._deliver
            self._deliver(*acknowledgement(header, verdict, self._own_eic, created))

    def _add(self, name: str, header: Header, verdict: Verdict) -> None:
        if not self._deliver or header.root == ROOT:
            return
        if can_answer(header, self._own_eic):
            self._verdicts.append((header, verdict))
        else:
            self._unanswered.append(f"{name} gets no acknowledgement: its id or a party cannot be read.")


def _outcome(verdict: Verdict) -> str:
    return "outdated" if verdict.is_outdated else _OUTCOMES[verdict.code]


def _cause(name: str, error: InputError) -> tuple[Reason, str]:
    if isinstance(error, RefusedError):
        return error.code, error.cause
    if str(error).startswith(name):
        return Reason.OTHER, str(error).replace(name, "The document").replace(" Download it again.", "")
    return _NOT_STORED  # A fault of the folder is not the sender's business.


def _warn_of_rejections(name: str, verdict: Verdict, context: Context) -> None:
    if verdict.cause:
        context.warn(f"{name} is left out. {verdict.cause[1]}")
    ids: dict[str, list[str]] = {}
    for rejection in verdict.rejections:
        ids.setdefault(rejection.text, []).append(quoted(rejection.id))
    for why, own in ids.items():
        more = f" and {len(own) - _MOST_LISTED:,} more" if len(own) > _MOST_LISTED else ""
        context.warn(f"{name}: rejected {', '.join(own[:_MOST_LISTED])}{more}: {why}")


def into_folder(folder: Path, data: Path) -> Callable[[str, bytes], object]:
    """Raises now if the folder takes no files, and not once the data is stored."""
    if any(folder.resolve().is_relative_to(data.resolve() / table) for table in TABLE_NAMES):
        raise InputError(
            f"--acknowledge: {folder} holds a table. Write to a folder such as {data / 'answers'}."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"--acknowledge: {folder} is no folder that can be written to ({error.strerror})."
        ) from None

    def deliver(name: str, content: bytes) -> None:
        try:
            with staged_file(folder / name) as path:
                path.write_bytes(content)
        except OSError as error:
            raise InputError(
                f"{folder / name} cannot be written ({error.strerror}), though the import may be stored. "
                "Run it again to get every acknowledgement; nothing is stored twice."
            ) from None

    return deliver
