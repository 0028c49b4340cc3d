"""Splitting Pyomo expressions into linear parts and nonlinear terms of a few shapes.

An indexed equation repeats one shape thousands of times. Differentiating each shape once, and leaving linear parts to
a sparse matrix, is what keeps compilation quick.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_numeric_types, value

Shape: TypeAlias = tuple[Any, ...]
"""An operation's name and its operands' shapes, or a leaf: (`variable` | `parameter` | `constant`, slot)."""

_OPERATIONS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "product"),
    (nodes.DivisionExpression, "division"),
    (nodes.NegationExpression, "negation"),
    (nodes.PowExpression, "power"),
    (nodes.UnaryFunctionExpression, "function"),
)


@dataclass
class Term:
    """`coefficient` times a shape, whose slots hold these vector positions and numbers."""

    row: int
    coefficient: float
    variables: list[int] = field(default_factory=list)
    parameters: list[int] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)


class Splitter:
    """Gathers rows. `positions` maps the id of each variable and mutable parameter to its place in the vector."""

    def __init__(self, positions: Mapping[int, int], variable_count: int) -> None:
        self._positions = positions
        self._variable_count = variable_count
        self._kinds: dict[type, str] = dict.fromkeys(native_numeric_types, "number")
        self.constants: list[float] = []
        self.linear: tuple[list[float], list[int], list[int]] = ([], [], [])
        self.terms: dict[Shape, list[Term]] = {}

    def add_row(self, expression: Any, less: Any = 0.0) -> None:
        self.constants.append(0.0)
        self._add(expression, 1.0)
        self._add(less, -1.0)

    def _kind(self, node: Any) -> str:
        kind = self._kinds.get(type(node))
        if kind is None:
            kind = self._kinds[type(node)] = _classify(node)
        return kind

    def _add(self, node: Any, coefficient: float) -> None:
        row, kind = len(self.constants) - 1, self._kind(node)
        if kind == "leaf" and id(node) in self._positions:
            for entries, entry in zip(self.linear, (coefficient, row, self._positions[id(node)]), strict=True):
                entries.append(entry)  # type: ignore[attr-defined]
        elif kind in ("leaf", "number"):
            self.constants[row] += coefficient * value(node)
        elif kind in ("sum", "named"):
            for operand in node.args:
                self._add(operand, coefficient)
        elif kind == "negation":
            self._add(node.args[0], -coefficient)
        elif kind == "product" and self._kind(node.args[0]) == "number":
            self._add(node.args[1], coefficient * node.args[0])
        elif kind in ("product", "division") and self._kind(node.args[1]) == "number":
            self._add(node.args[0], coefficient * node.args[1] if kind == "product" else coefficient / node.args[1])
        else:
            term = Term(row, coefficient)
            self.terms.setdefault(self._shape(node, term, {}), []).append(term)

    def _shape(self, node: Any, term: Term, seen: dict[int, Shape]) -> Shape:
        kind = self._kind(node)
        if kind == "leaf" and id(node) in self._positions:
            position = self._positions[id(node)]
            if position not in seen:
                is_variable = position < self._variable_count
                slots = term.variables if is_variable else term.parameters
                seen[position] = ("variable" if is_variable else "parameter", len(slots))
                slots.append(position)
            return seen[position]
        if kind in ("leaf", "number"):
            term.constants.append(value(node))
            return ("constant", len(term.constants) - 1)
        if kind == "named":
            return self._shape(node.args[0], term, seen)
        if kind == "power" and self._kind(node.args[1]) == "number":
            # With a literal exponent, the derivative of a square is defined at zero and below.
            return ("power", self._shape(node.args[0], term, seen), ("literal", float(node.args[1])))
        operands = [self._shape(operand, term, seen) for operand in node.args]
        return (node.getname() if kind == "function" else kind, *operands)


def _classify(node: Any) -> str:
    if not hasattr(node, "is_expression_type"):
        return "number"
    if not node.is_expression_type():
        return "leaf"
    if node.is_named_expression_type():
        return "named"
    for node_type, operation in _OPERATIONS:
        if isinstance(node, node_type):
            return operation
    raise TypeError(f"The solvers cannot differentiate a Pyomo {type(node).__name__}.")
