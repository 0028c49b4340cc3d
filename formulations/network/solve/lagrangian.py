"""A lower bound that needs no linear program: the knapsack relaxation of fixed-charge network design.

Every row is priced into the objective, except that a site's activities need it open and share its capacity, and that
each layer of sites needs a least number open. What is left falls apart site by site. The bound holds at any prices;
the volume algorithm (Barahona and Anbil 2000) improves them, towards the bound of the model with every strong link.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.solving import Control, LinearProgram
from formulations.core.tables import Floats, Integers, Mask

_REVIEW_EVERY = 25
_PATIENCE = 5
_REACH = 5.0


@dataclass(frozen=True)
class Structure:
    """`gates` are the variables for being open. For each variable, `gate` is its gate's place among them, or -1.

    `knapsack` is likewise its place among `capacity`, or -1. `kept_rows` are the rows that all this stands for.
    """

    gates: Integers
    gate: Integers
    knapsack: Integers
    capacity: Floats
    kept_rows: Mask
    layers: Sequence[tuple[Integers, int]]


@dataclass(frozen=True)
class Relaxed:
    """`if_open` and `if_shut` are the bound with each gate forced that way; `usage` is how often each was open."""

    bound: float
    prices: Floats
    usage: Floats
    if_open: Floats
    if_shut: Floats


class Relaxation:
    def __init__(self, program: LinearProgram, structure: Structure) -> None:
        self._structure, count = structure, len(structure.gates)
        program, gone = _without_slacks(program, structure)
        matrix, cost, lower, upper = program.matrix, program.cost, program.row_lower, program.row_upper
        sizes = np.where(np.isfinite(lower), np.abs(lower), np.abs(upper))
        sizes = np.where(sizes > 0, sizes, np.sqrt(matrix.power(2) @ np.where(gone, 0.0, program.upper) ** 2))
        sizes[sizes == 0] = 1.0
        # Each variable is measured as a share of its range, and each row against its size.
        widths = np.where(gone, 0.0, program.upper - program.lower)
        widths[structure.gates], floor = 1.0, np.where(gone, 0.0, program.lower)
        floor[structure.gates] = 0.0
        self._lower, self._upper = ((side - matrix @ floor) / sizes for side in (lower, upper))
        self._offset = program.offset + cost @ floor
        across, cost = sparse.csr_array((matrix * widths / sizes[:, None]).T), cost * widths
        self._gate_terms, self._gate_cost = across[structure.gates], cost[structure.gates]
        widths[structure.gates] = 0.0
        self.columns = np.flatnonzero(widths > 0)
        self._terms, self._cost, self._width = across[self.columns], cost[self.columns], widths[self.columns]
        self._sensitivity = abs(self._terms).sum(axis=1)
        self._gate_rows = self._gate_terms.T.tocsr()
        # Variables without a gate share one more, which is always open; likewise for knapsacks.
        self._gate = np.where(structure.gate < 0, count, structure.gate)[self.columns]
        self._knapsack = np.where(structure.knapsack < 0, len(structure.capacity), structure.knapsack)[self.columns]
        self._capacity = np.append(structure.capacity, np.inf)

    def first_prices(self) -> Floats:
        """Each equation priced at the cheapest way to feed it, as in a shortest-path search."""
        prices, entries = np.zeros(len(self._lower)), self._terms.tocoo()
        feeds = (entries.data > 0) & (self._lower == self._upper)[entries.col]
        for _ in range(6):
            rises = np.full(len(prices), np.inf)
            np.minimum.at(
                rises, entries.col[feeds], (self._cost - self._terms @ prices)[entries.row[feeds]] / entries.data[feeds]
            )
            prices = prices + np.where(np.isfinite(rises), rises, 0.0)
        return prices

    def reduced_costs(self, prices: Floats) -> Floats:
        return self._cost - self._terms @ prices

    def _fill(self, columns: Integers, reduced: Floats) -> tuple[Integers, Floats, Any]:
        """The variables worth using, the share used of each, and each gate's gain from being open."""
        worth = np.flatnonzero(reduced < 0)
        used, gains = columns[worth], reduced[worth]
        knapsack, width, shares = self._knapsack[used], self._width[used], np.ones(len(worth))
        over = np.flatnonzero((np.bincount(knapsack, width, len(self._capacity)) > self._capacity)[knapsack])
        if len(over):
            rates = gains[over] / width[over]
            over = over[np.argsort(knapsack[over] - 0.5 * rates / rates.min())]
            before = np.cumsum(width[over]) - width[over]
            starts = np.append(True, knapsack[over[1:]] != knapsack[over[:-1]])
            before -= np.maximum.accumulate(before * starts)
            shares[over] = np.clip((self._capacity[knapsack[over]] - before) / width[over], 0.0, 1.0)
        return worth, shares, np.bincount(self._gate[used], gains * shares, len(self._gate_cost) + 1)

    def _choose(self, values: Floats, least: Mask, most: Mask) -> Mask:
        chosen = least | (most & (values < 0))
        for members, count in self._structure.layers:
            if (missing := count - np.count_nonzero(chosen[members])) > 0:
                spare = members[most[members] & ~chosen[members]]
                chosen[spare[np.argsort(values[spare])[:missing]]] = True
        return chosen

    def _evaluate(self, part: _Part, prices: Floats, least: Mask, most: Mask) -> tuple[float, Floats, Mask, Floats]:
        worth, shares, gains = self._fill(part.columns, part.cost - part.terms @ prices)
        values = self._gate_cost - self._gate_terms @ prices + gains[:-1]
        chosen = self._choose(values, least, most)
        taken = np.zeros(len(part.columns))
        taken[worth] = shares * np.append(chosen, True)[self._gate[part.columns[worth]]]
        activity = part.rows @ taken + self._gate_rows @ chosen
        sides = np.where(
            prices > 0, self._lower, np.where(prices < 0, self._upper, np.clip(activity, self._lower, self._upper))
        )
        return self._offset + prices @ sides + values @ chosen + gains[-1], sides - activity, chosen, values

    def improve(
        self, prices: Floats, least: Mask, most: Mask, target: float, steps: int, control: Control, pace: float = 0.3
    ) -> Relaxed:
        """Raise the bound over designs between `least` and `most`, stopping early once it reaches `target`."""
        if any(np.count_nonzero(most[members]) < count for members, count in self._structure.layers):
            return Relaxed(np.inf, prices, least.astype(float), *np.full((2, len(least)), np.inf))
        whole = self._part(np.flatnonzero(np.append(most, True)[self._gate]))
        floor, ceiling = np.where(np.isinf(self._upper), 0.0, -np.inf), np.where(np.isinf(self._lower), 0.0, np.inf)
        best, direction, chosen, values = self._evaluate(whole, prices, least, most)
        usage, failures, memory, core, anchor, radius = chosen.astype(float), 0, 0.1, whole, prices, 0.0
        earlier = best
        for step in range(1, steps + 1):
            if best >= target or control.should_stop():
                break
            aim = min(target + 2e-3 * abs(target), best + 0.1 * abs(best) + 1e-9)
            move = pace * (aim - best) / (direction @ direction + 1e-12) * direction
            trial = np.clip(prices + move, floor, ceiling)
            if np.abs(trial - anchor).max(initial=0.0) >= radius or step % _REVIEW_EVERY == 0:
                # Most variables are far too dear to be used while prices stay this near, and can be left out till then.
                anchor, radius = prices, _REACH * np.abs(move).max(initial=0.0)
                near = whole.cost - whole.terms @ anchor < radius * self._sensitivity[whole.columns]
                core = self._part(whole.columns[near]) if near.mean() < 0.7 else whole
            bound, slope, opened, gains = self._evaluate(core, trial, least, most)
            change = slope - direction
            share = min(max(-float(direction @ change) / float(change @ change + 1e-300), memory / 10), memory)
            if bound > best:
                best, prices, chosen, values, failures = bound, trial, opened, gains, 0
                pace = min(pace * 1.1, 2.0) if slope @ direction >= 0 else pace
            elif (failures := failures + 1) >= _PATIENCE:
                pace, failures = max(pace * 0.66, 1e-4), 0
            direction, usage = direction + share * change, usage + share * (opened - usage)
            if step % _REVIEW_EVERY == 0:
                memory, earlier = max(memory * 0.8, 0.03) if best - earlier < 1e-3 * abs(best) else memory, best
        return Relaxed(best, prices, usage, *self._probe(best, chosen, values, least, most))

    def _part(self, columns: Integers) -> _Part:
        terms = self._terms[columns]
        return _Part(columns, self._cost[columns], terms, terms.T)

    def _probe(self, bound: float, chosen: Mask, values: Floats, least: Mask, most: Mask) -> tuple[Floats, Floats]:
        opening, shutting = values.copy(), -values
        for members, count in self._structure.layers:
            if np.count_nonzero(chosen[members]) <= count:
                # At the least number, opening one lets the worst go, and shutting one calls up the best of the rest.
                opening[members] -= values[members[(chosen & ~least)[members]]].max(initial=0.0)
                shutting[members] += values[members[(most & ~chosen)[members]]].min(initial=np.inf)
        return bound + np.where(chosen, 0.0, opening), bound + np.where(chosen, shutting, 0.0)


