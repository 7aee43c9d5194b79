"""Both pages as headless Chromium lays them out."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

from pricer_xl.actions.report import write_report
from pricer_xl.cells.options import Options
from pricer_xl.readers.formats.files import open_file
from tests.pages.support import FEW, PAIR, PHOENIX, history, write

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
_PROBE = """<script>
const errors = [];
addEventListener("error", event => errors.push(event.message));
addEventListener("securitypolicyviolation", event => errors.push(event.blockedURI));
addEventListener("load", () => setTimeout(() => {
  const all = (query, root = document) => [...root.querySelectorAll(query)];
  const box = x => x.getBoundingClientRect();
  const inside = (a, b) => a.left > b.left - 2 && a.right < b.right + 2 && a.top > b.top - 2
    && a.bottom < b.bottom + 2;
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom
    && b.top + 2 < a.bottom;
  const charts = all(".plotly-graph-div, section > svg");
  const texts = chart => all("text", chart).filter(x => x.textContent && box(x).width);
  const found = {
    errors,
    charts: charts.length,
    empty: charts.filter(x => !x.querySelector(".js-line, .point, .hm image, polyline, rect[fill]"))
      .length,
    clipped: charts.flatMap(chart => texts(chart).filter(x => !inside(box(x), box(chart))))
      .map(x => x.textContent),
    overlapping: charts.map(texts).flatMap(own =>
      own.filter(a => own.some(b => a !== b && meet(box(a), box(b))))).map(x => x.textContent),
    scrolling: all(".legend .scrollbar").filter(x => +x.getAttribute("height") > 0).length
      + all("html, .rows").filter(x => x.scrollWidth > x.clientWidth + 1).length,
    fetched: performance.getEntriesByType("resource").map(x => x.name),
    foreign: all("body img, body b").length,
    generator: document.querySelector("meta[name=generator]").content,
    text: document.body.innerText,
  };
  document.documentElement.innerHTML = "<pre id=found></pre>";
  document.getElementById("found").textContent = JSON.stringify(found);
}, 500));
</script>"""
_SOUND = {
    **{name: [] for name in ("errors", "clipped", "overlapping", "fetched")},
    **dict.fromkeys(("empty", "scrolling", "foreign"), 0),
    "generator": "pricer-xl",
}


@pytest.fixture
def chromium(tmp_path):
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on PATH")
    # Chromium does not start as root unless its sandbox is off.
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program, *_FLAGS, *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    return lambda *words: subprocess.run(
        [*command, *words], capture_output=True, check=True, timeout=120
    ).stdout.decode()


@pytest.fixture
def laid_out(chromium):
    def measure(path, width):
        """A copy of the page carries the probe, and a policy that lets that run."""
        html = path.read_text(encoding="utf-8").replace("<title>", f"{_PROBE}<title>", 1)
        html = html.replace("'none'; style-src", "'none'; script-src 'unsafe-inline'; style-src", 1)
        copy = path.with_stem("probed")
        copy.write_text(html, encoding="utf-8")
        size = f"--window-size={width},900"
        dom = chromium(size, "--virtual-time-budget=5000", "--dump-dom", copy.as_uri())
        return json.loads(unescape(re.search('<pre id="found">(.*)</pre>', dom, re.S)[1]))

    return measure


@pytest.mark.parametrize("width", [1100, 800])
def test_the_cac_report_is_whole(laid_out, cac_file, tmp_path, width):
    path = write_report(open_file(cac_file), Options(), "<b>CAC</b>", tmp_path / "r.html")
    found = laid_out(path, width)
    text = found.pop("text")
    assert found == _SOUND | {"charts": 11}
    assert "The quotes hold 54 arbitrages: 54 butterfly. The fit has none." in text
    assert text.startswith("<b>CAC</b>")


def test_a_term_sheet_is_whole_keeps_text_as_text_and_prints(laid_out, chromium, tmp_path):
    names = "<b>A</b>", "Zoë & <img src=x>"
    rows = [part.strip().split("=") for part in PHOENIX.replace("3M", "1M").split(";")]
    rows += [["underlying", " | ".join(names)], ["id", "</title><b>"], ["monitoring", "dates"]]
    path = write(tmp_path / "p.html", rows, PAIR, history(names), f"{FEW}; engine=mc")
    assert "<script" not in path.read_text(encoding="utf-8")
    found = laid_out(path, 700)
    assert found.pop("text").startswith("Phoenix note on <b>A</b> and Zoë & <img src=x>")
    assert found == _SOUND | {"charts": 3}
    chromium(f"--print-to-pdf={tmp_path / 'p.pdf'}", path.as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "p.pdf").read_bytes())) <= 4
