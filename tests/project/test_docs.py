import re

import pytest

from pricer_xl.workbook.file import FileWorkbook
from tests.support import ROOT
from tools import build_docs

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", build_docs.PAGES)
def test_the_generated_pages_are_current(name):
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == build_docs.PAGES[name](), "Run python tools/build_docs.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_committed_desk_workbook_is_current(desk):
    committed, built = FileWorkbook(ROOT / "workbooks" / "desk.xlsx"), FileWorkbook(desk)
    assert committed.formulas() == built.formulas(), "Run python workbooks/build.py"
    prices = [book.cells("Start!C12").rows[0][0] for book in (committed, built)]
    assert prices[0] == pytest.approx(prices[1], rel=1e-5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    module = ""
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
        if code.startswith('"""'):  # A whole module, which the next example uses.
            module = code
            continue
        assert "assert" in code
        exec(module + code, {})
        module = ""
    assert not module
