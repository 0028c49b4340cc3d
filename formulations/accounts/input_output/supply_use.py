"""A symmetric table from a supply-use pair: models A to D of the UN Handbook on Supply and Use Tables (2018)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from formulations.accounts.blocks import Block
from formulations.accounts.input_output.lines import (
    EARNINGS,
    Costs,
    beside,
    costs_of,
    matching,
    paired_lines,
    refuse_strays,
    uses_of,
)
from formulations.core.axis import Axis
from formulations.core.closed_form import ratio
from formulations.core.faults import InputError, listing
from formulations.core.tables import Floats

UNMADE = "products without domestic output"


@dataclass(frozen=True)
class SupplyUse:
    """`supply` and `use` are products by industries."""

    products: Axis
    industries: Axis
    supply: Floats
    use: Floats
    final_demand: Block
    costs: Costs
    notes: list[str]


def pair_up(blocks: Mapping[str, Block]) -> SupplyUse:
    use = blocks["use"]
    supply = blocks["make"].flipped() if "make" in blocks else blocks["supply"]
    notes = []
    if "make" not in blocks and _matches(supply.flipped(), use) > _matches(supply, use):
        supply = supply.flipped()
        notes.append(f"{supply.source}: `supply` has industries in its rows, and was read as a make table.")
    rows, supply_rows = paired_lines(use, supply)
    columns, supply_columns = paired_lines(use.flipped(), supply.flipped())
    if not rows or not columns:
        side = "industry" if rows else "product"
        raise use.fault(f"no {side} has the same label here and in {supply.source}. Label them alike.")
    refuse_strays(use.flipped(), columns, rows, supply.columns, "column", "industry of the supply table")
    refuse_strays(supply.flipped(), supply_columns, supply_rows, use.columns, "column", "industry of the use table")
    totals = supply.total_rows(supply_columns)
    made = supply.take(columns=supply_columns).values.any(axis=1)
    if lost := sorted(set(np.flatnonzero(made).tolist()) - {*supply_rows, *totals}):
        raise supply.fault(f"the use table has no product {listing(map(supply.rows.name, lost))}. Label them alike.")
    totals = supply.flipped().total_rows(supply_rows)
    if spare := sorted(set(range(len(supply.columns))) - {*supply_columns, *totals}):
        names = listing(map(supply.columns.name, spare))
        notes.append(f"{supply.source}: these are not industries of the use table, and were left out: {names}.")

    # A product that only the use table has, such as non-competing imports, lies before the intermediate total.
    totals = use.total_rows(columns)
    closing = [row for row, parts in totals.items() if row > max(rows) and set(rows) <= set(parts.tolist())]
    end = min(closing, default=0)
    if not closing or matching(use.rows.take(np.arange(max(rows) + 1, end)), EARNINGS).any():
        end = max(rows) + 1
    every = sorted({*rows, *(set(range(min(rows), end)) - set(totals))})
    supplied = np.zeros((len(use.rows), len(columns)))
    supplied[rows] = supply.take(supply_rows, supply_columns).values
    inner = use.take(every, columns)
    final_demand, _ = uses_of(use, every, columns)
    costs = costs_of(*beside(use, every, columns))
    return SupplyUse(inner.rows, inner.columns, supplied[every], inner.values, final_demand, costs, notes)


def _matches(supply: Block, use: Block) -> int:
    pairs = [*supply.rows.pairs(use.rows), *supply.columns.pairs(use.columns)]
    return len(pairs) - pairs.count(None)


def transformation(pair: SupplyUse, model: str, industry_output: Floats) -> Floats:
    """Industries by products. A and B apply it to the use table's columns, and C and D to its rows.

    With S the supply table, g industry output and q product output: the product mix is C = S / g, and the market
    shares are D = S' / q. The four models use (D')^-1, C', C^-1 and D.
    """
    mix, shares = ratio(pair.supply, industry_output, 0.0), ratio(pair.supply.T, pair.supply.sum(axis=1), 0.0)
    if model in "BD":
        return mix.T if model == "B" else shares
    made, active = pair.supply.any(axis=1), pair.supply.any(axis=0)
    if made.sum() != active.sum():
        raise InputError.at(
            "options.model",
            f"Model {model} needs as many products as industries, but {made.sum()} products are made by "
            f"{active.sum()} industries. Choose model {'B' if model == 'A' else 'D'}, or merge products first.",
        )
    square = (shares.T if model == "A" else mix)[np.ix_(made, active)]
    _, sizes, directions = np.linalg.svd(square)
    if sizes[-1] <= 1e-12 * sizes[0]:
        alike = np.flatnonzero(active)[np.abs(directions[-1]) > 0.1 * np.abs(directions[-1]).max()]
        raise InputError.at(
            "options.model",
            f"Model {model} cannot tell apart the industries {listing(map(pair.industries.name, alike))}, which make "
            "the same mix of products. Choose model B or D.",
        )
    inverse = np.zeros(shares.shape)
    inverse[np.ix_(active, made)] = np.linalg.inv(square)
    return inverse
