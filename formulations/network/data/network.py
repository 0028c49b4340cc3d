"""A network as arrays: everything that can be done, in every period and demand scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.tables import Floats, Integers, Mask
from formulations.network.data.catalogue import Catalogue
from formulations.network.options import NetworkOptions

KINDS = ("flow", "supply", "production", "stock", "shortage", "disposal")
"""The kinds of activity, in the order of their variables."""


@dataclass(frozen=True)
class Activities:
    """The quantities of one kind. A node is a product at a site in a slice; -1 is outside the network.

    Each unit leaves the node `source` and enters the node `sink`. Those in one `pool` share its limits. `row` is the
    row of the user's table.
    """

    row: Integers
    slice: Integers
    site: Integers
    product: Integers
    source: Integers
    sink: Integers
    cost: Floats
    co2: Floats
    pool: Integers
    least: Floats
    most: Floats

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Sites:
    """`gated` sites have a variable for being open; for the others that costs nothing and nothing depends on it."""

    status: Any
    gated: Mask
    fixed_cost: Floats
    opening_cost: Floats
    closing_cost: Floats
    handling_cost: Floats
    capacity: Floats
    min_throughput: Floats
    production_capacity: Floats
    co2: Floats
    co2_per_unit: Floats
    latitude: Floats
    longitude: Floats

    @property
    def was_open(self) -> Mask:
        return np.isin(self.status, ("existing", "open"))


@dataclass(frozen=True)
class Sizes:
    site: Integers
    capacity: Floats
    fixed_cost: Floats
    opening_cost: Floats
    co2: Floats


@dataclass(frozen=True)
class Lanes:
    """By pool of flows, which is one row of the table in one slice."""

    row: Integers
    slice: Integers
    distance: Floats
    fixed_cost: Floats
    min_if_used: Floats

    @cached_property
    def switched(self) -> Integers:
        return np.flatnonzero((self.fixed_cost > 0) | (self.min_if_used > 0))


@dataclass(frozen=True)
class Demand:
    row: Integers
    node: Integers
    quantity: Floats
    single_source: Mask
    max_distance: Floats


@dataclass(frozen=True)
class SiteLimit:
    name: str
    sites: Integers
    period: int
    least: float
    most: float


@dataclass(frozen=True)
class Network:
    """`components[n, k]` is what a unit of production k takes from node n. `initial` is stock there at the start."""

    labels: Catalogue
    options: NetworkOptions
    sites: Sites
    sizes: Sizes
    lanes: Lanes
    demand: Demand
    limits: Sequence[SiteLimit]
    activities: dict[str, Activities]
    components: Any
    rated_capacity: Floats
    node_slice: Integers
    node_site: Integers
    node_product: Integers
    initial: Floats
    warnings: Sequence[str]

    @cached_property
    def columns(self) -> dict[str, slice]:
        ends = np.cumsum([len(self.activities[kind]) for kind in KINDS]).tolist()
        return {kind: slice(end - len(self.activities[kind]), end) for kind, end in zip(KINDS, ends, strict=True)}

    def joined(self, field: str) -> Any:
        """One field over all activities."""
        return np.concatenate([getattr(self.activities[kind], field) for kind in KINDS])

    @cached_property
    def balance(self) -> Any:
        """Node by activity: what each unit adds. Times the quantities, it must equal `net_demand`."""
        sink, source, used = self.joined("sink"), self.joined("source"), self.components.tocoo()
        into, out_of = np.flatnonzero(sink >= 0), np.flatnonzero(source >= 0)
        entries = np.concatenate([np.ones(len(into)), -np.ones(len(out_of)), -used.data])
        rows = np.concatenate([sink[into], source[out_of], used.row])
        columns = np.concatenate([into, out_of, used.col + self.columns["production"].start])
        return sparse.csr_array((entries, (rows, columns)), shape=(len(self.initial), len(sink)))

    @cached_property
    def net_demand(self) -> Floats:
        return np.bincount(self.demand.node, self.demand.quantity, len(self.initial)) - self.initial

    @cached_property
    def probability(self) -> Floats:
        """By slice."""
        return np.repeat(self.labels.probability, len(self.labels.periods))

    @cached_property
    def weight(self) -> Floats:
        """By slice: what a cost there counts for."""
        return np.outer(self.labels.probability, self.labels.discount).ravel()

    def place(self, kind: str) -> Integers:
        """Each activity's site and slice, as one number."""
        return self.activities[kind].slice * len(self.labels.sites) + self.activities[kind].site

    @cached_property
    def assignments(self) -> tuple[Integers, Integers, Integers]:
        """The flows into single-sourced nodes, each one's (node, origin) choice, and each choice's node."""
        flow = self.activities["flow"]
        flows = np.flatnonzero(np.isin(flow.sink, self.demand.node[self.demand.single_source]))
        pairs, choice = np.unique(flow.sink[flows] * len(self.labels.sites) + flow.site[flows], return_inverse=True)
        return flows, choice, pairs // len(self.labels.sites)

    @cached_property
    def relays(self) -> Integers:
        """The demands at nodes that also ship onward. Their limits on distance bind only what is used there."""
        return np.flatnonzero(np.isin(self.demand.node, self.activities["flow"].source) & (self.demand.quantity > 0))

    @cached_property
    def served_relays(self) -> Integers:
        """The relays whose service depends on distance."""
        return self.relays[: 0 if self.options.service_distance is None else None]

    def nearby(self, demands: Integers, distance: Any) -> Any:
        """Demand by activity: 1 for all that enters its node, but for lanes longer than its `distance`."""
        entering = self.balance[self.demand.node[demands]].maximum(0).tocoo()
        lengths = np.zeros(self.balance.shape[1])
        lengths[self.columns["flow"]] = self.lanes.distance[self.activities["flow"].pool]
        entering.data *= ~(lengths[entering.col] > np.broadcast_to(distance, len(demands))[entering.row])
        entering.eliminate_zeros()
        return entering

    @cached_property
    def size_capacity(self) -> Floats:
        """By size, the capacity against which utilisation is measured; zero if there is none."""
        capacity = np.minimum(self.sizes.capacity, self.sites.capacity[self.sizes.site])
        return np.where(np.isfinite(capacity) & (self.sites.status[self.sizes.site] != "closed"), capacity, 0.0)

    def when(self, slice_: int) -> str:
        scenario, period = divmod(slice_, len(self.labels.periods))
        parts = ("period", self.labels.periods[period]), ("demand scenario", self.labels.scenarios[scenario])
        return "".join(f" in {kind} '{label}'" for kind, label in parts if label)

    def node_name(self, node: int) -> str:
        product, site = self.labels.products[self.node_product[node]], self.labels.sites[self.node_site[node]]
        return (f"'{product}' " if product else "") + f"at '{site}'{self.when(self.node_slice[node])}"

    @cached_property
    def takes_only_its_demand(self) -> Mask:
        """The nodes whose only supply is lanes and whose only use is demand: a single source ships exactly that."""
        arriving = np.bincount(self.activities["flow"].sink, minlength=len(self.initial))
        return (np.diff(self.balance.indptr) == arriving) & (self.net_demand > 0)
