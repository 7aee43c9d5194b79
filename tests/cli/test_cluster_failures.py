"""A cluster that cannot finish gives a clear error, in bounded time."""

import subprocess
import sys
import time

import pytest

from pricer_xl.actions import cluster
from pricer_xl.cells.errors import PricerError

# Given "bare", it cannot import pricer-xl.
SCHEDULER = """
import asyncio, sys, distributed
if sys.argv[1] == "bare":
    sys.modules["pricer_xl"] = None
async def serve():
    local = dict(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0")
    async with distributed.Scheduler(**local) as own:
        print(own.address, flush=True)
        await own.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys, distributed
if sys.argv[1] == "bare":
    sys.modules["pricer_xl"] = None
async def serve():
    local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
    async with distributed.Worker(sys.argv[2], nthreads=1, **local) as own:
        print(flush=True)
        await own.finished()
asyncio.run(serve())
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS", 1.0)
    monkeypatch.setattr(cluster, "_CHECK_EVERY", 0.2)
    started = []

    def run(script, *words):
        command = [sys.executable, "-c", script, *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        started.append(process := subprocess.Popen(command, cwd=tmp_path, text=True, **pipes))
        return process, process.stdout.readline().strip()

    yield run
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_the_last_worker_or_the_scheduler_dies(start, monkeypatch, lost):
    scheduler, address = start(SCHEDULER, "whole")
    worker, _ = start(WORKER, "whole", address)
    results = cluster._results

    def after_the_loss(client, tasks):
        {"worker": worker, "scheduler": scheduler}[lost].kill()
        return results(client, tasks)

    monkeypatch.setattr(cluster, "_results", after_the_loss)
    began = time.monotonic()
    with pytest.raises(
        PricerError, match="no worker" if lost == "worker" else "The cluster failed"
    ):
        list(cluster.on_cluster(address, [None]))
    assert time.monotonic() - began < 60


@pytest.mark.parametrize("kinds", [("bare", "whole"), ("whole", "bare")])
def test_the_scheduler_or_a_worker_lacks_the_package(start, kinds):
    _, address = start(SCHEDULER, kinds[0])
    start(WORKER, kinds[1], address)
    with pytest.raises(PricerError, match="have pricer-xl"):
        list(cluster.on_cluster(address, [None]))
