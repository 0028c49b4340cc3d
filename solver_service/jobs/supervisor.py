"""Running tasks in a worker process that can be asked to stop, and killed if it does not."""

from __future__ import annotations

import contextlib
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any, Literal, Protocol

import psutil

from formulations.core.faults import Fault
from formulations.core.solving import Progress
from solver_service.jobs.pipes import BASE_KEY, BUFFER_BYTES, Message, receive, send

STOP_SECONDS = 1.5
"""How long a worker has to stop by itself, after a cancel or past its time limit."""

_POLL_SECONDS = 0.05
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Task:
    """`study` is the key under which `fetch` returns the study. Its data is fetched by data id."""

    kind: Literal["warm", "describe", "check", "solve"]
    study: str = ""
    index: int = 0
    time_limit: float | None = None
    fetch: Callable[[str], bytes] = field(default=lambda key: b"")
    data_ids: Sequence[str] = ()
    base: bytes = b""
    more: Sequence[int] = ()
    """Scenarios to go on with after `index`, while the turn lasts."""


@dataclass(frozen=True)
class Reply:
    """After `stopped`, `overran` or `crashed`, `blobs` hold the best result that the worker reported, if any."""

    end: Literal["done", "needs_base", "refused", "error", "stopped", "overran", "crashed"]
    blobs: Sequence[bytes] = ()
    termination: str = ""
    faults: Sequence[Fault] = ()
    message: str = ""
    earlier: Sequence[Reply] = ()
    """The task's scenarios that were solved before the one that this is about."""


class Executor(Protocol):
    """Runs one task at a time, blocking the calling thread."""

    def run(self, task: Task, should_stop: Callable[[], bool], report: Callable[[Progress], None]) -> Reply: ...

    def close(self) -> None: ...


class Supervisor:
    """Owns one worker process, which it starts when needed and replaces when it dies."""

    def __init__(self, memory_limit: int | None = None) -> None:
        self._memory_limit = memory_limit
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting = threading.Lock()

    def _start(self) -> subprocess.Popen[bytes]:
        # A new interpreter, never a fork: gRPC's threads do not survive one. -P keeps the working folder off the path.
        command = [sys.executable, "-P", "-m", "solver_service.jobs.worker"]
        environment = {**dict.fromkeys(_THREAD_SETTINGS, "1"), **os.environ}
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        _widen(process.stdout)
        self._messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(process.stdout, self._messages), daemon=True).start()
        return process

    def run(self, task: Task, should_stop: Callable[[], bool], report: Callable[[Progress], None]) -> Reply:
        earlier: list[Reply] = []
        return replace(self._run(task, should_stop, report, earlier), earlier=earlier)

    def _run(
        self, task: Task, should_stop: Callable[[], bool], report: Callable[[Progress], None], earlier: list[Reply]
    ) -> Reply:
        with self._starting:
            if self._closed:
                return Reply("stopped")
            if self._process is None or self._process.poll() is not None:
                self._kill()
                self._process = self._start()
            process = self._process
        best: Sequence[bytes] = ()
        kill_at, asked, looked = float("inf"), False, time.monotonic()
        _tell(process, {"task": task.kind, "study": task.study, "indexes": [task.index, *task.more]})
        while True:
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                message = Message({})
            if message is None:
                return self._end("crashed", best, f"the worker process ended with status {process.wait()}")
            header, now = message.header, time.monotonic()
            if reply := _reply(message):
                if not header.get("more"):
                    return reply
                earlier.append(reply)
                best, kill_at = (), kill_at if asked else float("inf")
            elif "fetch" in header:
                try:
                    _tell(process, {}, [task.base if header["fetch"] == BASE_KEY else task.fetch(header["fetch"])])
                except OSError as error:
                    return self._end("error", (), f"the stored data cannot be read ({error.strerror}); upload it again")
            elif "progress" in header:
                best = message.blobs or best
                if not earlier:
                    report(Progress(*header["progress"]))
            elif "started" in header and task.time_limit:
                kill_at = min(kill_at, now + task.time_limit * 1.05 + STOP_SECONDS)
            if not asked and should_stop():
                _tell(process, {"stop": True})
                kill_at, asked = min(kill_at, now + STOP_SECONDS), True
            if now >= kill_at:
                return self._end("stopped" if asked else "overran", best)
            if self._memory_limit and now - looked >= _POLL_SECONDS:
                looked = now
                if _memory(process.pid) > self._memory_limit:
                    return self._end(
                        "crashed", best, f"it needed more than the {self._memory_limit >> 20} MiB memory limit"
                    )

    def _end(self, end: Any, best: Sequence[bytes], message: str = "") -> Reply:
        with self._starting:
            self._kill()
        return Reply(end, best, message=message)

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True) if process.poll() is None else ():
                child.kill()
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()

    def close(self) -> None:
        """Kill the worker. Safe to call while another thread is in `run`."""
        with self._starting:
            self._closed = True
            self._kill()


def _widen(pipe: Any) -> None:
    """A result that does not fit in the pipe would make its worker wait for the reader. Linux allows a larger one."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, BUFFER_BYTES)


def _relay(pipe: IO[bytes], messages: queue.SimpleQueue[Message | None]) -> None:
    with pipe:
        while message := receive(pipe):
            messages.put(message)
    messages.put(None)


def _tell(process: subprocess.Popen[bytes], header: dict[str, Any], blobs: Sequence[bytes] = ()) -> None:
    # If the worker has died, the relay thread reports it.
    with contextlib.suppress(OSError, ValueError):
        assert process.stdin is not None
        send(process.stdin, header, blobs)


def _reply(message: Message) -> Reply | None:
    header = message.header
    if "done" in header:
        return Reply("done", message.blobs, header.get("termination", ""))
    if "needs_base" in header:
        return Reply("needs_base")
    if "faults" in header:
        return Reply("refused", faults=[Fault(*fault) for fault in header["faults"]])
    return Reply("error", message=header["error"]) if "error" in header else None


def _memory(pid: int) -> int:
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0
