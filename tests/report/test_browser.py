"""The report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.report.pages import MARKUP, Page

WIDTHS = (360, 700, 880, 1000)  # A phone, a tablet, the narrowest screen with whole tables, and a desktop.

# The report runs no script, so a second page frames it and measures it.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<script>
const found = {};
function probe(frame) {
  const page = frame.contentDocument, style = (...each) => page.defaultView.getComputedStyle(...each);
  const all = selector => [...page.querySelectorAll(selector)];
  const box = each => each.getBoundingClientRect(), width = page.documentElement.clientWidth;
  const outside = each => box(each).right > width + 1 || box(each).left < -1;
  const headed = cell => box(cell.closest("table").tHead).height || style(cell, "::before").content != "none";
  found[frame.width] = {
    drawn: all("img").every(image => image.naturalWidth > 0 && image.clientWidth > 200)
      && all(".panel > svg").every(chart => box(chart).width > 180 && box(chart).height > 50),
    tooWide: all("body *").filter(outside).map(each => each.outerHTML.slice(0, 80)),
    cutOff: all("table, td, th").filter(each => each.scrollWidth > each.clientWidth + 1).length,
    hidden: all("td:not(:empty)").filter(cell => !box(cell).width).length,
    unheaded: all("thead + tbody td").filter(cell => !headed(cell)).length,
    tinyText: all("svg text").filter(text => box(text).height < 10).length,
    deadLinks: all("a").filter(link => !page.querySelector(link.hash)).length,
    labelled: box(all(".label")[0]).top < 50 && style(all(".label")[0]).borderTopWidth == "2px",
  };
  document.querySelector("pre").textContent = JSON.stringify(found);
}
</script>""" + "".join(
    f'<iframe src="report.html" width="{each}" onload="probe(this)"></iframe>' for each in WIDTHS
)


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


def test_pictures_are_drawn_and_nothing_is_cut_off_at_any_width(chromium):
    found = json.loads(html.unescape(re.search(r"<pre>(.+)</pre>", chromium("probe.html"))[1]))
    faults = dict.fromkeys(("cutOff", "hidden", "unheaded", "tinyText", "deadLinks"), 0)
    assert found == {str(each): {"drawn": True, "labelled": True, "tooWide": [], **faults} for each in WIDTHS}
