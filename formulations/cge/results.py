"""The result tables of the CGE model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from formulations.cge.data.benchmark import Benchmark
from formulations.cge.model.symbols import State, Symbols, ratio
from formulations.cge.solve.accounting import Accounts
from formulations.contract import ResultTable
from formulations.core.tables import Columns, Floats, Integers, texts

_CHANGE = ("variable", "base", "value", "change_pct")
# A change from a base of zero has no percentage.
_PERCENT = ("change_pct",)
RESULTS = (
    ResultTable(
        "macro",
        "GDP from both sides, trade, the budget, saving and price indexes.",
        _CHANGE,
        headline=True,
        may_be_blank=_PERCENT,
    ),
    ResultTable(
        "activities", "Output, value added, employment and prices.", ("activity", *_CHANGE), may_be_blank=_PERCENT
    ),
    ResultTable("commodities", "Supply, demand, trade and prices.", ("commodity", *_CHANGE), may_be_blank=_PERCENT),
    ResultTable("factors", "Price, employment and income.", ("factor", *_CHANGE), may_be_blank=_PERCENT),
    ResultTable("households", "Income, spending and welfare.", ("household", *_CHANGE), may_be_blank=_PERCENT),
    ResultTable(
        "institutions",
        "Income, tax and saving of households and enterprises.",
        ("institution", *_CHANGE),
        may_be_blank=_PERCENT,
    ),
    ResultTable(
        "employment",
        "Each factor's use and price in each activity.",
        ("factor", "activity", *_CHANGE),
        may_be_blank=_PERCENT,
    ),
    ResultTable(
        "consumption",
        "Consumption at base prices, bought (`consumption`) or from own production (`home_consumption`).",
        ("household", "commodity", *_CHANGE),
        may_be_blank=_PERCENT,
    ),
    ResultTable(
        "sam", "The scenario's own SAM: the cells that are not zero.", ("row", "column", "value"), matrix="value"
    ),
    ResultTable(
        "limits",
        "Quotas, wage floors and the emission cap. `shadow` is the rent rate, unemployment rate or carbon price.",
        ("limit", "label", "bound", "value", "binding", "shadow"),
        headline=True,
    ),
    ResultTable(
        "swaps", "What each swap fixed and freed.", ("role", "label", *_CHANGE), headline=True, may_be_blank=_PERCENT
    ),
    ResultTable(
        "contributions",
        "With `decompose`: each shock's part of each change. The parts add up to the change.",
        ("table", "label", "variable", "shock", "change", "change_pct"),
        may_be_blank=_PERCENT,
    ),
    ResultTable(
        "welfare",
        "With `dynamics`: the present value of baseline spending, and of equivalent variations from the baseline.",
        ("household", "baseline", "equivalent_variation", "change_pct"),
        headline=True,
    ),
    ResultTable(
        "capital",
        "With `dynamics`: stocks, investment and returns.",
        ("year", "factor", "activity", *_CHANGE),
        may_be_blank=_PERCENT,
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
        self._emits, self._unit_prices = bool(base.emissions), base.price
        # Home goods are reported under their commodity, or under their activity if that sells none.
        own = np.unique(year.maker[year.product_commodity < 0])
        count = len(year.commodities)
        goods = [*symbols.axes["commodity"], *(symbols.axes["activity"][activity] for activity in own)]
        good = np.where(year.product_commodity < 0, count + np.searchsorted(own, year.maker), year.product_commodity)
        self._goods = sparse.csr_array((np.ones(len(good)), (good, np.arange(len(good)))), (len(goods), len(good)))

        self._layouts: dict[str, tuple[Integers, dict[str, Any]]] = {}
        self._percent: dict[str, Floats] = {}
        declared = {table.name: table.columns[:-4] for table in RESULTS}
        for name, measures in self._measures(Accounts(year, base, base), base, lambda _: True).items():
            axes = [
                goods if (name, key) == ("consumption", "commodity") else symbols.axes[key] for key in declared[name]
            ]
            shape = [len(axis) for axis in axes]
            mask = np.stack([np.broadcast_to(where, shape) for _, where in measures.values()], axis=-1)
            keys = zip((*declared[name], "variable"), (*axes, list(measures)), np.nonzero(mask), strict=True)
            columns = {key: texts(labels)[positions] for key, labels, positions in keys}
            # The table lists a member's variables together, while the values come one variable after another.
            order = np.moveaxis(np.arange(mask.size).reshape(len(measures), *shape), 0, -1)[mask]
            columns["base"] = _stacked(measures).ravel()[order]
            self._percent[name] = ratio(100.0, columns["base"], np.nan)
            # Every scenario's tables share these columns.
            for column in columns.values():
                column.flags.writeable = False
            self._layouts[name] = order, columns

    def measured(self, accounts: Accounts, base: State, wants: Callable[[str], bool]) -> dict[str, Floats]:
        """Each table's column `value`."""
        return {
            name: _stacked(measures).ravel()[self._layouts[name][0]]
            for name, measures in self._measures(accounts, base, wants).items()
        }

    def labels(self, name: str) -> Columns:
        """A table's columns up to `base`."""
        return self._layouts[name][1]

    def tables(self, values: Mapping[str, Floats]) -> dict[str, Columns]:
        return {name: compared(self.labels(name), found, self._percent[name]) for name, found in values.items()}

    def _measures(self, accounts: Accounts, base: State, wants: Callable[[str], bool]) -> dict[str, Measures]:
        s, households = accounts.state, self._households(accounts, base)
        builders: dict[str, Callable[[], Measures]] = {
            "macro": lambda: {name: (value, True) for name, value in self.macro(accounts, households).items()},
            "activities": lambda: {
                **self._named(s, "output", "value_added", "intermediate_input", price="activity_price"),
                **self._named(s, "value_added_price", "intermediate_price"),
                "employment": (s.factor_use.sum(axis=0), self._symbols["value_added"].mask),
            },
            "commodities": lambda: self._commodities(accounts),
            "factors": lambda: self._named(
                s, price="factor_price", real_price="real_wage", employment="factor_supply", income="factor_income"
            ),
            "households": lambda: households,
            "institutions": lambda: {
                **self._named(s, "income", direct_tax_rate="direct_tax_paid_rate", saving_rate="saved_rate"),
                "direct_tax": (accounts.taxes["direct_tax"], True),
                "saving": (accounts.saving, True),
            },
            "employment": lambda: {
                **self._named(s, employment="factor_use"),
                "price": (s.reference_price[:, None] * s.factor_premium, self._symbols["factor_use"].mask),
            },
            "consumption": lambda: self._consumption(s),
        }
        return {name: build() for name, build in builders.items() if wants(name)}

    def macro(self, accounts: Accounts, households: Measures | None = None) -> dict[str, Any]:
        s = accounts.state
        carbon = {
            "emissions": s.emissions,
            "carbon_price": s.carbon_price,
            "carbon_revenue": s.carbon_price * s.cpi * s.emissions,
        }
        return _macro(accounts, households or self._households(accounts, s)) | (carbon if self._emits else {})

    def _consumption(self, s: State) -> Measures:
        bought = np.zeros((self._goods.shape[0], len(s.spending)))
        bought[: len(s.price)] = s.consumption
        home = self._goods @ s.home_consumption
        return {"consumption": (bought.T, bought.T != 0), "home_consumption": (home.T, home.T != 0)}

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
        index = _utility_price(s) if base.price is self._unit_prices else _utility_price(s) / _utility_price(base)
        equivalent = s.supernumerary / index - base.supernumerary
        if s.subsistence is not base.subsistence:
            equivalent += (s.subsistence - base.subsistence).sum(axis=0) + (
                s.home_subsistence - base.home_subsistence
            ).sum(axis=0)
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


