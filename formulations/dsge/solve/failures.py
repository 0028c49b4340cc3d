"""How a scenario ends without a solution."""

from __future__ import annotations

from formulations.contract import Control, Outcome, Termination


class UnsolvedError(Exception):
    def __init__(
        self, message: str, termination: Termination = Termination.NO_SOLUTION_FOUND, **details: object
    ) -> None:
        self.outcome = Outcome(termination, message, **details)  # type: ignore[arg-type]


def stop_if_asked(control: Control) -> None:
    if control.should_stop():
        termination, limit = control.stopped()
        raise UnsolvedError("The solve was stopped before it had an answer.", termination, limit=limit)
