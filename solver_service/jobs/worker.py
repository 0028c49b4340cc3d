"""A worker process. It reads files and solves, keeps prepared models warm, and exits when its supervisor does."""

from __future__ import annotations

import contextlib
import importlib
import os
import queue
import signal
import sys
import threading
import time
from typing import IO, Any

from formulations.core.faults import InputError
from formulations.core.recent import Recent
from formulations.core.solving import Progress
from solver_service import engine
from solver_service.jobs.pipes import BASE_KEY, BUFFER_BYTES, TURN_SECONDS, Message, receive, send
from solver_service.study import ScenarioResult
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.reports import description_message, validation_message
from solver_service.v1.results import result_from, result_parts
from solver_service.v1.sources import file_messages
from solver_service.v1.studies import study_from


class Worker:
    def __init__(self, inbox: IO[bytes], outbox: IO[bytes]) -> None:
        self._outbox = outbox
        self._sending = threading.Lock()
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._runs: Recent[engine.Run] = Recent(8)
        self._data: Recent[engine.DataSet] = Recent(4)
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def _listen(self, inbox: IO[bytes]) -> None:
        while message := receive(inbox):
            if "stop" in message.header:
                self._stop.set()
                continue
            if "task" in message.header:
                self._stop.clear()
            self._messages.put(message)
        # The main thread may be deep inside a solver, and must not outlive the server.
        os._exit(0)

    def _send(self, header: dict[str, Any], blobs: list[bytes] | None = None) -> None:
        with self._sending:
            # A turn's results are stored together, and waking the server for each would cost a tenth of solving it.
            send(self._outbox, header, blobs or (), flush=not header.get("more"))

    def _fetch(self, key: str) -> bytes:
        self._send({"fetch": key})
        return self._messages.get().blobs[0]

    def serve(self) -> None:
        while True:
            task = self._messages.get().header
            try:
                self._send(*self._perform(task))
            except engine.BaseNeeded:
                self._send({"needs_base": True})
            except InputError as error:
                self._send({"faults": [[fault.field, fault.message] for fault in error.faults]})
            except Exception as error:
                self._send({"error": f"{type(error).__name__}: {error}"})

    def _perform(self, task: dict[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
        if task["task"] == "warm":
            for module in ("pyomo.core", "solver_service.solvers.systems"):
                importlib.import_module(module)
            return {"done": True}, []
        if task["task"] == "describe":
            blobs = []
            for name in engine.formulation_names():
                # A plug-in that cannot be loaded must not hide the others.
                with contextlib.suppress(Exception):
                    blobs.append(description_message(engine.describe(name)).SerializeToString())
            return {"done": True}, blobs
        run = self._runs.get(task["study"], lambda: self._open(task["study"]))
        if task["task"] == "check":
            return {"done": True}, [validation_message(run.check()).SerializeToString()]

        def report(progress: Progress, best: ScenarioResult | None) -> None:
            self._send(
                {"progress": [progress.objective, progress.bound, progress.summary]}, result_parts(best) if best else []
            )

        run.base_result = self._base_result
        limited = run.study.solver.time_limit is not None
        last, ends = task["indexes"][-1], time.monotonic() + TURN_SECONDS
        for index in task["indexes"]:
            result = run.solve(
                index, self._stop.is_set, report, lambda: self._send({"started": True}) if limited else None
            )
            if index == last or time.monotonic() > ends or self._stop.is_set():
                break
            self._send({"done": True, "termination": result.termination, "more": True}, result_parts(result))
        return {"done": True, "termination": result.termination}, result_parts(result)

    def _base_result(self) -> ScenarioResult:
        if not (parts := self._fetch(BASE_KEY)):
            raise engine.BaseNeeded
        return result_from([pb.ScenarioResult.FromString(parts)])

    def _open(self, key: str) -> engine.Run:
        message = pb.Study.FromString(self._fetch(key))
        study = study_from(message)
        ids = {path: source.data_id for path, source in file_messages(message).items()}

        def load() -> engine.DataSet:
            files = {data_id: self._fetch(data_id) for data_id in set(ids.values())}
            return engine.DataSet(study, {name: files[data_id] for name, data_id in ids.items()})

        return engine.Run(study, lambda: self._data.get(engine.data_key(study, ids), load))


def main() -> None:
    # Ctrl-C and service managers signal the whole process group. The supervisor decides when a worker ends.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    # Solvers print from C, which must not land in the pipe.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", BUFFER_BYTES)
    os.dup2(sys.stderr.fileno(), 1)
    Worker(inbox, outbox).serve()


if __name__ == "__main__":
    main()
