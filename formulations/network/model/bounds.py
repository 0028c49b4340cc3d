"""How large each quantity can usefully be. Every big-M of the model comes from here, and so from the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from formulations.core.faults import InputError, listing
from formulations.core.tables import Floats, Integers
from formulations.network.data.network import KINDS, Network

_ROUNDS = 12
GATED_KINDS = ("flow", "production", "stock", "disposal")
"""The activities that need their site to be open."""


@dataclass(frozen=True)
class Cover:
    """In one period, enough of these sites must be open to pass `need`; that takes `count` of them or more."""

    sites: Integers
    capacity: Floats
    period: int
    need: float
    count: int


@dataclass(frozen=True)
class Bounds:
    """`stated` and `derived` are by activity; `throughput` is by slice and site."""

    stated: Floats
    derived: Floats
    throughput: Floats
    covers: list[Cover]


def derive_bounds(network: Network) -> Bounds:
    sites, labels, flow, columns = network.sites, network.labels, network.activities["flow"], network.columns
    stated = np.concatenate([one.most[one.pool] for one in map(network.activities.get, KINDS) if one is not None])
    stated[
        np.isin(network.joined("site"), np.flatnonzero(sites.status == "closed"))
        & (np.arange(len(stated)) < columns["shortage"].start)
    ] = 0.0
    largest = np.full(len(labels.sites), -np.inf)
    np.maximum.at(largest, network.sizes.site, network.sizes.capacity)
    capacity = np.minimum(sites.capacity, np.where(largest < 0, np.inf, largest))

    need = _needs(network)
    upper = np.minimum(stated, need[network.joined("product")])
    upper[columns["flow"]] = np.minimum(upper[columns["flow"]], capacity[flow.site])
    upper[columns["production"]] = np.minimum(
        upper[columns["production"]], sites.production_capacity[network.activities["production"].site]
    )

    # What enters a node is at most what can leave it, and the reverse.
    entries, demand = network.balance.tocoo(), network.net_demand
    rows, into, sizes = entries.row, entries.data > 0, np.abs(entries.data)
    is_flow = entries.col < columns["flow"].stop
    for _ in range(_ROUNDS):
        amounts, count = sizes * upper[entries.col], len(demand)
        arriving = np.bincount(rows[into], amounts[into], count)
        shipped = np.minimum(
            np.bincount(rows[~into & is_flow], amounts[~into & is_flow], count), capacity[network.node_site]
        )
        leaving = shipped + np.bincount(rows[~into & ~is_flow], amounts[~into & ~is_flow], count)
        before = upper.copy()
        np.minimum.at(
            upper,
            entries.col,
            np.maximum(np.where(into, (leaving + demand)[rows], (arriving - demand)[rows]), 0.0) / sizes,
        )
        if (upper == before).all():
            break
    through = np.minimum(np.minimum(shipped, np.maximum(arriving - demand, 0.0)), need[network.node_product])
    places = network.node_slice * len(labels.sites) + network.node_site
    throughput = np.minimum(
        np.bincount(places, through, labels.slices * len(labels.sites)).reshape(labels.slices, -1), capacity
    )
    if np.isinf(upper).any():
        unlimited = listing(repr(labels.sites[site]) for site in np.unique(network.joined("site")[np.isinf(upper)]))
        problem = f"Utilisation rewards moving goods that are then thrown away, and nothing limits that at {unlimited}."
        raise InputError.at("options.objectives", f"{problem} Give their supply or the sites a capacity.")
    return Bounds(stated, upper, throughput, _covers(network, throughput))


def _needs(network: Network) -> Floats:
    """By product, the most that any one activity has reason to handle: all that demand and minimums call for."""
    labels, count, kinds = network.labels, len(network.labels.products), network.activities
    per_scenario = len(labels.periods)

    def largest(product: Integers, slices: Integers, amounts: Floats) -> Floats:
        # Without stock, each period stands alone.
        groups = slices // per_scenario if len(kinds["stock"]) else slices
        return np.bincount(groups * count + product, amounts, labels.slices * count).reshape(-1, count).max(axis=0)

    flow, stock = kinds["flow"], kinds["stock"]
    forced = (flow.least + network.lanes.min_if_used)[flow.pool]
    own = largest(network.node_product, network.node_slice, network.net_demand + 2 * network.initial)
    own = own + largest(flow.product, flow.slice, forced) + largest(stock.product, stock.slice, stock.least[stock.pool])
    own = own + network.sites.min_throughput.sum() * (per_scenario if len(stock) else 1)

    used = network.components.tocoo()
    recipe = np.zeros((count, count)) if used.nnz else None
    need = own
    if recipe is not None:
        np.maximum.at(recipe, (network.node_product[used.row], kinds["production"].product[used.col]), used.data)
        smallest = used.data[used.data > 0].min(initial=1.0)
        # Components that are forced into the network may have to be made into something to get rid of them.
        surplus = (forced.sum() + network.initial.sum() + network.sites.min_throughput.sum() * per_scenario) / min(
            smallest, 1.0
        ) ** _depth(recipe)
        own = own + surplus * recipe.any(axis=0)
        for _ in range(_depth(recipe) + 1):
            need = own + recipe @ need
    if "utilisation" in network.options.objectives and (len(kinds["disposal"]) or len(stock)):
        return np.full(count, np.inf) if len(kinds["disposal"]) else _with_room(need, recipe, stock.most.sum())
    return need


def _with_room(need: Floats, recipe: Floats | None, room: float) -> Floats:
    """Utilisation also has reason to fill every store."""
    if recipe is None or np.isinf(room):
        return need + room
    extra = np.full(len(need), room)
    for _ in range(_depth(recipe)):
        extra = room + recipe @ extra
    return need + extra


def _depth(recipe: Floats) -> int:
    depth, level = 0, recipe.any(axis=1)
    while level.any():
        depth, level = depth + 1, recipe[:, level].any(axis=1)
    return depth


def _covers(network: Network, throughput: Floats) -> list[Cover]:
    """Walk upstream from demand. Until a site with a source of its own, every unit passes each layer of sites."""
    labels, flow, sites = network.labels, network.activities["flow"], network.sites
    count, covers = len(labels.sites), []
    has_source = np.zeros(count, bool)
    for kind in ("supply", "production", "stock"):
        has_source[network.activities[kind].site] = True
    firm = network.net_demand * ~has_source[network.node_site]
    firm[network.activities["shortage"].sink] = 0.0
    links = sparse.csr_array((np.ones(len(flow)), (flow.site, network.node_site[flow.sink])), shape=(count, count))
    for slice_ in range(labels.slices):
        wanted = np.bincount(network.node_site, firm * (network.node_slice == slice_), count)
        inside = wanted > 0
        while (layer := (links @ inside > 0) & ~inside).any():
            need = wanted.sum() - throughput[slice_, layer & ~sites.gated].sum()
            members = np.flatnonzero(layer & sites.gated & (throughput[slice_] > 0))
            if need > 1e-9 * wanted.sum() and len(members):
                capacity, need = np.minimum(throughput[slice_, members], need), need * (1 - 1e-9)
                fewest = int(np.searchsorted(np.cumsum(np.sort(capacity)[::-1]), need)) + 1
                covers.append(Cover(members, capacity, slice_ % len(labels.periods), need, fewest))
            if has_source[layer].any():
                break
            inside |= layer
    return covers