@dataclass(frozen=True)
class _Part:
    columns: Integers
    cost: Floats
    terms: sparse.csr_array
    rows: sparse.csc_array


def _without_slacks(program: LinearProgram, structure: Structure) -> tuple[LinearProgram, Mask]:
    """The rows to price, and the costs, once plain supplies are replaced by what they feed. Also marks those supplies.

    Such a supply is alone in feeding a node, so its price is known. Dropping its row can only lower the bound, and
    does not where the supply is unlimited or is its site's whole capacity.
    """
    matrix = sparse.csr_array(program.matrix)
    rows = ~structure.kept_rows & (np.diff(matrix.indptr) > 0)
    entries = matrix.tocoo()
    equation = (program.row_lower == program.row_upper) & rows
    feeds = equation[entries.row] & (entries.data > 0)
    in_equations = np.bincount(entries.col[equation[entries.row]], minlength=matrix.shape[1])
    in_priced = np.bincount(entries.col[rows[entries.row]], minlength=matrix.shape[1])
    alone = (
        feeds
        & (np.bincount(entries.row[feeds], minlength=len(rows)) == 1)[entries.row]
        & (program.row_lower >= 0)[entries.row]
    )
    alone &= ((in_equations == 1) & (in_priced == 1) & (structure.gate < 0) & ~program.integer)[entries.col]
    prices, gone = np.zeros(len(rows)), np.zeros(matrix.shape[1], bool)
    prices[entries.row[alone]], gone[entries.col[alone]] = program.cost[entries.col[alone]] / entries.data[alone], True
    rows[entries.row[alone]] = False
    offset = program.offset + prices[entries.row[alone]] @ program.row_lower[entries.row[alone]]
    return replace(program.with_only(rows), cost=program.cost - prices @ matrix, offset=offset), gone
