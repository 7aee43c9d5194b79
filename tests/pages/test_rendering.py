"""What holds for every page that comes from a template."""

import subprocess
import sys

import jinja2
import pytest

from pricer_xl.pages import rendering
from pricer_xl.pages.termsheet.blocks import Bullets, Footnote, Omission, Pairs, Paragraph, Table
from pricer_xl.pages.termsheet.charts import bar_chart
from tests.support import ROOT

TEXT = '<b>"Zoë" & {{ 1 + 1 }}'
ESCAPED = "&lt;b&gt;&#34;Zoë&#34; &amp; {{ 1 + 1 }}"


def page_of(*blocks):
    return rendering.render("termsheet.html", title="Note", particulars=blocks, sections=[])


@pytest.mark.parametrize(
    ("block", "count"),
    [
        (Paragraph(TEXT), 1),
        (Footnote([TEXT, "", TEXT]), 2),
        (Omission(TEXT), 1),
        (Bullets([TEXT]), 1),
        (Table([TEXT], [[TEXT]]), 2),
        (Pairs([(TEXT, TEXT)], "headline"), 2),
        (bar_chart(["Expiry"], [1.0], TEXT), 2),
    ],
)
def test_text_stays_text_in_every_block(block, count):
    html = page_of(block)
    assert "<b>" not in html
    assert html.count(ESCAPED) == count


def test_a_missing_value_is_an_error_and_no_blank():
    with pytest.raises(jinja2.UndefinedError, match="title"):
        rendering.render("termsheet.html", particulars=[], sections=[])


def test_templates_with_windows_line_ends_give_the_same_page(tmp_path, monkeypatch):
    blocks = Table(["a"], [["b"]]), bar_chart(["Expiry"], [1.0], "Title")
    expected = page_of(*blocks)
    for path in (ROOT / "pricer_xl/pages/templates").iterdir():
        (tmp_path / path.name).write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    converted = rendering._environment().overlay(
        loader=jinja2.FunctionLoader(lambda name: (tmp_path / name).read_bytes().decode())
    )
    monkeypatch.setattr(rendering, "_environment", lambda: converted)
    assert page_of(*blocks) == expected


def test_nothing_imports_jinja_before_a_page_is_made():
    modules = "udfs, pricer_xl.cli.main, pricer_xl.actions.termsheet, pricer_xl.actions.report"
    code = f"import sys, {modules}; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
