"""The model of `algebra`, built straight into a sparse matrix, with cuts that tighten it without changing it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.solving import LinearProgram
from formulations.core.tables import Floats, Integers, Mask
from formulations.network.data.network import KINDS, Network
from formulations.network.model.bounds import GATED_KINDS, Bounds
from formulations.network.model.objectives import CONTINUOUS, Terms, emission_rates, variable_shapes

Namer = Callable[[int], tuple[str, int]]
"""From a row's key to the name of what it limits, and its slice or -1."""


@dataclass(frozen=True)
class RowBlock:
    kind: str
    rows: slice
    keys: Integers
    namer: Namer | None


class Model:
    """`switch[r]` is the yes-or-no variable of a big-M row r, else -1. `gate[j]` is the one that variable j needs."""

    def __init__(self, network: Network, bounds: Bounds) -> None:
        self.network, self.bounds = network, bounds
        self.index: dict[str, Integers] = {}
        self.size = 0
        for name, shape in variable_shapes(network).items():
            self.index[name] = self.size + np.arange(math.prod(shape)).reshape(shape)
            self.size += math.prod(shape)
        self.blocks: list[RowBlock] = []
        self._parts: list[tuple[Any, Floats, Floats, Integers]] = []
        sites, labels = network.sites, network.labels
        # By slice and site, the variable for being open.
        by_period = np.full((len(labels.periods), len(labels.sites)), -1)
        by_period[:, sites.gated] = self.index["open"].T
        self.open_at = np.tile(by_period, (len(labels.scenarios), 1)).ravel()
        self.gate = np.full(self.size, -1)
        for kind in GATED_KINDS:
            self.gate[self.index[kind]] = self.open_at[network.place(kind)]

        for block in (
            self._balances,
            self._limits,
            self._open_sites,
            self._sizes,
            self._switches,
            self._loads,
            self._relays,
            self._carbon_cap,
            self._covers,
        ):
            block()
        matrices, *sides = zip(*self._parts, strict=True)
        row_lower, row_upper, self.switch = map(np.concatenate, sides)
        lower, upper, integer = np.zeros(self.size), np.ones(self.size), np.ones(self.size, bool)
        upper[: len(bounds.derived)], integer[: len(bounds.derived)] = bounds.derived, False
        for name in CONTINUOUS:
            integer[self.index[name]] = False
        lower[self.index["open"][sites.status[sites.gated] == "open"]] = 1.0
        upper[self.index["open"][sites.status[sites.gated] == "closed"]] = 0.0
        matrix = sparse.csr_array(sparse.vstack(matrices, format="csr"))
        matrix.eliminate_zeros()
        self.program = LinearProgram(np.zeros(self.size), lower, upper, integer, matrix, row_lower, row_upper)
        del self._parts

    def vector(self, terms: Terms) -> Floats:
        coefficients = np.zeros(self.size)
        for name, values in terms.items():
            coefficients[self.index[name]] += values
        return coefficients

    def unpack(self, values: Floats) -> dict[str, Floats]:
        return {name: values[index] for name, index in self.index.items()}

    def rows_of(self, *kinds: str) -> Mask:
        chosen = np.zeros(len(self.switch), bool)
        for block in self.blocks:
            chosen[block.rows] = block.kind in kinds
        return chosen

    def _add(
        self,
        kind: str,
        kept: Any,
        terms: list[tuple[Any, Any, Any]],
        lower: Any,
        upper: Any,
        namer: Namer | None = None,
        switch: Any = -1,
    ) -> None:
        """One row for each key that `kept` marks. A term is (keys, variables, coefficients)."""
        keys = np.flatnonzero(kept)
        rows, columns, entries = (
            np.concatenate(part)
            for part in zip(*(map(np.ravel, np.broadcast_arrays(*term)) for term in terms), strict=True)
        )
        used = kept[rows]
        matrix = sparse.csr_array(
            (entries[used].astype(float), ((np.cumsum(kept) - 1)[rows[used]], columns[used])),
            shape=(len(keys), self.size),
        )
        start = self.blocks[-1].rows.stop if self.blocks else 0
        self.blocks.append(RowBlock(kind, slice(start, start + len(keys)), keys, namer))
        lower, upper, switch = (np.broadcast_to(side, len(kept))[keys] for side in (lower, upper, switch))
        self._parts.append((matrix, lower.astype(float), upper.astype(float), switch))

    def _site(self, place: int) -> tuple[str, int]:
        slice_, site = divmod(place, len(self.network.labels.sites))
        return self.network.labels.sites[site], slice_

    def _node(self, node: int) -> tuple[str, int]:
        network = self.network
        parts = network.labels.sites[network.node_site[node]], network.labels.products[network.node_product[node]]
        return ", ".join(filter(None, parts)), network.node_slice[node]

    def _by_place(self, values: Any) -> Any:
        return np.tile(values, self.network.labels.slices)

    def _balances(self) -> None:
        network, entries = self.network, self.network.balance.tocoo()

        demand = network.net_demand
        self._add(
            "demand", np.ones(len(demand), bool), [(entries.row, entries.col, entries.data)], demand, demand, self._node
        )

    def _limits(self) -> None:
        network, sites = self.network, self.network.sites
        for kind, table, title in (
            ("flow", "lanes", "lane"),
            ("supply", "supply", "supply"),
            ("production", "production", "production"),
            ("stock", "inventory", "stock"),
            ("disposal", "disposal", "disposal"),
        ):
            one, records = network.activities[kind], network.labels.tables[table]
            rows, slices = network.labels.by_slice(
                table, *(key for key in ("site", "origin", "destination", "product", "mode") if key in records.columns)
            )

            def name(
                pool: int, records: Any = records, rows: Integers = rows, slices: Integers = slices
            ) -> tuple[str, int]:
                keys = (key for key in ("site", "origin", "destination", "product", "mode") if key in records.columns)
                return ", ".join(filter(None, (records[key][rows[pool]] for key in keys))), slices[pool]

            terms = [(one.pool, self.index[kind], 1.0)]
            self._add(f"{title} minimum", one.least > 0, terms, one.least, np.inf, name)
            self._add(f"{title} capacity", np.isfinite(one.most), terms, -np.inf, one.most, name)
        for kind, title, capacity in (
            ("flow", "site capacity", sites.capacity),
            ("production", "site production capacity", sites.production_capacity),
        ):
            most = self._by_place(capacity)
            self._add(
                title, np.isfinite(most), [(network.place(kind), self.index[kind], 1.0)], -np.inf, most, self._site
            )

    def _open_sites(self) -> None:
        network, sites, index, open_at = self.network, self.network.sites, self.index, self.open_at
        places = np.arange(len(open_at))
        for kind in GATED_KINDS:
            place = network.place(kind)
            most = (
                self.bounds.throughput.ravel()
                if kind == "flow"
                else np.bincount(place, self.bounds.derived[index[kind]], len(places))
            )
            kept = (open_at >= 0) & (np.bincount(place, minlength=len(places)) > 0)
            self._add(
                f"open for {kind}",
                kept,
                [(place, index[kind], 1.0), (places, open_at, -most)],
                -np.inf,
                0.0,
                switch=open_at,
            )
        least = self._by_place(sites.min_throughput)
        self._add(
            "site minimum",
            least > 0,
            [(network.place("flow"), index["flow"], 1.0), (places, open_at, -least)],
            0.0,
            np.inf,
            self._site,
        )

        keys = np.arange(index["open"].size).reshape(index["open"].shape)
        terms = [
            (keys, index["open"], 1.0),
            (keys[:, 1:], index["open"][:, :-1], -1.0),
            (keys, index["opening"], -1.0),
            (keys, index["closing"], 1.0),
        ]
        start = np.zeros(keys.shape)
        start[:, 0] = sites.was_open[sites.gated]
        self._add("opening", np.ones(keys.size, bool), terms, start.ravel(), start.ravel())
        limits = network.limits
        terms_by_limit = [
            (k, open_at[limit.period * len(sites.gated) + limit.sites], 1.0) for k, limit in enumerate(limits)
        ]
        if limits:
            sides = np.array([(limit.least, limit.most) for limit in limits]).T
            self._add(
                "site count",
                np.ones(len(limits), bool),
                terms_by_limit,
                sides[0],
                sides[1],
                lambda k: (limits[k].name, limits[k].period),
            )

    def _sizes(self) -> None:
        network, index, sizes = self.network, self.index, self.network.sizes
        count, periods, slices = (
            len(network.labels.sites),
            len(network.labels.periods),
            np.arange(network.labels.slices),
        )
        has_sizes, places = np.isin(np.arange(count), sizes.site), sizes.site[:, None] + count * slices
        self._add("one size", has_sizes, [(sizes.site, index["built"], 1.0)], -np.inf, 1.0)
        terms = [
            (places[:, :periods], index["sized"], 1.0),
            (np.arange(count * periods), self.open_at[: count * periods], -1.0),
        ]
        self._add("sized", np.tile(has_sizes, periods), terms, 0.0, 0.0)
        keys = np.arange(index["sized"].size).reshape(index["sized"].shape)
        self._add(
            "built",
            np.ones(keys.size, bool),
            [(keys, index["sized"], 1.0), (keys, index["built"][:, None], -1.0)],
            -np.inf,
            0.0,
        )
        # Twice the most that can pass keeps an unlimited size from ever looking like a binding capacity.
        room = np.minimum(sizes.capacity[:, None], 2 * self.bounds.throughput.ravel()[places])
        terms = [(network.place("flow"), index["flow"], 1.0), (places, index["sized"][:, slices % periods], -room)]
        self._add("size capacity", self._by_place(has_sizes), terms, -np.inf, 0.0, self._site)

    def _switches(self) -> None:
        network, index, flow = self.network, self.index, self.network.activities["flow"]
        most, switched = self.bounds.derived[index["flow"]], network.lanes.switched
        switch = np.full(len(flow.most), -1)
        switch[switched] = index["used"]
        carried, room = (
            (flow.pool, index["flow"], 1.0),
            np.minimum(np.bincount(flow.pool, most, len(switch)), flow.most),
        )
        self._add(
            "lane used", switch >= 0, [carried, (switched, index["used"], -room[switched])], -np.inf, 0.0, switch=switch
        )
        self._add(
            "lane load",
            switch >= 0,
            [carried, (switched, index["used"], -network.lanes.min_if_used[switched])],
            0.0,
            np.inf,
        )

        flows, choice, node = network.assignments
        choices, room = np.arange(len(node)), np.bincount(choice, most[flows], len(node)).astype(float)
        exact = network.takes_only_its_demand[node]
        terms = [
            (choice, index["flow"][flows], 1.0),
            (choices, index["assigned"], -np.where(exact, network.net_demand[node], room)),
        ]
        self._add(
            "assigned", np.ones(len(node), bool), terms, np.where(exact, 0.0, -np.inf), 0.0, switch=index["assigned"]
        )
        self._add(
            "single source",
            np.bincount(node, minlength=len(network.initial)) > 0,
            [(node, index["assigned"], 1.0)],
            -np.inf,
            1.0,
        )

    def _loads(self) -> None:
        network, index = self.network, self.index
        if "utilisation" not in network.options.objectives:
            return
        count, slices = len(network.labels.sites), np.arange(network.labels.slices)
        keys = np.arange(index["loaded"].size).reshape(index["loaded"].shape)
        terms = [(keys, index["loaded"], 1.0), (keys, index["sized"][:, slices % len(network.labels.periods)], -1.0)]
        self._add("load of size", np.ones(keys.size, bool), terms, -np.inf, 0.0)
        loads: list[tuple[Any, Any, Any]] = [
            (network.sizes.site[:, None] + count * slices, index["loaded"], network.size_capacity[:, None]),
            (network.place("flow"), index["flow"], -1.0),
        ]
        self._add("load", self._by_place(np.isin(np.arange(count), network.sizes.site)), loads, -np.inf, 0.0)

    def _relays(self) -> None:
        network, demand = self.network, self.network.demand
        limited, served = network.relays[np.isfinite(demand.max_distance[network.relays])], network.served_relays
        if len(limited):
            near, nodes = network.nearby(limited, demand.max_distance[limited]), demand.node[limited]
            self._add(
                "maximum distance",
                np.ones(len(nodes), bool),
                [(near.row, near.col, near.data)],
                network.net_demand[nodes],
                np.inf,
                lambda k: self._node(nodes[k]),
            )
        if len(served):
            near, keys = network.nearby(served, network.options.service_distance), np.arange(len(served))
            terms = [(near.row, near.col, near.data), (keys, self.index["distant"], demand.quantity[served])]
            self._add("service", keys >= 0, terms, network.net_demand[demand.node[served]], np.inf)

    def _carbon_cap(self) -> None:
        network, cap = self.network, self.network.options.carbon.cap
        scenarios, periods = np.arange(len(network.labels.scenarios)), len(network.labels.periods)
        if cap is not None:
            terms = [
                (
                    network.activities[name].slice // periods if name in KINDS else scenarios[:, None, None],
                    self.index[name],
                    rate,
                )
                for part in emission_rates(network).values()
                for name, rate in part.items()
            ]
            self._add(
                "co2 cap",
                np.ones(len(scenarios), bool),
                terms,
                -np.inf,
                cap,
                lambda k: (network.labels.scenarios[k], -1),
            )

    def _covers(self) -> None:
        for cover in self.bounds.covers:
            gates = self.open_at[cover.period * len(self.network.labels.sites) + cover.sites]
            terms = [(0, gates, cover.capacity / cover.need), (1, gates, 1.0)]
            self._add("cover", np.ones(2, bool), terms, np.array([1.0, cover.count]), np.inf)
