"""Linear and mixed-integer programs on HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import highspy
import numpy as np
from scipy import sparse

from formulations.core.solving import Control, LinearProgram, LinearSolution, Termination
from formulations.core.tables import Floats, Integers

DEFAULT_GAP = 1e-6

_Status = highspy.HighsModelStatus
_TERMINATIONS = {
    _Status.kOptimal: Termination.SOLVED,
    _Status.kModelEmpty: Termination.SOLVED,
    _Status.kInfeasible: Termination.INFEASIBLE,
    _Status.kObjectiveBound: Termination.INFEASIBLE,
    _Status.kUnbounded: Termination.UNBOUNDED,
}
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt)


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float)


class HighsSession:
    """Implements `formulations.solving.LinearSession`."""

    _threads: ClassVar[int | None] = None

    def __init__(self, program: LinearProgram) -> None:
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        matrix = sparse.csc_array(program.matrix)
        count, starts, rows, entries = _packed(matrix)
        self._is_integer = bool(program.integer.any())
        self._empty_is_feasible = bool((program.row_lower <= 0).all() and (program.row_upper >= 0).all())
        self._offset = program.offset
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), program.offset
        status = highs.passModel(
            *matrix.shape[::-1],
            count,
            *layout,
            program.cost,
            *bounds,
            starts,
            rows,
            entries,
            program.integer.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused the model: a coefficient is 1e15 or more. Use larger units.")

    def set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_bounds(self, columns: Integers, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *_packed(sparse.csr_array(matrix)))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Any) -> None:
        self._highs.addCols(len(cost), cost, lower, upper, *_packed(sparse.csc_array(matrix)))

    def solve(
        self,
        control: Control,
        *,
        start: Floats | None = None,
        cutoff: float = math.inf,
        improved: Callable[[Floats, float], None] | None = None,
    ) -> LinearSolution:
        highs = self._highs
        version = f"HiGHS {highs.version()}"
        if control.should_stop():
            termination, limit = control.stopped()
            return LinearSolution(termination, "highs", version, limit=limit)
        if not highs.getNumCol():
            if not self._empty_is_feasible:
                return LinearSolution(Termination.INFEASIBLE, "highs", version)
            duals = np.zeros(highs.getNumRow())
            return LinearSolution(
                Termination.SOLVED, "highs", version, duals[:0], self._offset, self._offset, None, duals, duals[:0]
            )
        self._configure(control, cutoff)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = self._run(control, improved)
        if status == _Status.kUnboundedOrInfeasible:
            highs.setOptionValue("presolve", "off")
            status = self._run(control, improved)
        return self._solution(status, control, version)

    def _configure(self, control: Control, cutoff: float) -> None:
        highs, threads = self._highs, control.threads or 1
        # The thread pool belongs to the process, and keeps its first size unless it is reset.
        if threads != HighsSession._threads:
            highspy.Highs.resetGlobalScheduler(True)
            HighsSession._threads = threads
        settings = {
            "threads": threads,
            # The clock of a continuous program runs on from its earlier solves.
            "time_limit": max(control.remaining(), 0.0) + (0.0 if self._is_integer else highs.getRunTime()),
            "mip_rel_gap": DEFAULT_GAP if control.gap is None else control.gap,
            "mip_abs_gap": 0.0,
            "objective_bound": cutoff,
        }
        for name, value in settings.items():
            highs.setOptionValue(name, value)

    def _run(self, control: Control, improved: Callable[[Floats, float], None] | None) -> Any:
        highs = self._highs

        def poll(event: Any) -> None:
            if control.should_stop():
                event.interrupt()

        def report(event: Any) -> None:
            if improved:
                improved(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

        hooks = [(highs.cbMipInterrupt, poll), (highs.cbMipImprovingSolution, report)]
        hooks = hooks if self._is_integer else [(highs.cbSimplexInterrupt, poll)]
        for hook, function in hooks:
            hook.subscribe(function)
        try:
            highs.run()
        finally:
            for hook, function in hooks:
                hook.unsubscribe(function)
        return highs.getModelStatus()

    def _solution(self, status: Any, control: Control, version: str) -> LinearSolution:
        info = self._highs.getInfo()
        termination, limit = _TERMINATIONS.get(status, Termination.FAILED), None
        if status in _STOPPED:
            termination, limit = control.stopped()
        usable = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        bound = info.mip_dual_bound if self._is_integer else -math.inf
        if not (termination is Termination.SOLVED or (usable and status in _STOPPED)):
            return LinearSolution(termination, "highs", version, bound=bound, limit=limit)
        solution, objective = self._highs.getSolution(), info.objective_function_value
        values = np.array(solution.col_value)
        if status in _STOPPED:
            return LinearSolution(Termination.FEASIBLE, "highs", version, values, objective, bound, limit)
        if self._is_integer:
            return LinearSolution(termination, "highs", version, values, objective, bound)
        duals = np.array(solution.row_dual), np.array(solution.col_dual)
        return LinearSolution(termination, "highs", version, values, objective, objective, None, *duals)
