"""The report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.report.pages import MARKUP, Page

# The report runs no script, so a second page frames it and measures it.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="1000" onload="probe(this.contentDocument)"></iframe><pre></pre>
<script>
function probe(page) {
  const all = selector => [...page.querySelectorAll(selector)];
  const width = page.documentElement.clientWidth;
  document.querySelector("pre").textContent = JSON.stringify({
    drawn: all("img").map(image => image.naturalWidth > 0 && image.clientHeight > 100),
    tooWide: all("body *").filter(each => each.getBoundingClientRect().right > width + 1).length,
    deadLinks: all("a").filter(link => !page.querySelector(link.hash)).length,
    labelTop: page.querySelector(".label").getBoundingClientRect().top,
    labelBorder: page.defaultView.getComputedStyle(page.querySelector(".label")).borderTopWidth,
  });
}
</script>"""


@pytest.fixture(scope="module")
def chromium(page, tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        assert not os.environ.get("ALPACA_REQUIRE_BROWSER"), "there is no chromium on PATH"
        pytest.skip("there is no chromium on PATH")
    folder = tmp_path_factory.mktemp("browser")
    (folder / "report.html").write_text(page.html, encoding="utf-8")
    (folder / "probe.html").write_text(PROBE, encoding="utf-8")

    def dom_of(name):
        flags = (
            "--headless --no-sandbox --disable-gpu --disable-dev-shm-usage --no-first-run --dump-dom "
            "--disable-background-networking --disable-component-update --allow-file-access-from-files"
        )
        arguments = [
            program,
            *flags.split(),
            f"--user-data-dir={folder / 'profile'}",
            (folder / name).as_uri(),
        ]
        return subprocess.run(arguments, capture_output=True, check=True, timeout=180).stdout.decode()

    return dom_of


def test_the_browser_shows_what_was_written(chromium, page):
    shown = Page(chromium("report.html"))
    assert re.findall(r"<h2>(\(\w\))", shown.html) == ["(a)", "(b)", "(c)", "(d)"]
    assert shown.text("title").startswith(f"Q4 {MARKUP}")
    assert shown.tags["script"] == 0
    assert shown.text() == page.text()
    assert shown.rows("body") == page.rows("body")


def test_pictures_are_drawn_and_the_layout_holds(chromium):
    found = json.loads(html.unescape(re.search(r"<pre>(.+)</pre>", chromium("probe.html"))[1]))
    assert found["drawn"] == [True] * 5
    assert (found["tooWide"], found["deadLinks"], found["labelBorder"]) == (0, 0, "2px")
    assert found["labelTop"] < 50
