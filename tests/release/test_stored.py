"""What a release stored opens whole today."""

import csv
import json

import pytest

import solver_service
from tests.release.comparing import differences
from tests.release.programs import records, studies
from tests.release.releases import TODAY


def changes(released, today, tolerance=0.0):
    return differences(released, json.loads(json.dumps(today)), tolerance=tolerance)


def test_a_released_state_directory_is_served(release, tmp_path):
    examples = release.source / "datasets"
    bar = tmp_path / "bar"
    bar.touch()
    token = release.command("tokens", "create", "planners", "--state-dir", tmp_path / "state", cwd=tmp_path).strip()
    with release.server(tmp_path) as server:
        jobs = release.program("fill_server", server.address, token, examples, bar, cwd=tmp_path)
    assert jobs["under_way"]["finished"] == 1
    assert [status["finished"] for status in jobs["waiting"].values()] == [0, 0]
    assert jobs["finished"]["frame"]["result"]["numbers"]["sensitivity"]
    bar.unlink()

    with TODAY.server(tmp_path) as server, solver_service.Client(server.address, token=token) as client:
        with solver_service.Client(server.address) as stranger, pytest.raises(solver_service.ServiceError) as refused:
            list(stranger.jobs())
        assert refused.value.code == "UNAUTHENTICATED"
        assert len(list(client.jobs())) == 5

        for name, stored in jobs["finished"].items():
            job = client.job(stored["status"]["id"])
            assert changes(stored["status"], records.status(job.status())) == []
            assert changes(stored["result"], records.whole(job.result())) == []
            resumed = client.job(jobs["waiting"][name]["id"]).result()
            assert changes(stored["result"]["numbers"], records.numbers(resumed), tolerance=1e-8) == []
        assert [one.objective for one in client.job(jobs["under_way"]["id"]).result()] == [1, 2, 3]

        # A program that repeats a request after the upgrade still gets its job, and not a second one.
        for name, study in (("frame", studies.varied(examples)), ("file", studies.plain(examples))):
            assert client.submit(study, request_id=name).id == jobs["finished"][name]["status"]["id"]


def columns_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {column[0]: list(column[1:]) for column in zip(*csv.reader(file), strict=True)}


def contents(folder):
    tables = {path.name: columns_in(path) for path in folder.glob("*.csv")}
    files = {path.relative_to(folder).as_posix(): None for path in folder.rglob("*")}
    return {"files": files, "tables": tables, "provenance": json.loads((folder / "provenance.json").read_text())}


def test_a_released_results_folder_loads_and_is_saved_again(release, tmp_path):
    saved = tmp_path / "saved"
    released = release.program("save_result", release.source / "datasets", saved, cwd=tmp_path)
    assert released["numbers"]["sensitivity"]
    assert released["provenance"]["inputs"]
    written = contents(saved)
    loaded = solver_service.load(saved)
    assert changes(released, records.whole(loaded)) == []

    for folder in (tmp_path / "again", saved):
        solver_service.save(loaded, folder)
        assert changes(released, records.whole(solver_service.load(folder))) == []
        assert changes(written, contents(folder)) == []
