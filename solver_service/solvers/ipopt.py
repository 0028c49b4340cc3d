"""Ipopt behind one interface, reached through cyipopt or through the copy in CasADi's wheel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import casadi
import numpy as np

from formulations.core.solving import Control, Limit, Termination
from formulations.core.tables import Floats, Integers
from solver_service.solvers import has_cyipopt


@dataclass(frozen=True)
class Program:
    """Minimise `objective` within bounds on the point and on `constraints`.

    Sparse places are distinct (rows, columns). The Hessian is that of the Lagrangian, in its lower triangle.
    """

    start: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    objective: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    constraints: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Floats]
    jacobian_places: tuple[Integers, Integers]
    hessian: Callable[[Floats, Floats, float], Floats]
    hessian_places: tuple[Integers, Integers]


@dataclass(frozen=True)
class Iterate:
    """Where Ipopt stopped, and its own view of why. The caller checks the point."""

    point: Floats
    multipliers: Floats
    status: str
    termination: Termination
    limit: Limit | None


_STATUSES: dict[int, tuple[str, Termination]] = {
    0: ("Solve_Succeeded", Termination.SOLVED),
    1: ("Solved_To_Acceptable_Level", Termination.FEASIBLE),
    2: ("Infeasible_Problem_Detected", Termination.INFEASIBLE),
    3: ("Search_Direction_Becomes_Too_Small", Termination.NO_SOLUTION_FOUND),
    4: ("Diverging_Iterates", Termination.UNBOUNDED),
    5: ("User_Requested_Stop", Termination.CANCELLED),
    6: ("Feasible_Point_Found", Termination.SOLVED),
    -1: ("Maximum_Iterations_Exceeded", Termination.NO_SOLUTION_FOUND),
    -2: ("Restoration_Failed", Termination.NO_SOLUTION_FOUND),
    -3: ("Error_In_Step_Computation", Termination.NO_SOLUTION_FOUND),
    -10: ("Not_Enough_Degrees_Of_Freedom", Termination.FAILED),
    -13: ("Invalid_Number_Detected", Termination.FAILED),
}
_TERMINATIONS = dict(_STATUSES.values())

# Relaxed bounds would let a logarithm's argument reach zero. An empty file name stops Ipopt reading ./ipopt.opt.
_OPTIONS = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0.0, "option_file_name": ""}


class Ipopt:
    """`name` is `ipopt-cyipopt` or `ipopt-casadi` to insist on one route; any other takes cyipopt if installed."""

    def __init__(self, name: str) -> None:
        self.name = name if name.startswith("ipopt") else "ipopt"
        self._use_cyipopt = name == "ipopt-cyipopt" or (name != "ipopt-casadi" and has_cyipopt())

    @property
    def version(self) -> str:
        if not self._use_cyipopt:
            return f"Ipopt through CasADi {casadi.__version__}"
        import cyipopt

        return f"Ipopt {'.'.join(map(str, cyipopt.IPOPT_VERSION))} through cyipopt {cyipopt.__version__}"

    def solve(self, program: Program, options: Mapping[str, Any], control: Control) -> Iterate:
        route = _through_cyipopt if self._use_cyipopt else _through_casadi
        # Trial points may overflow; Ipopt answers a non-finite value with a shorter step.
        with np.errstate(all="ignore"):
            point, multipliers, status = route(program, {**_OPTIONS, **options}, control)
        termination = _TERMINATIONS.get(status, Termination.FAILED)
        limit = Limit.ITERATIONS if status == "Maximum_Iterations_Exceeded" else None
        if termination is Termination.CANCELLED:
            termination, limit = control.stopped()
        return Iterate(point, multipliers, status.replace("_", " ").lower(), termination, limit)


def _through_cyipopt(program: Program, options: Mapping[str, Any], control: Control) -> tuple[Floats, Floats, str]:
    import cyipopt

    def finite(function: Callable[..., Any]) -> Callable[..., Any]:
        # Ipopt does not check derivatives, and its linear solver can crash on NaN.
        def checked(*arguments: Any) -> Any:
            result = function(*arguments)
            if not np.isfinite(result).all():
                raise cyipopt.CyIpoptEvaluationError
            return result

        return checked

    callbacks = SimpleNamespace(
        objective=program.objective,
        gradient=finite(program.gradient),
        constraints=program.constraints,
        jacobian=finite(program.jacobian),
        jacobianstructure=lambda: program.jacobian_places,
        hessian=finite(program.hessian),
        hessianstructure=lambda: program.hessian_places,
        intermediate=lambda *_: not control.should_stop(),
    )
    sizes = len(program.start), len(program.row_lower)
    problem = cyipopt.Problem(*sizes, callbacks, program.lower, program.upper, program.row_lower, program.row_upper)
    for name, setting in options.items():
        problem.add_option(name, setting)
    point, info = problem.solve(program.start)
    problem.close()
    return point, info["mult_g"], _STATUSES.get(info["status"], (f"Status_{info['status']}",))[0]


class _Callback(casadi.Callback):
    """Lets CasADi call a NumPy function, which returns the non-zeros of each output."""

    def __init__(self, inputs: Sequence[int], outputs: Sequence[Any], function: Callable[..., Sequence[Any]]) -> None:
        super().__init__()
        self._inputs, self._outputs, self._function = inputs, outputs, function
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, position: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[position], 1)

    def get_sparsity_out(self, position: int) -> Any:
        return self._outputs[position]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        vectors = [
            np.zeros(size) if buffer is None or not size else np.frombuffer(buffer)
            for size, buffer in zip(self._inputs, arguments, strict=True)
        ]
        for buffer, result in zip(results, self._function(*vectors), strict=True):
            if buffer is not None and np.size(result):
                np.frombuffer(buffer)[:] = result
        return 0


def _sparsity(height: int, width: int, rows: Integers, columns: Integers) -> tuple[Any, Integers]:
    """CasADi's pattern for these places, and the order in which it stores them."""
    order = np.lexsort((rows, columns))
    starts = np.searchsorted(columns[order], np.arange(width + 1))
    return casadi.Sparsity(height, width, starts.tolist(), rows[order].tolist()), order


