"""Servers that have the faulty plug-in, and studies for it."""

import contextlib
import os
from pathlib import Path

import psutil

from solver_service import Client
from tests.support import Server, until

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parent / "plugin")}


@contextlib.contextmanager
def serving(folder, *flags, workers=1, env=None, **options):
    with (
        Server(folder, "--workers", workers, *flags, env=ENVIRONMENT | (env or {}), **options) as server,
        Client(server.address) as client,
    ):
        yield server, client


def batch(count, **options):
    """Scenario k echoes k."""
    sweep = {"sweep": {"target": "value", "set": list(range(1, count + 1))}}
    return {"formulation": "faulty", "options": options, "scenarios": {"n": sweep} if count else {}}


def odd_one(**options):
    return {"formulation": "faulty", "scenarios": {"odd": {"options": options}, "after": {}}}


def entries(diary):
    """Each start of a scenario: its name, its worker's process and that one's child."""
    return [line.split() for line in diary.read_text().splitlines()] if diary.exists() else []


def wait_until_gone(*pids):
    def alive(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    until(lambda: not any(map(alive, pids)))
