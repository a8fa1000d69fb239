import pytest

from tests.publishers.samples import (
    AT,
    CAPACITY,
    CZ,
    DE_LU,
    NL,
    capacity,
    document,
    period,
    time_series,
    zipped,
)

START = "2025-01-13 23:00"
SEQUENCE = "classificationSequence_AttributeInstanceComponent__position"


def prices(points, resolution="PT15M", **fields):
    fields = {"in_Domain__mRID": DE_LU, "out_Domain__mRID": DE_LU, "currency_Unit__name": "EUR", **fields}
    return time_series(period(points, resolution=resolution, tag="price.amount"), **fields)


def renewable(kind, area, *periods, **fields):
    return time_series(
        *periods, inBiddingZone_Domain__mRID=area, MktPSRType=f"<psrType>{kind}</psrType>", **fields
    )


@pytest.mark.parametrize("version", ["7:0", "7:3"])
def test_capacity_flows_out_of_one_domain_into_the_other_and_holds_until_it_changes(importer, version):
    importer.add(CAPACITY.replace("7:3", version))
    assert importer.series("czc") == (START, {"AT>CZ": [80, 80, 12.5, 12.5]})
    assert not importer.warnings


@pytest.mark.parametrize("kind", ["A26", "A31", "A61"])
def test_capacity_before_intraday_trading_is_read_with_a_warning(importer, kind):
    importer.add(CAPACITY.replace("B33", kind))
    assert importer.series("czc")[1] == {"AT>CZ": [80, 80, 12.5, 12.5]}
    assert "before intraday trading" in importer.warnings


def test_capacity_that_is_used_needs_the_flag(importer):
    text = document("A26", capacity(period({1: 5}), businessType="A29"))
    importer.refuses(text, "already allocated")
    importer.add(text, table="czc")
    assert importer.series("czc")[1] == {"AT>CZ": [5] * 4}


def test_other_curves_leave_gaps_and_points_may_come_in_any_order(importer):
    both = (
        capacity(period({4: 7, 1: "1.250"}), curve="A01"),
        capacity(period({4: 9, 2: 3}), out_Domain__mRID=DE_LU),
    )
    importer.add(document("B33", *both))
    assert importer.series("czc")[1] == {"AT>CZ": [1.25, None, None, 7], "DE>CZ": [None, 3, 3, 9]}


def test_a_value_holds_only_to_the_end_of_its_period(importer):
    later = period({1: 2}, "2025-01-14T00:30Z", "2025-01-14T01:30Z", "PT60M")
    importer.add(document("B33", capacity(period({1: 1}), later)))
    assert importer.series("czc")[1] == {"AT>CZ": [1, 1, 1, 1, None, None, 2, 2, 2, 2]}


@pytest.mark.parametrize("order", [1, -1])
def test_where_two_series_overlap_the_finer_wins(importer, order):
    hours = capacity(period({1: 10, 2: 20}, end="2025-01-14T01:00Z", resolution="PT60M"))
    importer.add(document("B33", *[hours, capacity(period({1: 1, 4: 4}))][::order]))
    assert importer.series("czc")[1] == {"AT>CZ": [1, 1, 1, 4, 20, 20, 20, 20]}


@pytest.mark.parametrize("order", [1, -1])
def test_the_last_update_of_intraday_capacity_stands(importer, order):
    versions = [
        capacity(period({1: 50}), update_DateAndOrTime__dateTime="2025-01-13T15:00:00Z"),
        capacity(period({3: 5}), update_DateAndOrTime__dateTime="2025-01-13T22:00:00Z"),
    ]
    importer.add(document("B33", *versions[::order]))
    assert importer.series("czc")[1] == {"AT>CZ": [50, 50, 5, 5]}


@pytest.mark.parametrize(
    ("start", "end", "resolution", "hours"),
    [
        ("2025-03-28T23:00Z", "2025-03-31T22:00Z", "P1D", [24, 23, 24]),
        ("2025-10-24T22:00Z", "2025-10-27T23:00Z", "P1D", [24, 25, 24]),
        ("2025-10-25T00:00Z", "2025-10-28T00:00Z", "P1D", [24, 24, 24]),
        ("2025-01-31T23:00Z", "2025-04-30T22:00Z", "P1M", [28 * 24, 31 * 24 - 1, 30 * 24]),
        ("2025-01-31T22:00Z", "2025-04-30T21:00Z", "P1M", [28 * 24, 31 * 24 - 1, 30 * 24]),
    ],
)
def test_days_and_months_are_local(importer, start, end, resolution, hours):
    importer.add(document("A61", capacity(period({1: 1, 2: 2, 3: 3}, start, end, resolution))))
    values = importer.series("czc", 4)[1]["AT>CZ"]
    assert values == [1] * hours[0] + [2] * hours[1] + [3] * hours[2]


