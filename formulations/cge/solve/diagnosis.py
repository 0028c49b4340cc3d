"""Why there is no equilibrium, or no single one, in an economist's terms."""

from __future__ import annotations

from collections.abc import Sequence

from formulations.core.faults import listing
from formulations.core.solving import Entry, SystemSolution, Termination


def diagnosis(found: SystemSolution) -> str:
    reached = f"{100 * found.share_applied:.4g}% of the shock"
    if found.termination is Termination.CANCELLED:
        return f"Cancelled after solving {reached}."
    if found.limit:
        return f"The {found.limit} limit came after solving {reached}. Raise `solver.time_limit`."
    remedy = "Make the shock smaller, raise the elasticities, or change the closure."
    if found.at_zero:
        vanished = listing(map(str, found.at_zero), 4)
        return f"There is no equilibrium beyond {reached}, where this reaches zero: {vanished}. {remedy}"
    parts = [f"No equilibrium was found beyond {reached}."]
    if found.turning:
        fastest = listing(map(str, found.turning), 4)
        parts.append(f"There the path of equilibria turns back or runs away. Moving fastest: {fastest}.")
    if found.worst_equations:
        parts.append(f"Furthest from holding: {listing(map(str, found.worst_equations))}.")
    return " ".join([*parts, remedy])


def singularity(equations: Sequence[Entry], variables: Sequence[Entry]) -> str:
    return (
        f"The closure is singular. These equations settle the same thing twice: {listing(map(str, equations), 5)}. "
        f"Nothing settles these variables: {listing(map(str, variables), 5)}."
    )
