"""What output brings with it: income, value added, imports, jobs, emissions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulations.accounts.input_output.economy import Economy
from formulations.accounts.input_output.words import WAGES, matching
from formulations.contract import InputError
from formulations.core.tables import Floats
from formulations.input_output.options import InputOutputOptions


@dataclass(frozen=True)
class Measures:
    """One row for each measure, output first. `intensities` are `amounts` per unit of output."""

    names: tuple[str, ...]
    amounts: Floats
    intensities: Floats
    origins: tuple[str, ...]


def read_measures(economy: Economy, options: InputOutputOptions) -> Measures:
    costs = economy.primary

    def named(labels: list[str] | None, field: str) -> list[int]:
        return sorted({costs.rows.require(label, kind="row of costs", field=field) for label in labels or ()})

    wages = np.flatnonzero(economy.income_rows())
    # A row of compensation may be followed by its parts, such as wages.
    wages = wages[economy.counted[wages]] if economy.counted[wages].any() else wages[:1]
    earned = named(options.households.income if options.households else None, "options.households.income")
    rows = {
        "income": named(options.income, "options.income") or earned or wages.tolist(),
        "value_added": named(options.value_added, "options.value_added")
        or np.flatnonzero(economy.is_value_added).tolist(),
        "imports": np.flatnonzero(economy.import_rows()).tolist(),
    }
    amounts = {"output": economy.output} | {name: costs.values[ks].sum(axis=0) for name, ks in rows.items() if ks}
    origins = ["output", *(" + ".join(map(costs.rows.name, ks)) for ks in rows.values() if ks)]
    # Tables that give value added as one row often repeat wages below output.
    if "income" not in amounts and len(memo := np.flatnonzero(matching(economy.satellites.rows, WAGES))):
        amounts["income"] = economy.satellites.values[memo[0]]
        origins.append(economy.satellites.rows.name(memo[0]))
    for k, label in enumerate(economy.satellites.rows.labels):
        if label == "output":
            raise InputError.at("data.satellites", "A satellite account cannot be called 'output'. Rename it.")
        name = f"{label} (satellite)" if label in amounts else label
        amounts[name] = economy.satellites.values[k]
        origins.append(economy.satellites.rows.name(k))
    table = np.array(list(amounts.values()))
    intensities = table * economy.per_unit
    intensities[0] = 1.0
    return Measures(tuple(amounts), table, intensities, tuple(origins))
