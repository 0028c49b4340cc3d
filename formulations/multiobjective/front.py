"""The Pareto front by the augmented epsilon-constraint method, AUGMECON2 (Mavrotas and Florios 2013)."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from formulations.core.solving import Termination
from formulations.core.tables import Floats
from formulations.multiobjective.tradeoff import Point, Tradeoff

_REWARD = 1e-4
"""A whole range of slack in another objective is worth this share of the first objective's range."""


def pareto_front(tradeoff: Tradeoff, points: int = 11, step: float | None = None) -> list[Point]:
    """Optimise the first objective with the others capped at each point of a grid, best in the first coming first.

    The grid has `points` levels over each range, or levels `step` apart: with whole-number objectives, two of them,
    and a step of 1, the front is exact. A grid point is skipped if a looser one's answer already settles it.
    """
    best, worst = tradeoff.extremes
    ranges, sizes = tradeoff.units("range"), np.maximum(np.abs(best), np.abs(worst))
    slack = 1e-9 * sizes
    grids = []
    for low, high in zip(best[1:], worst[1:], strict=True):
        levels = np.linspace(high, low, points) if step is None else np.append(np.arange(high, low, -step), low)
        # With three objectives or more, the payoff table can understate the worst values on the front.
        grids.append([math.inf] * (len(best) > 2) + list(dict.fromkeys(levels.tolist())))
    factors = np.append(1.0, _REWARD * ranges[0] / ranges[1:] / 10.0 ** np.arange(len(grids)))
    program = replace(tradeoff.program, cost=factors @ tradeoff.slopes, offset=factors @ tradeoff.offsets)

    plans = [row.values for row in tradeoff.payoff]
    asked, answered = np.zeros((2, 0, len(best)))
    for corner in itertools.product(*grids):
        caps = np.array([math.inf, *corner]) + slack
        if ((caps <= asked) & (answered <= caps)).all(axis=1).any():
            continue
        fitting = [plan for plan in plans if (tradeoff.losses(plan) <= caps).all()]
        found = tradeoff.solve(tradeoff.capped(program, caps, sizes), min(fitting, key=program.cost.dot, default=None))
        if found.values is not None:
            plans.append(found.values)
        if found.termination not in (Termination.SOLVED, Termination.INFEASIBLE):
            break
        losses = np.full(len(best), -math.inf) if found.values is None else tradeoff.losses(found.values) - slack
        asked, answered = np.vstack([asked, caps]), np.vstack([answered, losses])
    first = tradeoff.payoff[0]
    return [tradeoff.point(plan, first.score, first.bound) for plan in _nondominated(tradeoff, plans, 100 * slack)]


def _nondominated(tradeoff: Tradeoff, plans: list[Floats], slack: Floats) -> list[Floats]:
    losses = np.array([tradeoff.losses(plan) for plan in plans])
    kept: list[int] = []
    for k in np.lexsort(losses.T[::-1]).tolist():
        no_worse = (losses <= losses[k] + slack).all(axis=1)
        if not (no_worse & (losses < losses[k] - slack).any(axis=1)).any() and not no_worse[kept].any():
            kept.append(k)
    return [plans[k] for k in kept]
