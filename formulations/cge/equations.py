"""The standard CGE model of Lofgren, Harris and Robinson (2002), in Pyomo.

`calibration` declares the symbols. Here `m.x` is a variable or mutable parameter, and `b.x` is its base value or a
constant. Nests are written in their dual, calibrated-share form, which holds at every elasticity from zero upwards.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from formulations.cge.algebra import Economy, by_column, by_row, ces_price, ces_quantity
from formulations.cge.benchmark import Benchmark
from formulations.cge.symbols import State, Symbols


def build_model(symbols: Symbols, base: State, year: Benchmark) -> Any:
    economy = Economy(symbols, base, year)
    for block in (production, output, trade, margins, factors, institutions, households, government, balances):
        block(economy, economy.model, economy.base)
    return economy.model


def production(economy: Economy, m: Any, b: Any) -> None:
    equation, inputs, employed = economy.equation, by_column(b.input_share), by_column(b.factor_use)
    top = ((b.value_added, m.value_added_price), (b.intermediate_input, m.intermediate_price))

    def rent(f: str, a: str) -> Any:
        return m.reference_price[f] * m.factor_premium[f, a]

    @equation(b.output)
    def zero_profit(a: str) -> Any:
        """revenue after tax equals cost"""
        return m.activity_price[a] * (1 - m.activity_tax_rate[a]) == (1 - b.activity_tax_rate[a]) * m.unit_cost[a]

    @equation(b.output)
    def top_nest(a: str) -> Any:
        """unit cost of value added and intermediate inputs"""
        return ces_price(m.unit_cost[a], ((v[a], price[a]) for v, price in top if a in v), m.top_elasticity[a])

    @equation(b.value_added)
    def value_added_demand(a: str) -> Any:
        """demand for value added"""
        share, price = b.value_added[a] / b.output[a], m.value_added_price[a]
        return ces_quantity(m.value_added[a], m.output[a], share, price, m.unit_cost[a], m.top_elasticity[a])

    @equation(b.intermediate_input)
    def intermediate_demand(a: str) -> Any:
        """demand for intermediate inputs"""
        share, price = b.intermediate_input[a] / b.output[a], m.intermediate_price[a]
        return ces_quantity(m.intermediate_input[a], m.output[a], share, price, m.unit_cost[a], m.top_elasticity[a])

    @equation(b.intermediate_input)
    def intermediate_cost(a: str) -> Any:
        """cost of the fixed bundle of intermediate inputs"""
        return m.intermediate_price[a] == sum(share * m.price[c] for c, share in inputs[a].items())

    @equation(b.value_added)
    def value_added_cost(a: str) -> Any:
        """value added after tax pays the factors"""
        earned = m.value_added_price[a] * m.productivity[a] * (1 - m.value_added_tax_rate[a])
        return earned == (1 - b.value_added_tax_rate[a]) * m.factor_cost[a]

    @equation(b.value_added)
    def value_added_nest(a: str) -> Any:
        """unit cost of factors"""
        parts = ((value, rent(f, a)) for f, value in employed[a].items())
        return ces_price(m.factor_cost[a], parts, m.value_added_elasticity[a])

    @equation(b.factor_use)
    def factor_demand(f: str, a: str) -> Any:
        """demand for a factor"""
        share, needed = b.factor_use[f, a] / b.value_added[a], m.value_added[a] / m.productivity[a]
        return ces_quantity(
            m.factor_use[f, a], needed, share, rent(f, a), m.factor_cost[a], m.value_added_elasticity[a]
        )


def output(economy: Economy, m: Any, b: Any) -> None:
    equation, maker, good, eaten = economy.equation, economy.maker, economy.good, by_row(b.home_consumption)
    yields = by_row({(maker[p], p): share for p, share in b.product_yield.items()})
    makers = by_row({(good[p], p): value for p, value in b.product_sales.items()})

    @equation(b.output)
    def activity_revenue(a: str) -> Any:
        """revenue per unit of output"""
        return m.activity_price[a] == sum(share * m.product_price[p] for p, share in yields[a].items())

    @equation(b.product_yield)
    def product_balance(p: str) -> Any:
        """output is sold or consumed at home"""
        sold = m.product_sales[p] if p in b.product_sales else 0
        return b.product_yield[p] * m.output[maker[p]] == sold + sum(m.home_consumption[p, h] for h in eaten[p])

    @equation(b.marketed_output)
    def output_aggregation(c: str) -> Any:
        """price of a commodity from all its makers"""
        parts = ((value, m.product_price[p]) for p, value in makers[c].items())
        return ces_price(m.producer_price[c], parts, m.output_aggregation_elasticity[c])

    @equation(b.product_sales)
    def product_demand(p: str) -> Any:
        """demand for one maker's output"""
        c = good[p]
        share, elasticity = b.product_sales[p] / b.marketed_output[c], m.output_aggregation_elasticity[c]
        whole, index = m.marketed_output[c], m.producer_price[c]
        return ces_quantity(m.product_sales[p], whole, share, m.product_price[p], index, elasticity)


