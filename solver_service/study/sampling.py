"""The points at which a sensitivity analysis solves."""

from __future__ import annotations

import functools
import math

import numpy as np

from formulations.core.tables import Floats
from solver_service.study.model import Sensitivity


def sample_point(analysis: Sensitivity, draw: int) -> list[float]:
    """Points are the same on every run, so that a batch can be shared between workers and resumed."""
    count = len(analysis.vary)
    triangular = np.array([one.distribution == "triangular" for one in analysis.vary])
    if analysis.method == "stroud":
        # On a range from -1 to 1, the standard deviation is 1/sqrt(3) if uniform and 1/sqrt(6) if triangular.
        offsets = _stroud(count, draw + 1) / np.where(triangular, math.sqrt(6), math.sqrt(3))
    else:
        even = 2 * _sobol(count, analysis.samples)[draw] - 1
        offsets = np.where(triangular, np.sign(even) * (1 - np.sqrt(1 - np.abs(even))), even)
    return [
        (one.low + one.to + offset * (one.to - one.low)) / 2
        for one, offset in zip(analysis.vary, offsets.tolist(), strict=True)
    ]


def _stroud(count: int, point: int) -> Floats:
    """Stroud (1957): 2n equally weighted points with mean 0 and variance 1, exact for polynomials of degree 3."""
    angles = (2 * np.arange(1, count // 2 + 1) - 1) * point * math.pi / count
    pairs = math.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles)]).ravel()
    return np.append(pairs, [(-1.0) ** point] * (count % 2))


@functools.lru_cache(4)
def _sobol(count: int, samples: int) -> Floats:
    """Unscrambled, and moved to the middle of its cells."""
    from scipy.stats import qmc

    power = math.ceil(math.log2(samples))
    return qmc.Sobol(count, scramble=False).random_base2(power)[:samples] + 0.5**power / 2
