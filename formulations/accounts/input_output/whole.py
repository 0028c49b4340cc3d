"""Reading the lines around a table's intermediate block. Rival rows of output are weighed by its identities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formulations.accounts.blocks import Block
from formulations.accounts.input_output import words
from formulations.accounts.input_output.explaining import explained_lines, table_name
from formulations.accounts.input_output.lines import (
    Costs,
    Stated,
    Totals,
    beside,
    cost_roles,
    proposed_output,
    totals_among,
    use_roles,
    uses_with_roles,
)
from formulations.accounts.input_output.roles import LINES_SETTING, Direction, Line, LineRole, StatedLines
from formulations.accounts.input_output.sectors import sector_lines, with_sectors_first
from formulations.accounts.input_output.words import is_named_total, matching
from formulations.core.axis import Axis
from formulations.core.faults import InputError, listing
from formulations.core.reading import Basis, Question, Rival, weigh
from formulations.core.tables import Floats

# An identity holds if its gaps are this small a share of all output. A wrong row misses by far more.
_HOLDS = 1e-3
# Output covers intermediate inputs and value added. Subsidies on products may take up to this share off their sum.
_LARGEST_SUBSIDY = 0.1


@dataclass(frozen=True)
class WholeTable:
    """The parts of one table, and how each of its lines was read."""

    inner: Block
    uses: Block
    costs: Costs
    lines: list[Line]
    notes: list[str]


def read_whole(table: Block, stated: StatedLines) -> WholeTable:
    """Split a symmetric table into flows, final demand and costs."""
    if table.omits_zeros and not table.paired_in_order:
        table = with_sectors_first(table)
    table, lines = without_ignored(table, stated)
    rows, columns = sector_lines(table, stated.roles(table.rows, "row"), stated.roles(table.columns, "column"))
    table, rows = stated_lines_last(table, rows, stated, "row")
    flipped, columns = stated_lines_last(table.flipped(), columns, stated, "column")
    table = flipped.flipped()
    inner = table.take(rows, columns)
    uses, column_output, use_lines = read_uses(table, rows, columns, stated)
    costs, cost_lines = read_costs(*beside(table, rows, columns), stated, _Identities(inner, uses))
    if costs.output is None:
        costs = replace(costs, output=column_output)
    else:
        uses, use_lines = _without_copies_of_output(uses, use_lines, costs.output)

    before = [table.rows.name(k) for k in range(min(rows))] + [table.columns.name(k) for k in range(min(columns))]
    note = f"{table.source}: left out {listing(before)}, which come before the sectors."
    lines += _sector_lines(table, rows, stated) + use_lines + cost_lines
    sides: tuple[tuple[Direction, Axis, list[int]], ...] = (
        ("row", table.rows, rows),
        ("column", table.columns, columns),
    )
    for direction, axis, sectors in sides:
        lines += [
            Line(table_name(table), direction, label, LineRole.IGNORED, Basis.ASSUMED, note)
            for label in axis.labels[: min(sectors)]
        ]
    return WholeTable(inner, uses, costs, lines, [note] if before else [])


def _without_copies_of_output(uses: Block, lines: list[Line], output: Floats) -> tuple[Block, list[Line]]:
    """A column that equals the row of output is each sector's total sales, and not one of its final uses."""
    said = {line.label for line in lines if line.basis is Basis.STATED}
    copies = {
        label
        for label, column in zip(uses.columns.labels, uses.values.T, strict=True)
        if label not in said and _agree(column, output)
    }
    if not copies or len(copies) == len(uses.columns):
        return uses, lines
    revised = [
        replace(line, role=LineRole.TOTAL, basis=Basis.IDENTITY, reason="It equals output.")
        if line.label in copies
        else line
        for line in lines
    ]
    kept = [k for k, label in enumerate(uses.columns.labels) if label not in copies]
    return uses.take(columns=kept), revised


