"""Sharing the workers: teams take turns, and a team's jobs take turns.

A turn is one scenario. Where a job's scenarios prove quick it is a tenth of a second of them, stored together.
"""

from __future__ import annotations

import asyncio
import dataclasses
import itertools
import logging
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from formulations.core.faults import InputError
from formulations.core.solving import Limit, Progress, Termination
from solver_service.jobs.ledger import Finished
from solver_service.jobs.metrics import Metrics
from solver_service.jobs.pipes import TURN_SECONDS
from solver_service.jobs.supervisor import Executor, Reply, Task
from solver_service.study import Origin, ScenarioResult
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.results import result_parts

ATTEMPTS = 3
"""How often a scenario is tried when its worker dies."""

_MOST_IN_A_TURN = 32
_MOST_TURN_BYTES = 8 << 20
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Batch:
    """The scenarios of one job that have no result yet. `deliver` receives each result exactly once."""

    id: str
    team: str
    task: Task
    names: Sequence[str]
    pending: deque[int]
    deliver: Callable[[Sequence[Finished]], Awaitable[None]]
    stopping: bool = False
    started: bool = False
    base: bytes = b""
    needs_base: bool = False
    quick: int = 0
    """How many scenarios in a row have been quick and small."""
    crashes: Counter[int] = field(default_factory=Counter)
    progress: dict[str, Progress] = field(default_factory=dict)
    _changed: asyncio.Event = field(default_factory=asyncio.Event)
    origins: Sequence[Origin] = ()

    def notify(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def next_change(self) -> asyncio.Event:
        """Take this before reading the state, so that no change falls between reading and waiting."""
        return self._changed

    def without_solution(
        self, index: int, termination: Termination, message: str, limit: Limit | None = None
    ) -> Finished:
        origin = self.origins[index] if self.origins else Origin()
        result = ScenarioResult(self.names[index], termination, limit, message, origin=origin)
        return Finished(index, False, result_parts(result))


class Scheduler:
    def __init__(self, executors: Sequence[Executor], metrics: Metrics) -> None:
        self._executors, self._metrics = executors, metrics
        self._threads = ThreadPoolExecutor(len(executors), "supervisor")
        self._teams: dict[str, deque[Batch]] = {}
        # The worker that went idle last is the warmest, so it is woken first.
        self._idle: list[asyncio.Future[None]] = []
        self._draining = False
        self._slots = [asyncio.create_task(self._work(executor)) for executor in executors]

    def add(self, batch: Batch) -> None:
        if batch.team not in self._teams:
            self._teams = {batch.team: deque(), **self._teams}
        if batch not in self._teams[batch.team]:
            self._teams[batch.team].appendleft(batch)
        self._wake(len(batch.pending))

    def _wake(self, count: int) -> None:
        for _ in range(min(count, len(self._idle))):
            self._idle.pop().set_result(None)

    def _next(self) -> tuple[Batch, list[int]] | None:
        while self._teams:
            team = next(iter(self._teams))
            batches = self._teams.pop(team)
            while batches:
                batch = batches.popleft()
                waiting = batch.needs_base and not batch.base and batch.pending and batch.pending[0]
                if batch.pending and not batch.stopping and not waiting:
                    count = max(1, min(batch.quick // 8, _MOST_IN_A_TURN, len(batch.pending) // len(self._executors)))
                    if batch.crashes and any(
                        index in batch.crashes for index in itertools.islice(batch.pending, count)
                    ):
                        count = 1
                    indexes = [batch.pending.popleft() for _ in range(count)]
                    if batch.pending:
                        batches.append(batch)
                    if batches:
                        self._teams[team] = batches
                    return batch, indexes
        return None

    async def _work(self, executor: Executor) -> None:
        loop = asyncio.get_running_loop()
        await loop.run_in_executor(self._threads, executor.run, Task("warm"), lambda: self._draining, lambda _: None)
        # Storing a result overlaps the next solve, but only one: a slow disk slows solving, and memory stays flat.
        storing: asyncio.Future[None] | None = None
        while not self._draining:
            turn = self._next()
            if turn is None:
                self._idle.append(woken := loop.create_future())
                await woken
                continue
            if results := await self._solve(executor, *turn):
                if storing:
                    await storing
                storing = asyncio.ensure_future(turn[0].deliver(results))
        if storing:
            await storing

    async def _solve(self, executor: Executor, batch: Batch, indexes: list[int]) -> list[Finished]:
        loop, name, began = asyncio.get_running_loop(), batch.names[indexes[0]], time.monotonic()

        def improved(progress: Progress) -> None:
            batch.progress[name] = progress
            batch.notify()

        def report(progress: Progress) -> None:
            loop.call_soon_threadsafe(improved, progress)

        def run() -> Reply:
            task = dataclasses.replace(
                batch.task, index=indexes[0], more=indexes[1:], base=batch.base if batch.needs_base else b""
            )
            try:
                return executor.run(task, lambda: batch.stopping, report)
            except Exception as error:
                return Reply("crashed", message=f"no worker could run it ({error})")

        if not batch.started:
            batch.started = True
            batch.notify()
        with self._metrics.busy_workers.track_inprogress():
            reply = await loop.run_in_executor(self._threads, run)
        batch.progress.pop(name, None)
        replies = [*reply.earlier, reply]
        seconds, size = (
            (time.monotonic() - began) / len(replies),
            sum(len(blob) for one in replies for blob in one.blobs),
        )
        is_quick = (
            reply.end == "done"
            and seconds < TURN_SECONDS / 2
            and size * _MOST_IN_A_TURN < _MOST_TURN_BYTES * len(replies)
        )
        batch.quick = batch.quick + len(replies) if is_quick else 0
        unstarted = indexes[len(replies) :]
        if reply.end == "crashed" and unstarted:
            # Results on their way died with the worker, so any of these may be at fault. Each is now tried alone.
            batch.crashes.update(dict.fromkeys(unstarted, 0))
            batch.crashes[indexes[len(replies) - 1]] -= 1
        if batch.stopping:
            replies += [Reply("stopped")] * len(unstarted)
        elif unstarted:
            batch.pending.extendleft(reversed(unstarted))
            self.add(batch)
        settled = (self._settle(batch, index, one, seconds) for index, one in zip(indexes, replies, strict=False))
        return [finished for finished in settled if finished]

    def _settle(self, batch: Batch, index: int, reply: Reply, seconds: float) -> Finished | None:
        """The scenario's result, unless it is to be tried again."""
        if reply.end == "needs_base" and not batch.stopping:
            batch.needs_base = True
            batch.pending.append(index)
            self.add(batch)
            return None
        if reply.end == "crashed":
            self._metrics.worker_crashes.inc()
            _log.warning(
                "worker lost", extra={"job": batch.id, "scenario": batch.names[index], "reason": reply.message}
            )
            batch.crashes[index] += 1
            if batch.crashes[index] < ATTEMPTS and not batch.stopping:
                batch.pending.appendleft(index)
                self.add(batch)
                return None
        self._metrics.solve_seconds.observe(seconds)
        self._metrics.scenarios.labels(reply.termination or reply.end).inc()
        finished = _finished(batch, index, reply)
        if index == 0:
            batch.base = b"".join(finished.parts)
            self.add(batch)
        return finished

    async def drain(self, seconds: float) -> None:
        """Start nothing new, and give running scenarios this long. Those cut off stay in the ledger as unsolved."""
        self._draining = True
        self._wake(len(self._idle))
        _, late = await asyncio.wait(self._slots, timeout=seconds)
        for slot in late:
            slot.cancel()
        for executor in self._executors:
            await asyncio.to_thread(executor.close)
        await asyncio.to_thread(self._threads.shutdown)


def _finished(batch: Batch, index: int, reply: Reply) -> Finished:
    if reply.end == "done":
        return Finished(index, Termination(reply.termination).has_solution, reply.blobs)
    if reply.end == "refused":
        return batch.without_solution(index, Termination.INVALID_INPUT, str(InputError(reply.faults)))
    if reply.end == "overran":
        termination, limit, why = Termination.NO_SOLUTION_FOUND, Limit.TIME, "The solver was stopped at the time limit"
    elif batch.stopping:
        termination, limit, why = Termination.CANCELLED, None, "The job was cancelled"
    else:
        tries = f" {ATTEMPTS} times" if reply.end == "crashed" else ""
        termination, limit, why = Termination.FAILED, None, f"The solve failed{tries}: {reply.message}"
    if not reply.blobs:
        return batch.without_solution(index, termination, f"{why}.", limit)
    best = pb.ScenarioResult.FromString(reply.blobs[0])
    if best.termination == pb.TERMINATION_FAILED:
        # The engine has withheld this plan, and its message says why.
        return Finished(index, False, reply.blobs)
    best.message, best.limit = f"{why}. This is the best plan found.", pb.LIMIT_TIME if limit else pb.LIMIT_UNSPECIFIED
    return Finished(index, True, [best.SerializeToString(), *reply.blobs[1:]])
