"""Taking a study in: its files identified, and the whole checked in a worker that is not busy solving."""

from __future__ import annotations

import asyncio
import hashlib
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from formulations.core.faults import InputError
from solver_service.jobs.errors import RefusalError, UnavailableError
from solver_service.jobs.store import Store
from solver_service.jobs.supervisor import Reply, Supervisor, Task
from solver_service.study.origins import Origin
from solver_service.study.scenarios import plan
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.sources import file_messages
from solver_service.v1.studies import study_from

_ATTEMPTS = 5
_CHECKERS = 3
_CHECKERS_PER_TEAM = 2


@dataclass(frozen=True)
class Received:
    """A study that names all its files by data id. `inline` holds those that came inside the request."""

    formulation: str
    study: bytes
    inline: Mapping[str, bytes]
    names: Sequence[str]
    task: Task
    origins: Sequence[Origin] = ()


def receive_study(store: Store, team: str, message: pb.Study, *, stored: bool = False) -> Received:
    """Raises `InputError` if the study is malformed, and `NotFoundError` if the team has no such data."""
    study, inline = study_from(message), {}
    for name, source in file_messages(message).items():
        if source.WhichOneof("file") is None:
            raise InputError.at(f"data.{name}", "Give `data_id` or `content`. The server opens no file by name.")
        if source.HasField("content"):
            content = source.content
            source.data_id = hashlib.sha256(content).hexdigest()
            inline[source.data_id] = content
        elif not stored:
            store.claim(team, source.data_id)
    serialised = message.SerializeToString(deterministic=True)
    key = hashlib.sha256(serialised).hexdigest()

    def fetch(wanted: str) -> bytes:
        return serialised if wanted == key else inline[wanted] if wanted in inline else store.read(team, wanted)

    data_ids = sorted({source.data_id for source in file_messages(message).values()})
    task = Task("solve", key, time_limit=study.solver.time_limit, fetch=fetch, data_ids=data_ids)
    origins = [scenario.origin for scenario in plan(study)]
    return Received(study.formulation, serialised, inline, [origin.name for origin in origins], task, origins)


class Checkers:
    """Workers for reading and checking. They start on demand, and no team can hold them all."""

    def __init__(self, memory_limit: int | None) -> None:
        self._all = [Supervisor(memory_limit) for _ in range(_CHECKERS)]
        self._free: asyncio.LifoQueue[Supervisor] = asyncio.LifoQueue()
        for checker in self._all:
            self._free.put_nowait(checker)
        self._threads = ThreadPoolExecutor(_CHECKERS, "checker")
        self._shares: dict[str, asyncio.Semaphore] = {}
        self._closed = False

    async def run(self, team: str, task: Task) -> Sequence[bytes]:
        abandoned = threading.Event()
        async with self._shares.setdefault(team, asyncio.Semaphore(_CHECKERS_PER_TEAM)):
            checker = await self._free.get()

            def run() -> Reply:
                for _ in range(_ATTEMPTS):
                    reply = checker.run(task, abandoned.is_set, lambda _: None)
                    if reply.end != "crashed" or "memory limit" in reply.message:
                        break
                return reply

            running = asyncio.get_running_loop().run_in_executor(self._threads, run)
            running.add_done_callback(lambda _: self._free.put_nowait(checker))
            try:
                reply = await asyncio.shield(running)
            finally:
                abandoned.set()
        if reply.end == "done":
            return reply.blobs
        if reply.end == "refused":
            raise InputError(reply.faults)
        if self._closed:
            raise UnavailableError("The server is stopping. Try again shortly.")
        if "memory limit" in reply.message:
            raise InputError.at("data", f"The study could not be read: {reply.message}. Make it smaller.")
        raise RefusalError(f"The study could not be checked: {reply.message}.")

    def close(self) -> None:
        self._closed = True
        for checker in self._all:
            checker.close()
        self._threads.shutdown()
