"""A region's capital matrix, from the nation's and the growth of output in both."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from formulations.accounts.blocks import Block, vector
from formulations.accounts.input_output.inputs import block
from formulations.accounts.years import year_numbers
from formulations.contract import Chart, Formulation, InputError, MatrixInput, Options, ResultTable, Solvers
from formulations.core.closed_form import Computed, by_variable, gap, ratio, stacked, tidy
from formulations.core.faults import listing
from formulations.core.options import listed
from formulations.core.tables import Floats, texts
from formulations.leontief.growth import dynamic_factors, growth_factor
from formulations.regional.quotients import location_quotients


class CapitalOptions(Options):
    year: int | None = None
    """The year in which growth ends. Default: the last."""
    lags: Annotated[list[Literal[1, 2, 3]], BeforeValidator(listed), Field(min_length=1)] | None = None
    """The years over which growth is measured. Default: each of 1, 2 and 3 that the data allow."""
    scaling: Literal["growth", "growth_shares"] = "growth"
    """Row i is scaled by the region's growth in i over the nation's, so that regions add up to the nation; or by the
    ratio of i's shares in total growth, which ignores the region's size."""


class RegionalCapital(Formulation[CapitalOptions]):
    summary = "A region's capital matrix and growth factor, from the nation's, for lags of one to three years."
    inputs = (
        MatrixInput("capital", "The nation's K: capital goods in rows, their buyers in columns.", square=True),
        block("national_output", "Sectors by years.", required=True),
        block("regional_output", "Sectors by years.", required=True),
        block("flows", "The region's intermediate flows, for its growth factor."),
        block("investment", "The region's observed investment by sector, for comparison."),
    )
    options = CapitalOptions
    results = (
        ResultTable(
            "sectors",
            "By lag: each row's scale and quotient; each sector's purchases of capital goods, and its production of "
            "them.",
            ("lag", "sector", "variable", "value"),
        ),
        ResultTable(
            "growth",
            "Totals and the growth factor.",
            ("lag", "purchases", "local", "growth_factor"),
            headline=True,
            may_be_blank=("growth_factor",),
        ),
        ResultTable(
            "capital", "The region's K, and where it is bought.", ("lag", "row", "column", "value", "local", "imported")
        ),
    )
    charts = (
        Chart(
            "bars",
            "Purchases of capital goods, by lag",
            "sectors",
            {"label": "sector,lag", "value": "value"},
            {"variable": ("purchases",)},
        ),
    )

    def prepare(self, data: Mapping[str, Any], options: CapitalOptions, solvers: Solvers) -> Computed:
        national = Block.of(data["capital"], "capital")
        sectors = national.rows
        series = [Block.of(data[name], name).with_rows(sectors) for name in ("national_output", "regional_output")]
        nation, region = map(_by_year, series)
        year = max(region) if options.year is None else options.year
        shared = {*nation} & {*region}
        lags = sorted(set(options.lags or [lag for lag in (1, 2, 3) if year - lag in shared] or [1]))
        if missing := sorted({year, *(year - lag for lag in lags)} - shared):
            lacking = series[missing[0] in nation]
            raise lacking.fault(f"it lacks the year {listing(map(str, missing))}. Add it, or change `year` or `lags`.")
        flows = Block.of(data["flows"], "flows").on(sectors, sectors).values if "flows" in data else None
        observed = {"observed": vector(data["investment"], "investment", sectors)} if "investment" in data else {}
        parts: dict[str, list[dict[str, Any]]] = {"sectors": [], "growth": [], "capital": []}
        warnings, readings, residual = [], [], 0.0
        for lag in lags:
            local, whole = region[year] - region[year - lag], nation[year] - nation[year - lag]
            growing = (local > 0) & (whole > 0)
            scale = np.where(growing, ratio(local, whole), 0.0)
            if options.scaling == "growth_shares":
                if min(local.sum(), whole.sum()) <= 0:
                    raise InputError.at(
                        "options.scaling",
                        f"Total output did not grow over {lag} years, so growth has no shares. Choose `growth`.",
                    )
                scale = scale * whole.sum() / local.sum()
            elif (scale > 1).any():
                names = listing(map(sectors.name, np.flatnonzero(scale > 1)))
                warnings.append(f"Over {lag} years the region grew by more than the nation in {names}.")
            if len(shrunk := np.flatnonzero(~growing & national.values.any(axis=1))):
                warnings.append(
                    f"Over {lag} years output did not grow in {listing(map(sectors.name, shrunk))}: their rows are "
                    f"zero."
                )
            capital = scale[:, None] * national.values
            quotient = np.clip(
                np.nan_to_num(location_quotients(capital.sum(axis=1), national.values.sum(axis=1))), 0, 1
            )
            inside, outside = quotient[:, None] * capital, (1 - quotient[:, None]) * capital
            factor = np.nan
            if flows is not None:
                inputs, needs = ratio(flows, region[year], 0.0), ratio(inside, region[year], 0.0)
                factor, reading = growth_factor(dynamic_factors(inputs, needs, "data.flows"), needs)
                readings.append(f"With a lag of {lag}: {reading}")
            variables = {"scale": scale, "quotient": quotient, "purchases": capital.sum(axis=0)}
            variables |= {"local_purchases": inside.sum(axis=0), "production": inside.sum(axis=1), **observed}
            by_sector, key = by_variable("sector", sectors.labels, variables), {"lag": [str(lag)]}
            parts["sectors"].append({"lag": texts([str(lag)] * len(by_sector["value"])), **by_sector})
            parts["growth"].append(tidy(key, purchases=capital.sum(), local=inside.sum(), growth_factor=factor))
            square = key | {"row": list(sectors.labels), "column": list(sectors.labels)}
            parts["capital"].append(tidy(square, value=capital, local=inside, imported=outside))
            residual = max(residual, gap(inside + outside, capital))
        tables = {name: stacked(pieces) for name, pieces in parts.items()}
        return Computed(tables, residual, warnings, readings[0] if readings else "")


def _by_year(series: Block) -> dict[int, Floats]:
    years = year_numbers(series.columns.labels)
    if years is None:
        raise series.fault(f"{listing(map(repr, series.columns.labels), 4)} are not all years. Head them like 2016.")
    return dict(zip(years, series.values.T, strict=True))
