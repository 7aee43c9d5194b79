"""What an import costs, and that the flat list of names is whole."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import pricer_xl as px
from pricer_xl.trades.catalogue import CLASSES
from tests.support import ROOT


def packages_after(code):
    """The top-level packages that `code` imports in a new Python."""
    script = f"import sys; before = set(sys.modules); {code}; print(*set(sys.modules) - before)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    return {name.partition(".")[0] for name in done.stdout.split()}


def test_the_package_alone_imports_only_the_standard_library():
    assert packages_after("import pricer_xl") - sys.stdlib_module_names == {"pricer_xl"}


def test_a_submodule_does_not_import_the_trade_types():
    assert "numpy" not in packages_after("from pricer_xl import home")


def test_a_star_import_gives_the_trade_types():
    assert "numpy" in packages_after("from pricer_xl import *; Phoenix, Stock, fit")


@pytest.mark.parametrize(
    "code", ["import udfs, pricer_xl.cli.main", "import pricer_xl as px; px.fit"]
)
def test_slow_packages_wait_until_they_are_used(code):
    assert not packages_after(code) & {"pandas", "plotly", "jinja2"}


def test_pandas_can_be_imported_after_udfs():
    assert "pandas" in packages_after("import udfs, pandas")


def test_type_checkers_see_the_same_names_as_programs():
    tree = ast.parse(Path(px.__file__).read_text(encoding="utf-8"), feature_version=(3, 8))
    (checked,) = (node for node in tree.body if isinstance(node, ast.If))
    homes = {alias.asname: line.module for line in checked.body for alias in line.names}
    homes |= {name: kind.__module__ for name, kind in CLASSES.items()}
    assert homes == {name: getattr(px, name).__module__ for name in px.__all__}
    assert dir(px) == sorted(homes)
    assert not hasattr(px, "no_such_name")
