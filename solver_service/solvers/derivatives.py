"""Values and exact derivatives of nonlinear terms, from CasADi."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from formulations.core.tables import Floats, Integers
from solver_service.solvers.terms import Shape, Term

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *operands: functools.reduce(operator.add, operands),
    "product": operator.mul,
    "division": operator.truediv,
    "negation": operator.neg,
    "power": operator.pow,
    "abs": casadi.fabs,
}


class BufferedFunction:
    """A CasADi function from one vector to another, called through buffers because conversion costs more than it."""

    def __init__(self, argument: Any, result: Any) -> None:
        self._function = casadi.Function("f", [argument], [casadi.densify(result)], {"cse": True})
        self._argument = np.zeros(argument.numel())
        self._result = np.zeros(result.numel())
        self._buffer, self._evaluate = self._function.buffer()
        self._buffer.set_arg(0, memoryview(self._argument))  # type: ignore[arg-type]
        self._buffer.set_res(0, memoryview(self._result))  # type: ignore[arg-type]

    def __call__(self, argument: Floats) -> Floats:
        """The result is overwritten by the next call."""
        self._argument[:] = argument
        self._evaluate()
        return self._result


@dataclass(frozen=True)
class Contributions:
    """Entry k of `function`, times `coefficients[k]`, belongs to `rows[k]` and the variables in `columns[:, k]`."""

    function: BufferedFunction
    coefficients: Floats
    rows: Integers
    columns: Integers


def differentiate(terms: Mapping[Shape, Sequence[Term]], size: int, order: int) -> Contributions:
    """The terms themselves (order 0), their gradients (1), or the lower triangles of their Hessians (2)."""
    vector = casadi.SX.sym("values", size)
    results, coefficients = [casadi.SX(0, 1)], [np.zeros(0)]
    rows, columns = [np.zeros(0, np.intp)], [np.zeros((order, 0), np.intp)]
    for shape, group in terms.items():
        variables = np.array([term.variables for term in group], dtype=np.intp)
        if order and not variables.size:
            continue
        parameters = np.array([term.parameters for term in group], dtype=np.intp)
        constants = np.array([term.constants for term in group], dtype=float)
        symbols = {
            kind: casadi.SX.sym(kind, slots.shape[1])
            for kind, slots in (("variable", variables), ("parameter", parameters), ("constant", constants))
        }
        entries, slots = _derivative(_expression(shape, symbols), symbols["variable"], order)
        if not entries.numel():
            continue
        kernel = casadi.Function("kernel", list(symbols.values()), [entries]).map(len(group))
        arguments = [_gather(vector, variables), _gather(vector, parameters), casadi.DM(constants.T)]
        results.append(casadi.vec(kernel(*arguments)))
        coefficients.append(np.repeat([term.coefficient for term in group], entries.numel()))
        rows.append(np.repeat([term.row for term in group], entries.numel()))
        touched = [variables[:, slot].ravel() for slot in slots]
        columns.append(np.array(touched, dtype=np.intp).reshape(order, len(rows[-1])))
    return Contributions(
        BufferedFunction(vector, casadi.vertcat(*results)),
        np.concatenate(coefficients),
        np.concatenate(rows),
        np.concatenate(columns, axis=1),
    )


def _expression(shape: Shape, symbols: Mapping[str, Any]) -> Any:
    name, *operands = shape
    if name == "literal":
        return operands[0]
    if name in symbols:
        return symbols[name][operands[0]]
    operation = _OPERATIONS.get(name) or getattr(casadi, name)
    return operation(*(_expression(operand, symbols) for operand in operands))


def _derivative(expression: Any, variables: Any, order: int) -> tuple[Any, list[list[int]]]:
    """The derivative's entries as a column, and for each order the variable slot of each entry."""
    if order == 0:
        return expression, []
    if order == 1:
        return casadi.densify(casadi.gradient(expression, variables)), [list(range(variables.numel()))]
    hessian = casadi.tril(casadi.hessian(expression, variables)[0])
    return casadi.vertcat(casadi.SX(0, 1), *hessian.nonzeros()), list(hessian.sparsity().get_triplet())


def _gather(vector: Any, positions: Integers) -> Any:
    count, slots = positions.shape
    return casadi.reshape(vector[positions.ravel().tolist()], slots, count) if slots else casadi.SX(0, count)
