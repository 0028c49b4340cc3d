"""The network design model in Pyomo: the statement of record, and what is exported.

`matrices` builds the same rows directly, because Pyomo needs seconds for a hundred thousand lanes. A test holds the
two equal. Activities are numbered as in `Network`; s is a site, t a period, and k a slice (a period of a scenario).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from formulations.core.tables import Floats
from formulations.network.data.network import KINDS, Network
from formulations.network.model.bounds import GATED_KINDS, Bounds
from formulations.network.model.objectives import CONTINUOUS, Terms, emission_rates, measures, variable_shapes


def build_model(network: Network, bounds: Bounds, limits: Mapping[str, tuple[Floats, Floats]]) -> Any:
    """The model for the first objective. `limits` holds each variable's lower and upper bounds."""
    m = pyo.ConcreteModel("network")
    for name, shape in variable_shapes(network).items():
        members = list(np.ndindex(shape)) if len(shape) > 1 else range(shape[0])
        lower, upper = limits[name]
        domain = pyo.Reals if name in CONTINUOUS else pyo.Integers
        m.add_component(name, pyo.Var(members, within=domain, bounds=lambda _, *k, a=lower, b=upper: (a[k], b[k])))
    for block in (
        balances,
        shared_limits,
        site_capacities,
        open_sites,
        sizes,
        lane_switches,
        single_sources,
        loads,
        relays,
        carbon_cap,
    ):
        m.add_component(block.__name__, rows := pyo.ConstraintList(doc=block.__doc__))
        for row in block(m, network, bounds):
            if row is not True:
                rows.add(row)
    first, scores = network.options.objectives[0], measures(network)
    sense = pyo.minimize if first in ("cost", "co2") else pyo.maximize
    m.objective = pyo.Objective(expr=_total(m, scores.terms(first)) + scores.offset(first), sense=sense)
    return m


def _total(m: Any, terms: Terms) -> Any:
    return sum(
        float(rate) * variable
        for name, rates in terms.items()
        for variable, rate in zip(m.component(name).values(), _flat(m, name, rates), strict=True)
        if rate
    )


