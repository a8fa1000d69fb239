"""Synthetic files in the publishers' layouts. Every value is made up."""

import io
import json
import zipfile

import openpyxl

AT, CZ, DE_LU, NL = "10YAT-APG------L", "10YCZ-CEPS-----N", "10Y1001A1001A82H", "10YNL----------L"

BIDS = """\
DATE_FROM,DATE_TO,TYPE_OF_RESERVES,PRODUCT,CAPACITY_PRICE_[(EUR/MW)/h],OFFERED_CAPACITY_[MW],\
ALLOCATED_CAPACITY_[MW],COUNTRY,NOTE
2025-03-30,2025-03-30,aFRR,POS_00_04,7.5,12,12,DE,
2025-03-30,2025-03-30,aFRR,POS_00_04,7.5,12,3,DE,
2025-03-30,2025-03-30,aFRR,POS_00_04,6.03,9,9,AT,
2025-03-31,2025-03-31,aFRR,NEG_20_24,18,30,30,CZ,
"""

TENDERS = """\
DATE_FROM,DATE_TO,ROUND,TYPE_OF_RESERVES,PRODUCT,TOTAL_DEMAND_[MW],GERMANY_BLOCK_DEMAND_[MW],\
GERMANY_BLOCK_EXPORT_LIMIT_[MW],GERMANY_BLOCK_CORE_PORTION_[MW],TENNET_AREA_CORE_PORTION_[MW],\
AUSTRIA_BLOCK_DEMAND_[MW],AUSTRIA_BLOCK_EXPORT_LIMIT_[MW],AUSTRIA_BLOCK_CORE_PORTION_[MW]
2025-05-20,2025-05-20,1,aFRR,POS_04_08,1510,1300,61,0,0,210,42,105
2025-05-20,2025-05-20,1,aFRR,NEG_04_08,1390,1200,63,0,0,190,44,n.a.
"""

OVERVIEW = """\
DATE_FROM;DATE_TO;TYPE_OF_RESERVES;PRODUCT;TOTAL_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h];\
GERMANY_IMPORT(-)_EXPORT(+)_[MW];GERMANY_ALLOCATED_VOLUME_[MW];AUSTRIA_ALLOCATED_VOLUME_[MW];\
CZECH_REPUBLIC_ALLOCATED_VOLUME_[MW]
19/10/2025;19/10/2025;aFRR;POS_08_12;3,33;-17,00;;;
20/10/2025;20/10/2025;aFRR;POS_08_12;4,44;-17,00;1300,00;210,00;91,00
21/10/2025;21/10/2025;aFRR;POS_08_12;5,55;0,00;1310,00;-;
"""

SETPOINT = """\
DATE;TIME;GERMANY_aFRR_SETPOINT_[MW]
14.01.2025;00:00:00;-101,250
14.01.2025;00:00:01;-102,125
14.01.2025;00:00:02;-103,375
14.01.2025;00:00:03;-104,625
14.01.2025;00:00:04;105,750
"""

ACTIVATION = """\
Datum;Zeitzone;von;bis;Datenkategorie;Datentyp;Einheit;50Hertz (Positiv);Deutschland (Positiv);\
50Hertz (Negativ);Deutschland (Negativ);MOL-Abweichung
15.07.2025;CEST;10:00;10:15;Aktivierte SRL;Betrieblich;MW;1,000;10,500;2,000;200,500;0
15.07.2025;CEST;10:15;10:30;Aktivierte SRL;Betrieblich;MW;1,000;N.A.;2,000;201,500;0
15.07.2025;CEST;10:30;10:45;Aktivierte SRL;Betrieblich;MW;1,000;300,125;2,000;0,000;0
"""

SMARD_AFRR = """\
\ufeffDate;Time of day;Volume activated (+)[MWh];Volume activated (-)[MWh];Volume procured (+)[MW];\
Volume procured (-)[MW]
Jan 14, 2025;3:30 AM;10;4;1,300;1,200
Jan 14, 2025;3:45 AM;0;25;1,300;1,200
Jan 14, 2025;4:00 AM;-;3;1,350;-
Jan 14, 2025;4:15 AM;1,001;1;1,350;-
"""

SMARD_FORECAST = """\
\ufeffDatum von;Datum bis;Gesamt [MWh] Originalauflösungen;Photovoltaik und Wind [MWh] Berechnete \
Auflösungen;Wind Offshore [MWh] Berechnete Auflösungen;Wind Onshore [MWh] Berechnete Auflösungen;\
Photovoltaik [MWh] Berechnete Auflösungen
30.03.2025 00:00;30.03.2025 01:00;41.000,00;12.100,50;2.100,50;10.000,00;0,00
30.03.2025 01:00;29.03.2025 02:00;42.000,00;-;-;11.000,00;0,00
30.03.2025 03:00;30.03.2025 04:00;43.000,00;14.307,00;2.300,00;12.000,00;7,00
"""

