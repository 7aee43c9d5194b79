"""Stored kernels are never stale, and a store that cannot be used costs time and nothing else."""

import importlib
import pkgutil
import sys

import numpy as np
import pytest

import quant
from quant.numerics.compiling import kernel_store, machine_code
from quant.numerics.compiling.fingerprint import fingerprint

HEAD = """import numpy as np
from typing import NamedTuple
from quant.numerics.compiling.kernels import *
"""
PAIR = "class Pair(NamedTuple):\n    {}: int\n    {}: int\n"
# What another file holds, how the kernel gets it, and what the kernel returns.
USES = {
    "a constant": ("BASE = {}", "from inner import BASE", "BASE"),
    "a module's constant": ("BASE = {}", "import inner", "inner.BASE"),
    "an array": ("TABLE = np.arange(2000); TABLE[999] = {}", "from inner import *", "TABLE[999]"),
    "a kernel": ("@kernel\ndef base():\n    return {}", "from inner import base", "base()"),
    "a kernel's constant": ("@kernel\ndef f():\n    return B\nB = {}", "import inner", "inner.f()"),
    "a default": ("B = {}\n@kernel\ndef f(b=B):\n    return b", "from inner import f", "f()"),
    "a nested function's": ("BASE = {}", "from inner import BASE", "[BASE for _ in range(1)][0]"),
}


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_store, "folders", lambda: [tmp_path / "store"])
    return tmp_path / "store"


@pytest.fixture
def run(store, tmp_path, monkeypatch):
    """Import two new files as a new process would. Gives `top`'s value, and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(inner="", imports="", body="7", parameters="", arguments=lambda inner: ()):
        outer = f"{imports}\n@kernel\ndef top({parameters}):\n    return {body}\n"
        for name, text in (("inner", inner), ("outer", outer)):
            (tmp_path / f"{name}.py").write_text(HEAD + text, encoding="utf-8")
        importlib.invalidate_caches()
        before = len(kernel_store.newly_compiled)
        try:
            given = arguments(importlib.import_module("inner"))
            value = importlib.import_module("outer").top(*given)
        finally:
            del sys.modules["inner"], sys.modules["outer"]
        return value, len(kernel_store.newly_compiled) > before

    return run


@pytest.mark.parametrize("use", USES)
def test_a_kernel_follows_a_change_in_another_file(run, use):
    inner, imports, body = USES[use]
    assert run(inner.format(1), imports, body) == (1, True)
    assert run(inner.format(1) + "\n# A comment changes nothing.", imports, body) == (1, False)
    assert run(inner.format(100), imports, body) == (100, True)


def test_a_kernel_follows_the_order_of_a_named_tuple(run):
    for names, expected in (("ab", 1), ("ba", 2)):
        found = run(PAIR.format(*names), "", "pair.a", "pair", lambda inner: [inner.Pair(1, 2)])
        assert found == (expected, True)


def test_every_kernel_can_be_stored_and_follows_same_time(monkeypatch):
    modules = [
        importlib.import_module(m.name) for m in pkgutil.walk_packages(quant.__path__, "quant.")
    ]
    kernels = {v for m in modules for v in vars(m).values() if hasattr(v, "kernel_fingerprint")}
    before = {kernel: fingerprint(kernel.py_func) for kernel in kernels}
    users = {kernel for kernel in kernels if "SAME_TIME" in kernel.py_func.__code__.co_names}
    for kernel in users:
        monkeypatch.setitem(kernel.py_func.__globals__, "SAME_TIME", 1e-6)
    assert {k for k in kernels if fingerprint(k.py_func) != before[k]} == users != set()


def test_a_value_whose_changes_cannot_be_seen_is_not_stored(run, store):
    assert run("real = object()", "from inner import real", "complex(7, 1).real") == (7, True)
    assert not store.exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-1]),
        lambda path: path.write_bytes(np.random.default_rng(0).bytes(5000)),
        lambda path: kernel_store._write(path.name, b"whole, but from another Numba"),
    ],
    ids=["empty", "cut short", "noise", "foreign"],
)
def test_a_damaged_file_is_compiled_again_and_mended(run, store, damage):
    run()
    damage(*store.iterdir())
    assert [run(), run()] == [(7, True), (7, False)]


def test_a_file_under_anothers_name_is_not_run(run, store):
    run(body="8")
    other = next(store.iterdir()).read_bytes()
    run()
    next(store.iterdir()).write_bytes(other)
    assert run() == (7, True)


def test_a_store_that_is_no_folder_is_done_without(run, store):
    store.write_bytes(b"")
    assert [run(), run()] == [(7, True)] * 2


@pytest.mark.parametrize("part", ["CompileResult", "serialize", "rtsys", None])
def test_a_numba_whose_private_parts_differ_only_compiles(run, part, monkeypatch):
    if part != "serialize":
        run()
    if part is None:
        monkeypatch.delattr(quant.numerics.compiling, "machine_code")
        monkeypatch.setitem(sys.modules, machine_code.__name__, None)
    else:
        monkeypatch.setattr(machine_code, part, object())
    assert [run(), run()] == [(7, True)] * 2


def test_the_store_is_cold_once_a_kernel_is_lost(run, store):
    run()
    (file,) = store.iterdir()
    assert not kernel_store.is_warm()
    kernel_store.mark_warm([file.name])
    assert kernel_store.is_warm()
    file.write_bytes(b"")
    assert not kernel_store.is_warm()
