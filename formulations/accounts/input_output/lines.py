"""Telling apart the lines of a published table: sectors, final demand, costs, totals and satellite accounts."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from formulations.accounts.blocks import Block
from formulations.accounts.totals import adds_up, is_total_word, names_a_total
from formulations.core.axis import Axis
from formulations.core.faults import listing, suggestion
from formulations.core.labels import label_key
from formulations.core.tables import Floats, Mask

# Words, and the codes of the System of National Accounts and of the US tables.
OUTPUT = (
    r"^((total|gross|domestic|industry|sector) )*(output|production|outlays?)( at basic prices| \(.*\))?$"
    r"|^total inputs?$|^p\.?1$|^x$|^(کل )?ستانده|^valor (bruto )?da produção|^producción( total)?$|^produktionswert$"
)
VALUE_ADDED = (
    r"value[ -]added|^g?va$|^val$|^b\.?1g$|valor (adicionado|añadido|agregado)|valeur ajoutée|wertschöpfung|ارزش افزوده"
)
WAGES = r"compensation|wages|salaries|^d\.?1$|^coe$|remunera|rémunération|arbeitnehmerentgelt|جبران خدمات"
INCOME = rf"{WAGES}|^labou?r$|^(labou?r|employment|employee|staff) (income|costs?)$|^households?( income)?$"
IMPORTS = (
    r"(?<!and )\bimport(s|e|ed|ação|ações|ations|aciones)?\b(?! dut| tax)|^p\.?7\b|^imp$|^rest of (the )?world$|واردات"
)
EXPORTS = r"\bexport(s|ação|ations|aciones)?\b|^p\.?6\b|صادرات"
PRODUCT_TAXES = (
    r"(tax|subsid).* on products|product taxes|^d\.?21|^tls$|\bcif\b|\bfob\b|purchases (abroad|on the domestic)"
    r"|gütersteuern|(sobre|sur) (los |os |les )?produ(ctos|tos|its)\b"
)
SATELLITE = r"^(employment|jobs|employees|persons|ftes?|hours)\b|\bco2|emission|^ghg"
EARNINGS = (
    rf"{VALUE_ADDED}|{INCOME}|surplus|mixed income|profits?|^capital$|fixed capital|depreciation|on production"
    r"|^b\.?[23]|^d\.?29|^k\.?1$|excedente|excédent|überschuss|abschreibungen|مازاد"
)
_NOT_A_SECTOR = r"^(imports?|exports?|(net |indirect )?taxes|value added|final demand|rest of (the )?world)$"
_INSTITUTION = r"^(households?|government|labou?r|capital)$"
_PART = r"^\W*(of which|thereof|davon|darunter|dont)\b"


def matching(axis: Axis, pattern: str) -> Mask:
    search = re.compile(pattern).search
    keys = ([label_key(name).replace("_", " ") for name in axis.names(k)] for k in range(len(axis)))
    return np.array([any(map(search, names)) for names in keys], dtype=bool)


def is_named_total(axis: Axis, position: int) -> bool:
    return any(is_total_word(name) or names_a_total(name) for name in axis.names(position))


def paired_lines(ours: Block, theirs: Block) -> tuple[list[int], list[int]]:
    """The rows of two blocks that name the same sector or product, without totals."""
    pairs = [(k, twin) for k, twin in enumerate(ours.rows.pairs(theirs.rows)) if twin is not None]
    suspects = [(k, twin) for k, twin in pairs if is_named_total(ours.rows, k) or is_named_total(theirs.rows, twin)]
    if suspects:
        totals = ours.total_rows(), theirs.total_rows()
        pairs = [
            (k, twin) for k, twin in pairs if (k, twin) not in suspects or not (k in totals[0] or twin in totals[1])
        ]
    return [k for k, _ in pairs], [twin for _, twin in pairs]


def sector_lines(table: Block) -> tuple[list[int], list[int]]:
    """The rows and columns of a whole table's intermediate block: the first run of labels that are on both sides."""
    rows, columns = paired_lines(table, table.flipped())
    apart = matching(table.rows.take(rows), _NOT_A_SECTOR)
    outputs = matching(table.rows.take(rows), OUTPUT)
    for k in np.flatnonzero(outputs):
        # A sector may be called Production or X. Output is at least each sector's intermediate inputs and sales.
        inner = table.take(rows, columns).values
        sides = [
            (one[k, ~outputs], one[:, ~outputs][~outputs & ~apart].max(axis=0, initial=0)) for one in (inner, inner.T)
        ]
        apart[k] = all((line >= largest)[~apart[~outputs]].mean() > 0.9 for line, largest in sides if len(line))
    rows, columns = ([k for k, out in zip(side, apart, strict=True) if not out] for side in (rows, columns))
    if not rows:
        raise table.fault("no label heads both a row and a column, so it has no sectors. Check `sheet` and `range`.")
    if rows[-1] - rows[0] >= len(rows):
        # A label that is on both sides but comes after the intermediate total, such as households, is no sector.
        ends = [
            row
            for row, parts in table.total_rows(columns).items()
            if rows[0] < row < rows[-1] and len(parts) > 1 and parts[0] == rows[0] and 2 * len(parts) > len(rows)
        ]
        count = sum(row < min(ends, default=len(table.rows)) for row in rows)
        rows, columns = rows[:count], columns[:count]
    count = _sector_count(table, rows, columns)
    rows, columns = rows[:count], columns[:count]
    refuse_strays(table, rows, columns, table.columns, "row", "column")
    refuse_strays(table.flipped(), columns, rows, table.rows, "column", "row")
    _refuse_lone_sector(table, rows, columns)
    return rows, columns


