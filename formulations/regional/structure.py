"""Location quotients, the economic base, and shift-share analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.accounts.blocks import Block
from formulations.contract import Chart, Formulation, InputError, MatrixInput, Options, ResultTable, Solvers
from formulations.core.closed_form import Computed, by_variable, gap, ratio, tidy
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.regional.quotients import location_quotients

_SHIFTS = ("national", "industry_mix", "competitive")


class RegionalStructure(Formulation[Options]):
    summary = "Location quotients and base multipliers by region, and shift-share analysis, also spatial."
    inputs = (
        MatrixInput("employment", "Regions by sectors. Value added serves as well."),
        MatrixInput("later_employment", "The same at a later date, for shift-share.", required=False),
        MatrixInput(
            "neighbours", "Regions by regions: weights, or 1 for a border. Rows are scaled to sum to 1.", required=False
        ),
    )
    # An empty region or sector has no quotient, and a region without basic employment has no base multiplier.
    results = (
        ResultTable(
            "quotients",
            "A quotient above 1 makes the excess basic.",
            ("region", "sector", "quotient", "basic"),
            may_be_blank=("quotient",),
        ),
        ResultTable(
            "shift_share",
            "The change in parts that add up. With `neighbours`, the competitive part is `neighbourhood` plus `local`.",
            ("region", "sector", "change", *_SHIFTS, "neighbourhood", "local"),
            may_be_blank=("neighbourhood", "local"),
        ),
        ResultTable(
            "regions",
            "The base multiplier, the parts summed over sectors, and the parts in percent of the first date.",
            ("region", "variable", "value"),
            headline=True,
            may_be_blank=("value",),
        ),
    )
    charts = (
        Chart("heatmap", "Location quotients", "quotients", {"row": "region", "column": "sector", "value": "quotient"}),
        Chart(
            "bars",
            "Competitive shift, %",
            "regions",
            {"label": "region", "value": "value"},
            {"variable": ("competitive_pct",)},
        ),
    )

    def prepare(self, data: Mapping[str, Any], options: Options, solvers: Solvers) -> Computed:
        given = Block.of(data["employment"], "employment")
        given.refuse_negative("employment")
        if not given.values.any():
            raise given.fault("every figure is zero. Check the range.")
        regions, sectors, first = given.rows, given.columns, given.values
        sizes, national, keys = (
            first.sum(axis=1),
            first.sum(axis=0),
            {"region": regions.labels, "sector": sectors.labels},
        )
        excess = first - np.outer(sizes, national / national.sum())
        basic = np.where(excess > 1e-12 * sizes[:, None], excess, 0.0)
        tables = {"quotients": tidy(keys, quotient=location_quotients(first, national), basic=basic)}
        variables = {"total": sizes, "basic": basic.sum(axis=1), "base_multiplier": ratio(sizes, basic.sum(axis=1))}
        residual, warnings = gap(excess.sum(axis=1), 0.0, sizes), list[str]()
        if "later_employment" in data:
            later = Block.of(data["later_employment"], "later_employment").on(regions, sectors, ("region", "sector"))
            later.refuse_negative("employment")
            parts = _shift_share(first, later.values, _weights(data, given, warnings))
            tables["shift_share"] = tidy(keys, **parts)
            sums = {name: part.sum(axis=1) for name, part in parts.items() if not np.isnan(part).all()}
            variables |= sums | {f"{name}_pct": 100 * ratio(total, sizes) for name, total in sums.items()}
            residual = max(residual, gap(first + sum(parts[name] for name in _SHIFTS), later.values))
        elif "neighbours" in data:
            raise InputError.at("data.neighbours", "Spatial shift-share needs `later_employment` too.")
        tables["regions"] = by_variable("region", regions.labels, variables)
        return Computed(tables, residual, warnings)


def _weights(data: Mapping[str, Any], employment: Block, warnings: list[str]) -> Floats | None:
    if "neighbours" not in data:
        return None
    regions = employment.rows
    given = Block.of(data["neighbours"], "neighbours").on(regions, regions, ("region", "region"))
    given.refuse_negative("a weight")
    if len(own := np.flatnonzero(given.values.diagonal())):
        raise given.fault(f"{listing(map(regions.name, own))} are their own neighbours. Set the diagonal to zero.")
    if len(alone := np.flatnonzero(~given.values.any(axis=1))):
        warnings.append(f"{listing(map(regions.name, alone))} have no neighbours, and are compared with the nation.")
    return ratio(given.values, given.values.sum(axis=1, keepdims=True), 0.0)


def _shift_share(first: Floats, last: Floats, weights: Floats | None) -> dict[str, Floats]:
    """A sector that is new to a region is all competitive. The spatial split is that of Nazara and Hewings (2004)."""
    overall, by_sector = last.sum() / first.sum(), ratio(last.sum(axis=0), first.sum(axis=0), 1.0)
    around = np.full(first.shape, np.nan)
    if weights is not None:
        around = np.where(weights @ first > 0, ratio(weights @ last, weights @ first), by_sector)
    return {
        "change": last - first,
        "national": first * (overall - 1),
        "industry_mix": first * (by_sector - overall),
        "competitive": last - first * by_sector,
        "neighbourhood": first * (around - by_sector),
        "local": last - first * around,
    }