def without_ignored(table: Block, stated: StatedLines) -> tuple[Block, list[Line]]:
    """The table less the lines that the user sets aside, so that they take no part in any sum."""
    lines = []
    kept = []
    sides: tuple[tuple[Direction, Axis], ...] = (("row", table.rows), ("column", table.columns))
    for direction, axis in sides:
        ignored = {k for k, role in stated.roles(axis, direction).items() if role is LineRole.IGNORED}
        lines += [
            Line(table_name(table), direction, axis.labels[k], LineRole.IGNORED, Basis.STATED) for k in sorted(ignored)
        ]
        kept.append([k for k in range(len(axis)) if k not in ignored])
    return (table.take(*kept) if lines else table), lines


def stated_lines_last(
    table: Block, inner: list[int], stated: StatedLines, direction: Direction
) -> tuple[Block, list[int]]:
    """The table with any stated row that stands above or among the `inner` ones moved to its end, and those anew."""
    moved = sorted({k for k in stated.roles(table.rows, direction) if k < max(inner)} - set(inner))
    if not moved:
        return table, inner
    order = [k for k in range(len(table.rows)) if k not in moved] + moved
    return table.take(order), np.argsort(order)[inner].tolist()


def read_uses(
    table: Block, rows: list[int], columns: list[int], stated: StatedLines
) -> tuple[Block, Floats | None, list[Line]]:
    """Final demand, the column of output if there is one, and how each column after `columns` was read."""
    rest, totals = beside(table.flipped(), columns, rows)
    stated_roles = _beside_sectors(rest, stated, "column")
    roles = use_roles(rest, totals, stated_roles)
    return *uses_with_roles(rest, roles), explained_lines(rest, "column", roles, totals, stated_roles)


def read_costs(
    block: Block, totals: Totals | None, stated: StatedLines, identities: _Identities | None = None
) -> tuple[Costs, list[Line]]:
    """The costs in these rows, and how each was read. With `identities`, words only propose which row is output."""
    stated_roles = _beside_sectors(block, stated, "row")
    totals = totals_among(block, totals, stated_roles)
    proposed = proposed_output(block, totals, stated_roles)
    output = proposed
    if identities and proposed not in stated_roles:
        output = _weighed_output(block, totals, proposed, stated_roles, identities)
    roles = cost_roles(block, totals, output, stated_roles)
    costs = Costs.with_roles(block, roles)
    lines = explained_lines(block, "row", roles, totals, stated_roles)
    if output is not None and output != proposed:
        lines[output] = replace(lines[output], basis=Basis.IDENTITY, reason="It equals each sector's sales.")
    elif output is not None and identities and lines[output].basis is Basis.IDENTITY:
        lines[output] = _as_far_as_earned(lines[output], block, output, costs, identities)
    return costs, lines


def _as_far_as_earned(line: Line, block: Block, row: int, costs: Costs, identities: _Identities) -> Line:
    """Any subtotal is a sum of costs. A row is output by identity only if it equals sales too."""
    if not identities.broken(costs, is_named=False):
        return replace(line, reason="It equals each sector's costs and its sales.")
    if matching(block.rows.take([row]), words.OUTPUT)[0]:
        return replace(line, basis=Basis.CONVENTION, reason="Its label says so.")
    reason = (
        f"{block.source}: the row {block.rows.name(row)} was taken for output as the last total, but sales do not "
        "confirm it. Give the row of output that role in the table `lines`."
    )
    return replace(line, basis=Basis.ASSUMED, reason=reason)


def _beside_sectors(block: Block, stated: StatedLines, direction: Direction) -> Stated:
    roles = stated.roles(block.rows, direction)
    outputs = [k for k, role in roles.items() if role is LineRole.OUTPUT]
    if len(outputs) > 1:
        names = listing(map(block.rows.name, outputs))
        raise InputError.at(LINES_SETTING, f"{block.source}: {names} are all stated to be output. Keep one.")
    return {k: role for k, role in roles.items() if role is not LineRole.SECTOR}