def trade(economy: Economy, m: Any, b: Any) -> None:
    equation = economy.equation
    markets = ((b.exports, m.export_price), (b.domestic_sales, m.domestic_supply_price))
    origins = ((b.import_value, m.import_price), (b.domestic_value, m.domestic_demand_price))
    on_exports, on_imports, on_sales = map(by_column, (b.export_margin, b.import_margin, b.domestic_margin))

    def margin(rates: Mapping[str, float]) -> Any:
        return sum(rate * m.margin_price[k] for k, rate in rates.items())

    def supplied(c: str, quantity: Any, base: float, price: Any) -> Any:
        share, elasticity = base / b.marketed_output[c], -m.transformation_elasticity[c]
        return ces_quantity(quantity, m.marketed_output[c], share, price, m.producer_price[c], elasticity)

    def demanded(c: str, quantity: Any, base: float, price: Any) -> Any:
        return ces_quantity(
            quantity, m.supply[c], base / b.supply[c], price, m.supply_cost[c], m.armington_elasticity[c]
        )

    @equation(b.exports)
    def export_pricing(c: str) -> Any:
        """exporters get the world price less tax and margins"""
        border = m.world_export_price[c] * m.exchange_rate * (1 - m.export_tax_rate[c])
        return m.export_price[c] == b.export_receipts[c] / b.exports[c] * border - margin(on_exports[c])

    @equation(b.imports)
    def import_pricing(c: str) -> Any:
        """importers pay the world price, tariff and margins"""
        border = m.world_import_price[c] * m.exchange_rate * (1 + m.tariff_rate[c])
        return b.import_value[c] / b.imports[c] * m.import_price[c] == border + margin(on_imports[c])

    @equation(b.domestic_sales)
    def domestic_pricing(c: str) -> Any:
        """buyers pay the producers' price and margins"""
        paid = b.domestic_value[c] / b.domestic_sales[c] * m.domestic_demand_price[c]
        return paid == m.domestic_supply_price[c] + margin(on_sales[c])

    @equation(b.marketed_output)
    def transformation(c: str) -> Any:
        """revenue from exports and domestic sales"""
        parts = ((value[c], price[c]) for value, price in markets if c in value)
        return ces_price(m.producer_price[c], parts, -m.transformation_elasticity[c])

    @equation(b.exports)
    def export_supply(c: str) -> Any:
        """supply of exports"""
        return supplied(c, m.exports[c], b.exports[c], m.export_price[c])

    @equation(b.domestic_sales)
    def domestic_supply(c: str) -> Any:
        """supply to the home market"""
        return supplied(c, m.domestic_sales[c], b.domestic_sales[c], m.domestic_supply_price[c])

    @equation(b.supply)
    def armington(c: str) -> Any:
        """cost of imports and domestic goods together"""
        parts = ((value[c], price[c]) for value, price in origins if c in value)
        return ces_price(m.supply_cost[c], parts, m.armington_elasticity[c])

    @equation(b.imports)
    def import_demand(c: str) -> Any:
        """demand for imports"""
        return demanded(c, m.imports[c], b.imports[c], m.import_price[c])

    @equation(b.domestic_sales)
    def domestic_demand(c: str) -> Any:
        """demand for domestic goods"""
        return demanded(c, m.domestic_sales[c], b.domestic_sales[c], m.domestic_demand_price[c])

    @equation(b.supply)
    def purchaser_pricing(c: str) -> Any:
        """the purchasers' price includes sales tax"""
        return m.price[c] * (1 - m.sales_tax_rate[c]) == (1 - b.sales_tax_rate[c]) * m.supply_cost[c]


def margins(economy: Economy, m: Any, b: Any) -> None:
    bundles = by_column(b.margin_bundle)
    moved = [
        (by_row(b.domestic_margin), m.domestic_sales),
        (by_row(b.import_margin), m.imports),
        (by_row(b.export_margin), m.exports),
    ]

    @economy.equation(b.margin_price)
    def margin_cost(k: str) -> Any:
        """cost of trade and transport services"""
        return m.margin_price[k] == sum(share * m.price[c] for c, share in bundles[k].items())

    @economy.equation(b.margin_price)
    def margin_demand(k: str) -> Any:
        """demand for trade and transport services"""
        return m.margin_services[k] == sum(rate * flow[c] for rates, flow in moved for c, rate in rates[k].items())


