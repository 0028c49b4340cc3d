"""The same jobs on a real Dask scheduler and workers, all on loopback."""

import contextlib
import json
import subprocess
import sys

import psutil
import pytest

from tests.service.harness import ENVIRONMENT, batch, entries, odd_one, serving, wait_until_gone
from tests.support import DATASETS, solved, until, values

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            process = stack.enter_context(
                subprocess.Popen(command, env=ENVIRONMENT, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", 0, "--scheduler-file", file := folder / "scheduler.json")
        address = json.loads(until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
            "address"
        ]
        workers = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        _, client = stack.enter_context(serving(folder, "--dask", address, "--worker-memory", "500M", workers=2))
        yield client, workers


def test_the_results_are_the_same_and_come_from_the_cluster(cluster):
    client, workers = cluster
    study = DATASETS / "fiscal" / "study.yaml"
    for here, there in zip(solved(study), client.run(study), strict=True):
        assert values(there, "macro").tolist() == pytest.approx(values(here, "macro").tolist(), abs=1e-7)
    pid = int(client.run(batch(0))[0].columns["pid"]["value"][0])
    assert psutil.Process(pid).ppid() in [worker.pid for worker in workers]


@pytest.mark.parametrize("limit", [None, 0.5])
def test_cancel_and_time_limits_keep_the_best_plan(cluster, tmp_path, limit):
    job = cluster[0].submit(batch(0, does="ignore", diary=str(tmp_path / "diary")) | {"solver": {"time_limit": limit}})
    next(status for status in job.watch() if status.progress)
    if limit is None:
        job.cancel()
    assert [(one.termination, one.objective) for one in job.result()] == [("feasible", 42)]
    wait_until_gone(*entries(tmp_path / "diary")[0][1:])


def test_the_memory_limit_holds(cluster):
    assert "memory limit" in cluster[0].run(odd_one(does="swell"))["odd"].message


def test_losing_a_worker_loses_no_scenario(cluster):
    client, workers = cluster
    job = client.submit(batch(80, seconds=0.03))
    until(lambda: job.status().finished > 10)
    children = psutil.Process(workers[0].pid).children()
    workers[0].kill()
    assert [one.objective for one in job.result()] == list(range(81))
    wait_until_gone(*(child.pid for child in children))
