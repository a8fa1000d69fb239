import re

import pytest

from alpaca.folder.data_folder import open_folder
from alpaca.folder.settings_file import read_settings
from alpaca.market.errors import AlpacaWarning, InputError
from tests.folder.helpers import write

TEXT = '# Österreich\n[[acceptable_risk]]\nimporter = "CZ"\nrisk1 = 0.55\nrisk3 = 0.05\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "windows-1250"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, newline):
    (entry,) = read_settings(
        write(tmp_path / "a.toml", TEXT.replace("\n", newline).encode(encoding))
    ).acceptable_risk
    assert (entry.importer, entry.risk1, entry.risk3) == ("CZ", 0.55, 0.05)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("risk1 = 0,55", "line 3: `risk1 = 0,55` has a decimal comma. Write risk1 = 0.55"),
        ("risk1 = 55 %  # agreed", "Write risk1 = 0.55"),
        ("risk1 = .55", "Write risk1 = 0.55"),
        ("risk1: 0.55", "Write risk1 = 0.55"),
        ("risk1 =", "has no value"),
        ("risk1 = 55", "For 55 % write 0.55"),
        ("risk3 = 0.1", "is given twice"),
        ("riks1 = 0.5", 'Did you mean "risk1"'),
        ("importer = CZ", 'Write importer = "CZ"'),
        ("importer = \u201eCZ\u201c", 'Write importer = "CZ"'),
        ("areas = [AT, CZ]", 'Write areas = ["AT", "CZ"]'),
        ("max_mw = 100 MW", "Write max_mw = 100"),
        ("; agreed", "Start it with #"),
        ("[method", "line 3: `[method` is not valid TOML"),
        ("weights = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_is_named_with_its_fix(tmp_path, line, fix):
    with pytest.raises(InputError, match=re.escape(fix)):
        read_settings(write(tmp_path / "alpaca.toml", f"[[acceptable_risk]]\nrisk3 = 0.05\n{line}\n"))


def test_settings_under_a_near_name_are_read_or_mentioned(tmp_path):
    write(tmp_path / "notepad" / "Alpaca.toml.txt", TEXT)
    assert open_folder(tmp_path / "notepad").settings.acceptable_risk
    write(tmp_path / "other" / "settings.toml", TEXT)
    with pytest.warns(AlpacaWarning, match="Settings go in alpaca.toml"):
        assert not open_folder(tmp_path / "other").settings.acceptable_risk


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "windows-1252", "utf-16"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("start", ["#\n", TEXT * 10])
def test_what_powershell_has_appended_in_utf16(tmp_path, encoding, mark, start):
    appended = f'{mark}[cooperation]\r\nlabel = "Čechy"\r\n'.encode("utf-16-le")
    settings = read_settings(write(tmp_path / "a.toml", start.encode(encoding) + appended))
    assert (settings.cooperation.label, len(settings.acceptable_risk)) == ("Čechy", start.count("risk1"))


def test_a_value_in_a_code_page_is_warned_of(tmp_path):
    with pytest.warns(AlpacaWarning, match="not UTF-8.*label = .*Save it as UTF-8"):
        read_settings(write(tmp_path / "a.toml", '[cooperation]\nlabel = "Тест Рубеж"\n'.encode("cp1251")))
