"""A program with several objectives, and their lexicographic optima."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from formulations.core.solving import Limit, LinearProgram, LinearSolution, Termination
from formulations.core.tables import Floats

Minimise = Callable[[LinearProgram, Floats | None], LinearSolution]
"""Solves a program, given a solution to start from or None. The program may have extra rows and columns at its end."""

Normalise = Literal["ideal", "range", "none"]

SIZE = 1e4
"""Objectives enter rows at about this size, where a solver's absolute tolerance is a negligible share of them."""

_KEPT_WITHIN = 1e-10


@dataclass(frozen=True)
class Objective:
    name: str
    coefficients: Floats
    offset: float = 0.0
    maximise: bool = False


@dataclass(frozen=True)
class Point:
    """A plan. `levels` are the objectives' values, and `score` and `bound` belong to the measure that chose it."""

    values: Floats
    levels: Floats
    score: float
    bound: float


class NoPlanError(Exception):
    def __init__(self, found: LinearSolution) -> None:
        self.found = found


class Tradeoff:
    """Inside, every objective is a loss to minimise. `proved` stays true while every solve reaches its optimum."""

    def __init__(self, program: LinearProgram, objectives: Sequence[Objective], minimise: Minimise) -> None:
        self.program, self._minimise = program, minimise
        self.signs = np.array([-1.0 if objective.maximise else 1.0 for objective in objectives])
        self.slopes = self.signs[:, None] * np.array([objective.coefficients for objective in objectives])
        self.offsets = self.signs * [objective.offset for objective in objectives]
        self.proved = True
        self.limit: Limit | None = None

    def losses(self, values: Floats) -> Floats:
        return self.slopes @ values[: self.slopes.shape[1]] + self.offsets

    def point(self, values: Floats, score: float, bound: float) -> Point:
        return Point(values[: self.slopes.shape[1]], self.signs * self.losses(values) + 0.0, score, bound)

    def solve(self, program: LinearProgram, start: Floats | None = None) -> LinearSolution:
        """Without a better plan the start is returned, so a stop in a later stage keeps what the earlier ones found."""
        found = self._minimise(program, start)
        if found.termination not in (Termination.SOLVED, Termination.INFEASIBLE):
            self.proved, self.limit = False, found.limit or self.limit
        if found.values is None and start is not None:
            self.proved = False
            return replace(found, values=start, objective=float(program.cost @ start + program.offset))
        return found

    def capped(self, program: LinearProgram, caps: Floats, sizes: Floats) -> LinearProgram:
        """The program with each loss at most its cap."""
        kept = np.isfinite(caps)
        scale = SIZE / np.where(sizes > 0, sizes, SIZE)[kept]
        rows = np.zeros((kept.sum(), len(program.cost)))
        rows[:, : self.slopes.shape[1]] = self.slopes[kept] * scale[:, None]
        return with_rows(program, rows, (caps - self.offsets)[kept] * scale)

    def lexicographic(self, order: Sequence[int], start: Floats | None = None) -> Point:
        """Optimise each objective in turn, without giving up anything of those before it."""
        caps, first = np.full(len(self.signs), math.inf), None
        for k in order:
            program = replace(self.program, cost=self.slopes[k], offset=self.offsets[k])
            found = self.solve(self.capped(program, caps, np.abs(caps)), start)
            if found.values is None:
                raise NoPlanError(found)
            start, first = found.values, first or found
            caps[k] = (loss := self.losses(start)[k]) + _KEPT_WITHIN * abs(loss)
        assert first is not None and start is not None
        sign = self.signs[order[0]]
        return self.point(start, sign * self.losses(start)[order[0]], sign * first.bound)

    @cached_property
    def payoff(self) -> list[Point]:
        """Row k is best in objective k, with ties broken by the others in their order."""
        rows: list[Point] = []
        for k in range(count := len(self.signs)):
            rows.append(self.lexicographic([k, *(j for j in range(count) if j != k)], rows[0].values if rows else None))
        return rows

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Each loss at its best, and at its worst in the payoff table."""
        table = np.array([self.losses(row.values) for row in self.payoff])
        return table.min(axis=0), table.max(axis=0)

    def units(self, normalise: Normalise) -> Floats:
        """What a deviation is measured against. An ideal of zero gives way to the range."""
        best, worst = self.extremes
        sizes = np.maximum(np.abs(best), np.abs(worst))
        units = np.where(worst - best > 1e-9 * sizes, worst - best, np.where(sizes > 0, sizes, 1.0))
        if normalise == "none":
            return np.ones(len(best))
        return np.where(np.abs(best) > 1e-9 * sizes, np.abs(best), units) if normalise == "ideal" else units


def with_rows(program: LinearProgram, rows: Floats, upper: Floats) -> LinearProgram:
    if not len(rows):
        return program
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csr_array(rows)], format="csr"),
        row_lower=np.append(program.row_lower, np.full(len(rows), -math.inf)),
        row_upper=np.append(program.row_upper, upper),
    )
