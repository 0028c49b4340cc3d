"""The solvers that formulations are handed. Pyomo and CasADi load at the first solve, not on import."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any

from formulations.core.faults import InputError, suggestion
from formulations.core.solving import Control, LinearProgram, LinearSession, ProgramSolution, System

_IPOPT_ROUTES = ("ipopt-cyipopt", "ipopt-casadi")


def has_cyipopt() -> bool:
    return importlib.util.find_spec("cyipopt") is not None


def solver_names(declared: Sequence[str]) -> list[str]:
    """Every value of `solver.name` for a formulation that declares these solvers."""
    return ["auto", *declared, *(_IPOPT_ROUTES if "ipopt" in declared else ())]


def check_solver(name: str, declared: Sequence[str]) -> None:
    choices = solver_names(declared)
    if name not in choices:
        raise InputError.at("solver.name", f"This formulation has no solver '{name}'. {suggestion(name, choices)}")
    if name == "ipopt-cyipopt" and not has_cyipopt():
        raise InputError.at("solver.name", "cyipopt is not installed. Install the `cyipopt` extra, or choose 'ipopt'.")


class OpenSolvers:
    """Implements `formulations.solving.Solvers` with Newton, Ipopt and HiGHS."""

    def compile_system(self, model: Any) -> System:
        from solver_service.solvers.compiled import CompiledModel
        from solver_service.solvers.systems import SquareSystem

        return SquareSystem(CompiledModel(model))

    def optimise(self, model: Any, control: Control) -> ProgramSolution:
        from solver_service.solvers.compiled import CompiledModel
        from solver_service.solvers.programs import optimise_linear, optimise_nonlinear

        compiled = CompiledModel(model)
        if compiled.is_linear and not control.solver.startswith("ipopt"):
            return optimise_linear(compiled, control)
        return optimise_nonlinear(compiled, control)

    def linear_program(self, model: Any) -> tuple[LinearProgram, Mapping[str, slice]]:
        from solver_service.solvers.compiled import CompiledModel
        from solver_service.solvers.programs import matrix_form

        compiled = CompiledModel(model)
        return matrix_form(compiled), compiled.layout

    def open_linear(self, program: LinearProgram) -> LinearSession:
        from solver_service.solvers.highs import HighsSession

        return HighsSession(program)
