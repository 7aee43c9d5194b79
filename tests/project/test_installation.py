"""The package works away from its checkout. Its dependencies are those of this environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")
PROBE = """
import json, sys, udfs
from pricer_xl.cli.main import main
from quant.numerics.compiling import kernel_store
assert kernel_store.__file__.startswith(sys.argv[1]) and udfs.__file__.startswith(sys.argv[1])
assert main(sys.argv[2:]) == 0
print(json.dumps([kernel_store.newly_compiled, "scipy.linalg" in sys.modules]), file=sys.stderr)
"""
KERNELS = "quant/__pycache__/kernels"
BLACK = ("call", "BS_PRICE", "0.2", "100", "100", "1", "0.05")


def start(folder, *words):
    command, pipe = [sys.executable, "-c", PROBE, folder, *words], subprocess.PIPE
    settings = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        command, cwd=folder.parent, env=settings, stdout=pipe, stderr=pipe, text=True
    )


def outcome(process):
    """What it printed, the kernels that it compiled, and whether it imported SciPy's BLAS."""
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return json.loads(printed), *json.loads(errors.splitlines()[-1])


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """One folder installed from a wheel, and one from a git URL."""
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    folder = tmp_path_factory.mktemp("install")
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "demo"))
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "copy")):
        subprocess.run([*git, *words], cwd=source, check=True, capture_output=True)
    subprocess.run([*PIP, "wheel", *OFFLINE, "-w", folder, source], check=True)
    origins = {"wheel": next(folder.glob("*.whl")), "git": f"git+{source.as_uri()}"}
    for name, origin in origins.items():
        subprocess.run([*PIP, "install", *OFFLINE, "--target", folder / name, origin], check=True)
    return folder / "wheel", folder / "git"


def test_a_wheel_and_a_git_url_install_the_same_files(installs):
    wheel, git = ({p.relative_to(f): p.read_bytes() for p in f.rglob("*.py")} for f in installs)
    assert wheel == git
    assert all(any(folder.glob("*/pricer-xl*")) for folder in installs)


def test_the_wheel_holds_the_templates(installs):
    templates = "pricer_xl/pages/templates"
    installed = {path.name for path in (installs[0] / templates).iterdir()}
    assert installed == {path.name for path in (ROOT / templates).iterdir()}


def test_a_compiled_copy_prices_without_writing_or_compiling(installs, cac_file, home, warm):
    if not warm:
        pytest.skip("run pricer-xl warm first")
    folder = installs[0]
    trade = ("--lower", "7226.98", "--upper", "9756.423", "--expiry", "2030-11-12")
    shutil.copytree(ROOT / KERNELS, folder / KERNELS)
    before = set(folder.rglob("*"))
    result, compiled, with_scipy = outcome(start(folder, "price", cac_file, *trade, "--json"))
    assert result["price"] == pytest.approx(result["replication"], abs=0.05)
    assert (compiled, with_scipy, set(folder.rglob("*")), list(home.iterdir())) == (
        [],
        False,
        before,
        [],
    )


def test_an_unwritable_folder_two_starts_at_once_and_an_upgrade(installs, tmp_path):
    folder = shutil.copytree(installs[1], tmp_path / "copy")
    (folder / KERNELS).parent.mkdir(exist_ok=True)
    (folder / KERNELS).write_bytes(b"")  # no one can make the folder, not even an administrator
    first, second = map(outcome, [start(folder, *BLACK), start(folder, *BLACK)])
    assert first[0] == second[0] == pytest.approx(10.450583572)
    assert first[1] + second[1]
    assert outcome(start(folder, *BLACK))[:2] == (first[0], [])
    # A kernel of another file changes, and those that call it must follow.
    source = folder / "quant" / "black" / "normalised.py"
    source.write_text(
        source.read_text("utf-8") + "\n\n@kernel\ndef time_value(f, k, d):\n    return 0.0\n",
        "utf-8",
    )
    assert outcome(start(folder, *BLACK))[0] == pytest.approx(4.877057550)
