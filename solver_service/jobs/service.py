"""The life of a job, from acceptance to deletion. Every method acts for one team, and sees only that team's things."""

from __future__ import annotations

import asyncio
import dataclasses
import logging
import secrets
import sqlite3
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import filelock

from formulations.core.faults import InputError
from formulations.core.solving import Termination
from solver_service.jobs.errors import ConflictError, ExhaustedError, StateDirectoryError, UnavailableError
from solver_service.jobs.intake import Checkers, Received, receive_study
from solver_service.jobs.ledger import Finished, JobRecord, Ledger, Part
from solver_service.jobs.metrics import Metrics
from solver_service.jobs.scheduler import Batch, Scheduler
from solver_service.jobs.store import Store
from solver_service.jobs.supervisor import Executor, Task
from solver_service.study.reports import JobState, JobStatus
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.sources import file_messages

MOST_SOLVE_SCENARIOS = 100
MOST_SOLVE_BYTES = (4 << 20) - 4096
UNUSED_DATA_SECONDS = 24 * 3600

_UNUSED_UNDER_PRESSURE_SECONDS = 60
_log = logging.getLogger(__name__)
T = TypeVar("T")


@dataclass(frozen=True)
class Limits:
    """`queued` and `storage` hold for each team; sizes are in bytes."""

    queued: int = 1_000_000
    storage: int = 100 << 30
    upload: int = 1 << 30
    worker_memory: int | None = None
    retention_days: float | None = None


