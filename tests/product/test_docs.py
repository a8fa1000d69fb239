"""The README's and the docs' commands, links and settings, and the examples."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import alpaca
from tools import api_reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_a_pages_commands_run(page, demo, tmp_path):
    def link_or_copy(source, target):
        # Imports replace stored files and never write into them, so the pages can share those.
        return os.link(source, target) if source.endswith(".arrow") else shutil.copy(source, target)

    if os.name == "posix":
        (tmp_path / ".venv").symlink_to(sys.prefix)
    elif blocks(page, "sh"):
        pytest.skip("needs bash")
    shutil.copytree(demo.folder, tmp_path / "demo", copy_function=link_or_copy)
    script = []
    for language, code in blocks(page, "(sh|python)"):
        if language == "python":
            script.append(code)
        elif not code.startswith("make "):  # .ci/run itself calls the make targets.
            script.append(f"__import__('subprocess').run(['bash', '-ec', {code!r}], check=True)")
    run(sys.executable, "-c", "\n".join(script), cwd=tmp_path)


def test_the_docs_settings_are_valid_and_those_of_the_method_are_the_defaults():
    for page in PAGES:
        for block in blocks(page, "toml"):
            alpaca.Settings.from_dict(tomllib.loads(block), page.name)
    shown = tomllib.loads(blocks(ROOT / "docs/method.md", "toml")[0])
    defaults = alpaca.Settings().to_dict()
    assert all(shown[section] == defaults[section] for section in ("method", "fox", "cooperation"))


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
                assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}, (
                    page.name
                )
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_api_reference_is_that_of_the_docstrings():
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.page(), (
        "run tools/api_reference.py"
    )


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("limits_from_dataframes.py", "Risk 3 at"),
        ("one_auction.py", "CZ pays AT 680.00 EUR for 30 MW"),  # 4 h × (10 MW × 4.00 + 20 MW × 6.50)
        ("sweep.py", '[[acceptable_risk]]\nimporter = "CZ"'),
    ],
)
def test_an_example_runs(script, printed, demo):
    assert printed in run(sys.executable, ROOT / "examples" / script, cwd=demo.folder.parent)
