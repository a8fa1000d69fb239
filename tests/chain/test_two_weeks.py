"""Three TSOs and the auction office work through two weeks, and then answer for them."""

import threading
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace

import pandas as pd
import pytest

import alpaca
from tests.chain.routine import KEY, local_days, record, table, tables_in
from tests.small_market import TOML, market, write_folder

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

TSOS = ("AT", "CZ", "DE")
DAYS = [date(2025, 10, 21) + timedelta(days=index) for index in range(14)]
CLOCK_CHANGE = date(2025, 10, 26)
DEAD_FEED = [date(2025, 10, day) for day in (22, 23)]  # AT's demand of these days comes with the next.
LATE_SECURITY_LIMIT = date(2025, 10, 23)
HANGING_TOOL = date(2025, 10, 28)
CORRECTION = date(2025, 10, 30)
NEW_LEVELS = date(2025, 11, 1)


def between(series, first, last):
    return series[local_days(series).between(first, last)]


class Office:
    """One party's data folder."""

    def __init__(self, home, name, command):
        self.data, self.inbox, self.command = home / name, home / f"{name} inbox", command
        write_folder(self.data, {}, f"{TOML}[method]\nmax_stale_days = 1\n")

    def receive(self, **tables):
        write_folder(self.inbox, tables, "")
        self.command("import", *(next(self.inbox.glob(f"{name}.*")) for name in tables), "--data", self.data)

    def append(self, name, text):
        with (self.data / name).open("a") as file:
            file.write(text)


@pytest.fixture(scope="module")
def played(command, tmp_path_factory):
    home, tables = tmp_path_factory.mktemp("weeks"), market(first=date(2025, 10, 5))
    offices = {name: Office(home, name, command) for name in (*TSOS, "CPOF")}
    cpof, released = offices["CPOF"], threading.Event()
    tools = {"slow": lambda *_: released.wait()}
    delivered = dict.fromkeys(TSOS, date(2025, 10, 4))
    for office in offices.values():
        office.receive(dimensioning=tables["dimensioning"], allocations=tables["allocations"])
    cpof.append("security_limits.csv", "day,direction,mw\n")

    for day in DAYS:
        newest, morning = day - timedelta(days=2), home / "runs" / "mornings" / str(day)
        for office in offices.values() if day == NEW_LEVELS else ():
            office.append("alpaca.toml", f"[[acceptable_risk]]\nfrom = {day}\nrisk1 = 0.2\n")
        for area in TSOS:
            office = offices[area]
            office.receive(
                czc=between(tables["czc"], date(2025, 10, 5) if day == DAYS[0] else newest, newest)
            )
            if area != "AT" or newest not in DEAD_FEED:
                demand = between(
                    tables["demand"][["time", area]], delivered[area] + timedelta(days=1), newest
                )
                office.receive(demand=demand)
                delivered[area] = newest
            if (area, day) == ("CZ", CORRECTION):
                office.receive(czc=between(tables["czc"], DAYS[0], DAYS[4]).assign(**{"AT>CZ": 0.0}))
            if (area, day) == ("DE", HANGING_TOOL):
                settings = {**alpaca.open_folder(office.data).settings.to_dict(), "priority": {"DE": "slow"}}
                inputs = alpaca.open_folder(office.data, settings)
                alpaca.save_run(
                    alpaca.run_limits(inputs, day, importer=area, tools=tools, deadline=3), morning / area
                )
            else:
                command(
                    "limits",
                    "--data",
                    office.data,
                    "--day",
                    day,
                    "--importer",
                    area,
                    "--deadline",
                    600,
                    "--out",
                    morning / area,
                )
        cpof.receive(bids=tables["bids"][tables["bids"].day == day])
        if day == LATE_SECURITY_LIMIT:
            cpof.append("security_limits.csv", f"{day},AT>CZ,0\n")
        auction = (
            "run",
            "--data",
            cpof.data,
            "--day",
            day,
            "--iel",
            morning,
            "--publish",
            "--out",
            home / "runs" / str(day),
        )
        is_flagged = day == HANGING_TOOL or newest in DEAD_FEED
        command(*auction, "--strict", code=3 * is_flagged)
    released.set()
    cpof.receive(demand=tables["demand"], czc=tables["czc"], bids=tables["bids"].assign(price=1))
    cpof.append("alpaca.toml", "[[acceptable_risk]]\nrisk1 = 0.9\n")
    return SimpleNamespace(runs=home / "runs", offices=offices, tools=tools)


