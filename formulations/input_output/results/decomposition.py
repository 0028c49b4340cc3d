"""Structural decomposition: why each amount changed between two years."""

from __future__ import annotations

import numpy as np

from formulations.accounts.input_output.economy import Economy
from formulations.contract import Columns, InputError
from formulations.core.closed_form import gap, tidy
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.input_output.data.measures import Measures
from formulations.leontief.system import Leontief

Year = tuple[Economy, Leontief, Measures]


def decompose(before: Year, after: Year) -> tuple[Columns, float]:
    """Each amount is intensity * L @ mix * level. The two polar forms are averaged (Dietzenbacher and Los 1998)."""
    (old, old_system, old_measures), (new, new_system, new_measures) = before, after
    order = new.sectors.pairs(old.sectors)
    lone = [new.sectors.name(k) for k, twin in enumerate(order) if twin is None]
    lone += [old.sectors.name(k) for k in sorted(set(range(len(old.sectors))) - set(order))]
    if lone:
        raise InputError.at(
            old.field, f"{old.source}: only one of the two years has {listing(lone)}. Label them alike."
        )
    ours = np.array(order)
    theirs = np.argsort(ours)
    names = [name for name in new_measures.names if name in old_measures.names]
    first = old_measures.intensities[[old_measures.names.index(name) for name in names]][:, ours]
    last = new_measures.intensities[[new_measures.names.index(name) for name in names]]

    def earlier(demand: Floats) -> Floats:
        return old_system.output(demand[theirs])[ours]

    levels, demands = (old.demand.sum(), new.demand.sum()), (old.demand[ours], new.demand)
    if not all(levels):
        raise InputError.at(old.field, "Final demand sums to zero in one year, so it has no mix. Check the tables.")
    mixes, outputs = (demands[0] / levels[0], demands[1] / levels[1]), (old.output[ours], new.output)
    later, shift, growth = new_system.output, mixes[1] - mixes[0], levels[1] - levels[0]
    parts = {
        "intensity": (last - first) * (outputs[0] + outputs[1]) / 2,
        "technology": (first * (outputs[1] - earlier(demands[1])) + last * (later(demands[0]) - outputs[0])) / 2,
        "demand_mix": (first * earlier(shift) * levels[1] + last * later(shift) * levels[0]) / 2,
        "demand_level": (first * earlier(mixes[0]) + last * later(mixes[1])) * growth / 2,
    }
    ends = first * outputs[0], last * outputs[1]
    residual = max(map(gap, ends[0] + sum(parts.values()), ends[1], np.maximum(np.abs(ends[0]), np.abs(ends[1]))))
    return tidy({"variable": names, "sector": new.sectors.labels}, before=ends[0], after=ends[1], **parts), residual
