"""Plug-ins that a test makes on the spot."""

from formulations.contract import Formulation, Options, Outcome, Prepared, Reading, ShockTarget, Termination


class Choices(Options):
    variant: str = "usual"


def answer(tables=None, **fields):
    return Outcome(fields.pop("termination", Termination.SOLVED), tables=tables or {}, **fields)


def shock_of(scenario):
    """The sum of the scenario's shocks."""
    return sum(shock.value for shock in scenario.shocks)


def plug_in(solve, *results, reading=lambda options: Reading(), warnings=(), **declared):
    """A formulation with the targets `a` and `b`. `solve` is an outcome, or a function of scenario and control."""

    class Ready(Prepared):
        def solve(self, scenario, control):
            return solve(scenario, control) if callable(solve) else solve

    def prepare(self, data, options, solvers):
        ready = Ready()
        ready.reading = reading(options)
        ready.warnings = warnings
        return ready

    targets = (ShockTarget("a", ""), ShockTarget("b", ""))
    members = {"summary": "", "options": Choices, "targets": targets, "results": results, "prepare": prepare}
    return type("Made", (Formulation,), members | declared)
