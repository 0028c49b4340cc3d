"""The SQLite ledger of jobs and their results. A result and its job's counters change in one transaction."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from solver_service.jobs.errors import NotFoundError, StateDirectoryError, writing
from solver_service.study.reports import JobState, JobStatus

FILE_NAME = "ledger.sqlite"

# Entry n takes a ledger from version n to version n + 1. Released entries never change. Studies and result parts are
# serialised messages of solver_service.v1.
MIGRATIONS = [
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, team TEXT NOT NULL, request_id TEXT,
        study_key TEXT NOT NULL, formulation TEXT NOT NULL, total INTEGER NOT NULL,
        finished INTEGER NOT NULL DEFAULT 0, solved INTEGER NOT NULL DEFAULT 0, cancelled INTEGER NOT NULL DEFAULT 0,
        bytes INTEGER NOT NULL, created REAL NOT NULL, ended REAL, UNIQUE (team, request_id));
    CREATE INDEX jobs_by_team ON jobs (team, number);
    CREATE TABLE studies (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, study BLOB NOT NULL);
    CREATE TABLE inputs (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, data_id TEXT NOT NULL, PRIMARY KEY (job, data_id));
    CREATE TABLE results (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, scenario INTEGER NOT NULL, part INTEGER NOT NULL,
        sequence INTEGER NOT NULL, last INTEGER NOT NULL, content BLOB NOT NULL, PRIMARY KEY (job, scenario, part));
    CREATE UNIQUE INDEX results_by_sequence ON results (job, sequence, part);
    """,
]

_BATCH_BYTES = 2 << 20


@dataclass(frozen=True)
class JobRecord:
    number: int
    id: str
    team: str
    request_id: str | None
    study_key: str
    formulation: str
    total: int
    finished: int
    solved: int
    cancelled: int
    bytes: int
    created: float
    ended: float | None

    def status(self) -> JobStatus:
        if self.ended is None:
            state = JobState.RUNNING if self.finished else JobState.QUEUED
        else:
            state = JobState.CANCELLED if self.cancelled else JobState.DONE
        created, ended = (
            datetime.fromtimestamp(self.created, UTC),
            self.ended and datetime.fromtimestamp(self.ended, UTC),
        )
        return JobStatus(
            self.id, self.formulation, state, self.total, self.finished, self.solved, created, ended or None
        )


class Finished(NamedTuple):
    scenario: int
    solved: bool
    parts: Sequence[bytes]


class Part(NamedTuple):
    """`position` is the scenario's place in the order asked for."""

    position: int
    scenario: int
    part: int
    last: bool
    content: bytes


