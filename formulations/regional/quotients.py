"""Location quotients, which are also revealed comparative advantage."""

from __future__ import annotations

from formulations.accounts.blocks import Block
from formulations.core.closed_form import ratio
from formulations.core.tables import Floats


def location_quotients(regional: Floats, national: Floats) -> Floats:
    """A sector's share in the region over its share in the nation. Sectors are on the last axis."""
    return ratio(ratio(regional, regional.sum(axis=-1, keepdims=True)), ratio(national, national.sum()))


def without_totals(block: Block, notes: list[str] | None = None) -> Block:
    """A table of places or sectors, less the rows and columns that add up the others."""
    for _ in range(2):
        totals = block.total_rows()
        if totals and notes is not None:
            notes.append(
                f"{block.source}: left out {', '.join(map(block.rows.name, totals))}, which add up the others."
            )
        block = block.take([k for k in range(len(block.rows)) if k not in totals]).flipped()
    return block
