"""Synthetic market messages, written without the library's calendar or markup."""

from datetime import UTC, date, datetime, time, timedelta
from xml.etree import ElementTree
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

DAY = date(2025, 6, 2)
EIC = {"AT": "10YAT-APG------L", "CZ": "10YCZ-CEPS-----N", "DE": "10Y1001A1001A82H"}
MARKET = "10Y-MARKET-----1"
PLATFORM, CPOF = "10X-PLATFORM---1", "10X-CPOF-------1"
RECEIVERS = {area: f"10X{area}-TSO------1" for area in EIC}
SETTINGS = f"""[messages]
sender = "{CPOF}"
receivers = {{ {", ".join(f'{area} = "{eic}"' for area, eic in RECEIVERS.items())} }}
"""
FLOW = {"POS": "A01", "NEG": "A02"}


def start_of(day, block):
    """Block 7 is the end of the day."""
    local = datetime.combine(day, time()) + timedelta(hours=4 * (block - 1))
    return local.replace(tzinfo=ZoneInfo("Europe/Berlin")).astimezone(UTC)


def interval(day, first, last, tag="timeInterval"):
    start, end = (f"{start_of(day, block):%Y-%m-%dT%H:%MZ}" for block in (first, last + 1))
    return f"<{tag}><start>{start}</start><end>{end}</end></{tag}>"


def element(tag, value):
    scheme = ' codingScheme="A01"' if tag.lower().endswith(("domain.mrid", "participant.mrid")) else ""
    return "" if value is None else f"<{tag}{scheme}>{escape(str(value))}</{tag}>"


def elements(values):
    return "\n  ".join(filter(None, (element(tag, value) for tag, value in values.items())))


def point(position, mw, price=None):
    values = {"position": position, "quantity.quantity": mw, "price.amount": price}
    return f"<Point>{elements(values)}</Point>"


def period(day, first, last, resolution, *points):
    return (
        f"<Period>{interval(day, first, last)}<resolution>{resolution}</resolution>{''.join(points)}</Period>"
    )


def block_period(day, block, *points):
    hours = (start_of(day, block + 1) - start_of(day, block)).seconds // 3600
    return period(day, block, block, f"PT{hours}H", *points)


def bid(id, mw=10, price=5, blocks=(1,), product="POS", area="AT", day=DAY, **more):
    """`more` may have `bsp`, `submitted`, `business`, `status`, and `extra` and `periods` as markup."""
    head = {
        "mRID": id,
        "businessType": more.get("business", "B74"),
        "acquiring_Domain.mRID": MARKET,
        "connecting_Domain.mRID": EIC.get(area, area),
        "provider_MarketParticipant.mRID": more.get("bsp"),
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": "MAW",
        "divisible": "A01",
    }
    status = f"<status><value>{more['status']}</value></status>" if "status" in more else ""
    tail = {
        "flowDirection.direction": FLOW[product],
        "marketAgreement.createdDateTime": more.get("submitted"),
    }
    periods = more.get("periods") or "".join(block_period(day, one, point(1, mw, price)) for one in blocks)
    inner = f"{elements(head)}{status}\n  {elements(tail)}{more.get('extra', '')}\n  {periods}"
    return f"<Bid_TimeSeries>\n  {inner}\n</Bid_TimeSeries>\n"


def need(mw, business="B75", **more):
    return bid(f"need-{business}", mw, None, business=business, **more)


def header(id, revision, type, sender, minute):
    return elements(
        {
            "mRID": id,
            "revisionNumber": revision,
            "type": type,
            "process.processType": "A51",
            "sender_MarketParticipant.mRID": sender,
            "sender_MarketParticipant.marketRole.type": "A04",
            "receiver_MarketParticipant.mRID": CPOF,
            "receiver_MarketParticipant.marketRole.type": "A34",
            "createdDateTime": f"2025-06-01T07:{minute:02}:00Z",
        }
    )


def document(id, *series, revision=1, type="A24", sender=PLATFORM, minute=0, day=DAY, **more):
    """`more` may have `span` (the first and last block), `domain` and `subject`."""
    tail = {"domain.mRID": more.get("domain", MARKET), "subject_MarketParticipant.mRID": more.get("subject")}
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:6">
  {header(id, revision, type, sender, minute)}
  {interval(day, *more.get("span", (1, 6)), "reserveBid_Period.timeInterval")}
  {elements(tail)}
{"".join(series)}</ReserveBid_MarketDocument>
"""


def page(id, *offers, area=EIC["CZ"]):
    """Public awards in block 2, as ENTSO-E writes them. An offer is MW and price."""
    terms = {
        "businessType": "B95",
        "flowDirection.direction": "A02",
        "currency_Unit.name": "EUR",
        "quantity_Measure_Unit.name": "MAW",
        "curveType": "A03",
    }
    points = [elements({"position": 1, "quantity": mw, "procurement_Price.amount": at}) for mw, at in offers]
    series = "".join(
        f"<TimeSeries><mRID>{number}</mRID>{elements(terms)}"
        f"{period(DAY, 2, 2, 'PT15M', f'<Point>{values}</Point>')}</TimeSeries>"
        for number, values in enumerate(points, start=1)
    )
    return f"""<Balancing_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:balancingdocument:4:1">
  {header(id, 1, "A15", PLATFORM, 0)}{element("area_Domain.mRID", area)}
  {interval(DAY, 2, 2, "period.timeInterval")}{series}</Balancing_MarketDocument>"""


def parsed(content):
    root = ElementTree.fromstring(content)
    for one in root.iter():
        one.tag = one.tag.rpartition("}")[2]
    return root
