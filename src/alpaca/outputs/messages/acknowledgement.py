"""The answer to a document, as an `Acknowledgement_MarketDocument` 8.1."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from alpaca.outputs.messages import markup
from alpaca.outputs.messages.markup import group, leaf
from alpaca.publishers.messages import codes
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import SECOND_US, FieldError, instant_us
from alpaca.publishers.messages.header import Header, Party
from alpaca.publishers.messages.message import Rejection

ROOT = "Acknowledgement_MarketDocument"

_SCHEMA = "451-1:acknowledgementdocument:8:1"
# A national code would make the answer invalid, so only these are quoted back.
_TYPES = ("A15", "A24", "A26", "A31", "A37", "A38", "A81", "B21", "B40")
_PROCESSES = (codes.AFRR, *codes.OTHER_RESERVES)
_ROLE = re.compile("A(0[1-9]|[1-3][0-9]|4[0-6])")
_SCHEMES = (codes.EIC_SCHEME, "A02", "A10", *codes.NATIONAL_SCHEMES.values())
_SUMMARIES = {
    Reason.ACCEPTED: "The document is accepted.",
    Reason.SOME_REJECTED: "The series that are listed are rejected, and the others are accepted.",
    Reason.REJECTED: "The document is rejected, and nothing of it holds.",
}


class Verdict(NamedTuple):
    """`code` is one of accepted, some rejected and rejected. `cause` says why a whole document is."""

    code: Reason
    rejections: Sequence[Rejection] = ()
    cause: tuple[Reason, str] | None = None
    is_old_revision: bool = False

    @property
    def is_outdated(self) -> bool:
        """Whether its only fault is that later documents came first."""
        reasons = {rejection.code for rejection in self.rejections}
        return self.code == Reason.REJECTED and (self.is_old_revision or reasons == {Reason.OUTDATED})


def can_answer(received: Header, own_eic: str | None) -> bool:
    return bool(received.sender.code and received.id and (own_eic or received.receiver.code))


def acknowledgement(
    received: Header, verdict: Verdict, own_eic: str | None, created: datetime
) -> tuple[str, bytes]:
    """A file name and its content. The same answer to the same document has the same name."""
    sender = received.receiver
    if own_eic and own_eic != sender.code:
        sender = Party(own_eic, codes.EIC_SCHEME, codes.RESERVE_ALLOCATOR)
    ids = markup.fitted_ids(rejection.id for rejection in verdict.rejections)
    body = "".join(
        [
            _party("sender", sender, codes.RESERVE_ALLOCATOR),
            _party("receiver", received.sender, None),
            *(leaf(f"received_MarketDocument.{tag}", value) for tag, value in _quoted(received)),
            *(
                group(
                    "Rejected_TimeSeries",
                    leaf("mRID", ids[own_id]),
                    markup.reason(code, f"{_sentence(text)} ({place})"),
                )
                for own_id, code, text, place in verdict.rejections
            ),
            markup.reason(verdict.code, _SUMMARIES[verdict.code]),
            markup.reason(verdict.cause[0], _sentence(verdict.cause[1])) if verdict.cause else "",
        ]
    )
    time = markup.time_to_the_second(created)
    own_id = leaf("mRID", f"acknowledgement-{markup.digest(time, body)[:32]}")
    label = "_".join(re.sub("[^A-Za-z0-9-]+", "-", part)[:40] for part in (received.sender.code, received.id))
    name = f"ack_{label}_{markup.digest(body)[:8]}.xml"
    return name, markup.document(ROOT, _SCHEMA, own_id, leaf("createdDateTime", time), body)


def _party(side: str, party: Party, default_role: str | None) -> str:
    code = markup.fitted_ids([party.code], markup.PARTY_LENGTH)[party.code]
    role = party.role if _ROLE.fullmatch(party.role) else default_role
    return markup.party(side, code, role, party.scheme if party.scheme in _SCHEMES else codes.EIC_SCHEME)


def _quoted(received: Header) -> Iterator[tuple[str, str]]:
    yield "mRID", markup.fitted_ids([received.id])[received.id]
    if revision := re.fullmatch("0*([1-9][0-9]{0,2})", received.revision):
        yield "revisionNumber", revision[1]
    if received.type in _TYPES:
        yield "type", received.type
    if received.process in _PROCESSES:
        yield "process.processType", received.process
    try:
        created_s = instant_us(received.created, "createdDateTime") // SECOND_US
    except FieldError:
        return
    yield "createdDateTime", markup.time_to_the_second(datetime.fromtimestamp(created_s, UTC))


def _sentence(text: str) -> str:
    return (
        text
        if re.match(r"\w*[._A-Z]|(type|position|resolution|quantity) ", text)
        else text[0].upper() + text[1:]
    )  # An element keeps its name.
