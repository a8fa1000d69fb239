"""A result folder is all old or all new."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from alpaca.market.errors import InputError
from alpaca.outputs import lock, sharing, twin_folder
from alpaca.outputs.staging import recover, result_folders, staged_file, staged_files
from tests.killing import killed_at, killed_copies, needs_fork

OLD = {"a.csv": "old", "z.csv": "old", "mels.xlsx": "old", "messages/1.xml": "old", "run.json": "old"}
NEW = {"a.csv": "new", "z.csv": "new", "added.csv": "new", "messages/2.xml": "new", "run.json": "new"}
OWN = {"notes.txt": "mine", "messages/mine.txt": "mine", "checkpoints/1.part": "mine"}
ASIDE = {f"earlier/1/{name}": text for name, text in OLD.items()}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux swaps folders")


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def save(folder, files=NEW, keep=True):
    with staged_files(folder, ["mels.xlsx", "messages/*.xml"], keep_earlier=keep) as stage:
        fill(stage, files)


def files_in(folder, hidden=False):
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if not path.is_dir()}
    return {name: path.read_text() for name, path in paths.items() if hidden or not name.startswith(".")}


@pytest.fixture
def out(tmp_path):
    return fill(tmp_path / "runs" / "out", OLD | OWN)


@pytest.fixture(params=["twin", "no twin"])
def either_way(request, monkeypatch):
    if request.param == "no twin":
        monkeypatch.setattr(os.path, "ismount", lambda _: True)


@needs_fork
@linux_only
def test_a_plain_reader_sees_all_old_or_all_new_whenever_the_writer_dies(out):
    seen = []
    for runs in killed_copies(out.parent, lambda runs: save(runs / "out")):
        seen.append(files_in(runs / "out"))
        fill(runs / "out", {"later.txt": "mine"})
        assert result_folders(runs, "run.json") == [runs / "out"]  # This mends it as well.
        assert files_in(runs / "out") == seen[-1] | {"later.txt": "mine"}
        save(runs / "out", keep=False)
        assert files_in(runs, hidden=True).keys() == {
            f"out/{name}" for name in [*NEW, *OWN, "later.txt", *(seen[-1].keys() & ASIDE)]
        }
    old = seen.count(OLD | OWN)
    assert seen == [OLD | OWN] * old + [NEW | OWN | ASIDE] * (len(seen) - old)
    assert min(old, len(seen) - old) > 10


@needs_fork
def test_on_a_mount_point_runs_never_mix_and_a_record_means_whole(out, monkeypatch):
    monkeypatch.setattr(os.path, "ismount", lambda _: True)
    cut_short = 0
    for folder in killed_copies(out, save):
        result = {name: text for name, text in files_in(folder).items() if name in OLD | NEW}
        assert result in (OLD, NEW) if "run.json" in result else len(set(result.values())) <= 1
        cut_short += "run.json" not in result
        killed_at(6, lambda folder=folder: recover(folder))
        recover(folder)
        assert files_in(folder) == (NEW | OWN | ASIDE if result == NEW else OLD | OWN)
    assert cut_short > 10


@needs_fork
def test_a_new_folder_appears_whole(tmp_path):
    (tmp_path / "runs").mkdir()
    for runs in killed_copies(tmp_path / "runs", lambda runs: save(runs / "out")):
        assert not (runs / "out").exists() or files_in(runs / "out") == NEW
        assert result_folders(runs, "run.json") in ([], [runs / "out"])
        save(runs / "out", keep=False)
        assert [path.name for path in runs.iterdir()] == ["out"]


@pytest.mark.usefixtures("either_way")
def test_the_working_directory_stays_the_same_folder(out, monkeypatch):
    monkeypatch.chdir(out)
    save(Path())
    assert files_in(Path(), hidden=True) == NEW | OWN | ASIDE
    assert Path().samefile(out)


@needs_fork
@linux_only
def test_a_shell_left_behind_the_twin_comes_back(out, monkeypatch):
    monkeypatch.chdir(out)
    for count in range(200):
        killed_at(count, lambda: save(Path()))
        if twin_folder.is_behind_twin(out):
            break
    assert not Path().samefile(out)
    save(Path())
    assert Path().samefile(out)
    assert files_in(out, hidden=True) == NEW | OWN | ASIDE


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("held", ["a.csv", "messages/1.xml", "run.json"])
def test_a_file_open_in_excel_is_named_and_nothing_changes(out, monkeypatch, held):
    replace = Path.replace

    def refusing(source, target):
        if source.as_posix().endswith(f"out/{held}"):
            raise PermissionError(13, "The file is being used by another process", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(InputError, match="open in another program") as refusal:
        save(out)
    assert str(refusal.value).startswith(f"{out / held} cannot be replaced")
    assert files_in(out.parent, hidden=True) == {f"out/{name}": text for name, text in (OLD | OWN).items()}


def test_a_scanner_that_lets_go_is_waited_for(out, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "in use")] * 2

    def refusing(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(sharing, "PAUSES_S", (0, 0))
    with staged_file(out / "a.csv") as scratch:
        scratch.write_text("new")
    assert files_in(out, hidden=True) == OLD | OWN | {"a.csv": "new"}


@pytest.mark.usefixtures("either_way")
def test_racing_writers_each_leave_a_whole_result(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: save(tmp_path / "out", dict.fromkeys(NEW, str(n))), range(12)))
    results = [files_in(folder) for folder in (tmp_path / "out" / "earlier").iterdir()]
    results.append({name: text for name, text in files_in(tmp_path / "out").items() if name in NEW})
    assert sorted(results, key=lambda files: int(files["a.csv"])) == [
        dict.fromkeys(NEW, str(n)) for n in range(12)
    ]
    assert result_folders(tmp_path, "run.json") == [tmp_path / "out"]


def test_a_folder_made_during_the_first_write_is_joined(tmp_path):
    with staged_files(tmp_path / "out") as stage:
        fill(stage, NEW)
        fill(tmp_path / "out", OWN)
    assert files_in(tmp_path, hidden=True) == {f"out/{name}": text for name, text in (NEW | OWN).items()}


def test_outdated_names_reach_no_other_folder_and_remove_none_whole(out):
    fill(out.parent, {"other.csv": "mine"})
    with staged_files(
        out, lambda _: ["../other.csv", str(out.parent / "other.csv"), "messages", ""]
    ) as stage:
        fill(stage, {"a.csv": "old"})
    assert files_in(out) == OLD | OWN
    assert (out.parent / "other.csv").exists()


def test_a_failed_write_names_the_real_file_and_leaves_nothing(tmp_path):
    with pytest.raises(FileNotFoundError) as failure, staged_files(tmp_path / "a" / "out") as stage:
        (stage / "no" / "a.csv").write_text("")
    assert failure.value.filename == str(tmp_path / "a" / "out" / "no" / "a.csv")
    assert not list(tmp_path.iterdir())


def test_the_windows_lock_starts_again_when_its_folder_vanishes(tmp_path, monkeypatch):
    class VanishingOnce:
        tries = 0

        def __init__(self, path):
            self.path = path

        def __enter__(self):
            VanishingOnce.tries += 1
            if VanishingOnce.tries == 1:
                self.path.parent.rmdir()  # As the last holder does on leaving.
            self.path.touch()

        def __exit__(self, *_):
            pass

    monkeypatch.setitem(sys.modules, "filelock", SimpleNamespace(FileLock=VanishingOnce))
    monkeypatch.setattr(lock, "_lock", lock._windows_lock)
    with lock.locked(tmp_path / "work"):
        assert (tmp_path / "work" / "lock").exists()
    assert not list(tmp_path.iterdir())