class Ledger:
    """Use it from one thread at a time."""

    def __init__(self, state: Path) -> None:
        self._db = sqlite3.connect(state / FILE_NAME, isolation_level=None, check_same_thread=False)
        try:
            self._open(state)
        except BaseException:
            self._db.close()
            raise

    def _open(self, state: Path) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise StateDirectoryError(
                f"{state} was written by a newer solver-service (format {version}). Upgrade this one."
            )
        for setting in ("page_size = 16384", "auto_vacuum = INCREMENTAL", "journal_mode = WAL", "foreign_keys = ON"):
            self._db.execute(f"PRAGMA {setting}")
        self._db.execute(f"PRAGMA journal_size_limit = {32 << 20}")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _transaction(self, *, flush: bool = True) -> Iterator[None]:
        """Without `flush`, a commit survives the process being killed, but a power cut may undo it, whole."""
        with writing():
            self._db.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    def _jobs(self, condition: str, *values: object) -> list[JobRecord]:
        return [JobRecord(*row) for row in self._db.execute(f"SELECT * FROM jobs WHERE {condition}", values)]

    def add(
        self,
        job_id: str,
        team: str,
        request_id: str,
        key: str,
        formulation: str,
        total: int,
        study: bytes,
        data: Sequence[str],
    ) -> JobRecord:
        with self._transaction():
            number = self._db.execute(
                "INSERT INTO jobs (id, team, request_id, study_key, formulation, total, bytes, created) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (job_id, team, request_id or None, key, formulation, total, len(study), time.time()),
            ).lastrowid
            self._db.execute("INSERT INTO studies VALUES (?, ?)", (number, study))
            self._db.executemany("INSERT INTO inputs VALUES (?, ?)", ((number, data_id) for data_id in data))
        return self.get(team, job_id)

    def get(self, team: str, job_id: str) -> JobRecord:
        for job in self._jobs("id = ? AND team = ?", job_id, team):
            return job
        raise NotFoundError(f"There is no job '{job_id[:80]}'. `solver-service jobs list` shows the jobs.")

    def requested(self, team: str, request_id: str) -> JobRecord | None:
        return next(iter(self._jobs("team = ? AND request_id = ?", team, request_id)), None)

    def page(self, team: str, before: int, size: int) -> list[JobRecord]:
        return self._jobs("team = ? AND number < ? ORDER BY number DESC LIMIT ?", team, before, size)

    def unfinished(self) -> list[JobRecord]:
        return self._jobs("ended IS NULL ORDER BY number")

    def ended_before(self, moment: float) -> list[JobRecord]:
        return self._jobs("ended < ?", moment)

    def study(self, job: int) -> bytes:
        return self._db.execute("SELECT study FROM studies WHERE job = ?", (job,)).fetchone()[0]

    def finished_scenarios(self, job: int) -> set[int]:
        return {
            index for (index,) in self._db.execute("SELECT scenario FROM results WHERE job = ? AND part = 0", (job,))
        }

    def base(self, job: int) -> bytes:
        """The base scenario's parts, which joined are one message; nothing if it has no result yet."""
        rows = self._db.execute("SELECT content FROM results WHERE job = ? AND scenario = 0 ORDER BY part", (job,))
        return b"".join(content for (content,) in rows)

    def data_in_use(self) -> set[tuple[str, str]]:
        return set(self._db.execute("SELECT DISTINCT team, data_id FROM inputs JOIN jobs ON job = number"))

    def used(self, team: str) -> int:
        return int(self._db.execute("SELECT total(bytes) FROM jobs WHERE team = ?", (team,)).fetchone()[0])

    def record(self, job: int, results: Sequence[Finished]) -> JobRecord:
        """A result lost to a power cut is solved again, so only the job's last one waits for the disk."""
        (before,) = self._jobs("number = ?", job)
        finished = before.finished + len(results)
        rows = (
            (job, result.scenario, part, sequence, part == len(result.parts) - 1, content)
            for sequence, result in enumerate(results, before.finished)
            for part, content in enumerate(result.parts)
        )
        size = sum(len(part) for result in results for part in result.parts)
        with self._transaction(flush=finished == before.total):
            self._db.executemany("INSERT INTO results VALUES (?, ?, ?, ?, ?, ?)", rows)
            self._db.execute(
                "UPDATE jobs SET finished = ?, solved = solved + ?, bytes = bytes + ?, ended = ? WHERE number = ?",
                (
                    finished,
                    sum(result.solved for result in results),
                    size,
                    time.time() if finished == before.total else None,
                    job,
                ),
            )
        return self._jobs("number = ?", job)[0]

    def cancel(self, job: int) -> None:
        with self._transaction():
            self._db.execute("UPDATE jobs SET cancelled = 1 WHERE number = ? AND ended IS NULL", (job,))

    def parts(self, job: int, position: int, part: int, *, study_order: bool) -> list[Part]:
        """The next parts from this one on, to a bounded size."""
        order = "scenario" if study_order else "sequence"
        rows = self._db.execute(
            f"SELECT {order}, scenario, part, last, content FROM results WHERE job = ? AND ({order}, part) >= (?, ?) "
            f"ORDER BY {order}, part LIMIT 1000",
            (job, position, part),
        )
        found, size = [], 0
        for row in rows:
            found.append(Part(*row))
            size += len(found[-1].content)
            if size >= _BATCH_BYTES:
                break
        rows.close()
        return found

    def delete(self, job: int) -> None:
        with self._transaction():
            self._db.execute("DELETE FROM jobs WHERE number = ?", (job,))
        with writing():
            self._db.executescript("PRAGMA incremental_vacuum;")
