"""The pages know no type of trade, and compute no figure themselves."""

import ast
from pathlib import Path

import pytest

from pricer_xl import pages
from pricer_xl.trades.catalogue import TYPES

FOLDER = Path(pages.__file__).parent
# With no class of trade or product in reach, isinstance and match cannot name one.
CLASSES = (
    "pricer_xl.trades.types",
    "pricer_xl.trades.clauses",
    "pricer_xl.trades.catalogue",
    "pricer_xl.trades.scripts",
    "pricer_xl.trades.sizing",
    "pricer_xl.trades.trade.Contract",
    "quant.products",
)
PRICING = ("quant.engines", "quant.risk", "quant.history", "quant.models.scenarios")
OTHER_KINDS = ("market.kind", "violation.kind")
"""Those of a fit and of an arbitrage, in the report."""


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_test_of_kind(node):
    match node:
        case ast.Attribute(attr="kind" | "__class__" | "__name__"):
            return ast.unparse(node) not in OTHER_KINDS
        case ast.Name(id="getattr" | "hasattr" | "vars"):
            return True
        case ast.Compare(left=ast.Constant(), ops=[ast.In()]):
            return False  # A word in a label, or a term among a trade's.
        case ast.Compare() | ast.MatchValue():
            return any(getattr(part, "value", None) in [*TYPES] for part in ast.walk(node))
    return False


def kinds_tested_in(source):
    tree = ast.parse(source)
    found = [name for name in imported(tree) if name.startswith(CLASSES)]
    return found + [ast.unparse(node) for node in ast.walk(tree) if is_test_of_kind(node)]


def sources(folder):
    found = {path: path.read_text(encoding="utf-8") for path in folder.rglob("*.py")}
    assert found
    return found.items()


def test_no_page_tests_a_trades_kind_or_class():
    assert [(path.name, x) for path, text in sources(FOLDER) for x in kinds_tested_in(text)] == []


def test_the_clients_page_takes_its_figures_from_the_desk():
    for path, text in sources(FOLDER / "termsheet"):
        assert [x for x in imported(ast.parse(text)) if x.startswith(PRICING)] == [], path.name


@pytest.mark.parametrize(
    "source",
    [
        "TITLES[trade.kind]",
        "name in ('phoenix', 'athena')",
        "getattr(product, 'sign', 0)",
        "type(trade).__name__",
        "from quant.products.script import Script",
        "from pricer_xl.trades import types",
    ],
)
def test_a_test_of_kind_is_found(source):
    assert kinds_tested_in(source)
