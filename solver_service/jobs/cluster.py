"""Running tasks on Dask distributed, in the same supervised worker processes as on one machine.

Dask cannot stop a running task. So the server asks after each slow task a few times a second, which carries a cancel
out and progress back. A task that nobody asks after has lost its server, and stops.
"""

from __future__ import annotations

import contextlib
import functools
import secrets
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from formulations.core.solving import Progress
from solver_service.jobs.supervisor import Reply, Supervisor, Task

_POLL_SECONDS = 0.2
_ANSWER_SECONDS = 2
_ABANDONED_SECONDS = 15
_MOST_KEPT_BYTES = 2 << 30
_MOST_KEPT_FILES = 200


@dataclass
class _Running:
    asked: float = field(default_factory=time.monotonic)
    stop: bool = False
    progress: Progress | None = None


# The state of one Dask worker, which its threads share.
_lock = threading.Lock()
_files: OrderedDict[str, bytes] = OrderedDict()
_idle: dict[int | None, list[Supervisor]] = {}
_running: dict[str, _Running] = {}


def _perform(key: str, task: Task, memory_limit: int | None, sent: Mapping[str, bytes]) -> Reply | list[str]:
    """On a Dask worker: the reply, or the keys of the files that must be sent first."""
    needed = [task.study, *task.data_ids] if task.study else []
    with _lock:
        _files.update(sent)
        if missing := [name for name in needed if name not in _files]:
            return missing
        files = {name: _files.pop(name) for name in needed}
        while _files and (len(_files) > _MOST_KEPT_FILES or sum(map(len, _files.values())) > _MOST_KEPT_BYTES):
            _files.popitem(last=False)
        _files.update(files)
        idle = _idle.setdefault(memory_limit, [])
        supervisor = idle.pop() if idle else Supervisor(memory_limit)
        state = _running[key] = _Running()
    try:
        return supervisor.run(
            replace(task, fetch=files.__getitem__),
            lambda: state.stop or time.monotonic() - state.asked > _ABANDONED_SECONDS,
            lambda progress: setattr(state, "progress", progress),
        )
    finally:
        with _lock:
            del _running[key]
            idle.append(supervisor)


def _ask_after(key: str, stop: bool) -> Progress | None:
    """On a Dask worker."""
    state = _running.get(key, _Running())
    state.asked, state.stop = time.monotonic(), stop
    return state.progress


class Cluster:
    """A connection to a Dask scheduler, shared by all of a server's slots. Raises `OSError` if there is none."""

    def __init__(self, address: str, memory_limit: int | None) -> None:
        self._address, self._memory_limit = address, memory_limit
        self._lock, self._busy, self._closed = threading.Lock(), Counter[str](), False
        self._client = self._connect()
        self._threads: dict[str, int] = self._client.nthreads()
        self._looked = time.monotonic()

    def _connect(self) -> Any:
        from distributed import Client

        return Client(self._address, timeout=10, set_as_default=False)

    def thread_count(self) -> int:
        return sum(self._threads.values())

    def _lease(self) -> str | None:
        """The worker with most free threads. The server chooses, so that it knows whom to ask after the task."""
        with self._lock:
            if time.monotonic() - self._looked > 1:
                self._threads = {}
                # Dask reports a lost scheduler through many exception types. Tasks wait until it is back.
                with contextlib.suppress(Exception):
                    if self._client.status == "closed":
                        self._client = self._connect()
                    self._threads = self._client.nthreads()
                self._looked = time.monotonic()
            worker = max(self._threads, key=lambda name: self._threads[name] - self._busy[name], default=None)
            if worker is None or self._busy[worker] >= self._threads[worker]:
                return None
            self._busy[worker] += 1
            return worker

    def run(self, task: Task, should_stop: Callable[[], bool], report: Callable[[Progress], None]) -> Reply:
        while (worker := self._lease()) is None:
            if self._closed or should_stop() or task.kind == "warm":
                return Reply("stopped")
            time.sleep(0.05)
        try:
            sent: dict[str, bytes] = {}
            while isinstance(reply := self._attempt(worker, task, sent, should_stop, report), list):
                sent |= {name: task.fetch(name) for name in reply}
            return reply
        except Exception as error:
            with self._lock:
                self._threads.pop(worker, None)
            return Reply("crashed", message=f"the Dask worker was lost ({type(error).__name__}: {error})")
        finally:
            with self._lock:
                self._busy[worker] -= 1

    def _attempt(
        self,
        worker: str,
        task: Task,
        sent: Mapping[str, bytes],
        should_stop: Callable[[], bool],
        report: Callable[[Progress], None],
    ) -> Reply | list[str]:
        key, client, last = f"solver-service-{secrets.token_hex(8)}", self._client, None
        # A partial hides the arguments from Dask, which would otherwise search them for keys of its own.
        work = functools.partial(_perform, key, replace(task, fetch=str.encode), self._memory_limit, sent)
        future, done = client.submit(work, key=key, workers=[worker]), threading.Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(_POLL_SECONDS):
                stop = self._closed or should_stop()
                try:
                    answers = client.run(_ask_after, key, stop, workers=[worker], callback_timeout=_ANSWER_SECONDS)
                except TimeoutError:
                    # Dask would go on dialling a dead worker for half a minute. A busy one is asked again.
                    if worker not in client.nthreads():
                        raise ConnectionError("it left the cluster") from None
                    continue
                progress = answers[worker]
                if self._closed:
                    return Reply("stopped")
                if progress and progress != last:
                    report(last := progress)
            return future.result(timeout=_ABANDONED_SECONDS * 4)
        finally:
            future.release()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            # Time for each slot to pass on the stop.
            time.sleep(2 * _POLL_SECONDS * any(self._busy.values()))
            self._client.close()