def _through_casadi(program: Program, options: Mapping[str, Any], control: Control) -> tuple[Floats, Floats, str]:
    n, m = len(program.start), len(program.row_lower)
    scalar, by_variable, by_row = (casadi.Sparsity.dense(size, 1) for size in (1, n, m))
    jacobian, jacobian_order = _sparsity(m, n, *program.jacobian_places)
    # CasADi wants the upper triangle.
    hessian, hessian_order = _sparsity(n, n, *program.hessian_places[::-1])
    objective = _Callback([n], [scalar], lambda x: [program.objective(x)])
    constraints = _Callback([n], [by_row], lambda x: [program.constraints(x)])
    callbacks = {
        "grad_f": _Callback([n, 0], [scalar, by_variable], lambda x, _: [program.objective(x), program.gradient(x)]),
        "jac_g": _Callback(
            [n, 0], [by_row, jacobian], lambda x, _: [program.constraints(x), program.jacobian(x)[jacobian_order]]
        ),
        "hess_lag": _Callback(
            [n, 0, 1, m], [hessian], lambda x, _, weight, duals: [program.hessian(x, duals, weight[0])[hessian_order]]
        ),
        "iteration_callback": _Callback([n, 1, m, n, m, 0], [scalar], lambda *_: [float(control.should_stop())]),
    }
    point = casadi.MX.sym("x", n)
    quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
    settings = {**callbacks, **quiet, "no_nlp_grad": True, "calc_lam_p": False, "ipopt": dict(options)}
    solver = casadi.nlpsol("ipopt", "ipopt", {"x": point, "f": objective(point), "g": constraints(point)}, settings)
    found = solver(x0=program.start, lbx=program.lower, ubx=program.upper, lbg=program.row_lower, ubg=program.row_upper)
    return found["x"].full().ravel(), found["lam_g"].full().ravel(), solver.stats()["return_status"]
