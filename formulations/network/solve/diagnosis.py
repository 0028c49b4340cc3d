"""Why a network has no plan: demand out of reach, a shortfall of capacity, or a rule that cannot be kept."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.core.faults import listing
from formulations.core.solving import Control, LinearProgram, LinearSolution, Solvers, Termination
from formulations.core.tables import Floats, Mask
from formulations.network.data.network import Network
from formulations.network.model.matrices import Model, RowBlock

_SECONDS = 10.0
_RULES = {
    "the maximum distances": ("maximum distance",),
    "the CO2 cap": ("co2 cap",),
    "the limits on site counts": ("site count",),
    "single sourcing": ("assigned", "single source"),
    "minimum flows, loads, stocks and throughputs": ("lane minimum", "lane load", "stock minimum", "site minimum"),
}


def unreachable_demand(network: Network, usable: Mask) -> str:
    """A message if some demand that allows no shortage has no path from any source over the `usable` activities."""
    into, out_of = network.balance.maximum(0), (-network.balance).maximum(0)
    reached = network.initial > 0
    while True:
        possible = usable & (~reached @ out_of == 0)
        possible[network.columns["shortage"]] = False
        if ((now := reached | (into @ possible > 0)) == reached).all():
            break
        reached = now
    reached[network.activities["shortage"].sink] = True
    lost = np.flatnonzero(~reached[network.demand.node] & (network.demand.quantity > 0))
    if not len(lost):
        return ""
    names = (f"{network.demand.quantity[k]:,.8g} {_of(network, network.demand.node[k])}" for k in lost.tolist())
    return (
        f"This demand cannot be reached from any supply: {listing(names)}. Add a lane, a supply or a missing "
        "component; check closed sites and maximum distances; or give the demand a `shortage_cost`."
    )


def _of(network: Network, node: int) -> str:
    name = network.node_name(node)
    return name if name.startswith("at ") else f"of {name}"


def explain(model: Model, program: LinearProgram, solvers: Solvers, control: Control) -> str:
    """For a program that is known to be infeasible."""
    network = model.network
    # Derived bounds and cuts assume that all demand is met, so the questions below are put without them.
    upper = program.upper.copy()
    upper[: len(model.bounds.stated)] = np.where(model.bounds.stated > 0, np.inf, 0.0)
    upper[model.index["shortage"]] = model.bounds.stated[model.index["shortage"]]
    shut = (model.gate >= 0) & (program.upper[model.gate] == 0)
    upper[shut] = 0.0
    if message := unreachable_demand(network, upper[: len(model.bounds.stated)] > 0):
        return message

    def solve(asked: LinearProgram) -> LinearSolution:
        seconds = max(min(control.remaining(), _SECONDS), 1.0)
        return solvers.open_linear(asked).solve(Control(time_limit=seconds, gap=1e-3, cancelled=control.cancelled))

    loose = replace(program, upper=upper, integer=np.zeros(len(upper), bool), cost=np.zeros(len(upper)), offset=0.0)
    plain = ~model.rows_of("cover", "service", *(kind for kinds in _RULES.values() for kind in kinds)) & (
        model.switch < 0
    )
    found = solve(_elastic(model, loose, plain))
    if (
        found.values is not None
        and found.row_duals is not None
        and found.objective > 1e-9 * network.demand.quantity.sum()
    ):
        duals = np.zeros(len(plain))
        duals[plain] = found.row_duals
        binding = [
            _name(network, block, key)
            for block in model.blocks
            if block.kind.endswith("capacity")
            for key in block.keys[np.abs(duals[block.rows]) > 1e-7].tolist()
        ]
        limits = f" These limits hold it back: {listing(binding, 12)}." if binding else ""
        is_short = found.values[model.size :][: len(network.demand.node)].any()
        remedy = (
            "Add capacity, or give the demand a `shortage_cost`." if is_short else "Open its site, or allow disposal."
        )
        return f"{_shortfall(model, found.values)}{limits} {remedy}"

    nothing = replace(program, cost=np.zeros(len(upper)), offset=0.0)
    for rule, kinds in _RULES.items():
        if (rows := model.rows_of(*kinds)).any():
            emitted = program.matrix[rows].sum(axis=0) / rows.sum() if kinds == ("co2 cap",) else nothing.cost
            if (without := solve(replace(nothing, cost=emitted).with_only(~rows))).values is not None:
                return f"There is a plan only without {rule}. {_broken(model, program, rows, without, kinds)}"
    present = listing(rule for rule, kinds in _RULES.items() if model.rows_of(*kinds).any())
    present = present or "the sizes and the design held"
    return f"There is capacity enough, but no plan keeps all of: {present}. Relax them in turn."


def _name(network: Network, block: RowBlock, key: int) -> str:
    assert block.namer is not None
    name, slice_ = block.namer(key)
    return f"{block.kind} of '{name}'{network.when(slice_) if slice_ >= 0 else ''}"


def _elastic(model: Model, program: LinearProgram, rows: Mask) -> LinearProgram:
    """Any demand may be short, and any initial stock left over, at a cost of one."""
    network = model.network
    nodes = np.append(network.demand.node, np.flatnonzero(network.initial))
    signs = np.where(np.arange(len(nodes)) < len(network.demand.node), 1.0, -1.0)
    extra = sparse.csr_array((signs, (nodes, np.arange(len(nodes)))), shape=(len(rows), len(nodes)))
    return LinearProgram(
        np.append(program.cost, np.ones(len(nodes))),
        np.append(program.lower, np.zeros(len(nodes))),
        np.concatenate([program.upper, network.demand.quantity, network.initial[network.initial > 0]]),
        np.append(program.integer, np.zeros(len(nodes), bool)),
        sparse.hstack([program.matrix, extra], format="csr"),
        program.row_lower,
        program.row_upper,
    ).with_only(rows)


def _shortfall(model: Model, values: Floats) -> str:
    network = model.network
    short, stuck = np.split(values[model.size :], [len(network.demand.node)])
    parts = []
    for amounts, nodes, what in (
        (short, network.demand.node, "Capacity falls short of demand by"),
        (stuck, np.flatnonzero(network.initial), "Initial stock has nowhere to go, to the amount of"),
    ):
        worst = [k for k in np.argsort(-amounts, kind="stable").tolist() if amounts[k] > 1e-9 * amounts.sum()]
        if worst:
            names = listing(f"{amounts[k]:,.8g} {_of(network, nodes[k])}" for k in worst)
            parts.append(f"{what} {amounts.sum():,.8g} in all; for example {names}.")
    return " ".join(parts)


def _broken(model: Model, program: LinearProgram, rows: Mask, found: LinearSolution, kinds: tuple[str, ...]) -> str:
    network = model.network
    assert found.values is not None
    if kinds == ("co2 cap",):
        least = "least possible" if found.termination is Termination.SOLVED else "least found"
        cap = network.options.carbon.cap
        return f"The cap is {cap:,.8g}, and the {least} is {found.objective:,.8g}. Raise it, or set a price instead."
    if "assigned" in kinds:
        flows, choice, node = network.assignments
        largest = np.zeros(len(network.initial))
        np.maximum.at(largest, node, np.bincount(choice, model.bounds.derived[flows], len(node)))
        wanted = [k for k in np.unique(node).tolist() if network.net_demand[k] > largest[k] * (1 + 1e-9)]
        names = listing(f"{network.net_demand[k]:,.8g} {_of(network, k)} (at most {largest[k]:,.8g})" for k in wanted)
        problem = (
            f"No one origin can deliver {names}."
            if wanted
            else "Whole demands do not fit into the origins' capacities."
        )
        return f"{problem} Add capacity, or let some demand be split."
    activity = program.matrix @ found.values
    unmet = rows & (np.maximum(program.row_lower - activity, activity - program.row_upper) > 1e-6)
    names = listing(
        _name(network, block, key)
        for block in model.blocks
        if block.namer
        for key in block.keys[unmet[block.rows]].tolist()
    )
    return f"Look first at: {names}." if names else "Relax them."
