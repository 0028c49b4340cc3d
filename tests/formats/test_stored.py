"""Samples of each stored format's versions. They never change, and every later version must open them."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

import solver_service
from tests.support import Server, values

HERE = Path(__file__).parent
# The prior is [[1, 2], [2, 4]], which has rank one, so RAS gives each row total times each column total over their sum.
BALANCED = [4 * 5 / 10, 4 * 5 / 10, 6 * 5 / 10, 6 * 5 / 10]


def test_state_directory_1(tmp_path):
    """It has a token, an uploaded data frame, a finished job, and one that was accepted but not begun."""
    state = shutil.copytree(HERE / "state-1", tmp_path / "state")
    with contextlib.closing(sqlite3.connect(state / "ledger.sqlite")) as ledger:
        ledger.executescript((state / "ledger.sql").read_text())
    with Server(tmp_path, "--workers", 1) as server, solver_service.Client(server.address, token="sample") as client:
        jobs = list(client.jobs())
        assert len(jobs) == 2
        for job in jobs:
            assert values(client.job(job.id).result()["base"], "balanced").tolist() == pytest.approx(BALANCED)


def test_saved_result_1():
    result = solver_service.load(HERE / "result-1.ssr")
    assert values(result["base"], "balanced").tolist() == pytest.approx(BALANCED)
    assert result.provenance["study"]["options"] == {"method": "ras"}
