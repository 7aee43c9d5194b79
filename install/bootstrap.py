"""Set up pricer-xl in .venv, then run it. Needs only Python 3.11 or later.

python install/bootstrap.py demo         price a trade, and write the desk workbook
python install/bootstrap.py test         run the tests; further words go to pytest
python install/bootstrap.py excel        install the Excel add-in for this user (Windows)
python install/bootstrap.py uninstall    remove the add-in
"""

import argparse
import hashlib
import os
import subprocess
import sys
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "install" / "constraints.txt"
LEAST_PYTHON = (3, 11)
# Files keep their order, so that the slow ones are not left for last. -n0 runs them in one process.
WORKERS = ("--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder")


class SetupError(Exception):
    pass


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def python(*words: object, folder: "Path | None" = None) -> int:
    return subprocess.call([str(PYTHON), *map(str, words)], cwd=folder)


def works(*words: str) -> bool:
    try:
        return subprocess.run([str(PYTHON), *words], capture_output=True).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    if works("-c", "import pip"):
        say("[1/3] Using the environment in .venv")
        return
    if VENV.exists() and any(VENV.iterdir()) and not (VENV / "pyvenv.cfg").exists():
        raise SetupError(f"{VENV} is not a Python environment. Move it away, and run this again.")
    say("[1/3] Making the environment in .venv")
    try:
        venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError, SystemExit) as error:
        raise SetupError(
            f"The environment could not be made ({error}). Check that you may write to {ROOT}. "
            "On Debian or Ubuntu, install python3-venv."
        ) from None


def install(with_tests: bool, with_byte_code: bool) -> None:
    """Install the pinned packages, unless exactly these were installed before."""
    pins = CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    digest, stamp = hashlib.sha256(pins).hexdigest(), VENV / "pricer-xl.stamp"
    enough = [f"{digest} dev"] if with_tests else [f"{digest} dev", digest]
    if stamp.exists() and stamp.read_text(encoding="ascii") in enough:
        say("[2/3] The packages are up to date")
        return
    say("[2/3] Installing the pinned packages (a minute or two, once)")
    command = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    command += ["--prefer-binary", "--compile" if with_byte_code else "--no-compile"]
    command += ["-c", "install/constraints.txt", "-e", ".[dev]" if with_tests else "."]
    log = []
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    ) as pip:
        for line in pip.stdout or ():
            log.append(line)
            if line.startswith(("Collecting", "Installing collected")):
                say("      " + " ".join(line.split()[:2]).replace("collected", "them"))
    if pip.returncode:
        say("".join(log[-25:]))
        raise SetupError(
            "pip failed, as it says above. Behind a proxy, set HTTPS_PROXY or PIP_INDEX_URL, and "
            "run this again."
        )
    stamp.write_text(enough[-1], encoding="ascii")


def set_up(command: str) -> None:
    if sys.version_info < LEAST_PYTHON:
        raise SetupError(f"This is Python {sys.version.split()[0]}. Install Python 3.11 or later.")
    started = time.monotonic()
    make_environment()
    # Compiling every module takes over a minute, and few are ever imported: those are kept on
    # first use. The add-in's folder may turn read-only before that.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    install(with_tests=command == "test", with_byte_code=command == "excel")
    say("[3/3] Compiling the numerical kernels (about a minute, once)")
    if python("-m", "pricer_xl", "warm"):
        raise SetupError(f"The kernels did not compile. Delete {VENV}, and run this again.")
    say(f"Ready in {time.monotonic() - started:.0f} s.\n")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=["demo", "test", "excel", "uninstall"])
    parser.add_argument("words", nargs=argparse.REMAINDER, help="passed on to the command")
    arguments = parser.parse_args()
    try:
        if arguments.command == "uninstall" and works("-c", "import pricer_xl"):
            return python("-m", "pricer_xl", "addin", "uninstall")
        set_up(arguments.command)
        if arguments.command == "test":
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores
            return python("-m", "pytest", *WORKERS, *arguments.words, folder=ROOT)
        if arguments.command == "excel":
            addin = ("-m", "pricer_xl", "addin")
            return python(*addin, "install", *arguments.words) or python(
                *addin, "doctor", *arguments.words
            )
        words = ["demo"] if arguments.command == "demo" else ["addin", "uninstall"]
        return python("-m", "pricer_xl", *words, *arguments.words)
    except SetupError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