class JobService:
    """Owns a state directory. Make it, and call it, inside one event loop."""

    def __init__(self, state: Path, limits: Limits, metrics: Metrics) -> None:
        self._lock = filelock.FileLock(state / "lock", timeout=0, thread_local=False)
        try:
            state.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire()
            self._ledger, self._store = Ledger(state), Store(state)
        except filelock.Timeout:
            raise StateDirectoryError(
                f"Another server is using {state}. Stop it, or choose another --state-dir."
            ) from None
        except (OSError, sqlite3.Error) as error:
            raise StateDirectoryError(
                f"Cannot use {state}: {error}. Choose another --state-dir, or restore it."
            ) from None
        self._limits, self._metrics = limits, metrics
        self._ledger_thread = ThreadPoolExecutor(1, "ledger")
        self._checkers = Checkers(limits.worker_memory)
        self._active: dict[str, Batch] = {}
        self._held_up: dict[str, str] = {}
        self._admitting, self._describing = asyncio.Lock(), asyncio.Lock()
        self._background: set[asyncio.Future[Any]] = set()
        self._descriptions: list[pb.Formulation] = []
        self._stopping = False

    async def _db(self, method: Callable[..., T], *arguments: Any, **options: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(
            self._ledger_thread, lambda: method(*arguments, **options)
        )

    def _spawn(self, work: Any) -> asyncio.Future[Any]:
        """Run to the end, even if the caller goes away."""
        future = asyncio.ensure_future(work)
        self._background.add(future)
        future.add_done_callback(self._background.discard)
        return asyncio.shield(future)

    async def start(self, executors: Sequence[Executor]) -> None:
        self._scheduler = Scheduler(executors, self._metrics)
        self._metrics.queued.set_function(lambda: sum(len(batch.pending) for batch in list(self._active.values())))
        for job in await self._db(self._ledger.unfinished):
            study = pb.Study.FromString(await self._db(self._ledger.study, job.number))
            received = await asyncio.to_thread(receive_study, self._store, job.team, study, stored=True)
            base = await self._db(self._ledger.base, job.number)
            batch = self._activate(job, received, await self._db(self._ledger.finished_scenarios, job.number))
            batch.base = base
            _log.info("job resumed", extra={"job": job.id, "team": job.team, "remaining": len(batch.pending)})
            if job.cancelled:
                batch.stopping = True
                self._spawn(self._cancel_rest(batch))
        self._spawn(self._keep_house())
        self._spawn(self.descriptions(""))

    async def stop(self, drain_seconds: float) -> None:
        self._stopping = True
        await self._scheduler.drain(drain_seconds)
        await asyncio.to_thread(self._checkers.close)
        for batch in self._active.values():
            batch.notify()

    async def close(self) -> None:
        for future in self._background:
            future.cancel()
        await self._db(self._ledger.close)
        self._ledger_thread.shutdown()
        self._lock.release()

    def _check_running(self) -> None:
        if self._stopping:
            raise UnavailableError("The server is stopping. Accepted jobs resume when it is back.")

    async def _keep_house(self) -> None:
        days = self._limits.retention_days
        while True:
            try:
                for job in await self._db(self._ledger.ended_before, time.time() - days * 86400) if days else ():
                    await self._db(self._ledger.delete, job.number)
                    _log.info("job expired", extra={"job": job.id, "team": job.team})
                await self._collect(UNUSED_DATA_SECONDS)
            except (ExhaustedError, OSError) as error:
                _log.error("clean-up failed", extra={"reason": str(error)})
            await asyncio.sleep(min(3600, max(1, days * 8640)) if days else 3600)

    async def _collect(self, idle_seconds: float, team: str = "*") -> None:
        await self._db(lambda: self._store.collect(self._ledger.data_in_use(), idle_seconds, team))

    async def _room(self, team: str, wanted: int) -> None:
        for last_try in (False, True):
            used = await self._db(lambda: self._store.used(team) + self._ledger.used(team))
            if used + wanted <= self._limits.storage:
                return
            if not last_try:
                await self._collect(_UNUSED_UNDER_PRESSURE_SECONDS, team)
        raise ExhaustedError(f"This would pass the storage quota of {self._limits.storage:,} bytes. Delete old jobs.")

    def _check_upload(self, size: int) -> None:
        if size > self._limits.upload:
            raise ExhaustedError(f"The file is larger than this server's limit of {self._limits.upload:,} bytes.")

    def _check_queue(self, team: str, count: int) -> None:
        if (
            sum(len(batch.pending) for batch in self._active.values() if batch.team == team) + count
            > self._limits.queued
        ):
            quota = f"{self._limits.queued:,} waiting scenarios"
            raise ExhaustedError(f"This would pass the quota of {quota}. Wait for jobs to finish, or split the study.")

    async def descriptions(self, team: str) -> list[pb.Formulation]:
        async with self._describing:
            if not self._descriptions:
                self._descriptions = [
                    pb.Formulation.FromString(blob) for blob in await self._checkers.run(team, Task("describe"))
                ]
        return self._descriptions

    async def upload(self, team: str, chunks: AsyncIterator[bytes]) -> tuple[str, int]:
        upload = self._store.begin(team)
        try:
            async for chunk in chunks:
                self._check_upload(upload.size + len(chunk))
                await asyncio.to_thread(upload.write, chunk)
            async with self._admitting:
                await self._room(team, upload.size)
                return await asyncio.to_thread(upload.keep), upload.size
        finally:
            upload.discard()

    def data_size(self, team: str, data_id: str) -> int:
        return self._store.claim(team, data_id)

    async def _receive(self, team: str, study: pb.Study) -> Received:
        self._check_running()
        for source in file_messages(study).values():
            self._check_upload(len(source.content))
        small = len(study.scenarios) < 20 and study.ByteSize() < 100_000 and not any(s.sweeps for s in study.scenarios)
        return (
            receive_study(self._store, team, study)
            if small
            else await asyncio.to_thread(receive_study, self._store, team, study)
        )

    async def _check(self, team: str, received: Received) -> pb.ValidateStudyResponse:
        (reply,) = await self._checkers.run(team, dataclasses.replace(received.task, kind="check"))
        return pb.ValidateStudyResponse.FromString(reply)

    async def validate(self, team: str, study: pb.Study) -> pb.ValidateStudyResponse:
        return await self._check(team, await self._receive(team, study))

    async def solve(self, team: str, study: pb.Study) -> list[Sequence[bytes]]:
        """Each scenario's parts, with nothing stored. Cancelling the call stops the solvers."""
        received = await self._receive(team, study)
        count, use_a_job = len(received.names), "Submit it as a job."
        if count > MOST_SOLVE_SCENARIOS:
            raise InputError.at(
                "scenarios", f"Solve takes {MOST_SOLVE_SCENARIOS} scenarios, not {count:,}. {use_a_job}"
            )
        await self._check(team, received)
        self._check_queue(team, count)
        results: dict[int, Sequence[bytes]] = {}

        async def deliver(finished: Sequence[Finished]) -> None:
            results.update((result.scenario, result.parts) for result in finished)
            batch.notify()

        batch = Batch(
            f"solve-{secrets.token_hex(6)}",
            team,
            received.task,
            received.names,
            deque(range(count)),
            deliver,
            origins=received.origins,
        )
        self._active[batch.id] = batch
        self._scheduler.add(batch)
        try:
            while True:
                if sum(len(part) for parts in results.values() for part in parts) > MOST_SOLVE_BYTES:
                    raise ExhaustedError(f"The results do not fit in one reply. Choose fewer `tables`, or: {use_a_job}")
                if len(results) == count:
                    return [results[index] for index in range(count)]
                self._check_running()
                await batch.next_change().wait()
        finally:
            batch.stopping = True
            batch.pending.clear()
            del self._active[batch.id]

    async def submit(self, team: str, study: pb.Study, request_id: str) -> JobStatus:
        received = await self._receive(team, study)
        if known := await self._repeated(team, request_id, received):
            return known
        await self._check(team, received)
        for content in received.inline.values():
            await self.upload(team, _once(content))
        return await self._spawn(self._accept(team, received, request_id))

    async def _repeated(self, team: str, request_id: str, received: Received) -> JobStatus | None:
        job = await self._db(self._ledger.requested, team, request_id) if request_id else None
        if job and job.study_key != received.task.study:
            raise ConflictError(
                f"The request id '{request_id[:80]}' belongs to job {job.id}, of another study. Use a new id."
            )
        return self._status(job) if job else None

    async def _accept(self, team: str, received: Received, request_id: str) -> JobStatus:
        async with self._admitting:
            if known := await self._repeated(team, request_id, received):
                return known
            self._check_queue(team, len(received.names))
            await self._room(team, len(received.study))
            task = received.task
            details = task.study, received.formulation, len(received.names), received.study, task.data_ids
            job = await self._db(self._ledger.add, secrets.token_hex(8), team, request_id, *details)
            self._activate(job, received, set())
        self._metrics.jobs.labels(job.formulation).inc()
        _log.info(
            "job accepted", extra={"job": job.id, "team": team, "formulation": job.formulation, "total": job.total}
        )
        return self._status(job)

    def _activate(self, job: JobRecord, received: Received, finished: set[int]) -> Batch:
        async def deliver(results: Sequence[Finished]) -> None:
            while True:
                try:
                    now = await self._db(self._ledger.record, job.number, results)
                    break
                except (ExhaustedError, sqlite3.OperationalError) as error:
                    if job.id not in self._held_up:
                        _log.error("results cannot be stored", extra={"job": job.id, "reason": str(error)})
                    self._held_up[job.id] = f"{error} The job goes on by itself once it can be written."
                    batch.notify()
                    await asyncio.sleep(1)
            self._held_up.pop(job.id, None)
            if now.ended:
                del self._active[job.id]
                _log.info(
                    "job ended", extra={"job": job.id, "team": job.team, "solved": now.solved, "total": now.total}
                )
            batch.notify()

        pending = deque(index for index in range(job.total) if index not in finished)
        batch = self._active[job.id] = Batch(
            job.id, job.team, received.task, received.names, pending, deliver, origins=received.origins
        )
        self._scheduler.add(batch)
        return batch

    def _status(self, job: JobRecord) -> JobStatus:
        status, batch = job.status(), self._active.get(job.id)
        if batch is None or status.state.is_final:
            return status
        state = JobState.RUNNING if batch.started else status.state
        return dataclasses.replace(
            status, state=state, progress=dict(batch.progress), message=self._held_up.get(job.id, "")
        )

    async def get(self, team: str, job_id: str) -> JobStatus:
        return self._status(await self._db(self._ledger.get, team, job_id))

    async def page(self, team: str, before: int, size: int) -> tuple[list[JobStatus], int | None]:
        """The jobs, and where the next page starts if there is one."""
        jobs = await self._db(self._ledger.page, team, before, size + 1)
        return [self._status(job) for job in jobs[:size]], jobs[size - 1].number if len(jobs) > size else None

    async def _states(self, team: str, job_id: str) -> AsyncIterator[JobRecord]:
        """The job now, and again after each change, until it has ended."""
        while True:
            batch = self._active.get(job_id)
            changed = batch and batch.next_change()
            job = await self._db(self._ledger.get, team, job_id)
            yield job
            if job.ended:
                return
            self._check_running()
            await (changed.wait() if changed else asyncio.sleep(0.01))

    async def watch(self, team: str, job_id: str) -> AsyncIterator[JobStatus]:
        async for job in self._states(team, job_id):
            yield self._status(job)
            await asyncio.sleep(0 if job.ended else 0.02)

    async def results(
        self, team: str, job_id: str, start: int, *, wait: bool, study_order: bool
    ) -> AsyncIterator[Part]:
        position, part = start, 0
        async for job in self._states(team, job_id):
            while parts := await self._db(self._ledger.parts, job.number, position, part, study_order=study_order):
                for found in parts:
                    if wait and found.position != position:
                        break
                    yield found
                    position, part = (found.position + 1, 0) if found.last else (found.position, found.part + 1)
                else:
                    continue
                break
            if not wait or job.ended:
                # A job deleted under the stream must not look like one that was sent whole.
                await self._db(self._ledger.get, team, job_id)
                return

    async def cancel(self, team: str, job_id: str) -> JobStatus:
        job = await self._db(self._ledger.get, team, job_id)
        await self._spawn(self._cancel(job))
        async for job in self._states(team, job_id):  # noqa: B007
            pass
        return self._status(job)

    async def _cancel(self, job: JobRecord) -> None:
        await self._db(self._ledger.cancel, job.number)
        batch = self._active.get(job.id)
        if batch and not batch.stopping:
            batch.stopping = True
            _log.info("job cancelled", extra={"job": job.id, "team": job.team})
            await self._cancel_rest(batch)

    async def _cancel_rest(self, batch: Batch) -> None:
        while batch.pending:
            some = [batch.pending.popleft() for _ in range(min(len(batch.pending), 1000))]
            await batch.deliver(
                [batch.without_solution(k, Termination.CANCELLED, "The job was cancelled.") for k in some]
            )

    async def delete(self, team: str, job_id: str) -> None:
        job = await self._db(self._ledger.get, team, job_id)
        if not job.ended:
            await self.cancel(team, job_id)
        await self._db(self._ledger.delete, job.number)
        _log.info("job deleted", extra={"job": job.id, "team": team})


async def _once(content: bytes) -> AsyncIterator[bytes]:
    yield content
