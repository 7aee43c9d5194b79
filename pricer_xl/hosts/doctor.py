"""Check an installation, and say how to mend each fault."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from pricer_xl import home
from pricer_xl.hosts import packages, pythons
from pricer_xl.hosts.finding import Finding
from pricer_xl.hosts.libreoffice import installer as libreoffice
from quant.numerics.compiling.kernel_store import is_warm


def examine(host: str, profile: Path | None = None, *, from_excel: bool = False) -> list[Finding]:
    """Check Python and the add-in for `host`, and list what was found.

    `from_excel` is for the ribbon, whose call has itself proved that Excel can start us.
    """
    findings = list(_python())
    if host != "excel":
        return [*findings, _libreoffice(profile)]
    try:
        from pricer_xl.hosts.excel import checkup

        findings += checkup.files()
    except Exception as error:  # the checks need packages too, and these may be the fault
        return [*findings, Finding(False, "Add-in", repr(error), packages.cure_for(str(error)))]
    if from_excel:
        return [*findings, Finding(True, "Server", "it answers this button", "")]
    # With a fault above, the server would only repeat it. Policies do not bind our own start.
    proof = [checkup.server()] if all(finding.good for finding in findings) else []
    return [*findings, *checkup.policy(), *proof]


def summary(findings: Sequence[Finding]) -> str:
    """Write the findings as text, with the faults first, as a message box may cut the end."""
    return "\n".join([*map(str, sorted(findings, key=lambda f: f.good)), f"Log: {home.log_file()}"])


def _python() -> Iterator[Finding]:
    python = f"Python {sys.version.split()[0]} at {sys.executable}"
    yield Finding(sys.maxsize > 2**32, "Interpreter", python, pythons.advice())
    damaged = packages.damaged(sys.path)
    found = f"missing or damaged: {', '.join(damaged)}" if damaged else "whole"
    yield Finding(not damaged, "Packages", found, packages.REINSTALL)
    warm = is_warm()
    yield Finding(warm, "Kernels", "compiled" if warm else "not compiled", "Run: pricer-xl warm")


def _libreoffice(profile: Path | None) -> Finding:
    current = libreoffice.is_current(profile)
    found = (
        f"{'current' if current else 'missing or outdated'} in {libreoffice.user_folder(profile)}"
    )
    return Finding(current, "Macros", found, "Run: pricer-xl addin install --host libreoffice")