def test_a_zip_of_documents(importer):
    back = document("B33", capacity(period({1: 3}), in_Domain__mRID=AT, out_Domain__mRID=CZ))
    importer.add(zipped(there=CAPACITY, back=back))
    assert importer.series("czc")[1] == {"AT>CZ": [80, 80, 12.5, 12.5], "CZ>AT": [3] * 4}


def test_a_control_area_or_an_unknown_one_keeps_its_own_name(importer):
    ends = "10YDE-VE-------2", "10YXX-NEW------1"
    importer.add(document("B33", *(capacity(period({1: 1}), in_Domain__mRID=end) for end in ends)))
    assert list(importer.series("czc")[1]) == ["AT>50HERTZ", "AT>10YXX_NEW_1"]
    assert "does not count as DE" in importer.warnings
    assert "10YXX-NEW------1 is not known" in importer.warnings


def test_load_generation_and_consumption_forecasts(importer):
    load = time_series(period({1: 7000}), outBiddingZone_Domain__mRID="10YDE-RWENET---I")
    importer.add(document("A65", load, root="GL"))
    generation = time_series(period({1: 5000}), inBiddingZone_Domain__mRID=AT)
    consumption = time_series(period({1: 600}), outBiddingZone_Domain__mRID=AT)
    importer.add(document("A71", generation, consumption, root="GL"))
    assert importer.series("features", 4)[1] == {
        "load_amprion_mw": [7000],
        "generation_at_mw": [5000],
        "consumption_at_mw": [600],
    }


def test_total_wind_never_lacks_a_part(importer):
    series = [
        renewable("B19", DE_LU, period({1: 100}, resolution="PT60M")),
        renewable("B18", DE_LU, period({1: 1, 2: 2, 4: 4}), curve="A01"),
        renewable("B16", DE_LU, period({1: 9})),
        renewable("B19", NL, period({1: 50})),
        renewable("B19", AT, period({1: 30})),
    ]
    importer.add(document("A69", *series, root="GL"))
    features = importer.series("features")[1]
    assert features["wind_de_mw"] == [101, 102, None, 104]
    assert features["pv_de_mw"] == [9] * 4
    assert features["wind_at_mw"] == [30] * 4
    assert features["wind_onshore_nl_mw"] == [50] * 4
    assert "wind_nl_mw" not in features
    assert "no total wind_nl_mw" in importer.notes


def test_prices_are_those_of_the_coupled_auction(importer):
    local, intraday = prices({1: 77}, **{SEQUENCE: 2}), prices({1: 88}, contract_MarketAgreement__type="A07")
    importer.refuses(document("A44", local, intraday), "no prices of the coupled day-ahead auction")
    importer.add(document("A44", local, prices({1: -4.5}, "PT60M", **{SEQUENCE: 1}), intraday))
    assert importer.series("prices") == (START, {"DE": [-4.5] * 4})


@pytest.mark.parametrize("order", [1, -1])
def test_without_a_sequence_quarter_hours_that_vary_are_the_local_auctions(importer, order):
    local = prices({1: 1, 2: 2, 3: 3, 4: 4})
    importer.refuses(document("A44", local), "local auction.*60 minutes")
    importer.add(document("A44", *[prices({1: 50}, "PT60M"), local][::order]))
    assert importer.series("prices") == (START, {"DE": [50] * 4})
    assert "local auction" in importer.warnings


@pytest.mark.parametrize(("old", "new"), [("2025-01", "2025-10"), (DE_LU, NL)])
def test_quarter_hours_are_read_once_the_coupled_auction_has_them_and_elsewhere(importer, old, new):
    importer.add(document("A44", prices({1: 1, 3: 3})).replace(old, new))
    assert list(importer.series("prices")[1].values()) == [[1, 1, 3, 3]]


@pytest.mark.parametrize("flags", [{}, {"table": "czc"}])
def test_of_several_kinds_of_capacity_the_available_one_is_read(importer, flags):
    kinds = {"A27": 900, "A29": 700, "A26": 200}
    importer.add(
        document("A31", *(capacity(period({1: mw}), businessType=t) for t, mw in kinds.items())), **flags
    )
    assert importer.series("czc")[1] == {"AT>CZ": [200] * 4}
    assert "NTC), A29 (capacity already allocated) are left out" in importer.warnings


def test_auctions_for_different_hours_make_one_series(importer):
    second = period({1: 2}, "2025-01-14T00:00Z", "2025-01-14T00:30Z")
    importer.add(
        document("A31", capacity(period({1: 1}), **{SEQUENCE: 1}), capacity(second, **{SEQUENCE: 2}))
    )
    assert importer.series("czc")[1] == {"AT>CZ": [1, 1, 1, 1, 2, 2]}


