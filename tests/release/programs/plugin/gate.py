"""A plug-in whose scenario waits while a file exists, so that a test decides when a job is unfinished."""

import time
from pathlib import Path

from formulations.contract import Formulation, Options, Outcome, Prepared, Termination


class GateOptions(Options):
    answer: float = 0
    closed_by: str = ""


class PreparedGate(Prepared):
    def solve(self, scenario, control):
        if scenario.options.closed_by:
            bar = Path(scenario.options.closed_by)
            bar.with_suffix(".reached").touch()
            while bar.exists():
                if control.should_stop():
                    termination, limit = control.stopped()
                    return Outcome(termination, limit=limit)
                time.sleep(0.02)
        return Outcome(Termination.SOLVED, objective=scenario.options.answer)


class Gate(Formulation):
    summary = "Waits, and then returns its option `answer`."
    options = GateOptions

    def prepare(self, data, options, solvers):
        return PreparedGate()