def of_all_runs(played, name):
    return pd.concat([table(played.runs / str(day), name) for day in DAYS], ignore_index=True)


def test_each_event_leaves_its_mark_and_no_other_day_has_one(played):
    limits = of_all_runs(played, "limits")

    def marked(text):
        rows = limits[limits.reason.str.contains(text)]
        return sorted(set(zip(rows.day, rows.importer, strict=True)))

    assert marked("Stale data") == [("2025-10-24", "AT")]
    assert marked("max_stale_days is 1") == [("2025-10-25", "AT")]
    assert marked("not done by the deadline") == [(str(HANGING_TOOL), "DE")]
    assert marked("The security limit is 0 MW") == [("2025-10-23", "AT"), ("2025-10-23", "CZ")]
    assert {day for day, _ in marked("> 20 %")} == {str(day) for day in DAYS if day >= NEW_LEVELS}
    into_cz = limits.query("direction == 'AT>CZ' and importer == 'CZ'").groupby("day").iel_mw.max()
    assert into_cz["2025-10-29"] > into_cz[str(CORRECTION)]
    awards = table(played.runs / str(CLOCK_CHANGE), "awards").query("block == 1")
    assert list(awards.payment_eur) == pytest.approx(list(5 * awards.price * awards.awarded_mw))


def test_every_day_replays_to_the_same_bytes(played, command, tmp_path):
    for day in DAYS:
        run = played.runs / str(day)
        command("replay", run, "--data", played.offices["CPOF"].data, "--out", tmp_path / str(day))
        assert tables_in(tmp_path / str(day)) == tables_in(run)
        for area in TSOS:
            morning = played.runs / "mornings" / str(day) / area
            tools = played.tools if record(morning)["own_tools"] else None
            alpaca.save_run(
                alpaca.replay_run(morning, played.offices[area].data, tools=tools).result, tmp_path / area
            )
            assert tables_in(tmp_path / area) == tables_in(morning)


def test_the_reports_figures_are_those_of_the_runs_own_files(played, command, tmp_path):
    data = played.offices["CPOF"].data
    review = alpaca.review_runs(played.runs, alpaca.open_folder(data))
    compared = {
        "limits": (KEY, ["source", "iel_mw", "mel_mw", "reason", "fell_back"]),
        "exchanges": (["day", "block", "product", "exporter", "importer"], ["mw", "mel_mw"]),
        "areas": (["day", "block", "product", "area"], ["awarded_mw", "cost_eur"]),
    }
    for name, (key, columns) in compared.items():
        shown = alpaca.to_pandas(getattr(review, name)).astype({"day": str})
        own = of_all_runs(played, name)
        assert shown.set_index(key)[columns].to_dict() == own.set_index(key)[columns].to_dict()
    levels = review.outcomes.to_pandas().groupby("day").acceptable_risk1.agg(set)
    assert levels.to_dict() == {day: {0.2 if day >= NEW_LEVELS else 0.35} for day in DAYS}

    command("report", "--runs", played.runs, "--data", data, "--out", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    costs = (
        of_all_runs(played, "areas")
        .groupby("area")
        .cost_eur.agg(lambda eur: sum(Decimal(str(one)) for one in eur))
    )
    assert [area for area in TSOS if f"{costs[area]:,.2f}" not in text] == []
