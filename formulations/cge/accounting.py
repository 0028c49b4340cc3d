"""A solution's own SAM, from its prices and quantities alone. That it balances is an independent check."""

from __future__ import annotations

import numpy as np

from formulations.cge.benchmark import Benchmark
from formulations.cge.symbols import State, ratio
from formulations.tables import Floats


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
        carbon = s.carbon_price * s.cpi
        self.levies = {
            "tariff": s.quota_rent_rate * self.import_values,
            "activity_tax": carbon * (s.output_emissions * s.output + s.input_emissions * s.intermediate_input),
            "sales_tax": carbon * s.supply_emissions * s.supply,
        }
        """Quota rents and carbon charges, by the tax in whose account the SAM shows them."""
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


class SamBuilder:
    """Lays money flows out in the accounts of the user's SAM."""

    def __init__(self, year: Benchmark, base: State) -> None:
        self._year = year
        self._base = Accounts(year, base, base)
        self._sold = year.marketed > 0
        self._offsets = np.nonzero(year.sam.offsets)
        # Each tax account keeps its base rate, and takes its base share of any change; a new tax goes to the first.
        self._tax_accounts = {}
        for name, tax in year.taxes.items():
            shares = ratio(tax.cells, tax.paid)
            shares[0, tax.paid == 0] = 1.0
            rates = ratio(tax.cells, self._base.tax_bases[name])
            self._tax_accounts[name] = shares, np.where(tax.paid == 0, rates, 0.0)

    def build(self, accounts: Accounts) -> Floats:
        year, s = self._year, accounts.state
        activities, commodities, factors = year.activities, year.commodities, year.factors
        government, world, capital = year.government, year.world, year.capital
        sam = np.zeros(year.sam.flows.shape)
        price = s.price[:, None]

        sold = self._sold
        sales = (s.product_price * s.product_sales)[sold]
        sam[activities[year.maker[sold]], commodities[year.product_commodity[sold]]] = sales
        np.add.at(sam, np.ix_(activities[year.maker], year.households), s.product_price[:, None] * s.home_consumption)
        sam[np.ix_(commodities, activities)] = price * s.input_share * s.intermediate_input
        sam[np.ix_(factors, activities)] = accounts.factor_payments

        services = s.domestic_margin * s.domestic_sales + s.import_margin * s.imports + s.export_margin * s.exports
        sam[np.ix_(year.margins, commodities)] = s.margin_price[:, None] * services
        sam[np.ix_(commodities, year.margins)] = price * s.margin_bundle * s.margin_services
        sam[np.ix_(commodities, year.households)] = price * s.consumption
        sam[commodities, government] = s.price * (accounts.government_consumption + s.public_investment)
        sam[commodities, capital] = s.price * accounts.investment
        stocks = year.stocks[0] if len(year.stocks) else capital
        sam[commodities, stocks] += s.price * s.stock_change
        if stocks != capital:
            sam[stocks, capital] = s.price @ s.stock_change

        sam[commodities, world] = accounts.export_values + s.price * s.re_exports
        sam[world, commodities] = accounts.import_values
        sam[factors, world] = s.exchange_rate * s.factor_income_from_abroad
        sam[year.recipients, world] = s.exchange_rate * s.transfers_from_abroad
        sam[capital, world] = s.exchange_rate * s.foreign_saving
        sam[world, government] = s.exchange_rate * s.government_transfers_abroad

        sam[np.ix_(year.recipients, factors)] = s.factor_share * s.distributed_income
        sam[world, factors] += s.exchange_rate * s.factor_payments_abroad
        sam[np.ix_(year.recipients, year.institutions)] = s.transfer_share * s.outlay
        sam[capital, year.institutions] = accounts.saving
        sam[year.institutions, government] = s.cpi * s.government_transfers
        sam[capital, government] = s.cpi * s.government_saving
        sam[year.institutions, government] += s.rebate_share * (s.cpi * s.rebate) + s.quota_share[:-3] * s.quota_rent
        sam[world, government] += s.quota_share[-2] * s.quota_rent
        levies = dict(accounts.levies)
        for factor, paid in enumerate(accounts.factor_use_taxes):
            if (account := year.factor_use_tax_accounts.get(factor)) is not None:
                sam[account, activities] = paid
                sam[government, account] = paid.sum()
            else:
                levies["activity_tax"] = levies["activity_tax"] + paid

        for name, tax in year.taxes.items():
            shares, cancelling = self._tax_accounts[name]
            paid = shares * (accounts.taxes[name] + levies.get(name, 0.0)) + cancelling * accounts.tax_bases[name]
            for account, row in zip(tax.accounts, paid, strict=True):
                sam[account, tax.payers] += row
                if account != government:
                    sam[government, account] += row.sum()
        sam[self._offsets] += s.cpi * year.sam.offsets[self._offsets]
        return sam


def imbalance(sam: Floats, base_sizes: Floats, absorption: float) -> float:
    """The largest gap between an account's receipts and payments, over its size here or in the base year.

    An account that was empty in the base year holds nothing but rounding, so it is judged against the whole economy.
    """
    sizes = np.maximum(np.abs(sam).sum(axis=1), np.where(base_sizes > 0, base_sizes, absorption))
    return float(np.abs((sam.sum(axis=1) - sam.sum(axis=0)) / sizes).max())