def _sector_count(table: Block, rows: list[int], columns: list[int]) -> int:
    """The pairs end at an intermediate total, or where institutions follow that are paid but have no costs."""
    inner, count = table.take(rows, columns).values, len(rows)
    suspects = matching(table.rows.take(rows), "intermedia|total|vorleistung")
    for k in sorted({*np.flatnonzero(suspects).tolist(), count - 1}):
        if k > 1 and all(adds_up(one[k, :k], one[:k, :k]) for one in (inner, inner.T)):
            count = k
            break
    institutions = matching(table.rows.take(rows), _INSTITUTION)
    while count > 1 and institutions[count - 1] and inner[count - 1, : count - 1].any():
        has_costs = table.values[max(rows) + 1 :, columns[count - 1]].any()
        if has_costs and table.values[rows[count - 1], max(columns) + 1 :].any():
            break
        count -= 1
    return count


def _refuse_lone_sector(table: Block, rows: list[int], columns: list[int]) -> None:
    """A first or last sector whose two labels differ would pass for a cost and a final use."""
    for row, column in ((min(rows) - 1, min(columns) - 1), (max(rows) + 1, max(columns) + 1)):
        if not (0 <= row < len(table.rows) and 0 <= column < len(table.columns)):
            continue
        if is_named_total(table.rows, row) or is_named_total(table.columns, column):
            continue
        # Like a sector, the row sells to final demand and the column pays costs.
        sells = table.values[row, max(column, *columns) + 1 :].any()
        pays = table.values[max(row, *rows) + 1 :, column].any()
        known = matching(table.rows.take([row]), f"{IMPORTS}|{PRODUCT_TAXES}|{EARNINGS}|household|payments")[0]
        known |= matching(table.columns.take([column]), "final (demand|use)")[0]
        summed = np.allclose(table.values[row, columns], table.take(rows, columns).values.sum(axis=0), rtol=1e-2)
        if sells and pays and not known and not summed:
            raise table.fault(
                f"row {table.rows.name(row)} and column {table.columns.name(column)} seem to be one sector under two "
                "labels. Give both the same label, or leave them out with `range`."
            )


def refuse_strays(block: Block, paired: list[int], across: list[int], other: Axis, line: str, twin: str) -> None:
    """A line among the sectors that has no twin is a slip in a label, and would otherwise pass for a cost or a use."""
    strays = sorted(set(range(min(paired), max(paired))) - set(paired))
    totals = block.total_rows(across) if strays else {}
    if strays := [k for k in strays if k not in totals and block.values[k].any()]:
        near = suggestion(block.rows.labels[strays[0]], set(other.labels) - {block.rows.labels[k] for k in paired})
        raise block.fault(
            f"the {line} {listing(map(block.rows.name, strays))} stands among the sectors, but no {twin} has its "
            f"label. "
            f"{near + ' ' if near.startswith('Did') else ''}Give both the same label."
        )


@dataclass(frozen=True)
class Costs:
    """The rows beside the intermediate block. `supplied` is a row of competing imports, which follows output."""

    primary: Block
    counted: Mask
    is_value_added: Mask
    output: Floats | None = None
    satellites: Block | None = None
    supplied: Floats | None = None


