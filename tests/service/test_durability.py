"""Jobs outlive their workers and their server."""

import resource
import signal
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from solver_service import Client, ServiceError
from solver_service.jobs import ledger
from solver_service.study import JobNotFoundError
from tests.service.harness import batch, entries, odd_one, serving, wait_until_gone
from tests.support import COMMAND, DATASETS, Server, cli, until


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("faulty"), "--worker-memory", "500M") as (_, client):
        yield client


def test_a_killed_server_resumes_and_so_do_the_clients_streams(tmp_path):
    diary = tmp_path / "diary"
    with serving(tmp_path, workers=2) as (server, client), ThreadPoolExecutor() as threads:
        job = client.submit(batch(200, seconds=0.01, diary=str(diary)), request_id="once")
        server.stop(signal.SIGKILL)
        server.start()
        streamed, watched = threads.submit(lambda: list(job.stream())), threads.submit(job.wait)
        until(lambda: job.status().finished > 40)
        kept, workers = [one.name for one in job.stream(wait=False)], psutil.Process(server.process.pid).children()
        server.stop(signal.SIGKILL)
        wait_until_gone(*(worker.pid for worker in workers))
        server.start()
        assert sorted(one.objective for one in streamed.result()) == list(range(201))
        assert (watched.result().finished, watched.result().solved) == (201, 201)
        assert sum(name in kept for name, *_ in entries(diary)) <= len(kept) + 2
        assert client.submit(batch(200, seconds=0.01, diary=str(diary)), request_id="once").id == job.id
        with pytest.raises(ServiceError, match="another study"):
            client.submit(batch(3), request_id="once")


@pytest.mark.parametrize(
    ("does", "tries", "reason"), [("crash", 3, "status 9"), ("swell", 3, "memory limit"), ("raise", 1, "on purpose")]
)
def test_a_bad_scenario_fails_alone(faulty, tmp_path, does, tries, reason):
    result = faulty.run(odd_one(does=does, diary=str(tmp_path / "diary")))
    assert [one.termination for one in result] == ["solved", "failed", "solved"]
    assert reason in result["odd"].message
    assert len(entries(tmp_path / "diary")) == tries


def test_a_crash_among_quick_scenarios_is_pinned_on_its_own_scenario(faulty):
    study = batch(300)
    study["scenarios"] |= {"odd": {"options": {"does": "crash"}}, "m": study["scenarios"]["n"]}
    result = faulty.run(study)
    assert [one.objective for one in result] == [*range(301), None, *range(1, 301)]


def test_cancel_asks_first(faulty, tmp_path):
    job = faulty.submit(batch(5, seconds=600, diary=str(tmp_path / "diary")))
    until(lambda: entries(tmp_path / "diary"))
    assert job.cancel().state == "cancelled"
    result = job.result()
    assert ([one.termination for one in result], result[0].message) == (["cancelled"] * 6, "It stopped when asked.")
    assert faulty.run(batch(0))[0].columns["pid"]["value"][0] == int(entries(tmp_path / "diary")[0][1])


@pytest.mark.parametrize("how", ["cancel", "time limit", "deadline"])
def test_a_solver_that_will_not_stop_is_killed_and_its_best_plan_kept(faulty, tmp_path, how):
    study = batch(0, does="ignore", diary=str(tmp_path / "diary"))
    if how == "deadline":
        faulty.run(batch(0))
        with pytest.raises(ServiceError) as caught:
            faulty.solve(study, timeout=2)
        assert caught.value.code == "DEADLINE_EXCEEDED"
    else:
        job = faulty.submit(study | {"solver": {"time_limit": 0.2 if how == "time limit" else None}})
        assert next(status for status in job.watch() if status.progress).progress["base"].objective == 42
        if how == "cancel":
            job.cancel()
        (best,) = job.result()
        assert (best.termination, best.objective, best.limit) == ("feasible", 42, None if how == "cancel" else "time")
        assert best.tables["echo"]["value"].tolist() == [42]
    wait_until_gone(*entries(tmp_path / "diary")[0][1:])


def test_sigterm_finishes_what_runs_and_keeps_the_rest(tmp_path):
    diary = tmp_path / "diary"
    with serving(tmp_path) as (server, client):
        job = client.submit(batch(2, seconds=0.7, diary=str(diary)))
        until(lambda: entries(diary))
        workers = psutil.Process(server.process.pid).children()
        assert server.stop() == 0
        wait_until_gone(*(worker.pid for worker in workers))
        assert len(entries(diary)) < 3
        server.start()
        assert [one.objective for one in job.result()] == [0, 1, 2]
        assert len(entries(diary)) == 3


def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path):
    """A limit on file size makes writes fail as on a full disk, and can be lifted from outside."""
    with serving(tmp_path) as (server, client):
        first = client.submit(batch(2))
        first.wait()
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2 << 20, resource.RLIM_INFINITY))
        with pytest.raises(ServiceError, match="disk is full") as caught:
            client.upload(bytes(3 << 20))
        assert caught.value.code == "RESOURCE_EXHAUSTED"
        job = client.submit(batch(5, rows=200_000))
        until(lambda: "disk is full" in job.status().message)
        assert [one.objective for one in first.result()] == [0, 1, 2]
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert [one.columns["echo"]["value"].sum() for one in job.result()] == [200_000 * k for k in range(6)]


def test_two_servers_cannot_share_a_state_directory(server):
    done = subprocess.run(
        [*COMMAND, "serve", "--port", "0", "--state-dir", server.state], capture_output=True, text=True
    )
    assert (done.returncode, "Another server" in done.stderr) == (2, True)


def test_ended_jobs_expire(tmp_path):
    with serving(tmp_path, "--retention-days", "0.00001") as (server, client):
        job = client.submit(batch(1))
        until(lambda: server.events("job expired"))
        with pytest.raises(JobNotFoundError):
            job.status()


def test_a_backup_of_a_running_server_can_be_served(server, client, tmp_path):
    job = client.submit(DATASETS / "gras" / "study.yaml")
    expected = job.result().to_dict()
    assert cli("backup", tmp_path / "state", "--state-dir", server.state).status == 0
    assert cli("backup", tmp_path / "state", "--state-dir", server.state).status == 2
    with Server(tmp_path, "--workers", 1) as restored, Client(restored.address) as other:
        assert other.job(job.id).result().to_dict() == expected
        assert other.upload((DATASETS / "gras" / "prior.csv").read_bytes()) in {
            path.name for path in restored.state.glob("data/*/*")
        }


def test_a_ledger_is_migrated_whole_or_not_at_all_and_a_newer_one_is_refused(tmp_path, monkeypatch):
    opened, known = ledger.Ledger(tmp_path), list(ledger.MIGRATIONS)
    opened.add("job", "team", "", "key", "cge", 1, b"study", [])
    opened.close()
    monkeypatch.setattr(ledger, "MIGRATIONS", [*known, "CREATE TABLE later (x); not sql;"])
    with pytest.raises(sqlite3.Error):
        ledger.Ledger(tmp_path)
    monkeypatch.setattr(ledger, "MIGRATIONS", [*known, "CREATE TABLE later (x);"])
    opened = ledger.Ledger(tmp_path)
    assert opened.study(opened.get("team", "job").number) == b"study"
    opened.close()
    monkeypatch.undo()
    with pytest.raises(ledger.StateDirectoryError, match="newer"):
        ledger.Ledger(tmp_path)
