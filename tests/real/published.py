"""The publishers' files, read without any of the project's code."""

import io
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd

AUCTION = ["day", "block", "product"]
COUNTRIES = {"DE": "GERMANY", "AT": "AUSTRIA", "CZ": "CZECH_REPUBLIC"}

_BID_HEADER = [
    b"DATE_FROM",
    b"DATE_TO",
    b"TYPE_OF_RESERVES",
    b"PRODUCT",
    b"CAPACITY_PRICE_[(EUR/MW)/h]",
    b"OFFERED_CAPACITY_[MW]",
    b"ALLOCATED_CAPACITY_[MW]",
    b"COUNTRY",
]


def one_file(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def workbook(path):
    """A list of regelleistung.net, indexed by auction."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Workbook contains no default style")
        header, *rows = openpyxl.load_workbook(path).active.values
    return by_auction(pd.DataFrame(rows, columns=header).replace("", None))


def by_auction(frame):
    product, hour = (frame["PRODUCT"].str[part] for part in (slice(3), slice(4, 6)))
    keys = [pd.to_datetime(frame["DATE_FROM"]).dt.strftime("%Y-%m-%d"), hour.astype(int) // 4 + 1, product]
    return frame.set_index(keys).rename_axis(AUCTION).sort_index()


def bid_list(path):
    """Straight from the sheet's XML, since openpyxl takes minutes. Prices are in cents."""
    with zipfile.ZipFile(path) as outer, zipfile.ZipFile(io.BytesIO(outer.read(outer.namelist()[0]))) as book:
        xml = book.read("xl/worksheets/sheet1.xml")
    cells = re.findall(rb">([^<>\n]+)</[tv]>", xml)
    assert cells[:9] == [*_BID_HEADER, b"NOTE"]
    rows = np.array(cells[9:]).reshape(xml.count(b"</row>") - 1, len(_BID_HEADER))
    serial, _, _, product, price, offered, allocated, country = rows.T
    product = pd.Series(product.astype(str))
    return pd.DataFrame(
        {
            "day": (np.datetime64("1899-12-30") + serial.astype(float).astype(int)).astype(str),
            "block": product.map({name: int(name[4:6]) // 4 + 1 for name in product.unique()}),
            "product": product.str[:3],
            "area": country.astype(str),
            "cents": cents(price.astype(float)),
            "mw": offered.astype(float).astype(int),
            "awarded_mw": allocated.astype(float).astype(int),
        }
    )


def cents(euros):
    exact = np.asarray(euros, dtype=float) * 100
    assert np.abs(exact - exact.round()).max() < 1e-4
    return exact.round().astype(np.int64)


def in_utc(local):
    """Wall-clock stamps in file order. Of a repeated stamp, the first is in summer time."""
    stamps = pd.DatetimeIndex(local)
    return stamps.tz_localize("Europe/Berlin", ambiguous=~stamps.duplicated(), nonexistent="NaT").tz_convert(
        "UTC"
    )


def smard_afrr(path):
    frame = pd.read_csv(path, sep=";", thousands=",", na_values="-")
    local = pd.to_datetime(frame["Date"] + " " + frame["Time of day"], format="%b %d, %Y %I:%M %p")
    columns = {
        "demand_mw": 4 * (frame["Volume activated (+)[MWh]"] - frame["Volume activated (-)[MWh]"]),
        "POS": frame["Volume procured (+)[MW]"],
        "NEG": frame["Volume procured (-)[MW]"],
        "day": local.dt.strftime("%Y-%m-%d"),
        "block": local.dt.hour // 4 + 1,
    }
    return pd.DataFrame(columns).set_index(in_utc(local))


def swissgrid(path):
    frame = pd.read_csv(path)
    return frame.set_index(in_utc(frame.pop("datetime")))
