"""`alpaca report`."""

import pytest

import alpaca
from alpaca.reading.plain_text import read_notes
from tests.report.pages import Page

LIMITS = "day,block,direction,product,mel_mw\n2025-10-28,1,AT>CZ,POS,100\n2025-10-30,6,DE>AT,NEG,40\n"
CZECH = "Výpadek vedení, Přeštice.\nŘešeno."


@pytest.fixture(scope="module")
def stored(backtest, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    alpaca.save_backtest(backtest, folder)
    return folder


def read(path):
    return Page(path.read_text(encoding="utf-8"))


def test_the_installed_command_writes_what_the_function_returns(installed, stored, texts, page, tmp_path):
    notes, out = tmp_path / "notes.txt", tmp_path / "new" / "report.html"
    notes.write_text(texts["notes"], encoding="utf-16")
    flags = (word for name in ("title", "issuer", "date") for word in (f"--{name}", texts[name]))
    installed("report", stored, "--notes", notes, *flags, "--out", out)
    assert out.read_bytes() == page.html.encode()


def test_fallbacks_recorded_later_come_from_the_folder(command, backtest, stored, tmp_path):
    (tmp_path / "fallbacks.csv").write_text(
        "time,area,description,cost_eur\n2025-11-03T22:59Z,DE,Late,12.5\n2025-11-03T23:00Z,DE,Next day,1\n"
    )
    result = command("report", "--backtest", stored, "--data", tmp_path, "--out", tmp_path / "r.html")
    page = read(tmp_path / "r.html")
    assert page.rows("events")[1:-1] == [["2025-11-03 23:59 CET", "DE", "Late", "12.50"]]
    assert dict(page.rows("digests"))["fallbacks"] != backtest.record["inputs"]["fallbacks"]
    assert "fewer fallbacks" in result.stderr


def test_applied_limits_set_the_period(command, folder, tmp_path):
    (tmp_path / "limits.csv").write_text(LIMITS)
    result = command(
        "report", "--data", folder, "--limits", tmp_path / "limits.csv", "--out", tmp_path / "r.html"
    )
    page = read(tmp_path / "r.html")
    assert "2025-10-28 to 2025-10-30 (3 days)" in page.text("header")
    assert "supplied as really applied" in page.text("summary")
    assert page.table("risk1-mel")["All"]["Mean MW"] == "100.0"
    assert "In 1 block, Risk 1 or Risk 3" in page.text("supplied")
    assert "count as 0 MW: 1, the first on 2025-10-29" in result.stderr


def test_applied_limits_keep_their_iels_and_reasons(command, folder, tmp_path):
    day, limits = "2025-10-30", tmp_path / "limits.csv"
    limits.write_text(
        command("limits", "--data", folder, "--day", "2025-10-18", "--to", day).stdout, encoding="utf-8"
    )
    command("report", "--data", folder, "--limits", limits, "--out", tmp_path / "given.html")
    command("report", "--data", folder, "--from", "2025-10-18", "--to", day, "--out", tmp_path / "own.html")
    given, own = read(tmp_path / "given.html"), read(tmp_path / "own.html")
    for table in ("limit-means", "bounds", "fallback-causes"):
        assert given.rows(table) == own.rows(table) != []
    assert given.text("fell-back") == own.text("fell-back")


@pytest.mark.parametrize("cells", ["high,false", "20,perhaps"])
def test_a_fault_beside_the_mels_costs_only_the_iels(command, folder, tmp_path, cells):
    (tmp_path / "l.csv").write_text(
        f"day,block,direction,product,mel_mw,iel_mw,fell_back\n2025-10-28,1,AT>CZ,POS,10,{cells}\n"
    )
    result = command("report", "--data", folder, "--limits", tmp_path / "l.csv", "--out", tmp_path / "r.html")
    assert "Only the MELs of that file are used" in result.stderr
    assert read(tmp_path / "r.html").table("limit-means")["All"]["Mean IEL, MW"] == "–"


def test_days_are_backtested_there_and_then(command, folder, tmp_path):
    days = ("--from", "2025-10-30", "--to", "2025-10-30")
    command("report", "--data", folder, *days, "--set", "risk1=0.125", "--out", tmp_path / "r.html")
    page = read(tmp_path / "r.html")
    assert "This is a backtest" in page.text("summary")
    assert page.rows("verdicts")[1][4] == "12.5 %"
    assert "FOX set 48" in page.text("fell-back")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give --backtest DIR"),
        ("{stored} --backtest {stored}", "Name the backtest once"),
        ("{stored} --from 2025-10-20", "has its own days and limits"),
        ("{stored} --set risk1=0.1", "its own settings"),
        ("{folder}", "holds no finished backtest"),
        ("--data {folder} --from 2025-10-20", "Give --from and --to"),
        ("--data {folder} --limits limits.csv --from 2025-11-01", "2025-10-28 to 2025-10-30 only"),
        ("--data {folder} --limits empty.csv", "empty.csv"),
        ("{stored} --notes absent.txt", "absent.txt does not exist"),
        ("{stored} --out .", "is a folder"),
        ("{stored} --out report.pdf", "name it report.html"),
        ("{stored} --notes r.html", "one of the files to be read"),
    ],
)
def test_a_refusal_leaves_the_last_report(command, stored, folder, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name, text in (("limits.csv", LIMITS), ("empty.csv", LIMITS.split()[0]), ("r.html", "earlier")):
        (tmp_path / name).write_text(text)
    words = (word.format(stored=stored, folder=folder) for word in arguments.split())
    assert message in command("report", "--out", "r.html", *words, code=2).stderr
    assert (tmp_path / "r.html").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_notes_in_unicode(tmp_path, encoding):
    (tmp_path / "notes").write_bytes(CZECH.replace("\n", "\r\n").encode(encoding))
    assert read_notes(tmp_path / "notes") == CZECH


def test_notes_in_a_code_page_come_with_a_warning(tmp_path):
    (tmp_path / "notes").write_bytes(CZECH.encode("cp1250"))
    with pytest.warns(alpaca.AlpacaWarning, match="does not state its encoding"):
        assert read_notes(tmp_path / "notes") == CZECH


@pytest.mark.parametrize(
    "content",
    [b"PK\x03\x04word", b"{\\rtf1 text}", b"text\0text", CZECH.encode() + b"\xff", b"a" * (2**20 + 1)],
    ids=["docx", "rtf", "binary", "damaged", "huge"],
)
def test_notes_that_are_no_plain_text_are_refused(tmp_path, content):
    (tmp_path / "notes").write_bytes(content)
    with pytest.raises(alpaca.InputError, match=r"not plain text|the limit for notes"):
        read_notes(tmp_path / "notes")