WEB_OLD = """\
"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - Austria (AT)","Actual Total Load [MW] - Austria (AT)"
"30.03.2025 00:00 - 30.03.2025 01:00","5100","9001"
"30.03.2025 01:00 - 30.03.2025 02:00","n/e","9002"
"30.03.2025 02:00 - 30.03.2025 03:00","",""
"30.03.2025 03:00 - 30.03.2025 04:00","5300","N/A"
"30.03.2025 04:00 - 30.03.2025 05:00","5400","-"
"""

WEB_NEW = """\
"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"
"26/10/2025 01:00 - 26/10/2025 02:00 (CEST)","BZN|DE-LU","9001.00","41000.50"
"26/10/2025 02:00 (CEST) - 26/10/2025 02:00 (CET)","BZN|DE-LU","9002.00","42000.00"
"26/10/2025 02:00 (CET) - 26/10/2025 03:00 (CET)","BZN|DE-LU","9003.00","43000.00"
"26/10/2025 03:00 (CET) - 26/10/2025 04:00","BZN|DE-LU","9004.00","44000.00"
"""

CEPS_CSV = """\
Od;Do;
14.01.2025 00:00:00;14.01.2025 23:59:59;
Datum;aFRR+ [MW];aFRR- [MW];mFRR+ [MW];
14.01.2025 00:00;12.5;0;99;
14.01.2025 00:01;1;-30.25;99;
14.01.2025 00:02;1;30.25;99;
"""

APG_PRICES = """\
\ufeffZeit von [CET/CEST];Zeit bis [CET/CEST];Preis EXAA 10:15 Auktion [EUR/MWh];Preis MC Auktion [EUR/MWh]
26.10.2025 01:00:00;26.10.2025 2A:00:00;1,00;71,10
26.10.2025 2A:00:00;26.10.2025 2B:00:00;2,00;-72,20
26.10.2025 2B:00:00;26.10.2025 03:00:00;3,00;1.073,30
26.10.2025 03:00:00;26.10.2025 04:00:00;4,00;74,40
"""


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(*rows, merged=()):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def period(points, start="2025-01-13T23:00Z", end="2025-01-14T00:00Z", resolution="PT15M", tag="quantity"):
    pairs = points.items() if isinstance(points, dict) else points
    listed = "".join(f"<Point><position>{at}</position><{tag}>{value}</{tag}></Point>" for at, value in pairs)
    return (
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>{resolution}</resolution>{listed}</Period>"
    )


def time_series(*periods, curve="A03", **fields):
    """A `__` in a field's name stands for a point."""
    tags = {name.replace("__", "."): value for name, value in {**fields, "curveType": curve}.items()}
    listed = "".join(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())
    return f"<TimeSeries>{listed}{''.join(periods)}</TimeSeries>"


def capacity(*periods, **fields):
    return time_series(*periods, **{"in_Domain__mRID": CZ, "out_Domain__mRID": AT, **fields})


def document(kind, *series, process="A01", root="Publication", version="7:3"):
    return (
        f'<?xml version="1.0" encoding="utf-8"?><{root}_MarketDocument xmlns="urn:iec62325.351:{version}">'
        f"<type>{kind}</type><process.processType>{process}</process.processType>{''.join(series)}"
        f"</{root}_MarketDocument>"
    )


def jao(minutes=15, **columns):
    records = [
        {
            "id": row,
            "dateTimeUtc": f"2025-01-14T{row * minutes // 60:02}:{row * minutes % 60:02}:00Z",
            **dict(zip(columns, values, strict=True)),
        }
        for row, values in enumerate(zip(*columns.values(), strict=True))
    ]
    return json.dumps({"data": records, "rejected": False, "totalRowsWithFilter": len(records)})


def ceps_soap(names, *rows):
    """The ids count down, so that only `series` can tell which is which."""
    ids = [f"value{len(names) - index}" for index in range(len(names))]
    series = "".join(f'<serie id="{code}" name="{name}" />' for code, name in zip(ids, names, strict=True))
    items = "".join(
        f'<item date="{time}" ' + " ".join(f'{c}="{v}"' for c, v in zip(ids, values, strict=False)) + " />"
        for time, *values in rows
    )
    return (
        '<soap:Envelope xmlns:soap="urn:soap"><soap:Body><root xmlns="urn:ceps">'
        f"<series>{series}</series><data>{items}</data></root></soap:Body></soap:Envelope>"
    )


CAPACITY = document("B33", capacity(period({1: 80, 3: 12.5})))
JAO_ATC = jao(border_AT_CZ=[200, None, -15], border_CZ_AT=[1, 2, 3])
CEPS_SOAP = ceps_soap(
    ["aFRR+ [MW]", "aFRR- [MW]"],
    ("2025-10-26T02:59:00+02:00", 8, -1.5),
    ("2025-10-26T02:00:00+01:00", 2),
    ("2025-10-26T02:01:00+01:00", 0, 40),
)