def _flat(m: Any, name: str, rates: Any) -> Any:
    """A rate that is the same in every period is stated once for each site."""
    if np.ndim(rates) < 2 or not len(rates):
        return np.ravel(rates)
    return np.broadcast_to(rates, (len(rates), len(m.component(name)) // len(rates))).ravel()


def _groups(keys: Iterable[Any]) -> dict[Any, list[int]]:
    members = defaultdict(list)
    for position, key in enumerate(keys):
        members[key].append(position)
    return members


def _between(least: float, total: Any, most: float) -> Iterator[Any]:
    """Without terms a row is a plain truth; a false one must still make the model infeasible."""
    for holds in ([total >= float(least)] if least > 0 else []) + ([total <= float(most)] if most < math.inf else []):
        yield pyo.Constraint.Infeasible if holds is False else holds


def _at_sites(network: Network, kind: str) -> dict[tuple[int, int], list[int]]:
    return _groups(zip(network.activities[kind].slice.tolist(), network.activities[kind].site.tolist(), strict=True))


def _is_open(m: Any, network: Network, s: int, k: int) -> Any:
    return m.open[int(network.sites.gated[:s].sum()), k % len(network.labels.periods)]


def balances(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """At each node, what arrives, is bought, made, kept or left short, less what goes or is used, meets demand."""
    net: dict[int, Any] = defaultdict(int)
    for kind, one in network.activities.items():
        for variable, source, sink in zip(
            m.component(kind).values(), one.source.tolist(), one.sink.tolist(), strict=True
        ):
            net[sink] += variable
            net[source] -= variable
    for (node, made), amount in network.components.todok().items():
        net[node] -= float(amount) * m.production[made]
    for node, wanted in enumerate(network.net_demand.tolist()):
        holds = net[node] == wanted
        yield pyo.Constraint.Infeasible if holds is False else holds


def shared_limits(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """The minimum and maximum of a lane, a supply, a production line or a store."""
    for kind in ("flow", "supply", "production", "stock", "disposal"):
        one, members = network.activities[kind], _groups(network.activities[kind].pool.tolist())
        for pool, (least, most) in enumerate(zip(one.least, one.most, strict=True)):
            yield from _between(least, sum(m.component(kind)[j] for j in members[pool]), most)


def site_capacities(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """What leaves a site, and what it makes, within its capacities."""
    for kind, capacity in (("flow", network.sites.capacity), ("production", network.sites.production_capacity)):
        for (_k, s), members in _at_sites(network, kind).items():
            yield from _between(0, sum(m.component(kind)[j] for j in members), capacity[s])


def open_sites(m: Any, network: Network, bounds: Bounds) -> Iterator[Any]:
    """A site works only while open, then handles its minimum, and pays to open and close. Counts keep to limits."""
    sites, periods = network.sites, len(network.labels.periods)
    gated = np.flatnonzero(sites.gated).tolist()
    for kind in GATED_KINDS:
        most, at = bounds.derived[network.columns[kind]], _at_sites(network, kind)
        for k, s in ((k, s) for k in range(network.labels.slices) for s in gated):
            total = sum(m.component(kind)[j] for j in at[k, s])
            if at[k, s]:
                yield total <= float(bounds.throughput[k, s] if kind == "flow" else most[at[k, s]].sum()) * _is_open(
                    m, network, s, k
                )
            if kind == "flow" and sites.min_throughput[s]:
                yield total >= float(sites.min_throughput[s]) * _is_open(m, network, s, k)
    for g, t in m.open:
        before = m.open[g, t - 1] if t else int(sites.was_open[gated[g]])
        yield m.open[g, t] - before == m.opening[g, t] - m.closing[g, t]
    for limit in network.limits:
        yield from _between(
            limit.least, sum(_is_open(m, network, s, limit.period % periods) for s in limit.sites), limit.most
        )


def sizes(m: Any, network: Network, bounds: Bounds) -> Iterator[Any]:
    """An open site has one size, the same in every period, whose capacity limits what leaves."""
    leaving, periods = _at_sites(network, "flow"), len(network.labels.periods)
    for s, choices in _groups(network.sizes.site.tolist()).items():
        yield sum(m.built[z] for z in choices) <= 1
        for t in range(periods):
            yield sum(m.sized[z, t] for z in choices) == _is_open(m, network, s, t)
            yield from (m.sized[z, t] <= m.built[z] for z in choices)
        for k in range(network.labels.slices):
            room = sum(
                float(min(network.sizes.capacity[z], 2 * bounds.throughput[k, s])) * m.sized[z, k % periods]
                for z in choices
            )
            yield sum(m.flow[j] for j in leaving[k, s]) - room <= 0


def lane_switches(m: Any, network: Network, bounds: Bounds) -> Iterator[Any]:
    """A lane with a fixed cost or a minimum load carries goods only if it is used, and then at least that load."""
    flow = network.activities["flow"]
    members = _groups(flow.pool.tolist())
    for switch, pool in enumerate(network.lanes.switched.tolist()):
        total = sum(m.flow[j] for j in members[pool])
        yield total - float(min(bounds.derived[members[pool]].sum(), flow.most[pool])) * m.used[switch] <= 0
        yield total - float(network.lanes.min_if_used[pool]) * m.used[switch] >= 0


def single_sources(m: Any, network: Network, bounds: Bounds) -> Iterator[Any]:
    """Single-sourced demand is assigned to at most one origin, and only that origin ships to it."""
    flows, choice, node = network.assignments
    for option, members in _groups(choice.tolist()).items():
        shipped = sum(m.flow[j] for j in flows[members].tolist())
        if network.takes_only_its_demand[node[option]]:
            yield shipped - float(network.net_demand[node[option]]) * m.assigned[option] == 0
        else:
            yield shipped - float(bounds.derived[flows[members]].sum()) * m.assigned[option] <= 0
    for options in _groups(node.tolist()).values():
        yield sum(m.assigned[option] for option in options) <= 1


def loads(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """For the objective `utilisation`: only the chosen size has a load, which is at most what leaves over its
    capacity.
    """
    if "utilisation" not in network.options.objectives:
        return
    leaving, periods = _at_sites(network, "flow"), len(network.labels.periods)
    for s, choices in _groups(network.sizes.site.tolist()).items():
        for k in range(network.labels.slices):
            yield from (m.loaded[z, k] <= m.sized[z, k % periods] for z in choices)
            used = sum(float(network.size_capacity[z]) * m.loaded[z, k] for z in choices)
            yield used - sum(m.flow[j] for j in leaving[k, s]) <= 0


def relays(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """Where a site ships onward, its own demand arrives within its maximum distance, and is `distant`
    beyond service.
    """
    demand, every = network.demand, [variable for kind in KINDS for variable in m.component(kind).values()]

    def near(relay: int, distance: Any) -> Any:
        return sum(every[j] for j in network.nearby(np.array([relay]), distance).col.tolist())

    for relay in network.relays[np.isfinite(demand.max_distance[network.relays])].tolist():
        yield from _between(network.net_demand[demand.node[relay]], near(relay, demand.max_distance[relay]), math.inf)
    for k, relay in enumerate(network.served_relays.tolist()):
        total = near(relay, network.options.service_distance) + float(demand.quantity[relay]) * m.distant[k]
        yield from _between(network.net_demand[demand.node[relay]], total, math.inf)


def carbon_cap(m: Any, network: Network, _: Bounds) -> Iterator[Any]:
    """In each demand scenario, CO2 over all periods is within the cap."""
    if network.options.carbon.cap is None:
        return
    for scenario in range(len(network.labels.scenarios)):
        during = {
            kind: one.slice // len(network.labels.periods) == scenario for kind, one in network.activities.items()
        }
        parts = (
            {name: rate * during.get(name, 1) for name, rate in terms.items()}
            for terms in emission_rates(network).values()
        )
        yield from _between(0, sum(_total(m, terms) for terms in parts), network.options.carbon.cap)
