"""The server under load: `python -m benchmarks.service latency|throughput|chaos|cancel`."""

import contextlib
import random
import signal
import statistics
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from benchmarks import instances
from benchmarks.measure import main, timed
from solver_service import Client, ServiceError, Study, engine
from tests.support import DATASETS, SHARED, Server, until

SMALL = {"formulation": "cge", "data": {"sam": DATASETS / "fiscal" / "sam.csv"}}


@contextlib.contextmanager
def serving(workers):
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "--workers", workers) as server,
        Client(server.address) as client,
    ):
        yield server, client


def sweep(study, count, start=0.0):
    steps = {"target": "tariff_rate", "scale": {"from": start, "to": 2, "steps": count}}
    return study | {"scenarios": {"tariffs": {"sweep": steps}}}


def latency():
    """Each call is a new study on warm data: the base and one scenario, with every table."""
    studies = [
        Study.load(SMALL | {"scenarios": {"a": {"shocks": [{"target": "tariff_rate", "scale": k / 300}]}}})
        for k in range(300)
    ]
    data = engine.DataSet(studies[0], studies[0].contents())

    def in_process(study):
        run = engine.Run(study, lambda: data)
        run.check()
        return list(run)

    with serving(2) as (_, client):
        for name, solve in (("in process", in_process), ("Client.solve", client.solve), ("Client.run", client.run)):
            seconds = [timed(lambda: solve(study))[0] for study in studies]  # noqa: B023
            print(f"{name:14} median {1000 * statistics.median(seconds[50:]):.1f} ms")


def _batch_seconds(study):
    """In one process; on a new server until all is stored; and to fetch it. Both sides prepare the model."""
    alone, solved = timed(lambda: sum(one.termination == "solved" for one in engine.open_study(study)[0]))
    with serving(2) as (_, client):
        client.run(SMALL)
        served, status = timed(lambda: client.submit(study).wait())
        fetched, streamed = timed(lambda: sum(1 for _ in client.job(status.id).stream()))
    assert streamed == status.solved == solved == status.total
    return alone, served, fetched


def throughput(count="10000"):
    sam = SHARED / "sam" / "IFPRI_SAM_ETH_2022_SAM.csv"
    for tables in (None, ["macro"]):
        study = sweep({"formulation": "cge", "data": {"sam": sam}, "tables": tables}, int(count))
        runs = np.array([_batch_seconds(study) for _ in range(3)])
        (alone, served, fetched), ratios = np.median(runs, axis=0), np.sort(runs[:, 0] / runs[:, 1])
        print(
            f"tables {tables or 'all'}: one process {alone:.1f} s, two workers {served:.1f} s, {ratios[1]:.2f} times "
            f"({ratios[0]:.2f} to {ratios[2]:.2f}); fetching {fetched:.1f} s"
        )


def chaos():
    """Fifty clients for a minute. A worker is killed every two seconds or so, and the server twice."""
    with serving(2) as (server, monitor):
        end, up, waits = time.monotonic() + 60, threading.Event(), []
        up.set()

        def work(number):
            counts = np.zeros(4, int)
            with Client(server.address) as client:
                client.is_serving()
                while time.monotonic() < end:
                    results = list(client.submit(sweep(SMALL, 10, number / 100)).stream())
                    names = [one.name for one in results]
                    counts += (
                        11,
                        11 - len(set(names)),
                        len(names) - len(set(names)),
                        sum(one.termination != "solved" for one in results),
                    )
            return counts

        def check_health():
            while time.monotonic() < end:
                up.wait()
                born = server.process.pid
                with contextlib.suppress(ServiceError):
                    seconds, _ = timed(monitor.is_serving)
                    if up.is_set() and born == server.process.pid:
                        waits.append(seconds)
                time.sleep(0.02)

        with ThreadPoolExecutor(51) as threads:
            tallies, health = threads.map(work, range(50)), threads.submit(check_health)
            restarts, chance, kills = [end - 40, end - 20], random.Random(0), 0
            while time.monotonic() < end:
                time.sleep(chance.uniform(1, 3))
                if restarts and time.monotonic() > restarts[0]:
                    restarts.pop(0)
                    up.clear()
                    server.stop(signal.SIGKILL)
                    server.start()
                    monitor.is_serving()
                    up.set()
                elif workers := psutil.Process(server.process.pid).children():
                    with contextlib.suppress(psutil.NoSuchProcess):
                        chance.choice(workers).kill()
                        kills += 1
            accepted, lost, repeated, unsolved = sum(tallies)
            health.result()
        print(
            f"{accepted:,} scenarios, {kills} workers killed: {lost} lost, {repeated} duplicated, {unsolved} unsolved"
        )
        print(f"{len(waits):,} health checks, 99th percentile {1000 * np.percentile(waits, 99):.0f} ms")


def cancel():
    with serving(1) as (_, client):
        for instance, variant in (("tscflp/PSC1-C3-50.txt", "tscflp"), ("orlib/capb.txt", "cflp_capacity_6000")):
            job = client.submit(instances.study(instance, variant))
            until(lambda: job.status().state == "running")  # noqa: B023
            time.sleep(3)
            seconds, _ = timed(job.cancel)
            print(f"{instance}: cancelled in {seconds:.2f} s, ended as {job.result()[0].termination}")


if __name__ == "__main__":
    main(latency=latency, throughput=throughput, chaos=chaos, cancel=cancel)
