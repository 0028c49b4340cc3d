"""The capital matrix K, where K[i, j] is sector j's purchase of capital good i, and the growth that it allows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.accounts.blocks import Block, vector
from formulations.accounts.input_output.economy import Economy
from formulations.contract import InputError
from formulations.core.closed_form import ratio
from formulations.core.faults import listing
from formulations.core.tables import Floats


def capital_matrix(economy: Economy, data: Mapping[str, Any], formation: list[str]) -> Floats:
    sectors = economy.sectors
    given = {*data} & {"capital", "capital_coefficients", "fixed_capital", "inventories"}
    if given in ({"capital"}, {"capital_coefficients"}):
        (name,) = given
        values = Block.of(data[name], name).on(sectors, sectors).values
        return values if name == "capital" else values * economy.output
    if not given or given - {"fixed_capital", "inventories"}:
        raise InputError.at(
            "data",
            "Give one of: `capital`; `capital_coefficients`; or `fixed_capital` and `inventories` to build it from.",
        )
    if not formation:
        raise InputError.at("options.capital_formation", "Name the columns of final demand that are capital formation.")
    stocks = np.zeros(economy.flows.shape)
    if "inventories" in data:
        held, inputs = vector(data["inventories"], "inventories", sectors, partial=True), economy.flows.sum(axis=0)
        if len(empty := np.flatnonzero((held != 0) & (inputs == 0))):
            names = listing(map(sectors.name, empty))
            raise InputError.at("data.inventories", f"{names} hold inventories but buy no inputs. Set them to zero.")
        stocks += economy.flows * ratio(held, inputs, 0.0)
    if "fixed_capital" in data:
        fixed = Block.of(data["fixed_capital"], "fixed_capital").on(sectors, sectors, partial=True)
        stocks += fixed.values
    formed = economy.category(formation, "options.capital_formation")
    if len(empty := np.flatnonzero((formed != 0) & (stocks.sum(axis=1) == 0))):
        names = listing(f"{sectors.name(k)} ({formed[k]:,.6g})" for k in empty)
        raise InputError.at(
            "data.fixed_capital",
            f"The table has capital formation of {names}, but no sector holds that product as fixed capital or "
            "inventory. Add who holds it to its row of `fixed_capital`.",
        )
    return stocks * ratio(formed, stocks.sum(axis=1), 0.0)[:, None]
