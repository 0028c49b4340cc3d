"""An economy from blocks, from one whole table, or from a supply-use pair, with its identities checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.accounts.blocks import Block, vector
from formulations.accounts.input_output.economy import Economy
from formulations.accounts.input_output.inputs import TableOptions
from formulations.accounts.input_output.lines import (
    EARNINGS,
    OUTPUT,
    Costs,
    beside,
    costs_of,
    matching,
    sector_lines,
    uses_of,
)
from formulations.accounts.input_output.supply_use import UNMADE, pair_up, transformation
from formulations.core.axis import Axis
from formulations.core.faults import InputError, listing
from formulations.core.tables import Floats

BLOCKS = ("table", "flows", "supply", "make", "use", "final_demand", "value_added", "output", "satellites")
_ROUNDING = 1e-4
_IMPORT_COLUMN = r"^((less|minus|\(-\)):? ?)?imports?( of goods and services)?( \(-\))?$"


def read_economy(data: Mapping[str, Any], options: TableOptions, prefix: str = "") -> tuple[Economy, Economy]:
    """The economy to analyse, and the same before any sector is excluded."""
    given = {name: data[prefix + name] for name in BLOCKS if prefix + name in data}
    blocks = {name: Block.of(table, prefix + name) for name, table in given.items()}
    ways = {*blocks} & {"table", "flows", "supply", "make", "use"}
    if ways not in ({"table"}, {"flows"}, {"supply", "use"}, {"make", "use"}):
        choices = f"`{prefix}flows` with `{prefix}output` or `{prefix}final_demand`; one whole `{prefix}table`; or "
        has = f", not {' and '.join(f'`{prefix}{name}`' for name in sorted(ways))}" if ways else ""
        raise InputError.at("data", f"Give one of: {choices}`{prefix}supply` and `{prefix}use`{has}.")
    whole = _from_pair(blocks, given, options) if "use" in blocks else _from_square(blocks, given)
    _check_output(whole)
    economy = whole.without(options.exclude) if options.exclude else whole
    if "concordance" in data:
        whole = economy = economy.aggregated(data["concordance"])
    return economy, whole


def _from_square(blocks: Mapping[str, Block], given: Mapping[str, Any]) -> Economy:
    table = blocks.get("table") or blocks["flows"]
    if "table" in blocks:
        rows, columns = sector_lines(table)
        inner = table.take(rows, columns)
        uses, row_output = uses_of(table, rows, columns)
        costs = costs_of(*beside(table, rows, columns))
        costs = replace(costs, output=row_output) if costs.output is None else costs
        before = [table.rows.name(k) for k in range(min(rows))] + [table.columns.name(k) for k in range(min(columns))]
        notes = [f"{table.source}: left out {listing(before)}, which come before the sectors."] if before else []
    else:
        inner, uses, costs, notes = table, table.take(columns=[]), costs_of(table.take([])), []
    sectors = inner.rows
    uses, costs, satellites = _with_blocks(blocks, sectors, sectors, uses, costs)
    if costs.supplied is not None:
        imports = np.column_stack([uses.values, -costs.supplied])
        uses = uses.like(sectors, uses.columns + Axis(("imports",)), imports)
    paid = inner.values.sum(axis=0) + costs.primary.values[costs.counted].sum(axis=0) if costs.counted.any() else None
    stated = vector(given["output"], blocks["output"].field[5:], sectors) if "output" in given else costs.output
    uses = _less_imports(inner, uses, stated if stated is not None else paid, notes)
    if "table" in blocks and "value_added" not in blocks:
        notes += _unknown_costs(table, costs)
    sales = inner.values.sum(axis=1) + uses.values.sum(axis=1) if len(uses.columns) else None
    output = next((one for one in (stated, sales, paid) if one is not None), None)
    if output is None:
        raise table.fault("each sector's output is unknown. Add `output`, `final_demand` or `value_added`.")
    sides = ("intermediate and final sales", sales), ("intermediate inputs and other costs", paid)
    broken = [text for what, sums in sides if sums is not None for text in _imbalance(sectors, what, sums, output)]
    if broken and stated is None and _imbalance(sectors, "", paid, output, 50 * _ROUNDING):
        raise table.fault(
            f"{broken[0]} Output was taken as total sales. Add the missing costs, such as imports and taxes, "
            "or give `output`."
        )
    hint = " If this is a use table, give it as `use`, with `supply` or `make`." * ("table" in blocks)
    notes += [f"{table.source}: {text}{hint}" for text in broken]
    return Economy(
        sectors, inner.values, output, uses, costs.primary, costs.counted, costs.is_value_added, satellites,
        table.field, table.source, notes,
    )  # fmt: skip


def _less_imports(inner: Block, uses: Block, output: Floats | None, notes: list[str]) -> Block:
    """A column of imports is often printed without its minus sign. It is turned, unless the rows add up as they are."""
    positive = matching(uses.columns, _IMPORT_COLUMN) & (uses.values >= 0).all(axis=0) & uses.values.any(axis=0)
    if not positive.any():
        return uses
    turned = np.where(positive, -uses.values, uses.values)
    if output is not None:
        given, less = (
            np.abs(inner.values.sum(axis=1) + one.sum(axis=1) - output).sum() for one in (uses.values, turned)
        )
        if given <= less:
            return uses
    notes.append(f"{uses.source}: the column {uses.columns.name(positive.argmax())} was subtracted from final demand.")
    return uses.like(uses.rows, uses.columns, turned)


def _unknown_costs(table: Block, costs: Costs) -> list[str]:
    unknown = np.flatnonzero(costs.is_value_added & ~matching(costs.primary.rows, EARNINGS))
    if not len(unknown) or costs.counted.sum() < 2:
        return []
    names = listing(map(costs.primary.rows.name, unknown))
    return [f"{table.source}: value added is taken to include {names}. If it should not, set `options.value_added`."]


def _with_blocks(
    blocks: Mapping[str, Block], sellers: Axis, buyers: Axis, uses: Block, costs: Costs
) -> tuple[Block, Costs, Block]:
    """A block that is given apart takes the place of that part of a whole table."""
    satellites = costs.satellites or costs.primary.take([])
    if "final_demand" in blocks:
        uses = blocks["final_demand"].with_rows(sellers)
        spare = {*uses.flipped().total_rows(), *np.flatnonzero(matching(uses.columns, OUTPUT)).tolist()}
        uses = uses.take(columns=[k for k in range(len(uses.columns)) if k not in spare or len(uses.columns) == 1])
    if "value_added" in blocks:
        own = costs_of(blocks["value_added"].with_columns(buyers))
        costs = replace(own, output=costs.output if own.output is None else own.output, supplied=costs.supplied)
        satellites = _joined(satellites, own.satellites)
    if "satellites" in blocks:
        satellites = _joined(satellites, blocks["satellites"].with_columns(buyers))
    return uses, costs, satellites


def _joined(first: Block, second: Block | None) -> Block:
    if second is None or not len(second.rows):
        return first
    first = first.take([k for k, label in enumerate(first.rows.labels) if second.rows.find(label) is None])
    return second.like(first.rows + second.rows, second.columns, np.vstack([first.values, second.values]))


def _from_pair(blocks: Mapping[str, Block], given: Mapping[str, Any], options: TableOptions) -> Economy:
    pair, use = pair_up(blocks), blocks["use"]
    uses, costs, satellites = _with_blocks(blocks, pair.products, pair.industries, pair.final_demand, pair.costs)
    made, activity = pair.supply.sum(axis=1), pair.supply.sum(axis=0)
    notes, broken = list(pair.notes), list[str]()
    stated = vector(given["output"], "output", pair.industries, "industry") if "output" in given else costs.output
    if stated is not None:
        broken += _imbalance(pair.industries, "the products supplied", activity, stated)
        activity = stated
    if len(uses.columns):
        sales = pair.use.sum(axis=1) + uses.values.sum(axis=1)
        broken += _imbalance(pair.products, "intermediate and final uses", sales, made)
    if costs.counted.any():
        paid = pair.use.sum(axis=0) + costs.primary.values[costs.counted].sum(axis=0)
        broken += (unbalanced := _imbalance(pair.industries, "intermediate inputs and other costs", paid, activity))
        if unbalanced and "value_added" not in blocks and np.abs(paid - activity).sum() > 0.2 * activity.sum():
            # Rows that come nowhere near closing the columns are not value added, unless they say so.
            costs = replace(costs, is_value_added=costs.is_value_added & matching(costs.primary.rows, EARNINGS))
    notes += [f"{use.source}: {text}" for text in broken]
    convert, primary = transformation(pair, options.model, activity), costs.primary
    counted, is_value_added = costs.counted, costs.is_value_added
    if options.model in "AB":
        sectors, flows, output = pair.products, pair.use @ convert, made
        primary = primary.like(primary.rows, sectors, primary.values @ convert)
        satellites = satellites.like(satellites.rows, sectors, satellites.values @ convert)
    else:
        sectors, flows, output = pair.industries, convert @ pair.use, activity
        uses = uses.like(sectors, uses.columns, convert @ uses.values)
        if (bought := pair.use[made == 0].sum(axis=0)).any():
            primary = primary.like(primary.rows + Axis((UNMADE,)), sectors, np.vstack([primary.values, bought]))
            counted, is_value_added = np.append(counted, True), np.append(is_value_added, False)
    if len(unmade := np.flatnonzero((made == 0) & pair.use.any(axis=1))):
        names = listing(map(pair.products.name, unmade), 5)
        notes.append(f"{use.source}: {names} are used but not made here, so demand for them sets off no production.")
    if options.model in "AC" and (negative := int((flows < 0).sum())):
        notes.append(f"Model {options.model} gives {negative} negative flows, as it may. Models B and D give none.")
    return Economy(
        sectors, flows, output, uses, primary, counted, is_value_added, satellites, use.field, use.source, notes
    )


def _imbalance(sectors: Axis, what: str, sums: Any, output: Floats, tolerance: float = _ROUNDING) -> list[str]:
    gaps = sums - output
    off = np.flatnonzero(np.abs(gaps) > tolerance * np.maximum(np.abs(output), np.abs(output).mean()))
    if not len(off):
        return []
    worst = listing((f"{sectors.name(k)} by {gaps[k]:+,.6g}" for k in off[np.argsort(-np.abs(gaps[off]))]), 3)
    share = 100 * np.abs(gaps).sum() / (np.abs(output).sum() or 1)
    return [f"{what} differ from output in {len(off)} of {len(sectors)} cases, by {share:.3g}% of all output: {worst}."]


def _check_output(economy: Economy) -> None:
    sectors, output, where = economy.sectors, economy.output, economy.source
    if len(negative := np.flatnonzero(output < 0)):
        names = listing(f"{sectors.name(k)} ({output[k]:,.6g})" for k in negative)
        raise InputError.at(economy.field, f"{where}: output is negative for {names}. Correct it, or merge the sector.")
    if len(idle := np.flatnonzero(output == 0)):
        economy.notes.append(
            f"{where}: output is zero for {listing(map(sectors.name, idle), 5)}. Such a sector needs no inputs, "
            "and its output multiplier is 1."
        )
        if len(buying := idle[economy.flows[:, idle].any(axis=0)]):
            names = listing(map(sectors.name, buying), 5)
            economy.notes.append(f"{where}: {names} buy inputs but make nothing. Those sales count as final demand.")
    if len(negative := np.flatnonzero(economy.flows.min(axis=0) < 0)):
        economy.notes.append(f"{where}: some inputs of {listing(map(sectors.name, negative), 5)} are negative.")
