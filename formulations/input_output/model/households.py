"""Households inside the model: x = (I - A - a w')^-1 f, by Miyazawa's (1976) partition, so that I - A is reused."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.accounts.blocks import Block
from formulations.accounts.input_output.economy import Economy
from formulations.contract import InputError
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.input_output.options import Households
from formulations.leontief.system import Leontief, UnproductiveError

SUFFIXES = {"open": "type_1", "semi_endogenous": "semi_endogenous", "endogenous": "type_2"}


@dataclass(frozen=True)
class Spending:
    """`earnings` (w') is income per unit of output, and `propensities` (a) consumption per unit of income."""

    groups: tuple[str, ...]
    earnings: Floats
    propensities: Floats


class Loop:
    """Rounds of income and spending. `interrelational` is (I - w' L a)^-1."""

    def __init__(self, leontief: Leontief, spending: Spending) -> None:
        self.spending = spending
        self.set_off = leontief.output(spending.propensities)
        round_trip = spending.earnings @ self.set_off
        if (radius := np.abs(np.linalg.eigvals(round_trip)).max()) >= 1 - 1e-9:
            raise UnproductiveError(
                f"each unit of income that {listing(map(repr, spending.groups))} spend returns to them as "
                f"{radius:.4g}, so the induced effects never die out."
            )
        self.interrelational = np.linalg.inv(np.eye(len(round_trip)) - round_trip)

    def income(self, output: Floats, received: Floats | float = 0.0) -> Floats:
        """The groups' income after all rounds, from a first change in output and in income from outside."""
        return self.interrelational @ (self.spending.earnings @ output + received)

    def closed(self, intensities: Floats, effects: Floats, income_effects: Floats) -> Floats:
        """The effects of final demand with households inside, from those without."""
        return effects + intensities @ self.set_off @ self.interrelational @ income_effects


def read_spending(economy: Economy, data: Mapping[str, Any], households: Households | None) -> dict[str, Spending]:
    """By closure."""
    field = "options.households"
    if households is None:
        if "propensities" in data:
            raise InputError.at("data.propensities", "This needs `options.households`, to say who earns the income.")
        return {}
    consumption = np.column_stack([economy.category([one], f"{field}.consumption") for one in households.consumption])
    rows = [
        economy.primary.rows.require(one, kind="row of costs", field=f"{field}.income") for one in households.income
    ]
    income, totals = economy.primary.values[rows], np.array(households.total_income)
    groups = tuple(households.consumption)
    if len(set(groups)) < len(groups) or len(set(rows)) < len(rows):
        raise InputError.at(field, "Two household groups share a row or a column. Give each its own.")
    for group, earned, total in zip(groups, income.sum(axis=1), totals, strict=True):
        if total < earned * (1 - 1e-3):
            economy.notes.append(
                f"`total_income` of '{group}' is {total:,.6g}, less than the {earned:,.6g} that it earns in the table. "
                "Check its units."
            )
    earnings = income * economy.per_unit
    closures = {"endogenous": Spending(groups, earnings, consumption / totals)}
    if "propensities" in data and households.endogenous_share is not None:
        raise InputError.at(f"{field}.endogenous_share", "The table `propensities` is given too. Keep one of the two.")
    if households.endogenous_share is not None:
        closures["semi_endogenous"] = Spending(groups, earnings, households.endogenous_share * consumption / totals)
    elif "propensities" in data:
        given = Block.of(data["propensities"], "propensities").with_rows(economy.sectors)
        if len(given.columns) != len(groups):
            raise given.fault(f"it has {len(given.columns)} columns. Give one for each of: {listing(groups)}.")
        if len(groups) > 1:
            given = given.take(columns=[given.columns.require(one, kind="column", field=given.field) for one in groups])
        closures["semi_endogenous"] = Spending(groups, earnings, given.values)
    elif households.closure == "semi_endogenous":
        raise InputError.at(f"{field}.closure", "This closure needs `endogenous_share`, or the table `propensities`.")
    return closures
