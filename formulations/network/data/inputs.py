"""The tables that describe a network. A blank capacity is unlimited, and a blank cost is zero."""

from __future__ import annotations

from dataclasses import replace

from formulations.contract import Column, RecordsInput
from formulations.network.data.grids import demand_grids, lane_grids


def _key(name: str, *aliases: str) -> Column:
    return Column(name, "text", aliases=aliases)


def _label(name: str, description: str = "", *aliases: str) -> Column:
    return Column(name, "text", description, required=False, aliases=aliases)


def _amount(name: str, description: str = "", *aliases: str) -> Column:
    return Column(name, "number", description, required=False, aliases=aliases)


def _limit(name: str, description: str = "", *aliases: str) -> Column:
    return Column(name, "number", description, required=False, aliases=aliases, blank_differs=True)


def _rate(column: Column) -> Column:
    """The column as a price, ratio or position: two rows' values of it do not add up to anything."""
    return replace(column, additive=False)


_PERIOD = _label("period", "Blank means every period that has no row of its own.")
_SITE = _key("site")
_UNIT_COST = _rate(_amount("unit_cost"))
_CO2 = _rate(_amount("co2_per_unit"))
_PER_KM = _rate(_amount("cost_per_unit_km", "", "cost_per_km")), _rate(_amount("co2_per_unit_km", "", "co2_per_km"))

INPUTS = (
    RecordsInput(
        "sites",
        "Places that goods pass through. Customers and suppliers need a row only for costs or coordinates.",
        (
            _SITE,
            _amount("fixed_cost", "For each period in which the site is open, as it must be if anything leaves it."),
            _limit("capacity", "The most that may leave in a period."),
            _label(
                "status", "`candidate` (the default), `existing` (open now, may close), `open` (stays open), `closed`."
            ),
            _amount("opening_cost"),
            _amount("closing_cost"),
            _rate(_amount("handling_cost", "For each unit that leaves.")),
            _amount("min_throughput", "The least that must leave while it is open."),
            _limit("production_capacity", "Pooled over its products."),
            _amount("co2", "For each period in which it is open."),
            _rate(_amount("co2_per_unit", "For each unit that leaves.")),
            _rate(_limit("latitude", "", "lat")),
            _rate(_limit("longitude", "", "lon", "lng")),
            _rate(_limit("x", "Plane coordinates, as an alternative.")),
            _rate(_limit("y")),
            _label("group", "For `limits`.", "type", "role", "echelon"),
        ),
        key=("site",),
        required=False,
    ),
    RecordsInput(
        "supply",
        "Where products enter the network.",
        (
            _SITE,
            _label("product", "Blank means any, within one capacity."),
            _limit("capacity"),
            _UNIT_COST,
            _CO2,
            _PERIOD,
        ),
        key=("site", "product", "period"),
        required=False,
    ),
    RecordsInput(
        "demand",
        "What must be delivered.",
        (
            _SITE,
            _label("product", "May be left out if there is only one."),
            Column("quantity", "number", aliases=("demand", "qty")),
            Column(
                "single_source",
                "flag",
                "All that arrives must come from one origin, even what is shipped onward.",
                required=False,
            ),
            _rate(_limit("shortage_cost", "For each unit not delivered. Blank forbids shortage.", "shortage_penalty")),
            _rate(_limit("max_distance", "The longest lane that may serve it.")),
            _PERIOD,
            _label("demand_scenario", "Blank means every one that has no row of its own.", "scenario"),
        ),
        key=("site", "product", "period", "demand_scenario"),
        grids=demand_grids,
    ),
    RecordsInput(
        "modes",
        "Rates for the lanes that leave them blank.",
        (_key("mode"), _UNIT_COST, *_PER_KM, _CO2),
        ("mode",),
        False,
    ),
    RecordsInput(
        "lanes",
        "Where goods may move.",
        (
            _key("origin", "from"),
            _key("destination", "to"),
            _label("product", "Blank means all, and then the flow limits are on their sum."),
            _rate(_amount("unit_cost", "", "cost", "cost_per_unit")),
            _rate(_limit("distance", "Blank takes it from the sites' coordinates, in km.")),
            _label("mode"),
            *_PER_KM,
            _CO2,
            _amount("min_flow", "This much must flow in each period."),
            _limit("max_flow", "", "capacity"),
            _amount("min_flow_if_used"),
            _amount("fixed_cost", "For each period in which anything flows."),
            _PERIOD,
        ),
        key=("origin", "destination", "product", "mode", "period"),
        grids=lane_grids,
    ),
    RecordsInput(
        "sizes",
        "An open site with rows here takes one of them, for all periods. Its costs add to the site's own.",
        (_SITE, _key("size"), _limit("capacity"), _amount("fixed_cost"), _amount("opening_cost"), _amount("co2")),
        key=("site", "size"),
        required=False,
    ),
    RecordsInput(
        "production",
        "What each site can make. Capacity and cost are for good output.",
        (
            *(_SITE, _key("product"), _limit("capacity"), _UNIT_COST, _CO2),
            _rate(_limit("yield", "Good output over what the components would give. Default 1.")),
            _limit("rated_capacity", "Used in place of `capacity` for utilisation, and not enforced."),
            _PERIOD,
        ),
        key=("site", "product", "period"),
        required=False,
    ),
    RecordsInput(
        "bill_of_materials",
        "The components in a unit of a product.",
        (_key("product"), _key("component"), Column("quantity", "number"), _label("site", "For a site's own recipe.")),
        key=("product", "component", "site"),
        required=False,
    ),
    RecordsInput(
        "inventory",
        "Where stock may be held from one period to the next.",
        (
            *(_SITE, _label("product", "Blank means any, within one capacity."), _limit("capacity")),
            _rate(_amount("holding_cost", "For each unit held at the end of a period.")),
            _amount("initial", "Stock before the first period."),
            _amount("minimum", "The least to hold at the end of a period."),
            _PERIOD,
        ),
        key=("site", "product", "period"),
        required=False,
    ),
    RecordsInput(
        "disposal",
        "Where goods may be thrown away. Elsewhere, all that arrives must be used.",
        (_SITE, _label("product", "Blank means any, within one capacity."), _limit("capacity"), _UNIT_COST, _PERIOD),
        key=("site", "product", "period"),
        required=False,
    ),
    RecordsInput(
        "periods",
        "The periods in order. Without it, they are those of `demand`: numbers rising, or else as first listed.",
        (_key("period"), _rate(_limit("discount_factor", "Multiplies the period's costs. Default 1."))),
        key=("period",),
        required=False,
    ),
    RecordsInput(
        "demand_scenarios",
        "Possible demands. Sites and sizes are chosen before demand is known, and all else after.",
        (_key("demand_scenario", "scenario"), Column("probability", "number")),
        key=("demand_scenario",),
        required=False,
    ),
    RecordsInput(
        "limits",
        "How many sites may be open.",
        (
            _label("group", "Blank means all sites with a status or a fixed cost."),
            _amount("min_open"),
            _limit("max_open"),
            _PERIOD,
        ),
        key=("group", "period"),
        required=False,
    ),
)
