"""The growth that a capital matrix allows in the dynamic Leontief model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import linalg

from formulations.core.faults import InputError
from formulations.core.tables import Floats
from formulations.leontief.system import dominant


def dynamic_factors(coefficients: Floats, capital: Floats, field: str) -> Any:
    """The factorisation of I - A + B. B itself is normally singular, and is never inverted."""
    system = np.eye(len(capital)) - coefficients + capital
    if np.linalg.cond(system, 1) > 1e12:
        raise InputError.at(field, "I - A + B is singular. Look for negative or mistyped capital purchases.")
    return linalg.lu_factor(system)


def growth_factor(factors: Any, capital: Floats) -> tuple[float, str]:
    """One over the largest eigenvalue of (I - A + B)^-1 B, and how to read it."""
    root, _ = dominant(lambda vectors: linalg.lu_solve(factors, capital @ vectors), len(capital))
    if abs(root) < 1e-12:
        return math.nan, "No capital good is needed to make capital goods, so capital sets no limit to growth."
    if abs(root.imag) > 1e-9 * abs(root):
        return math.nan, "The largest eigenvalue is complex: the model cycles, and has no growth factor."
    factor = 1 / root.real
    reading = "expansion" if factor > 1 else "recession" if factor > 0 else "instability"
    return factor, (
        f"The growth factor is {factor:.6g}, which is read as {reading}. With no negative capital coefficient and a "
        "productive table, the balanced growth factor is always above 1: it is what the technology would allow if "
        "nothing were consumed, and not a forecast."
    )
