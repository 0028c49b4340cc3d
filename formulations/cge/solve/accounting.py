"""A solution's own SAM, from its prices and quantities alone. That it balances is an independent check."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from formulations.cge.data.benchmark import Benchmark
from formulations.cge.model.symbols import State, ratio
from formulations.core.axis import as_slice
from formulations.core.tables import Floats


class Accounts:
    """The money flows of one state of the economy."""

    def __init__(self, year: Benchmark, base: State, state: State) -> None:
        self.state = s = state
        self.factor_payments = s.reference_price[:, None] * s.factor_premium * s.factor_use
        self.import_values = s.exchange_rate * s.world_import_price * s.imports
        self.real_exports = ratio(base.export_receipts, base.exports) * s.exports
        self.export_values = s.exchange_rate * s.world_export_price * self.real_exports
        self.government_consumption, self.investment = (
            s[f"{use}_scale"] * s[f"{use}_demand"] * (s[f"{use}_price"] / s.price if f"{use}_price" in s else 1)
            for use in ("government", "investment")
        )
        self.factor_use_taxes = s.factor_use_tax_rate * self.factor_payments
        self.levies = {"tariff": s.quota_rent_rate * self.import_values}
        """Quota rents and carbon charges, by the tax in whose account the SAM shows them."""
        if carbon := s.carbon_price * s.cpi:
            emitted = s.output_emissions * s.output + s.input_emissions * s.intermediate_input
            self.levies |= {"activity_tax": carbon * emitted, "sales_tax": carbon * s.supply_emissions * s.supply}
        self.saving = s.saved_rate * (1 - s.direct_tax_paid_rate) * s.income
        self.tax_rates = {tax: s[f"{tax}_rate"] for tax in year.taxes} | {"direct_tax": s.direct_tax_paid_rate}
        self.tax_bases = {
            "activity_tax": s.activity_price * s.output,
            "value_added_tax": s.value_added_price * s.value_added,
            "sales_tax": s.price * s.supply,
            "tariff": self.import_values,
            "export_tax": self.export_values,
            "factor_tax": s.factor_income,
            "direct_tax": s.income,
        }
        self.taxes = {tax: self.tax_rates[tax] * self.tax_bases[tax] for tax in year.taxes}

    @cached_property
    def gdp(self) -> tuple[float, float]:
        """At market prices, from expenditure and from income."""
        s = self.state
        final = s.consumption.sum(axis=1) + self.government_consumption + self.investment + s.public_investment
        home = s.product_price @ s.home_consumption.sum(axis=1)
        net_exports = (self.export_values - self.import_values).sum()
        indirect = [self.taxes[tax] for tax in ("activity_tax", "value_added_tax", "sales_tax", "tariff", "export_tax")]
        taxes = np.concatenate([*indirect, *self.levies.values()]).sum()
        return (
            float(s.price @ (final + s.stock_change + s.re_exports) + home + net_exports),
            float((self.factor_payments + self.factor_use_taxes).sum() + taxes),
        )


class SamBuilder:
    """Lays money flows out in the accounts of the user's SAM."""

    def __init__(self, year: Benchmark, base: State) -> None:
        self._year = year
        self._base = Accounts(year, base, base)
        self._sold = year.marketed > 0
        self._make = year.activities[year.maker[self._sold]], year.commodities[year.product_commodity[self._sold]]
        self._has_home_goods, products = bool(year.home.any()), len(year.maker)
        self._makers = sparse.csr_array((np.ones(products), (year.maker, np.arange(products))))
        groups = year.activities, year.commodities, year.factors, year.households, year.institutions, year.recipients
        self._groups = [as_slice(accounts) for accounts in (*groups, year.margins)]
        self._offsets = np.nonzero(year.sam.offsets)
        # Each tax account keeps its base rate, and takes its base share of any change; a new tax goes to the first.
        self._tax_accounts: list[tuple[str, int, Any, Floats, Floats | None]] = []
        for name, tax in year.taxes.items():
            shares = ratio(tax.cells, tax.paid)
            shares[0, tax.paid == 0] = 1.0
            rates = ratio(tax.cells, self._base.tax_bases[name])
            rows = zip(tax.accounts.tolist(), shares, np.where(tax.paid == 0, rates, 0.0), strict=True)
            self._tax_accounts += [
                (name, account, as_slice(tax.payers), share, cancelling if cancelling.any() else None)
                for account, share, cancelling in rows
                if share.any() or cancelling.any()
            ]

    def build(self, accounts: Accounts) -> Floats:
        year, s = self._year, accounts.state
        activities, commodities, factors, households, institutions, recipients, margins = self._groups
        government, world, capital = year.government, year.world, year.capital
        sam = np.zeros(year.sam.flows.shape)
        price = s.price[:, None]

        sold = self._sold
        sales = (s.product_price * s.product_sales)[sold]
        sam[self._make] = sales
        if self._has_home_goods:
            sam[_block(activities, households)] = self._makers @ (s.product_price[:, None] * s.home_consumption)
        sam[_block(commodities, activities)] = price * s.input_share * s.intermediate_input
        sam[_block(factors, activities)] = accounts.factor_payments

        services = s.domestic_margin * s.domestic_sales + s.import_margin * s.imports + s.export_margin * s.exports
        sam[_block(margins, commodities)] = s.margin_price[:, None] * services
        sam[_block(commodities, margins)] = price * s.margin_bundle * s.margin_services
        sam[_block(commodities, households)] = price * s.consumption
        sam[commodities, government] = s.price * (accounts.government_consumption + s.public_investment)
        sam[commodities, capital] = s.price * accounts.investment
        stocks = year.stocks[0] if len(year.stocks) else capital
        sam[commodities, stocks] += s.price * s.stock_change
        if stocks != capital:
            sam[stocks, capital] = s.price @ s.stock_change

        sam[commodities, world] = accounts.export_values + s.price * s.re_exports
        sam[world, commodities] = accounts.import_values
        sam[factors, world] = s.exchange_rate * s.factor_income_from_abroad
        sam[recipients, world] = s.exchange_rate * s.transfers_from_abroad
        sam[capital, world] = s.exchange_rate * s.foreign_saving
        sam[world, government] = s.exchange_rate * s.government_transfers_abroad

        sam[_block(recipients, factors)] = s.factor_share * s.distributed_income
        sam[world, factors] += s.exchange_rate * s.factor_payments_abroad
        sam[_block(recipients, institutions)] = s.transfer_share * s.outlay
        sam[capital, institutions] = accounts.saving
        sam[institutions, government] = s.cpi * s.government_transfers
        sam[capital, government] = s.cpi * s.government_saving
        sam[institutions, government] += s.rebate_share * (s.cpi * s.rebate) + s.quota_share[:-3] * s.quota_rent
        sam[world, government] += s.quota_share[-2] * s.quota_rent
        levies = dict(accounts.levies)
        for factor, paid in enumerate(accounts.factor_use_taxes if accounts.factor_use_taxes.any() else ()):
            if (account := year.factor_use_tax_accounts.get(factor)) is not None:
                sam[account, activities] = paid
                sam[government, account] = paid.sum()
            else:
                levies["activity_tax"] = levies.get("activity_tax", 0.0) + paid

        for name, account, payers, shares, cancelling in self._tax_accounts:
            paid = shares * (accounts.taxes[name] + levies[name] if name in levies else accounts.taxes[name])
            if cancelling is not None:
                paid += cancelling * accounts.tax_bases[name]
            sam[account, payers] += paid
            if account != government:
                sam[government, account] += paid.sum()
        sam[self._offsets] += s.cpi * year.sam.offsets[self._offsets]
        return sam


def _block(rows: Any, columns: Any) -> tuple[Any, Any]:
    return (rows, columns) if isinstance(rows, slice) or isinstance(columns, slice) else (rows[:, None], columns)


def imbalance(sam: Floats, base_sizes: Floats, absorption: float) -> float:
    """The largest gap between an account's receipts and payments, over its size here or in the base year.

    An account that was empty in the base year holds nothing but rounding, so it is judged against the whole economy.
    """
    sizes = np.maximum(np.abs(sam).sum(axis=1), np.where(base_sizes > 0, base_sizes, absorption))
    return float(np.abs((sam.sum(axis=1) - sam.sum(axis=0)) / sizes).max())
