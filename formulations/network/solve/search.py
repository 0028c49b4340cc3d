"""Finding and proving the best design.

HiGHS is quick on a small model with all its strong links, flow <= bound * open. On a large one those links swamp it,
and without them its bound is poor. There, branch and bound on the sites runs on Lagrangian bounds, and HiGHS solves
only single designs. Where those bounds turn out weak, they still give HiGHS a plan, fixed sites and the links to use.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.core.solving import Control, LinearProgram, LinearSolution, Solvers, Termination
from formulations.core.tables import Floats, Integers, Mask
from formulations.network.solve.lagrangian import Relaxation, Relaxed, Structure

LINKS_FOR_HIGHS = 30_000
"""The most strong links that HiGHS is given."""

_WEAK_GAP = 0.02
_MOST_NODES = 5000
_ROOT_STEPS, _NODE_STEPS = 200, 120

Improved = Callable[[Floats, float], None]


def with_links(program: LinearProgram, structure: Structure, columns: Integers) -> LinearProgram:
    rows, gates = np.arange(len(columns)), structure.gates[structure.gate[columns]]
    entries = np.append(np.ones(len(rows)), -program.upper[columns]), (np.tile(rows, 2), np.append(columns, gates))
    return replace(
        program,
        matrix=sparse.vstack(
            [program.matrix, sparse.csr_array(entries, shape=(len(rows), len(program.cost)))], format="csr"
        ),
        row_lower=np.append(program.row_lower, np.full(len(rows), -np.inf)),
        row_upper=np.append(program.row_upper, np.zeros(len(rows))),
    )


class Search:
    def __init__(
        self, program: LinearProgram, structure: Structure, solvers: Solvers, control: Control, improved: Improved
    ) -> None:
        self._program, self._structure, self._solvers, self._control, self._improved = (
            program,
            structure,
            solvers,
            control,
            improved,
        )
        self._gap = 1e-6 if control.gap is None else control.gap
        self._best = LinearSolution(Termination.INFEASIBLE, "highs", "")
        self._bound = -math.inf
        self._tried: dict[bytes, float] = {}

    def run(self, start: Floats | None) -> LinearSolution:
        program, structure = self._program, self._structure
        undecided = np.append((program.lower < program.upper)[structure.gates], False)[structure.gate]
        room = np.append(structure.capacity, np.inf)[structure.knapsack]
        linked = np.flatnonzero(undecided & (program.upper > 0) & (program.upper < room))
        if len(linked) <= LINKS_FOR_HIGHS:
            return self._by_highs(with_links(program, structure, linked), start)
        if start is not None:
            self._best = replace(self._best, values=start, objective=float(program.cost @ start + program.offset))
        if np.isinf(program.upper).any():
            return self._by_highs(
                with_links(program, structure, _cheapest(linked, program.cost / np.maximum(program.upper, 1e-300))),
                start,
            )

        self._columns = sparse.csc_array(program.matrix)
        self._relaxation = relaxation = Relaxation(program, structure)
        least, most = program.lower[structure.gates] > 0.5, program.upper[structure.gates] > 0.5
        root = self._root(least, most)
        hopeful = self._best.objective - root.bound <= _WEAK_GAP * abs(root.bound)
        if (hopeful and self._branch(root, least, most)) or self._control.should_stop():
            return self._result()
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[structure.gates[most & (root.if_shut > self._best.objective)]] = 1.0
        upper[structure.gates[~least & (root.if_open > self._best.objective)]] = 0.0
        reduced = np.full(len(lower), np.inf)
        reduced[relaxation.columns] = relaxation.reduced_costs(root.prices)
        linked = _cheapest(linked[(lower < upper)[structure.gates][structure.gate[linked]]], reduced)
        found = self._by_highs(
            replace(with_links(program, structure, linked), lower=lower, upper=upper), self._best.values
        )
        if found.values is None and self._best.values is not None:
            self._bound = (
                self._best.objective if found.termination is Termination.INFEASIBLE else max(self._bound, found.bound)
            )
            return self._result()
        return replace(found, bound=max(found.bound, self._bound))

    def _by_highs(self, program: LinearProgram, start: Floats | None) -> LinearSolution:
        def improved(values: Floats, bound: float) -> None:
            self._improved(values, max(bound, self._bound))

        if (program.lower == program.upper)[program.integer].all():
            program, start = replace(program, integer=np.zeros(len(program.cost), bool)), None
        return self._solvers.open_linear(program).solve(self._control, start=start, improved=improved)

    @property
    def _cutoff(self) -> float:
        best = self._best.objective
        return best - max(self._gap, 1e-9) * abs(best) * 0.99 if math.isfinite(best) else math.inf

    def _result(self) -> LinearSolution:
        best = replace(self._best, bound=min(self._bound, self._best.objective))
        if best.values is not None and best.bound >= self._cutoff:
            return replace(best, termination=Termination.SOLVED)
        termination, limit = self._control.stopped()
        return replace(best, termination=termination if best.values is None else Termination.FEASIBLE, limit=limit)

    def _root(self, least: Mask, most: Mask) -> Relaxed:
        prices, pace = self._relaxation.first_prices(), 0.3
        for round_ in range(12):
            root = self._relaxation.improve(prices, least, most, self._cutoff, _ROOT_STEPS, self._control, pace)
            stalled = root.bound - self._bound < 1e-4 * abs(root.bound)
            self._bound, prices, pace = max(self._bound, root.bound), root.prices, 0.1
            if math.isinf(root.bound) or self._control.should_stop():
                break
            self._round_off(root, least, most)
            if (stalled and round_ > 1) or root.bound >= self._cutoff:
                break
        if math.isfinite(root.bound):
            self._dive(root, least, most)
        return root

    def _dive(self, node: Relaxed, least: Mask, most: Mask) -> None:
        """Open the likeliest site, again and again, to reach one good design early."""
        least = least.copy()
        while node.bound < self._cutoff and not self._control.should_stop():
            doubtful = most & ~least & (node.usage > 0.1)
            if not (doubtful & (node.usage < 0.9)).any():
                break
            least |= doubtful & (node.usage >= min(0.9, node.usage[doubtful & (node.usage < 0.9)].max()))
            node = self._relaxation.improve(node.prices, least, most, self._cutoff, _NODE_STEPS // 2, self._control)
        if node.bound < self._cutoff:
            self._round_off(node, least, most)

    def _round_off(self, node: Relaxed, least: Mask, most: Mask) -> None:
        """Try the sites that were open most often, and more of them until there is a plan at all."""
        order = np.argsort(-node.usage - least + 2 * ~most, kind="stable")[: most.sum()]
        design = least | (most & (node.usage > 0.5))
        for members, count in self._structure.layers:
            spare = order[np.isin(order, members) & ~design[order]]
            design[spare[: max(count - design[members].sum(), 0)]] = True
        for extra in itertools.count():
            if (
                self._best.values is None
                or self._relaxation.improve(node.prices, design, design, self._cutoff, 40, self._control).bound
                < self._cutoff
            ):
                self._try(design)
            if self._best.values is not None or design[order].all() or self._control.should_stop():
                return
            design[order[~design[order]][: 2**extra]] = True

    def _try(self, design: Mask) -> float:
        """Solve one design exactly, keep it if it is the best yet, and return a lower bound on its cost."""
        if (key := design.tobytes()) in self._tried:
            return self._tried[key]
        program, structure = self._program, self._structure
        values, kept = np.zeros(len(program.cost)), np.append(design, True)[structure.gate]
        values[structure.gates], kept[structure.gates] = design, False
        fixed = self._columns @ values
        part = LinearProgram(
            program.cost[kept],
            program.lower[kept],
            program.upper[kept],
            program.integer[kept],
            self._columns[:, kept],
            program.row_lower - fixed,
            program.row_upper - fixed,
            float(program.offset + program.cost @ values),
        )
        found = self._solvers.open_linear(part).solve(replace(self._control, gap=self._gap / 2))
        if found.values is not None and found.objective < self._best.objective:
            values[kept] = found.values
            self._best = replace(found, values=values, row_duals=None, reduced_costs=None)
            self._improved(values, self._bound)
        self._tried[key] = math.inf if found.termination is Termination.INFEASIBLE else found.bound
        return self._tried[key]

    def _branch(self, root: Relaxed, least: Mask, most: Mask) -> bool:
        """Best bound first. True if the best plan is proved."""
        queue, order, closed = [(root.bound, 0, root.prices, least, most)], itertools.count(1), math.inf
        for _ in range(_MOST_NODES):
            self._bound = max(self._bound, min(queue[0][0] if queue else math.inf, closed, self._cutoff))
            if not queue or queue[0][0] >= self._cutoff or self._control.should_stop():
                break
            inherited, number, prices, least, most = heapq.heappop(queue)
            node = self._relaxation.improve(prices, least, most, self._cutoff, _NODE_STEPS, self._control)
            bound, cutoff = max(node.bound, inherited), self._cutoff
            if bound >= cutoff:
                continue
            undecided = most & ~least
            least, most = least | (undecided & (node.if_shut >= cutoff)), most & ~(undecided & (node.if_open >= cutoff))
            if not (undecided := most & ~least).any():
                closed = min(closed, max(self._try(least), bound))
                continue
            doubt = np.where(
                undecided, np.minimum(node.usage, 1 - node.usage) + 0.3 * node.usage * (node.usage < 0.98), -1.0
            )
            if number % 16 == 0 or doubt.max() < 0.2:
                self._round_off(node, least, most)
            gate = np.arange(len(least)) == doubt.argmax()
            heapq.heappush(queue, (max(bound, node.if_open[gate][0]), next(order), node.prices, least | gate, most))
            heapq.heappush(queue, (max(bound, node.if_shut[gate][0]), next(order), node.prices, least, most & ~gate))
        return self._bound >= self._cutoff


def _cheapest(columns: Integers, cost: Floats) -> Integers:
    return np.sort(columns[np.argsort(cost[columns], kind="stable")[:LINKS_FOR_HIGHS]])