def test_a_later_update_stands_though_it_is_coarser(importer):
    early = capacity(period({1: 50}), update_DateAndOrTime__dateTime="2025-01-13T15:00:00Z")
    late = capacity(
        period({1: 5}, resolution="PT60M"), update_DateAndOrTime__dateTime="2025-01-13T15:00:00.5Z"
    )
    importer.add(document("B33", late, early))
    assert importer.series("czc")[1] == {"AT>CZ": [5] * 4}


def test_a_point_that_is_not_available_is_a_gap(importer):
    importer.add(CAPACITY.replace("80</quantity>", "80</quantity><quality>A02</quality>"))
    assert importer.series("czc") == ("2025-01-13 23:30", {"AT>CZ": [12.5, 12.5]})


@pytest.mark.parametrize("count", [99, 100, 101])
def test_exactly_100_series_may_be_one_page(importer, count):
    importer.add(document("B33", *[capacity(period({1: 1}))] * count))
    assert ("one page" in importer.warnings) == (count == 100)


def contracts(*types, **fields):
    return [capacity(period({1: 1}), contract_MarketAgreement__type=kind, **fields) for kind in types]


NO_CZC = {
    r"A01 \(daily\), A06 \(long-term\), A07": document(
        "A26", *contracts("A01", "A06", "A07", businessType="B08")
    ),
    r"contract types A01 \(daily\), A07": document("A31", *contracts("A01", "A07")),
    r"A04 \(yearly\)": document("A61", *contracts("A04")),
    "process type A33": document("A61", capacity(period({1: 1})), process="A33"),
    "auction sequences 1, 2": document("A31", *(capacity(period({1: n}), **{SEQUENCE: n}) for n in (1, 2))),
    "A51.*exchange limits": document("A31", capacity(period({1: 1})), process="A51"),
    "flow direction.*exchange limits": document(
        "A31", capacity(period({1: 1}), flowDirection__direction="A01")
    ),
    "withdrawn": CAPACITY.replace("<type>", "<docStatus><value>A13</value></docStatus><type>"),
    **{
        f'{tag}_Unit.name is "KWT"': document("B33", capacity(period({1: 1}), **{f"{tag}_Unit__name": "KWT"}))
        for tag in ("quantity_Measurement", "measure", "measurement")
    },
}


@pytest.mark.parametrize("reason", NO_CZC)
def test_what_is_no_capacity_for_a_day_is_named_even_with_the_flag(importer, reason):
    importer.refuses(NO_CZC[reason], reason, table="czc")


LOAD = time_series(period({1: 1}), outBiddingZone_Domain__mRID=CZ)
REFUSED = {
    "holds no data.*No matching data": (
        "<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason>"
        "</Acknowledgement_MarketDocument>"
    ),
    "actual values": document("A65", LOAD, process="A16"),
    "intraday forecast": document("A69", LOAD, process="A40"),
    "actual generation": document("A75", LOAD),
    'process type "A31"': document("A65", LOAD, process="A31"),
    'type "A11"': CAPACITY.replace("B33", "A11"),
    "no TimeSeries": document("B33", capacity(period({1: 1}), cancelledTS="A01")),
    'psrType "B01"': document("A69", renewable("B01", AT, period({1: 1}))),
    "Only EUR": document("A44", prices({1: 1}, currency_Unit__name="PLN")),
    "Only MWH": document("A44", prices({1: 1}, price_Measurement_Unit__name="KWH")),
    "no price of one area": document("A44", prices({1: 1}, in_Domain__mRID=AT)),
    'process type "A40"': document("A44", prices({1: 1}), process="A40"),
    "one production type": document("A71", renewable("B16", AT, period({1: 1}))),
    "reliability margin": document("A31", capacity(period({1: 1}), businessType="B31")),
    "Only MAW": document("B33", capacity(period({1: 1}), quantity_Measure_Unit__name="MWH")),
    "no EIC code": CAPACITY.replace(CZ, ""),
    "no border": CAPACITY.replace(CZ, AT),
    'curveType "A05"': CAPACITY.replace("A03", "A05"),
    '"PT0M" is not a resolution': CAPACITY.replace("PT15M", "PT0M"),
    "does not end after its start": CAPACITY.replace("2025-01-14T00", "2025-01-13T00"),
    "TimeSeries 1, Period 1, row 2.*positions, 1 to 4": CAPACITY.replace(">3<", ">5<"),
    'row 2, column "quantity"': CAPACITY.replace("12.5", "twelve"),
    "this position has two values": document("B33", capacity(period([(1, 1), (1, 2)]))),
    "has two values, 1 and 2": document("B33", capacity(period({1: 1})), capacity(period({1: 2}))),
    "outside the years": CAPACITY.replace("2025-01-14", "2999-01-14"),
    "The limit is 30 years": CAPACITY.replace("2025-01-14", "2065-01-14").replace("PT15M", "P1D"),
    "over 5,000,000 intervals": CAPACITY.replace("2025-01-14", "2045-01-14").replace("PT15M", "PT1S"),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_refused(importer, reason):
    importer.refuses(REFUSED[reason], reason)
