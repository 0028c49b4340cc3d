"""One plan that balances the objectives."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.core.solving import LinearProgram, Termination
from formulations.core.tables import Floats
from formulations.multiobjective.tradeoff import SIZE, Normalise, Point, Tradeoff, with_rows

_MOST_CUTS = 400


def weighted_sum(tradeoff: Tradeoff, weights: Floats, normalise: Normalise) -> Point:
    """Minimise the weighted sum of the objectives, each over its unit; one that is maximised counts negatively."""
    factors = weights / tradeoff.units(normalise)
    start = min((row.values for row in tradeoff.payoff), key=lambda values: factors @ tradeoff.losses(values))
    program = replace(tradeoff.program, cost=factors @ tradeoff.slopes, offset=factors @ tradeoff.offsets)
    found = tradeoff.solve(program, start)
    assert found.values is not None
    values = found.values if weights.all() else _undominated(tradeoff, found.values)
    return tradeoff.point(values, float(factors @ tradeoff.losses(values)), found.bound)


def _undominated(tradeoff: Tradeoff, values: Floats, caps: Floats | None = None) -> Floats:
    """Among the plans within the caps, by default those no worse in anything, the one with the least deviations."""
    units, losses = tradeoff.units("ideal"), tradeoff.losses(values)
    caps = np.maximum(losses, losses if caps is None else caps) + 1e-10 * np.abs(losses)
    program = replace(tradeoff.program, cost=(1 / units) @ tradeoff.slopes, offset=(1 / units) @ tradeoff.offsets)
    better = tradeoff.solve(tradeoff.capped(program, caps, units), values).values
    assert better is not None
    return better


def lp_metric(tradeoff: Tradeoff, weights: Floats, p: float, normalise: Normalise, gap: float = 1e-7) -> Point:
    """Minimise the p-norm of the weighted deviations from the ideal point.

    The norm is the largest of its tangent planes, so it is approximated from outside by adding the tangent at each
    trial plan. Each trial of the whole program gives a lower bound. Between those, the cheaper program with the
    integers held gathers tangents around the best plan of that design.
    """
    ideal, factors = tradeoff.extremes[0], weights / tradeoff.units(normalise)
    count = len(tradeoff.program.cost)

    def deviations(values: Floats) -> Floats:
        return factors * np.maximum(tradeoff.losses(values) - ideal, 0.0)

    def distance(values: Floats) -> float:
        return float(np.linalg.norm(deviations(values), p))

    best = min((row.values for row in tradeoff.payoff), key=distance)
    if distance(best) == 0:
        return tradeoff.point(best, 0.0, 0.0)
    scale = SIZE / distance(best)
    base = _with_column(tradeoff.program)
    tangents = [np.ones(len(weights))] if p == 1 else list(np.eye(len(weights)))

    def approximation() -> LinearProgram:
        planes = scale * np.array(tangents) * factors
        rows = np.column_stack([planes @ tradeoff.slopes, -np.ones(len(planes))])
        return with_rows(base, rows, planes @ (ideal - tradeoff.offsets))

    bound, held = 0.0, None
    for _ in range(_MOST_CUTS):
        program = approximation() if held is None else _holding(approximation(), held)
        start = best if held is None else held
        found = tradeoff.solve(program, np.append(start, scale * distance(start)))
        assert found.values is not None
        trial, reached = found.values[:count], distance(found.values)
        best = min(best, trial, key=distance)
        if held is None:
            bound = max(bound, found.bound / scale)
        settled = distance(best) - found.objective / scale <= gap * distance(best)
        if found.termination is not Termination.SOLVED or (held is None and (settled or p in (1, math.inf))):
            break
        held = None if settled or not program.integer.any() else trial
        tangents.append((deviations(trial) / (reached or 1.0)) ** (p - 1))
    else:
        tradeoff.proved = False
    if p == math.inf or not weights.all():
        # Only the worst deviation counts in this norm, so the others may still have slack.
        caps = ideal + distance(best) / np.where(factors > 0, factors, 1e-300) if p == math.inf else None
        best = _undominated(tradeoff, best, None if caps is None else np.where(factors > 0, caps, math.inf))
    return tradeoff.point(best, distance(best), min(bound, distance(best)))


def _with_column(program: LinearProgram) -> LinearProgram:
    """With one more variable, which is all that costs."""
    return LinearProgram(
        np.append(np.zeros(len(program.cost)), 1.0),
        np.append(program.lower, 0.0),
        np.append(program.upper, math.inf),
        np.append(program.integer, False),
        sparse.hstack([program.matrix, sparse.csr_array((program.matrix.shape[0], 1))], format="csr"),
        program.row_lower,
        program.row_upper,
    )


def _holding(program: LinearProgram, values: Floats) -> LinearProgram:
    whole = np.rint(np.append(values, 0.0))
    lower, upper = (np.where(program.integer, whole, bound) for bound in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper)