def factor_tax_rate(m: Any, f: str) -> Any:
    """A factor that pays nobody but the tax office has a rate of one."""
    return dict(m.factor_tax_rate).get(f, 1)


def factors(economy: Economy, m: Any, b: Any) -> None:
    equation, employers = economy.equation, by_row(b.factor_use)

    @equation(b.factor_supply)
    def factor_market(f: str) -> Any:
        """market for a factor"""
        return m.factor_supply[f] == sum(m.factor_use[f, a] for a in employers[f])

    @equation(b.factor_supply)
    def average_factor_price(f: str) -> Any:
        """average price of a factor"""
        earned = sum(m.reference_price[f] * m.factor_premium[f, a] * m.factor_use[f, a] for a in employers[f])
        return m.factor_price[f] * m.factor_supply[f] == earned

    @equation(b.factor_supply)
    def real_factor_price(f: str) -> Any:
        """real price of a factor"""
        return m.real_wage[f] * m.cpi == m.factor_price[f]

    @equation(b.factor_income)
    def factor_earnings(f: str) -> Any:
        """income of a factor"""
        at_home = m.factor_price[f] * m.factor_supply[f] if f in b.factor_supply else 0
        return m.factor_income[f] == at_home + m.exchange_rate * m.factor_income_from_abroad[f]

    @equation(b.factor_income)
    def factor_distribution(f: str) -> Any:
        """factor income left after tax and payments abroad"""
        abroad = m.exchange_rate * m.factor_payments_abroad[f] if f in b.factor_payments_abroad else 0
        return m.distributed_income[f] == (1 - factor_tax_rate(m, f)) * m.factor_income[f] - abroad


def shares_received(m: Any, b: Any, recipient: str) -> Any:
    """What a recipient gets in fixed shares of factor income and of institutions' outlay."""
    sources = ((b.factor_share, m.distributed_income), (b.transfer_share, m.outlay))
    return sum(
        shares[recipient, payer] * total[payer]
        for shares, total in sources
        for payer in total
        if (recipient, payer) in shares
    )


def institutions(economy: Economy, m: Any, b: Any) -> None:
    equation = economy.equation

    @equation(b.income)
    def institution_income(i: str) -> Any:
        """income of a household or enterprise"""
        transfers = m.cpi * m.government_transfers[i] + m.exchange_rate * m.transfers_from_abroad[i]
        return m.income[i] == shares_received(m, b, i) + transfers

    @equation(b.income)
    def direct_tax_rule(i: str) -> Any:
        """direct tax rate under the closure"""
        rate = m.direct_tax_rate[i]
        return m.direct_tax_paid_rate[i] == rate + m.adjusts_tax[i] * (rate * m.direct_tax_scale + m.direct_tax_shift)

    @equation(b.income)
    def saving_rule(i: str) -> Any:
        """saving rate under the closure"""
        if i not in b.saving_rate:
            return m.saved_rate[i] == 1
        rate = m.saving_rate[i]
        return m.saved_rate[i] == rate + m.adjusts_saving[i] * (rate * m.saving_rate_scale + m.saving_rate_shift)

    @equation(b.income)
    def institution_outlay(i: str) -> Any:
        """income left after tax and saving"""
        return m.outlay[i] == (1 - m.saved_rate[i]) * (1 - m.direct_tax_paid_rate[i]) * m.income[i]


def households(economy: Economy, m: Any, b: Any) -> None:
    equation, given_away = economy.equation, by_column(b.transfer_share)
    bought, eaten = by_column(b.consumption), by_column(b.home_consumption)

    @equation(b.spending)
    def household_budget(h: str) -> Any:
        """a household spends what it does not transfer"""
        return m.spending[h] == (1 - sum(given_away[h].values())) * m.outlay[h]

    @equation(b.spending)
    def subsistence_budget(h: str) -> Any:
        """spending above subsistence"""
        market = sum(m.price[c] * m.subsistence[c, h] for c in bought[h])
        home = sum(m.product_price[p] * m.home_subsistence[p, h] for p in eaten[h])
        return m.supernumerary[h] == m.spending[h] - market - home

    @equation(b.consumption)
    def household_demand(c: str, h: str) -> Any:
        """household demand"""
        return m.consumption[c, h] == m.subsistence[c, h] + m.marginal_share[c, h] * m.supernumerary[h] / m.price[c]

    @equation(b.home_consumption)
    def home_demand(p: str, h: str) -> Any:
        """home consumption"""
        extra = m.home_marginal_share[p, h] * m.supernumerary[h] / m.product_price[p]
        return m.home_consumption[p, h] == m.home_subsistence[p, h] + extra


def cost(m: Any, quantities: Any, scale: Any = 1) -> Any:
    """The cost of a bundle of commodities at purchasers' prices."""
    return sum(scale * m.price[c] * quantities[c] for c in quantities)


