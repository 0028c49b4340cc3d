"""A model compiled twice: with its leads and lags, and at rest.

Longer leads and lags become chains of auxiliary variables, so the dynamic equations are f(y(-1), y, y(+1), e) = 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from formulations.core.faults import Faults, InputError, listing
from formulations.core.solving import Solvers, System
from formulations.core.tables import Floats, Integers
from formulations.dsge.model.declarations import MOST_VARIABLES, Declarations, Family, noting
from formulations.dsge.model.syntax import Node, names_in, parse
from formulations.dsge.options import Statement

Dated = tuple[str, int, int | None]
"""A symbol in an equation: its kind, its position and its shift."""


def equation_sizes(system: System, vector: Floats, units: Floats) -> Floats:
    """Each equation's terms, and how far it moves when the first variables move by their `units`.

    No absolute size would do: the terms of an Euler equation in levels may be 1e-20, and those in deviations are zero.
    """
    with np.errstate(all="ignore"):
        slopes = system.jacobian(vector)
        kept = slopes.col < len(units)
        moves = np.bincount(slopes.row[kept], np.abs(slopes.data[kept]) * units[slopes.col[kept]], slopes.shape[0])
        sizes = system.magnitudes(vector) + np.where(np.isfinite(moves), moves, 0.0)
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)


def units_of(levels: Floats) -> Floats:
    return np.where(levels == 0, 1.0, np.abs(levels))


@dataclass(frozen=True)
class Equation:
    """`describe` is how messages name it."""

    describe: str
    field: str
    node: Node
    bound: dict[str, int]


@dataclass(frozen=True)
class Dynamic:
    """`lagged` and `leading` are the variables that appear so. `names` includes the auxiliary ones."""

    system: System
    names: list[str]
    equations: list[str]
    lagged: Integers
    leading: Integers
    sources: Integers
    """For each variable, the declared one whose steady state it has, or -1 for zero."""
    lag_names: list[str]

    def vector(self, lag: Floats, now: Floats, lead: Floats, shock: Floats, rest: Floats, parameters: Floats) -> Floats:
        return np.concatenate([lag[self.lagged], now, lead[self.leading], shock, rest, parameters])

    def extended(self, steady: Floats) -> Floats:
        return np.append(steady, 0.0)[self.sources]


class Model:
    def __init__(self, statement: Statement, order: int, solvers: Solvers) -> None:
        self.declared = declared = Declarations(statement)
        self._order, self._solvers, names = order, solvers, declared.labels["variable"]
        self.above = np.full(len(names), -np.inf)
        self.equations: list[Equation] = []
        self.targets: list[Equation] = []
        self.calibrated: list[int] = []
        with Faults() as faults:
            for name, text in statement.equations.items():
                with faults.gather():
                    self.equations += self._expanded(f"equation {name}", f"options.equations.{name}", text)
            for name, text in statement.calibrate.items():
                with faults.gather():
                    field = f"options.calibrate.{name}"
                    self.targets += (targets := self._expanded(f"the target for {name}", field, text))
                    self.calibrated += (members := list(declared.positions(name, field, "parameter")))
                    if len(members) != len(targets):
                        faults.add(
                            field, f"This has {len(targets)} conditions for {len(members)} parameters. Even them."
                        )
            for name, bound in statement.above.items():
                with faults.gather():
                    self.above[declared.positions(name, f"options.above.{name}", "variable")] = bound
        used = {one.name for equation in self.equations for one in names_in(equation.node)}
        idle = [name for name, family in declared.families.items() if family.kind == "variable" and name not in used]
        if len(self.equations) != len(names) or idle or not names:
            counts = f"There are {len(self.equations)} equations for {len(names)} variables."
            remedy = (
                f"No equation has {listing(idle)}."
                if idle
                else "Give one equation for each variable, or choose a `model`."
            )
            raise InputError.at("options.equations", f"{counts} {remedy}")

    def _expanded(self, title: str, field: str, text: str) -> list[Equation]:
        with noting(field, text):
            node = parse(text, equation=True)
            instances = self.declared.instances(node)
            # With every symbol unknown, only a fault in the numbers themselves can show.
            self.declared.evaluate(node, instances[0], lambda *_: math.nan, math)
        kinds = {self.declared.families[one.name].kind for one in names_in(node)}
        if "variable" not in kinds and title.startswith("equation"):
            raise InputError.at(field, f"`{text[:80]}` has no variable. Move it to `parameters`.")
        sets = {
            index: name
            for one in names_in(node)
            for index, name in zip(one.indexes, self.declared.families[one.name].sets, strict=True)
        }
        shown = " ".join(text.split())
        shown = shown if len(shown) < 70 else f"{shown[:67]}..."

        def described(bound: dict[str, int]) -> str:
            members = ", ".join(self.declared.sets[sets[index]].labels[k] for index, k in bound.items())
            return f"{title}{f' for {members}' if members else ''} `{shown}`"

        return [Equation(described(bound), field, node, bound) for bound in instances]

    def _expression(self, equation: Equation, leaf: Callable[[Family, int, int | None], Any]) -> Any:
        import pyomo.core as pyo

        with noting(equation.field):
            return self.declared.evaluate(equation.node, equation.bound, leaf, pyo)

    @cached_property
    def static(self) -> System:
        """The vector holds the variables, the calibrated parameters, each equation's offset, all parameters, the
        innovations, and each equation's floor. An equation's residual is its own value plus its floor, less its offset.
        The floor gives a size to an equation whose terms are all zero.
        """
        import pyomo.core as pyo

        counts, rows = (
            {kind: len(labels) for kind, labels in self.declared.labels.items()},
            self.equations + self.targets,
        )
        m, own = pyo.ConcreteModel(), {position: k for k, position in enumerate(self.calibrated)}
        m.variable = pyo.Var(
            range(counts["variable"]), within=lambda _, k: pyo.PositiveReals if self.above[k] == 0 else pyo.Reals
        )
        m.calibrated, m.offset = pyo.Var(range(len(own))), pyo.Var(range(len(rows)))
        for name, count in (
            ("parameter", counts["parameter"]),
            ("innovation", counts["innovation"]),
            ("floor", len(rows)),
        ):
            m.add_component(name, pyo.Param(range(count), initialize=1.0, mutable=True))

        def leaf(family: Family, position: int, _: int | None) -> Any:
            is_own = family.kind == "parameter" and position in own
            return m.calibrated[own[position]] if is_own else m.component(family.kind)[position]

        m.rows = pyo.Constraint(
            range(len(rows)), rule=lambda _, k: self._expression(rows[k], leaf) + m.floor[k] - m.offset[k] == 0
        )
        return self._solvers.compile_system(m)

    @cached_property
    def dynamic(self) -> Dynamic:
        import pyomo.core as pyo

        counts = {kind: len(labels) for kind, labels in self.declared.labels.items()}
        chains, m = _Chains(self.declared), pyo.ConcreteModel()
        delays = [0] * len(self.equations)
        if self._order == 2:
            delays = [max(1, *(one.shift or 0 for one in names_in(equation.node))) - 1 for equation in self.equations]
        # A first pass finds the symbols, since the compiled vector must hold each kind together.
        for equation, delay in zip(self.equations, delays, strict=True):
            for position, kind, shift in self._dated(equation):
                chains.place(kind, position, None if shift is None else shift - delay)
        # An expectation does not pass through a nonlinear function, so to second order an equation with a longer
        # lead is itself made a variable, dated earlier, whose expected value is zero.
        stand_ins = {
            row: chains.add(f"the error of {self.equations[row].describe}", -1)
            for row, delay in enumerate(delays)
            if delay
        }
        expected = {row: chains.place("variable", position, delays[row]) for row, position in stand_ins.items()}

        lagged, leading = (np.array(sorted(chains.used[side]), dtype=np.intp) for side in ("lag", "lead"))
        for name, members in (
            ("lag", lagged.tolist()),
            ("now", range(len(chains.names))),
            ("lead", leading.tolist()),
            ("shock", range(counts["innovation"])),
        ):
            m.add_component(name, pyo.Var(members))
        for name, count in (("rest", counts["variable"]), ("parameter", counts["parameter"])):
            m.add_component(name, pyo.Param(range(count), initialize=1.0, mutable=True))

        def symbol(place: tuple[str, int]) -> Any:
            return m.component(place[0])[place[1]] if place[0] else 0.0

        m.rows, titles = pyo.ConstraintList(), [equation.describe for equation in self.equations]
        for row, (equation, delay) in enumerate(zip(self.equations, delays, strict=True)):

            def leaf(family: Family, position: int, shift: int | None, delay: int = delay) -> Any:
                if family.kind == "parameter":
                    return m.parameter[position]
                return symbol(chains.place(family.kind, position, None if shift is None else shift - delay))

            m.rows.add(self._expression(equation, leaf) - (m.now[stand_ins[row]] if delay else 0) == 0)
        for row, place in expected.items():
            m.rows.add(symbol(place) == 0)
            titles.append(titles[row])
        for position, place in chains.links:
            m.rows.add(m.now[position] == symbol(place))
            titles.append(f"the definition of {chains.names[position]}")
        lag_names = [chains.lag_names[k] for k in lagged]
        return Dynamic(
            self._solvers.compile_system(m), chains.names, titles, lagged, leading, np.array(chains.sources), lag_names
        )

    def _dated(self, equation: Equation) -> list[tuple[int, str, int | None]]:
        return [
            (position, family.kind, one.shift)
            for one in dict.fromkeys(names_in(equation.node))
            if (family := self.declared.families[one.name]).kind != "parameter"
            for position in range(family.place.start, family.place.stop)
        ]


class _Chains:
    """Finds, for a symbol at any date, its place among this period's, last period's and next period's variables."""

    def __init__(self, declared: Declarations) -> None:
        self._innovations = declared.labels["innovation"]
        self.names = list(declared.labels["variable"])
        self.lag_names = [f"{name}(-1)" for name in self.names]
        self.sources = list(range(len(self.names)))
        self.links: list[tuple[int, tuple[str, int]]] = []
        self.used: dict[str, set[int]] = {"lag": set(), "lead": set()}
        self._known: dict[Dated, int] = {}

    def add(self, name: str, source: int, lag_name: str = "") -> int:
        if len(self.names) >= MOST_VARIABLES:
            raise InputError.at(
                "options.equations", f"With its leads and lags the model has more than {MOST_VARIABLES:,} variables."
            )
        self.names.append(name)
        self.lag_names.append(lag_name)
        self.sources.append(source)
        return len(self.names) - 1

    def place(self, kind: str, position: int, shift: int | None) -> tuple[str, int]:
        if shift is None:
            return ("rest", position) if kind == "variable" else ("", 0)
        if shift == 0:
            return "now" if kind == "variable" else "shock", position
        side, nearer = ("lead", shift - 1) if shift > 0 else ("lag", shift + 1)
        holder = position
        if nearer or kind == "innovation":
            if (kind, position, nearer) not in self._known:
                link = self.place(kind, position, nearer)
                name, source = (
                    (self.names[position], self.sources[position])
                    if kind == "variable"
                    else (self._innovations[position], -1)
                )
                self._known[kind, position, nearer] = self.add(f"{name}({nearer:+})", source, f"{name}({nearer - 1:+})")
                self.links.append((self._known[kind, position, nearer], link))
            holder = self._known[kind, position, nearer]
        self.used[side].add(holder)
        return side, holder