def _utility_price(s: State) -> Floats:
    """The price of utility above subsistence: Cobb-Douglas in the marginal budget shares, unless it is CES."""
    if "consumption_price" in s:
        return s.consumption_price
    return np.exp(np.log(s.price) @ s.marginal_share + np.log(s.product_price) @ s.home_marginal_share)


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
    expenditure, income = accounts.gdp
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
        "factor_use_tax_revenue": accounts.factor_use_taxes.sum(),
        "quota_rent": s.quota_rent,
        "rebate": s.rebate,
        **{name: s[name] for name in ("exchange_rate", "cpi", "producer_price_index")},
        "real_exchange_rate": s.exchange_rate / s.producer_price_index,
        **{
            name: s[name] for name in ("saving_rate_shift", "saving_rate_scale", "direct_tax_shift", "direct_tax_scale")
        },
        **{name: households[name][0].sum() for name in ("equivalent_variation", "compensating_variation", "welfare")},
    }


def _stacked(measures: Measures) -> Floats:
    return np.array([values for values, _ in measures.values()], dtype=float)


def compared(labels: Columns, values: Floats, percent: Floats | None = None) -> Columns:
    """A table that ends in `base`, with the scenario's values and their change. `percent` is 100 over the base."""
    percent = ratio(100.0, labels["base"], np.nan) if percent is None else percent
    return {**labels, "value": values, "change_pct": (values - labels["base"]) * percent + 0.0}