def _sector_lines(table: Block, rows: list[int], stated: StatedLines) -> list[Line]:
    name = table_name(table)
    stated_rows = stated.roles(table.rows, "row")
    return [
        Line(name, "row", table.rows.labels[row], LineRole.SECTOR, Basis.STATED)
        if table.paired_in_order or row in stated_rows
        else Line(name, "row", table.rows.labels[row], LineRole.SECTOR, Basis.CONVENTION, "It is a row and a column.")
        for row in rows
    ]


class _Identities:
    """Each sector's output equals its sales, and equals its costs."""

    def __init__(self, inner: Block, uses: Block) -> None:
        self._inputs = inner.values.sum(axis=0)
        self._sales: list[Floats] = []
        if len(uses.columns):
            sales = inner.values.sum(axis=1) + uses.values.sum(axis=1)
            # A column of imports is often printed without its minus sign.
            imports = uses.values[:, matching(uses.columns, words.IMPORT_COLUMN)].sum(axis=1)
            self._sales = [sales, sales - 2 * imports] if imports.any() else [sales]
            # A total that overlapping subtotals have hidden still stands among the uses, under its name.
            self._sales += [uses.values[:, k] for k in range(len(uses.columns)) if is_named_total(uses.columns, k)]

    def equals_sales(self, supply: Floats) -> bool:
        return any(_agree(sales, supply) for sales in self._sales)

    def broken(self, costs: Costs, *, is_named: bool) -> int:
        """How many of the two identities these costs break."""
        if costs.output is None:
            return 2
        paid = costs.paid()
        costs_agree = paid is not None and _agree(self._inputs + paid, costs.output)
        supply = costs.output if costs.supplied is None else costs.output + costs.supplied
        # Sales exceed a true output by competing imports, even if their row has a name that we do not know.
        sales_agree = self.equals_sales(supply) or self.equals_sales(costs.output) or (costs_agree and is_named)
        return (not costs_agree) + (not sales_agree)

    def may_be_supply(self, costs: Costs, named: Floats) -> bool:
        """Whether the output of these costs may be the row that is `named` as output, plus imports and margins."""
        least = self._inputs.sum() + costs.primary.values[costs.is_value_added].sum()
        return costs.output is not None and bool((1 - _LARGEST_SUBSIDY) * least <= named.sum() < costs.output.sum())


def _agree(left: Floats, right: Floats) -> bool:
    return bool(np.abs(left - right).sum() <= _HOLDS * np.abs(right).sum() and right.any())


def _weighed_output(
    block: Block, totals: Totals, proposed: int | None, stated: Stated, identities: _Identities
) -> int | None:
    """The proposed row of output, unless another equals sales and makes the columns add up where it does not."""
    challengers = [
        row
        for row in range(len(block.rows))
        if row != proposed and row not in stated and identities.equals_sales(block.values[row])
    ]
    if not challengers:
        return proposed
    says_output = matching(block.rows, words.OUTPUT)
    named = block.values[proposed] if proposed is not None and says_output[proposed] else None
    rivals: list[Rival[tuple[int | None, Costs]]] = []
    for row in (proposed, *challengers):
        costs = Costs.with_roles(block, cost_roles(block, totals, row, stated))
        is_named = row is not None and bool(says_output[row])
        broken = identities.broken(costs, is_named=is_named)
        # Total supply equals sales too, and is the sum of the rows above it if imports stand among them.
        may_be_supply = named is not None and not is_named and identities.may_be_supply(costs, named)
        if row == proposed or not (broken or may_be_supply):
            name = "no row" if row is None else block.rows.name(row)
            rivals.append(Rival((row, costs), name, broken, words=is_named))
    verdict = weigh(rivals, same=lambda one, other: _same_output(one[1], other[1]))
    if not verdict.is_settled:
        names = tuple(rival.description for rival in verdict.survivors)
        message = f"{block.source}: any of the rows {listing(names)} could be output. Give one that role in `lines`."
        raise InputError([Question(block.field, message, rivals=names, setting=LINES_SETTING)])
    return verdict.winner[0]


def _same_output(one: Costs, other: Costs) -> bool:
    return one.output is not None and other.output is not None and _agree(one.output, other.output)
