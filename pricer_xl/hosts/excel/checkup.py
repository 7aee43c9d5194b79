"""The doctor's checks of the Excel add-in, from its files to a formula through the real server."""

import math
import subprocess
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import requires, version
from pathlib import Path
from statistics import NormalDist

from pricer_xl.hosts import packages, pythons
from pricer_xl.hosts.excel import builder, installer, policies
from pricer_xl.hosts.excel.client import Connection
from pricer_xl.hosts.excel.server import PYTHON_FLAGS
from pricer_xl.hosts.finding import Finding

_PATIENCE = 120  # seconds, which is also what xlwings' DLL gives a server to start
_LOAD = "from pricer_xl.hosts.excel.server import load; load()"


def files() -> Iterator[Finding]:
    elsewhere = "Excel formulas need Windows: use --host libreoffice"
    yield Finding(installer.is_windows(), "System", sys.platform, elsewhere)
    if pythons.is_from_store(sys.base_prefix):
        found = "it is from the Microsoft Store, which hides the files that it writes from Excel"
        yield Finding(False, "Interpreter", found, f"{pythons.advice()}. {packages.REINSTALL}")
    found = version("xlwings")
    pin = next(need for need in requires("pricer-xl") or () if need.startswith("xlwings"))
    yield Finding(pin == f"xlwings=={found}", "xlwings", found, f"Run: pip install {pin}")
    for bits in (64, 32):  # Excel may be of either width
        dll = installer.dll_beside(installer.interpreter(), bits)
        found = dll.name if dll.is_file() else f"no {dll.name} beside the interpreter"
        yield Finding(dll.is_file(), "DLL", found, packages.REINSTALL)
    fault = builder.fault_in(addin := installer.addin_path())
    yield Finding(not fault, "Add-in", f"{addin} {fault}".rstrip(), packages.REINSTALL)
    yield _settings()


def _settings() -> Finding:
    named = installer.installed_interpreter()
    is_ours = (
        named is not None
        and named.is_file()
        and named.parent.samefile(installer.interpreter().parent)
    )
    which = "this interpreter" if is_ours else named or "no interpreter"
    found = f"{installer.settings_path()} names {which}"
    return Finding(is_ours, "Settings", found, packages.REINSTALL)


def policy() -> Iterator[Finding]:
    addin = installer.addin_path()
    found = policies.obstacles(addin, installer.interpreter(), is_signed=installer.is_signed(addin))
    yield from (Finding(False, "Policy", *obstacle) for obstacle in found)
    if not found:
        yield Finding(True, "Policy", "no setting of Office or Defender is seen to stop us", "")


def _expected(strike: float) -> float:
    """Price the Black-Scholes call that `server` asks for, by other code than the product's."""
    d1, normal = (math.log(100 / strike) + 0.05) / 0.2 + 0.1, NormalDist().cdf
    return 100 * normal(d1) - strike * math.exp(-0.05) * normal(d1 - 0.2)


def server() -> Finding:
    """Start what the settings name as Excel would, and price with a range, a date and text."""
    python, strikes = installer.installed_interpreter() or installer.interpreter(), (100.0, 110.0)
    terms = (0.2, 100.0, (strikes,), datetime(2026, 1, 1, tzinfo=UTC), 0.05, None, "call")
    try:
        with Connection(python) as connection:
            answer = connection.formula(
                "BS_PRICE", *terms, "valuation_date=2025-01-01; day_count=ACT/365"
            )
    except Exception as error:  # the DLL's are OSErrors, and those of COM are pywin32's own
        failure = _import_failure(python) or " ".join(str(error).split())
        return Finding(
            False, "Server", f"it does not answer ({failure})", packages.cure_for(failure)
        )
    expected = [_expected(strike) for strike in strikes]
    is_right = (
        isinstance(answer, tuple)
        and len(answer) == len(expected)
        and all(
            isinstance(got, float) and math.isclose(got, wanted, rel_tol=1e-12)
            for got, wanted in zip(answer, expected, strict=True)
        )
    )
    if is_right:
        return Finding(True, "Server", f"through xlwings' DLL, BS_PRICE gives {answer[0]:.6f}", "")
    found = (
        f"BS_PRICE gives {answer!r:.200}, and should give {expected[0]:.6f} and {expected[1]:.6f}"
    )
    return Finding(False, "Server", found, "Get a fresh copy of pricer-xl, and install that")


def _import_failure(python: Path) -> str:
    """Run the server's imports again, and return why they fail, or "" if they do not.

    The DLL says only that the server ended.
    """
    command = [str(python), *PYTHON_FLAGS, "-X", "utf8", "-c", _LOAD]
    try:
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    lines = run.stderr.decode("utf-8", "replace").strip().splitlines()
    return lines[-1] if run.returncode and lines else ""
