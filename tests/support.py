"""Helpers that the tests share."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import solver_service
from solver_service.cli import main

ROOT = Path(__file__).parent.parent
DATASETS = ROOT / "datasets"
SHARED = ROOT.parent / "shared" / "data"
COMMAND = (sys.executable, "-m", "solver_service")


def needs(present, reason):
    """Skip where something optional is absent. CI provides everything, so there its absence is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(name):
    needs((SHARED / name).exists(), f"needs the third-party file {name} in ../shared/data")
    return SHARED / name


def cli(*arguments):
    """The command line, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


def refusal(study):
    with pytest.raises(solver_service.InputError) as caught:
        solver_service.run(study)
    return str(caught.value)


def solved(study):
    result = solver_service.run(study)
    assert [(one.name, one.message) for one in result if one.termination != "solved"] == []
    return result


def values(scenario, table, column="value"):
    """A result table as a series, indexed by its text columns."""
    frame = scenario.tables[table]
    return frame.set_index([name for name, cells in scenario.columns[table].items() if cells.dtype == object])[column]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return found


class Server:
    """A real server process on a free loopback port."""

    def __init__(self, folder, *flags, command=COMMAND, env=None, **popen):
        self.state, self._log = Path(folder) / "state", Path(folder) / "server.log"
        self._command, self._env, self._popen = [*command, "serve", "--state-dir", str(self.state)], env, popen
        self.flags, self.port = [str(flag) for flag in flags], 0
        self.start()

    def start(self):
        """A restart keeps the port, so that clients can reconnect."""
        with self._log.open("w") as log:
            command = [*self._command, "--port", str(self.port), *self.flags]
            self.process = subprocess.Popen(command, stderr=log, env=self._env, cwd=self._log.parent, **self._popen)
        until(lambda: self.events("listening") or self.process.poll() is not None)
        assert self.process.poll() is None, self._log.read_text()
        self.address = self.events("listening")[0]["address"]
        self.port = int(self.address.rpartition(":")[2])

    def events(self, name=None):
        lines = [json.loads(line) for line in self._log.read_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if name in (None, line["event"])]

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