def export_value(m: Any, b: Any, c: str) -> Any:
    return b.export_receipts[c] / b.exports[c] * (m.exchange_rate * m.world_export_price[c] * m.exports[c])


def import_cost(m: Any, c: str) -> Any:
    return m.exchange_rate * m.world_import_price[c] * m.imports[c]


def government(economy: Economy, m: Any, b: Any) -> None:
    @economy.equation()
    def government_income() -> Any:
        """government revenue"""
        taxes = (
            sum(m.activity_tax_rate[a] * m.activity_price[a] * m.output[a] for a in b.output)
            + sum(m.value_added_tax_rate[a] * m.value_added_price[a] * m.value_added[a] for a in b.value_added)
            + sum(m.sales_tax_rate[c] * m.price[c] * m.supply[c] for c in b.supply)
            + sum(m.tariff_rate[c] * import_cost(m, c) for c in b.imports)
            + sum(m.export_tax_rate[c] * export_value(m, b, c) for c in b.exports)
            + sum(factor_tax_rate(m, f) * m.factor_income[f] for f in b.factor_income)
            + sum(m.direct_tax_paid_rate[i] * m.income[i] for i in b.income)
        )
        from_abroad = m.exchange_rate * m.transfers_from_abroad[economy.government]
        return m.government_revenue == taxes + shares_received(m, b, economy.government) + from_abroad

    @economy.equation()
    def government_budget() -> Any:
        """government budget"""
        purchases = cost(m, m.government_demand, m.government_scale) + cost(m, m.public_investment)
        transfers = sum(m.cpi * m.government_transfers[i] for i in b.income)
        abroad = m.exchange_rate * m.government_transfers_abroad
        return m.government_revenue == purchases + transfers + abroad + m.cpi * m.government_saving


def balances(economy: Economy, m: Any, b: Any) -> None:
    equation = economy.equation
    users, carriers, consumers = by_row(b.input_share), by_row(b.margin_bundle), by_row(b.consumption)
    investment = cost(m, m.investment_demand, m.investment_scale) + cost(m, m.stock_change)
    public_consumption = cost(m, m.government_demand, m.government_scale)

    @equation(b.supply)
    def commodity_market(c: str) -> Any:
        """market for a commodity"""
        return m.supply[c] == (
            sum(share * m.intermediate_input[a] for a, share in users[c].items())
            + sum(share * m.margin_services[k] for k, share in carriers[c].items())
            + sum(m.consumption[c, h] for h in consumers[c])
            + m.government_scale * m.government_demand[c]
            + m.investment_scale * m.investment_demand[c]
            + m.public_investment[c]
            + m.stock_change[c]
            + (m.re_exports[c] if c in b.re_exports else 0)
        )

    @equation()
    def balance_of_payments() -> Any:
        """balance of payments"""
        paid = sum(import_cost(m, c) for c in b.imports) + shares_received(m, b, economy.world)
        earned = sum(export_value(m, b, c) for c in b.exports) + cost(m, m.re_exports)
        inflows = (*m.transfers_from_abroad.values(), *m.factor_income_from_abroad.values(), m.foreign_saving)
        outflows = (*m.factor_payments_abroad.values(), m.government_transfers_abroad)
        return paid + m.exchange_rate * sum(outflows) == earned + m.exchange_rate * sum(inflows)

    @equation()
    def saving_investment() -> Any:
        """saving equals investment

        The other equations imply this one (Walras' law), so its slack must come out as zero.
        """
        private = sum(m.saved_rate[i] * (1 - m.direct_tax_paid_rate[i]) * m.income[i] for i in b.income)
        others = m.cpi * m.government_saving + m.exchange_rate * m.foreign_saving
        return private + others + shares_received(m, b, economy.capital) == investment + m.walras

    @equation()
    def total_absorption() -> Any:
        """absorption"""
        return m.absorption == sum(m.spending.values()) + public_consumption + investment + cost(m, m.public_investment)

    @equation()
    def investment_in_absorption() -> Any:
        """investment's share of absorption"""
        return m.investment_share * m.absorption == investment

    @equation()
    def government_in_absorption() -> Any:
        """government's share of absorption"""
        return m.government_share * m.absorption == public_consumption

    @equation()
    def consumer_prices() -> Any:
        """consumer price index"""
        return m.cpi == sum(weight * m.price[c] for c, weight in b.cpi_weight.items())

    @equation()
    def producer_prices() -> Any:
        """producer price index"""
        index = sum(weight * m.domestic_supply_price[c] for c, weight in b.producer_weight.items())
        return m.producer_price_index == (index if b.producer_weight else m.cpi)
