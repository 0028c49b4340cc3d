"""An economy from blocks, from one whole table, or from a supply-use pair, with its identities checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from formulations.accounts.blocks import Block, vector
from formulations.accounts.input_output import words
from formulations.accounts.input_output.economy import Economy
from formulations.accounts.input_output.explaining import as_reading, explained_lines, table_name
from formulations.accounts.input_output.lines import Costs, costs_of, use_roles, uses_with_roles
from formulations.accounts.input_output.options import TableOptions
from formulations.accounts.input_output.roles import EARNED, Line, LineRole, StatedLines
from formulations.accounts.input_output.supply_use import UNMADE, SupplyUse, pair_up, transformation
from formulations.accounts.input_output.whole import read_costs, read_whole
from formulations.accounts.input_output.words import matching
from formulations.core.axis import Axis
from formulations.core.faults import InputError, listing
from formulations.core.reading import Basis, Question
from formulations.core.tables import Floats, Mask

BLOCKS = ("table", "flows", "supply", "make", "use", "final_demand", "value_added", "output", "satellites")
_WAYS = ({"table"}, {"flows"}, {"supply", "use"}, {"make", "use"})
_ROUNDING = 1e-4


@dataclass
class _Parts:
    """What stands around the intermediate flows, and what has been learnt in reading it."""

    uses: Block
    costs: Costs
    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)

    @property
    def satellites(self) -> Block:
        return self.costs.satellites or self.costs.primary.take([])

    def compare(self, sectors: Axis, what: str, sums: Floats, output: Floats) -> list[str]:
        """Record how far an identity is from holding, and describe the gap if it is more than rounding."""
        if sums is not output:
            self.gaps.append(_share_of_gaps(sums, output))
        return _imbalance(sectors, what, sums, output)


def read_economy(data: Mapping[str, Any], options: TableOptions, prefix: str = "") -> tuple[Economy, Economy]:
    """The economy to analyse, and the same before any sector is excluded.

    Args:
        data: The study's tables.
        options: How to make a supply-use pair symmetric, and which sectors to leave out.
        prefix: Starts the names of the tables to read, such as `previous_`.
    """
    given = {name: data[prefix + name] for name in BLOCKS if prefix + name in data}
    blocks = {name: Block.of(table, prefix + name) for name, table in given.items()}
    _check_way({*blocks} & set().union(*_WAYS), prefix)
    stated = StatedLines.read(data.get("lines"))
    whole = _from_pair(blocks, given, options, stated) if "use" in blocks else _from_square(blocks, given, stated)
    if not prefix:
        stated.refuse_unused([label for one in blocks.values() for label in (*one.rows.labels, *one.columns.labels)])
    _check_output(whole)
    economy = whole.without(options.exclude) if options.exclude else whole
    if "concordance" in data:
        whole = economy = economy.aggregated(data["concordance"])
    return economy, whole


def _check_way(names: set[str], prefix: str) -> None:
    if names in _WAYS:
        return
    rivals = (
        f"`{prefix}flows` with `{prefix}output` or `{prefix}final_demand`",
        f"one whole `{prefix}table`",
        f"`{prefix}supply` and `{prefix}use`",
    )
    has = f", not {' and '.join(f'`{prefix}{name}`' for name in sorted(names))}" if names else ""
    message = f"Give one of: {rivals[0]}; {rivals[1]}; or {rivals[2]}{has}."
    if names == {"use"}:
        message += " A use table does not say which industry makes each product, so its supply table is needed too."
    raise InputError([Question("data", message, rivals=rivals, setting="data")])


def _from_square(blocks: Mapping[str, Block], given: Mapping[str, Any], stated: StatedLines) -> Economy:
    if "table" in blocks:
        table = blocks["table"]
        whole = read_whole(table, stated)
        inner = whole.inner
        parts = _Parts(whole.uses, whole.costs, whole.lines, whole.notes)
    else:
        table = inner = blocks["flows"]
        lines = [Line(table_name(table), "row", label, LineRole.SECTOR, Basis.STATED) for label in table.rows.labels]
        parts = _Parts(table.take(columns=[]), costs_of(table.take([])), lines)
    sectors = inner.rows
    _add_blocks(parts, blocks, sectors, sectors, stated)
    costs = parts.costs
    if costs.supplied is not None:
        imports = np.column_stack([parts.uses.values, -costs.supplied])
        parts.uses = parts.uses.like(sectors, parts.uses.columns + Axis(("imports",)), imports)
    paid = costs.paid()
    if paid is not None:
        paid = paid + inner.values.sum(axis=0)
    output = vector(given["output"], table_name(blocks["output"]), sectors) if "output" in given else costs.output
    has_output = output is not None
    _subtract_imports(parts, inner, output if has_output else paid, stated)
    if "table" in blocks and "value_added" not in blocks:
        _doubt_unknown_costs(parts, table)

    sales = inner.values.sum(axis=1) + parts.uses.values.sum(axis=1) if len(parts.uses.columns) else None
    output = next((one for one in (output, sales, paid) if one is not None), None)
    if output is None:
        message = f"{table.source}: each sector's output is unknown. Add `output`, `final_demand` or `value_added`."
        raise InputError([Question(table.field, message, setting="data.output")])
    broken = []
    for what, sums in (("intermediate and final sales", sales), ("intermediate inputs and other costs", paid)):
        if sums is not None:
            broken += parts.compare(sectors, what, sums, output)
    if broken and not has_output and _imbalance(sectors, "", paid, output, 50 * _ROUNDING):
        raise table.fault(
            f"{broken[0]} Output was taken as total sales. Add the missing costs, such as imports and taxes, "
            "or give `output`."
        )
    hint = " If this is a use table, give it as `use`, with `supply` or `make`." if "table" in blocks else ""
    parts.notes += [f"{table.source}: {text}{hint}" for text in broken]
    return _economy(sectors, inner.values, output, parts, table, stated)


def _economy(sectors: Axis, flows: Floats, output: Floats, parts: _Parts, table: Block, stated: StatedLines) -> Economy:
    return Economy(
        sectors=sectors,
        flows=flows,
        output=output,
        final_demand=parts.uses,
        primary=parts.costs.primary,
        counted=parts.costs.counted,
        is_value_added=parts.costs.is_value_added,
        satellites=parts.satellites,
        field=table.field,
        source=table.source,
        notes=parts.notes,
        reading=as_reading(parts.lines),
        stated=stated,
        gaps=tuple(parts.gaps),
    )


def _subtract_imports(parts: _Parts, inner: Block, output: Floats | None, stated: StatedLines) -> None:
    """A column of imports is often printed without its minus sign. It is turned, unless the rows add up as they are."""
    uses = parts.uses
    is_imports = stated.overrule(matching(uses.columns, words.IMPORT_COLUMN), uses.columns, "column", LineRole.IMPORTS)
    is_positive = is_imports & (uses.values >= 0).all(axis=0) & uses.values.any(axis=0)
    if not is_positive.any():
        return
    turned = np.where(is_positive, -uses.values, uses.values)
    if output is not None:
        left_over = output - inner.values.sum(axis=1)
        if np.abs(uses.values.sum(axis=1) - left_over).sum() <= np.abs(turned.sum(axis=1) - left_over).sum():
            return
    name = uses.columns.name(is_positive.argmax())
    parts.notes.append(f"{uses.source}: the column {name} was subtracted from final demand.")
    parts.uses = uses.like(uses.rows, uses.columns, turned)


def _unnamed_value_added(parts: _Parts) -> Mask:
    """The rows that count as value added for their place alone."""
    labels = parts.costs.primary.rows
    said = {line.label for line in parts.lines if line.direction == "row" and line.basis is Basis.STATED}
    is_stated = np.array([label in said for label in labels.labels], dtype=bool)
    return parts.costs.is_value_added & ~matching(labels, words.EARNINGS) & ~is_stated


def _revise_rows(parts: _Parts, rows: Mask, **changes: Any) -> None:
    labels = set(parts.costs.primary.rows.take(rows).labels)
    parts.lines = [
        replace(line, **changes) if line.role in EARNED and line.label in labels else line for line in parts.lines
    ]


def _doubt_unknown_costs(parts: _Parts, table: Block) -> None:
    """Among several costs, one whose name we do not know may be imports or taxes."""
    unknown = _unnamed_value_added(parts)
    if not unknown.any() or parts.costs.counted.sum() < 2:
        return
    names = listing(map(parts.costs.primary.rows.name, np.flatnonzero(unknown)))
    note = (
        f"{table.source}: value added is taken to include {names}. If it should not, give the roles in the table "
        "`lines`, or set `options.value_added`."
    )
    parts.notes.append(note)
    _revise_rows(parts, unknown, basis=Basis.ASSUMED, reason=note)


def _add_blocks(parts: _Parts, blocks: Mapping[str, Block], sellers: Axis, buyers: Axis, stated: StatedLines) -> None:
    """A block that is given apart takes the place of that part of a whole table."""
    satellites = parts.satellites
    if "final_demand" in blocks:
        categories = blocks["final_demand"].with_rows(sellers).flipped()
        stated_roles = stated.roles(categories.rows, "column")
        totals = categories.total_rows()
        roles = use_roles(categories, totals, stated_roles)
        if len(roles) == 1 and not stated_roles and roles[0] in (LineRole.TOTAL, LineRole.OUTPUT):
            roles = [LineRole.FINAL_DEMAND]
        parts.uses, _ = uses_with_roles(categories, roles)
        parts.lines += explained_lines(categories, "column", roles, totals, stated_roles)
    if "value_added" in blocks:
        own, lines = read_costs(blocks["value_added"].with_columns(buyers), None, stated)
        output = parts.costs.output if own.output is None else own.output
        parts.costs = replace(own, output=output, supplied=parts.costs.supplied)
        parts.lines += lines
        satellites = _joined(satellites, own.satellites)
    if "satellites" in blocks:
        satellites = _joined(satellites, blocks["satellites"].with_columns(buyers))
    parts.costs = replace(parts.costs, satellites=satellites)


def _joined(first: Block, second: Block | None) -> Block:
    if second is None or not len(second.rows):
        return first
    first = first.take([k for k, label in enumerate(first.rows.labels) if second.rows.find(label) is None])
    return second.like(first.rows + second.rows, second.columns, np.vstack([first.values, second.values]))


def _from_pair(
    blocks: Mapping[str, Block], given: Mapping[str, Any], options: TableOptions, stated: StatedLines
) -> Economy:
    use = blocks["use"]
    pair = pair_up(blocks, stated)
    parts = _Parts(pair.final_demand, pair.costs, list(pair.lines), list(pair.notes))
    _add_blocks(parts, blocks, pair.products, pair.industries, stated)
    made = pair.supply.sum(axis=1)
    activity = pair.supply.sum(axis=0)
    broken = []
    output = vector(given["output"], "output", pair.industries, "industry") if "output" in given else parts.costs.output
    if output is not None:
        broken += parts.compare(pair.industries, "the products supplied", activity, output)
        activity = output
    if len(parts.uses.columns):
        sales = pair.use.sum(axis=1) + parts.uses.values.sum(axis=1)
        broken += parts.compare(pair.products, "intermediate and final uses", sales, made)
    other_costs = parts.costs.paid()
    if other_costs is not None:
        paid = pair.use.sum(axis=0) + other_costs
        broken += parts.compare(pair.industries, "intermediate inputs and other costs", paid, activity)
        if "value_added" not in blocks and _share_of_gaps(paid, activity) > 0.2:
            # Rows that come nowhere near closing the columns are not value added, unless they say so.
            unknown = _unnamed_value_added(parts)
            _revise_rows(parts, unknown, role=LineRole.OTHER_COST, reason="The columns do not add up with it.")
            parts.costs = replace(parts.costs, is_value_added=parts.costs.is_value_added & ~unknown)
    parts.notes += [f"{use.source}: {text}" for text in broken]

    convert = transformation(pair, options.model, activity)
    if options.model in "AB":
        economy = _economy(pair.products, pair.use @ convert, made, _by_product(parts, pair, convert), use, stated)
    else:
        economy = _economy(
            pair.industries, convert @ pair.use, activity, _by_industry(parts, pair, convert), use, stated
        )
    unmade = np.flatnonzero((made == 0) & pair.use.any(axis=1))
    if len(unmade):
        names = listing(map(pair.products.name, unmade), 5)
        economy.notes.append(
            f"{use.source}: {names} are used but not made here, so demand for them sets off no production."
        )
    negative = int((economy.flows < 0).sum())
    if options.model in "AC" and negative:
        economy.notes.append(
            f"Model {options.model} gives {negative} negative flows, as it may. Models B and D give none."
        )
    return economy


def _by_product(parts: _Parts, pair: SupplyUse, convert: Floats) -> _Parts:
    """Costs and satellite accounts move from industries to products."""
    primary, satellites = (
        block.like(block.rows, pair.products, block.values @ convert)
        for block in (parts.costs.primary, parts.satellites)
    )
    return replace(parts, costs=replace(parts.costs, primary=primary, satellites=satellites))


def _by_industry(parts: _Parts, pair: SupplyUse, convert: Floats) -> _Parts:
    """Final demand moves from products to industries. Products that no industry makes become a cost."""
    uses = parts.uses.like(pair.industries, parts.uses.columns, convert @ parts.uses.values)
    costs = parts.costs
    bought = pair.use[pair.supply.sum(axis=1) == 0].sum(axis=0)
    if bought.any():
        rows = costs.primary.rows + Axis((UNMADE,))
        costs = replace(
            costs,
            primary=costs.primary.like(rows, pair.industries, np.vstack([costs.primary.values, bought])),
            counted=np.append(costs.counted, True),
            is_value_added=np.append(costs.is_value_added, False),
        )
    return replace(parts, uses=uses, costs=costs)


def _share_of_gaps(sums: Floats, output: Floats) -> float:
    return float(np.abs(sums - output).sum() / (np.abs(output).sum() or 1))


def _imbalance(sectors: Axis, what: str, sums: Any, output: Floats, tolerance: float = _ROUNDING) -> list[str]:
    gaps = sums - output
    off = np.flatnonzero(np.abs(gaps) > tolerance * np.maximum(np.abs(output), np.abs(output).mean()))
    if not len(off):
        return []
    worst = listing((f"{sectors.name(k)} by {gaps[k]:+,.6g}" for k in off[np.argsort(-np.abs(gaps[off]))]), 3)
    share = 100 * _share_of_gaps(sums, output)
    return [f"{what} differ from output in {len(off)} of {len(sectors)} cases, by {share:.3g}% of all output: {worst}."]


def _check_output(economy: Economy) -> None:
    sectors = economy.sectors
    output = economy.output
    where = economy.source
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
