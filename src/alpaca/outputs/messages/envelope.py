"""What the limits and the results for one TSO and day share: parties, time, id and file name."""

from datetime import date, datetime
from typing import NamedTuple

from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.outputs.messages import markup
from alpaca.outputs.messages.markup import leaf
from alpaca.publishers.messages import codes


class Envelope(NamedTuple):
    kind: str
    area: str
    day: date
    created: datetime
    settings: Settings

    @property
    def file_name(self) -> str:
        return f"{self.kind}_{self.area}_{self.day}.xml"

    def id_of(self, content: str) -> str:
        """The same again for the same time and content, and otherwise another."""
        mark = markup.digest(
            *parties(self.settings, self.area), markup.time_to_the_second(self.created), content
        )
        return f"{self.kind}-{self.area}-{self.day:%Y%m%d}-{mark[:16]}"

    def header(self, own_id: str, document_type: str, roles: tuple[str, str], period_tag: str) -> str:
        sender, receiver = parties(self.settings, self.area)
        day_s = Days(self.day, self.day).seconds(self.settings.cooperation.timezone)
        return "".join(
            [
                leaf("mRID", own_id),
                leaf("revisionNumber", 1),
                leaf("type", document_type),
                leaf("process.processType", codes.AFRR),
                markup.party("sender", sender, roles[0]),
                markup.party("receiver", receiver, roles[1]),
                leaf("createdDateTime", markup.time_to_the_second(self.created)),
                markup.interval(period_tag, *day_s),
                domain("domain", self.area),
            ]
        )


def domain(tag: str, area: str) -> str:
    return leaf(f"{tag}.mRID", codes.eic_of(area), codes.EIC_SCHEME)


def parties(settings: Settings, area: str) -> tuple[str, str]:
    """The sender and the receiver of an area's messages."""
    sender, receiver = settings.messages.sender, dict(settings.messages.receivers or ()).get(area)
    if not sender or not receiver:
        raise InputError(
            f"Messages need {f'a receiver for {area}' if sender else 'a sender'}, and there is no default. "
            "Put the EICs in alpaca.toml:\n    [messages]\n"
            f'    sender = "..."\n    receivers = {{ {area} = "..." }}'
        )
    return sender, receiver
