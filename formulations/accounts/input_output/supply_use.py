"""A symmetric table from a supply-use pair: models A to D of the UN Handbook on Supply and Use Tables (2018)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from formulations.accounts.blocks import Block
from formulations.accounts.input_output.explaining import table_name
from formulations.accounts.input_output.lines import Costs, beside
from formulations.accounts.input_output.roles import Direction, Line, LineRole, StatedLines
from formulations.accounts.input_output.sectors import paired_lines, refuse_strays
from formulations.accounts.input_output.whole import read_costs, read_uses, stated_lines_last, without_ignored
from formulations.accounts.input_output.words import EARNINGS, matching
from formulations.core.axis import Axis
from formulations.core.closed_form import ratio
from formulations.core.faults import InputError, listing
from formulations.core.reading import Basis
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
    lines: Sequence[Line] = ()


def pair_up(blocks: Mapping[str, Block], stated: StatedLines | None = None) -> SupplyUse:
    """Align a use table with its supply or make table. `stated` gives the roles of the use table's other lines."""
    stated = stated or StatedLines()
    use, lines = without_ignored(blocks["use"], stated)
    supply = blocks["make"].flipped() if "make" in blocks else blocks["supply"]
    notes = []
    if "make" not in blocks and _matches(supply.flipped(), use) > _matches(supply, use):
        supply = supply.flipped()
        notes.append(f"{supply.source}: `supply` has industries in its rows, and was read as a make table.")
    supply, ignored = without_ignored(supply, stated)
    use, rows, supply_rows = _shared_lines(use, supply, stated, "row")
    flipped, columns, supply_columns = _shared_lines(use.flipped(), supply.flipped(), stated, "column")
    use = flipped.flipped()
    refuse_strays(use.flipped(), columns, rows, supply.columns, "column", "industry of the supply table")
    refuse_strays(supply.flipped(), supply_columns, supply_rows, use.columns, "column", "industry of the use table")
    notes += _check_supply(supply, supply_rows, supply_columns, stated)

    products = _products(use, rows, columns, stated)
    supplied = np.zeros((len(use.rows), len(columns)))
    supplied[rows] = supply.take(supply_rows, supply_columns).values
    inner = use.take(products, columns)
    final_demand, _, use_lines = read_uses(use, products, columns, stated)
    costs, cost_lines = read_costs(*beside(use, products, columns), stated)
    name = table_name(use)
    shared = "The supply table has it too."
    lines += [
        Line(name, "row", label, LineRole.SECTOR, Basis.CONVENTION, "It is a product.") for label in inner.rows.labels
    ]
    lines += [Line(name, "column", label, LineRole.SECTOR, Basis.CONVENTION, shared) for label in inner.columns.labels]
    lines += [*use_lines, *cost_lines, *ignored]
    return SupplyUse(inner.rows, inner.columns, supplied[products], inner.values, final_demand, costs, notes, lines)


def _shared_lines(
    use: Block, supply: Block, stated: StatedLines, direction: Direction
) -> tuple[Block, list[int], list[int]]:
    """The rows that both tables have, but for those stated to be something else, and the use table with those last."""
    roles = stated.roles(use.rows, direction)
    pairs = zip(*paired_lines(use, supply), strict=True)
    shared = {ours: theirs for ours, theirs in pairs if roles.get(ours, LineRole.SECTOR) is LineRole.SECTOR}
    if not shared:
        kind = "product" if direction == "row" else "industry"
        raise use.fault(f"no {kind} has the same label here and in {supply.source}. Label them alike.")
    sectors = sorted({*shared, *(k for k, role in roles.items() if role is LineRole.SECTOR)})
    use, moved = stated_lines_last(use, sectors, stated, direction)
    places = dict(zip(sectors, moved, strict=True))
    return use, [places[k] for k in shared], list(shared.values())


def _check_supply(supply: Block, rows: list[int], columns: list[int], stated: StatedLines) -> list[str]:
    """Refuse a product that is made but is not in the use table, and name the columns that are not industries."""
    made = np.flatnonzero(supply.take(columns=columns).values.any(axis=1)).tolist()
    not_products = [k for k, role in stated.roles(supply.rows, "row").items() if role is not LineRole.SECTOR]
    lost = sorted(set(made) - {*rows, *supply.total_rows(columns), *not_products})
    if lost:
        raise supply.fault(f"the use table has no product {listing(map(supply.rows.name, lost))}. Label them alike.")
    spare = sorted(set(range(len(supply.columns))) - {*columns, *supply.flipped().total_rows(rows)})
    if not spare:
        return []
    names = listing(map(supply.columns.name, spare))
    return [f"{supply.source}: these are not industries of the use table, and were left out: {names}."]


def _products(use: Block, rows: list[int], columns: list[int], stated: StatedLines) -> list[int]:
    """A product that only the use table has, such as non-competing imports, lies before the intermediate total."""
    totals = use.total_rows(columns)
    closing = [row for row, parts in totals.items() if row > max(rows) and set(rows) <= set(parts.tolist())]
    end = min(closing, default=0)
    roles = stated.roles(use.rows, "row")
    between = np.arange(max(rows) + 1, end)
    has_costs = any(roles.get(row, LineRole.SECTOR) is not LineRole.SECTOR for row in between.tolist())
    if not closing or has_costs or matching(use.rows.take(between), EARNINGS).any():
        end = max(rows) + 1
    said = [row for row, role in roles.items() if role is LineRole.SECTOR]
    return sorted({*rows, *said, *(set(range(min(rows), end)) - set(totals))})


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
