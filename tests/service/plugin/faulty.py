"""A formulation that misbehaves on request, for testing a server against real processes."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from formulations.contract import Formulation, Options, Outcome, Prepared, ResultTable, ShockTarget, Termination
from formulations.core.solving import Progress


class Habits(Options):
    does: str = "answer"
    seconds: float = 0
    rows: int = 1
    diary: str = ""
    first_plan: str = "42"


def answer(value, rows, termination=Termination.SOLVED):
    return Outcome(
        termination,
        objective=value,
        tables={"echo": {"value": np.full(rows, value)}, "pid": {"value": np.array([os.getpid()])}},
    )


class Ready(Prepared):
    def solve(self, scenario, control):
        habits, value = scenario.options, sum(shock.value for shock in scenario.shocks)
        child = (
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            if habits.does == "ignore"
            else None
        )
        if habits.diary:
            with Path(habits.diary).open("a") as diary:
                diary.write(f"{scenario.name} {os.getpid()} {child.pid if child else 0}\n")
        if habits.does == "crash":
            os._exit(9)
        if habits.does == "raise":
            raise ZeroDivisionError("on purpose")
        if habits.does == "swell":
            self.held = np.ones(600 << 17)
            time.sleep(600)
        if child:
            plan = answer(42.0, 1, Termination.FEASIBLE)
            plan.tables["echo"]["value"][0] = float(habits.first_plan)
            control.report(Progress(42.0, 40.0, "a first plan", plan))
            time.sleep(600)
        end = time.monotonic() + habits.seconds
        while time.monotonic() < end:
            if control.should_stop():
                termination, limit = control.stopped()
                return Outcome(termination, "It stopped when asked.", limit)
            time.sleep(0.005)
        return answer(float(value), habits.rows)


class Faulty(Formulation):
    summary = "Misbehaves."
    options = Habits
    targets = (ShockTarget("value", "What to echo."),)
    results = (ResultTable("echo", "The value.", ("value",)), ResultTable("pid", "The worker.", ("value",)))

    def prepare(self, data, options, solvers):
        return Ready()
