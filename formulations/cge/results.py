"""The result tables of the CGE model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from formulations.cge.accounting import Accounts
from formulations.cge.benchmark import Benchmark
from formulations.cge.symbols import State, Symbols, ratio
from formulations.contract import ResultTable
from formulations.tables import Columns, Floats, Mask, texts

_CHANGE = ("variable", "base", "value", "change_pct")
RESULTS = (
    ResultTable("macro", "GDP from both sides, trade, the budget, saving and price indexes.", _CHANGE, headline=True),
    ResultTable("activities", "Output, value added, employment and prices.", ("activity", *_CHANGE)),
    ResultTable("commodities", "Supply, demand, trade and prices.", ("commodity", *_CHANGE)),
    ResultTable("factors", "Price, employment and income.", ("factor", *_CHANGE)),
    ResultTable("households", "Income, spending and welfare.", ("household", *_CHANGE)),
    ResultTable("institutions", "Income, tax and saving of households and enterprises.", ("institution", *_CHANGE)),
    ResultTable("employment", "Each factor's use and price in each activity.", ("factor", "activity", *_CHANGE)),
    ResultTable(
        "consumption",
        "Consumption at base prices, bought (`consumption`) or from own production (`home_consumption`).",
        ("household", "commodity", *_CHANGE),
    ),
    ResultTable(
        "sam", "The scenario's own SAM: the cells that are not zero.", ("row", "column", "value"), matrix="value"
    ),
    ResultTable("closure", "The numeraire and the closure rules in force.", ("rule", "choice")),
    ResultTable(
        "accounts",
        "Each account's role and totals. With the base scenario only.",
        ("account", "role", "role_from", "receipts", "payments"),
    ),
)

Measures = dict[str, tuple[Any, Any]]
"""By variable: its values, and the members for which it exists."""


class Reporter:
    """Labels and base values are laid out once, so that a scenario only fills in its numbers."""

    def __init__(self, year: Benchmark, symbols: Symbols, base: State) -> None:
        self._year, self._symbols = year, symbols
        self._accounts = texts(year.sam.table.rows)
        # Home goods are reported under their commodity, or under their activity if that sells none.
        own = np.unique(year.maker[year.product_commodity < 0])
        count = len(year.commodities)
        goods = [*symbols.axes["commodity"], *(symbols.axes["activity"][activity] for activity in own)]
        self._good = np.where(
            year.product_commodity < 0, count + np.searchsorted(own, year.maker), year.product_commodity
        )
        self._good_count = len(goods)

        self._layouts: dict[str, tuple[Mask, dict[str, Any]]] = {}
        declared = {table.name: table.columns[:-4] for table in RESULTS}
        for name, measures in self._measures(Accounts(year, base, base), base).items():
            axes = [
                goods if (name, key) == ("consumption", "commodity") else symbols.axes[key] for key in declared[name]
            ]
            shape = [len(axis) for axis in axes]
            mask = np.stack([np.broadcast_to(where, shape) for _, where in measures.values()], axis=-1)
            keys = zip((*declared[name], "variable"), (*axes, list(measures)), np.nonzero(mask), strict=True)
            columns = {key: texts(labels)[positions] for key, labels, positions in keys}
            columns["base"] = _stacked(measures)[mask]
            # Every scenario's tables share these columns.
            for column in columns.values():
                column.flags.writeable = False
            self._layouts[name] = mask, columns

    def tables(self, accounts: Accounts, base: State, sam: Floats) -> dict[str, Columns]:
        tables: dict[str, Columns] = {}
        for name, measures in self._measures(accounts, base).items():
            mask, columns = self._layouts[name]
            values, before = _stacked(measures)[mask], columns["base"]
            change = ratio(100 * (values - before), before, np.nan) + 0.0
            tables[name] = {**columns, "value": values, "change_pct": change}
        rows, columns_ = np.nonzero(sam)
        tables["sam"] = {"row": self._accounts[rows], "column": self._accounts[columns_], "value": sam[rows, columns_]}
        return tables

    def _measures(self, accounts: Accounts, base: State) -> dict[str, Measures]:
        s = accounts.state
        households = self._households(accounts, base)
        rent = s.reference_price[:, None] * s.factor_premium
        employed = base.factor_use.sum(axis=0) > 0
        bought, home = np.zeros((2, self._good_count, len(s.spending)))
        bought[: len(s.price)] = s.consumption
        np.add.at(home, self._good, s.home_consumption)
        return {
            "macro": {name: (value, True) for name, value in _macro(accounts, households).items()},
            "activities": {
                **self._named(s, "output", "value_added", "intermediate_input", price="activity_price"),
                **self._named(s, "value_added_price", "intermediate_price"),
                "employment": (s.factor_use.sum(axis=0), employed),
            },
            "commodities": self._commodities(accounts),
            "factors": self._named(
                s, price="factor_price", real_price="real_wage", employment="factor_supply", income="factor_income"
            ),
            "households": households,
            "institutions": {
                **self._named(s, "income", direct_tax_rate="direct_tax_paid_rate", saving_rate="saved_rate"),
                "direct_tax": (accounts.taxes["direct_tax"], True),
                "saving": (accounts.saving, True),
            },
            "employment": {"employment": (s.factor_use, base.factor_use > 0), "price": (rent, base.factor_use > 0)},
            "consumption": {"consumption": (bought.T, bought.T != 0), "home_consumption": (home.T, home.T != 0)},
        }

    def _named(self, state: State, *names: str, **renamed: str) -> Measures:
        shown = {**{name: name for name in names}, **renamed}
        return {title: (state[name], self._symbols[name].mask) for title, name in shown.items()}

    def _commodities(self, accounts: Accounts) -> Measures:
        s, supplied = accounts.state, self._symbols["supply"].mask
        demands = {
            "intermediate_demand": s.input_share @ s.intermediate_input,
            "margin_demand": s.margin_bundle @ s.margin_services,
            "consumption": s.consumption.sum(axis=1),
            "government_demand": accounts.government_consumption,
            "investment": accounts.investment + s.public_investment,
            "stock_change": s.stock_change,
        }
        return {
            **self._named(s, "price", "producer_price", "import_price", "export_price"),
            **self._named(s, domestic_price="domestic_demand_price", output="marketed_output"),
            **self._named(s, "domestic_sales", "imports"),
            "exports": (accounts.real_exports, self._symbols["exports"].mask),
            **self._named(s, "re_exports", "supply"),
            **{name: (values, supplied) for name, values in demands.items()},
        }

    def _households(self, accounts: Accounts, base: State) -> Measures:
        s, consumers = accounts.state, self._year.consumers
        # The price of utility above subsistence is Cobb-Douglas in the marginal budget shares.
        index = np.exp(np.log(s.price) @ s.marginal_share + np.log(s.product_price) @ s.home_marginal_share)
        equivalent = s.supernumerary / index - base.supernumerary
        measures = {
            "income": s.income[consumers],
            "spending": s.spending,
            "real_consumption": s.consumption.sum(axis=0) + s.home_consumption.sum(axis=0),
            "saving": accounts.saving[consumers],
            "direct_tax": accounts.taxes["direct_tax"][consumers],
            "equivalent_variation": equivalent,
            "compensating_variation": s.supernumerary - base.supernumerary * index,
            "welfare": base.spending + equivalent,
        }
        return {name: (values, True) for name, values in measures.items()}


def gdp(accounts: Accounts) -> tuple[float, float]:
    """GDP at market prices, from expenditure and from income."""
    s = accounts.state
    final = s.consumption.sum(axis=1) + accounts.government_consumption + accounts.investment + s.public_investment
    home = s.product_price @ s.home_consumption.sum(axis=1)
    net_exports = accounts.export_values.sum() - accounts.import_values.sum()
    indirect = ("activity_tax", "value_added_tax", "sales_tax", "tariff", "export_tax")
    return (
        float(s.price @ (final + s.stock_change + s.re_exports) + home + net_exports),
        float(accounts.factor_payments.sum() + sum(accounts.taxes[tax].sum() for tax in indirect)),
    )


def _macro(accounts: Accounts, households: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    s = accounts.state
    real = {
        "real_consumption": households["real_consumption"][0].sum(),
        "real_government_consumption": accounts.government_consumption.sum(),
        "real_investment": accounts.investment.sum() + s.public_investment.sum(),
        "real_stock_change": s.stock_change.sum(),
    }
    real_exports, absorbed = accounts.real_exports.sum() + s.re_exports.sum(), sum(real.values())
    exports, imports = accounts.export_values.sum() + s.price @ s.re_exports, accounts.import_values.sum()
    expenditure, income = gdp(accounts)
    return {
        "real_gdp": absorbed + real_exports - s.imports.sum(),
        **real,
        "real_public_investment": s.public_investment.sum(),
        "real_exports": real_exports,
        "real_imports": s.imports.sum(),
        "real_absorption": absorbed,
        "real_value_added": s.value_added.sum(),
        "gdp_expenditure": expenditure,
        "gdp_income": income,
        "gdp_factor_cost": accounts.factor_payments.sum(),
        "exports": exports,
        "imports": imports,
        "trade_balance": exports - imports,
        "foreign_saving": s.foreign_saving,
        "private_saving": accounts.saving.sum(),
        "government_revenue": s.government_revenue,
        "government_spending": s.government_revenue - s.cpi * s.government_saving,
        "government_saving": s.cpi * s.government_saving,
        **{f"{tax}_revenue": paid.sum() for tax, paid in accounts.taxes.items()},
        **{name: s[name] for name in ("exchange_rate", "cpi", "producer_price_index")},
        "real_exchange_rate": s.exchange_rate / s.producer_price_index,
        **{
            name: s[name] for name in ("saving_rate_shift", "saving_rate_scale", "direct_tax_shift", "direct_tax_scale")
        },
        **{name: households[name][0].sum() for name in ("equivalent_variation", "compensating_variation", "welfare")},
    }


def _stacked(measures: Measures) -> Floats:
    """The values with the variable as their last axis."""
    return np.moveaxis(np.array([values for values, _ in measures.values()], dtype=float), 0, -1)