def costs_of(block: Block, totals: dict[int, np.ndarray] | None = None) -> Costs:
    """Sort rows of costs. `totals` gives each total's parts among them; a negative part is an intermediate row."""
    totals = block.total_rows() if totals is None else totals
    if len(block.rows) == 1 and not len(totals.get(0, ())):
        totals = {}
    rows = np.arange(len(block.rows))
    is_total, is_output = np.isin(rows, list(totals)), matching(block.rows, OUTPUT)
    # Failing a name, output is the last total of intermediate inputs and costs together.
    grand = [row for row, parts in totals.items() if len(parts) and parts[0] < 0 <= parts[-1]]
    grand += [row for row, parts in totals.items() if not len(parts) and is_named_total(block.rows, row)]
    grand = [row for row in grand if not matching(block.rows.take([row]), "intermediate|purchaser")[0]]
    end = int(is_output.argmax()) if is_output.any() else max((k for k in grand if len(totals[k])), default=len(rows))
    imports, headline = matching(block.rows, IMPORTS), matching(block.rows, VALUE_ADDED)
    # Below output, a sum such as all employment is an account in its own right.
    own_sum = np.isin(rows, [row for row, parts in totals.items() if len(parts) and parts[0] > end])
    satellite = (~is_total | own_sum) & ~imports & ((rows > end) & ~headline | matching(block.rows, SATELLITE))
    satellite &= ~matching(block.rows, INCOME) | (rows > end)
    counted = (rows < end) & ~is_total & ~satellite & ~matching(block.rows, _PART)
    supplied, output = imports & ~is_total & (rows > end), block.values[end] if end < len(rows) else None
    if output is not None and not is_output.any() and matching(block.rows.take([end]), "supply|resources")[0]:
        supplied = imports & counted
        counted, output = counted & ~supplied, output - block.values[supplied].sum(axis=0)
    outside = (imports & ~matching(block.rows, "on production")) | matching(block.rows, PRODUCT_TAXES)
    # What a total of intermediate inputs includes is not value added, as products that no sector here makes are not.
    subtotals = np.flatnonzero(is_total & matching(block.rows, "intermediate"))
    outside |= (rows < subtotals.max(initial=0)) & ~matching(block.rows, EARNINGS)
    is_value_added = counted & ~outside
    whole = headline & (rows < end) & ~matching(block.rows, r"other|tax|\bnet\b|factor cost")
    summed = [parts for row, parts in totals.items() if whole[row] and len(parts) and parts[0] >= 0]
    if len(summed) == 1 and not is_total[summed[0]].any():
        is_value_added = counted & np.isin(rows, summed[0])
    elif len(stated := np.flatnonzero(whole & counted)) == 1:
        # A row of value added that is not the sum of the rows beside it has overlapping parts, and alone counts.
        parts = is_value_added & (rows != stated[0])
        if (parts & matching(block.rows, EARNINGS)).any():
            counted, is_value_added = counted & ~parts, rows == stated[0]
    kept = ~satellite & (rows != end) & ~(imports & (rows > end)) & ~supplied
    return Costs(
        block.take(kept),
        counted[kept],
        is_value_added[kept],
        output,
        block.take(satellite),
        block.values[supplied].sum(axis=0) if supplied.any() else None,
    )


def beside(table: Block, inner: list[int], across: list[int]) -> tuple[Block, dict[int, np.ndarray]]:
    """The rows after the `inner` ones, over the columns `across`, and the totals among them as `costs_of`
    takes them.
    """
    start = max(inner) + 1
    rest = table.take(np.arange(start, len(table.rows)), across)
    # The intermediate rows enter as two sums, so that the search is quick and cannot take a sector for a total.
    halves = [table.take(half, across).values.sum(axis=0) for half in np.array_split(np.sort(inner), 2)]
    whole = rest.like(Axis(("", "")) + rest.rows, rest.columns, np.vstack([*halves, rest.values]))
    totals: dict[int, np.ndarray] = {}
    for row in range(2, len(rest.rows)):
        # A subtotal of two lines, one of them empty, only repeats the other.
        line, pair = rest.values[row], rest.values[row - 2 : row]
        if len(np.unique(line)) > 3 and not pair.any(axis=1).all() and np.allclose(line, pair.sum(axis=0), 1e-9, 0):
            totals[row] = np.array([row - 2, row - 1])
    # Taking subtotals away can reveal the total above them.
    while True:
        left = np.array([row for row in range(-2, len(rest.rows)) if not len(totals.get(row, ()))])
        found = {int(left[row]): left[parts] for row, parts in whole.take(left + 2).total_rows().items() if row > 1}
        totals |= found
        if not any(map(len, found.values())):
            break
    for row in range(len(rest.rows)):
        # In a small table there are too few numbers for the search to trust, but these two sums are evident.
        earlier = [k for k in range(row) if k not in totals]
        for parts in ([], earlier):
            summed = sum(halves) + rest.values[parts].sum(axis=0)
            is_sum = np.abs(rest.values[row] - summed).sum() <= 1e-9 * np.abs(summed).sum() and summed.any()
            if is_sum and not len(totals.get(row, ())) and (len(across) > 2 or is_named_total(rest.rows, row)):
                totals[row] = np.array([-1, *parts])
    return rest, totals


def uses_of(table: Block, rows: list[int], columns: list[int]) -> tuple[Block, Floats | None]:
    """The columns of final demand without their totals, and the column of output if there is one."""
    rest, totals = beside(table.flipped(), columns, rows)
    is_output = matching(rest.rows, OUTPUT)
    grand = [k for k, parts in totals.items() if len(parts) and parts[0] < 0 <= parts[-1]]
    output = int(is_output.argmax()) if is_output.any() else max(grand, default=None)
    kept = [
        k
        for k in range(len(rest.rows))
        if k not in totals and not is_output[k] and (output is None or k < output or not grand or k < max(grand))
    ]
    return rest.take(kept).flipped(), None if output is None else rest.values[output]
