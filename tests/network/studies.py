"""Small network studies, and an independent solver for them that tries every design."""

import io
import itertools

import numpy as np
import pandas as pd
from scipy import optimize


def table(text):
    return pd.read_csv(io.StringIO(text.replace(";", "\n").replace("\n ", "\n")))


def two_plants(options=None, scenarios=None, **tables):
    """A alone costs 100 + 30 + 80 = 210, B alone 150 + 90 + 20 = 260, and both 250 + 30 + 20 = 300."""
    usual = {
        "sites": "site,fixed_cost,capacity; A,100,60; B,150,60",
        "supply": "site,product; A,tea; B,tea",
        "demand": "site,product,quantity; x,tea,30; y,tea,20",
        "lanes": "origin,destination,unit_cost,co2_per_unit,distance; A,x,1,3,10; A,y,4,3,90; B,x,3,1,70; B,y,1,1,10",
    }
    data = {name: table(text) for name, text in (usual | tables).items()}
    return {"formulation": "network", "data": data, "options": options, "scenarios": scenarios}


def random_tables(seed):
    """Two plants make two products from ore; one depot can hold stock; two periods and two demand scenarios."""
    random = np.random.default_rng(seed)

    def frame(keys, **ranges):
        rows = pd.DataFrame(itertools.product(*keys.values()), columns=list(keys))
        return rows.assign(**{name: random.integers(*ends, len(rows)) for name, ends in ranges.items()})

    plants, goods, towns = ["P1", "P2"], ["a", "b"], ["T1", "T2"]
    sites = frame(
        {"site": [*plants, "D"]},
        fixed_cost=(5, 80),
        capacity=(15, 70),
        opening_cost=(0, 40),
        closing_cost=(0, 30),
        handling_cost=(0, 2),
    )
    lanes = [
        frame({"origin": plants, "destination": ["D", *towns]}, unit_cost=(1, 9), max_flow=(10, 50)),
        frame({"origin": ["D"], "destination": towns}, unit_cost=(0, 3), max_flow=(10, 50)),
    ]
    return {
        "sites": sites.assign(status=random.choice(["existing", "candidate"], 3)),
        "supply": frame({"site": plants, "product": ["ore"]}, capacity=(30, 120), unit_cost=(0, 3)),
        "production": frame({"site": plants, "product": goods}, capacity=(5, 30), unit_cost=(0, 4)).assign(
            **{"yield": 0.8}
        ),
        "bill_of_materials": frame({"product": goods, "component": ["ore"]}, quantity=(1, 3)),
        "inventory": frame({"site": ["D"], "product": goods}, capacity=(0, 20), holding_cost=(0, 2)),
        "lanes": pd.concat(lanes, ignore_index=True),
        "demand": frame(
            {"site": towns, "product": goods, "period": [1, 2], "demand_scenario": ["low", "high"]},
            quantity=(0, 14),
            shortage_cost=(10, 40),
        ),
        "demand_scenarios": pd.DataFrame({"demand_scenario": ["low", "high"], "probability": [0.3, 0.7]}),
    }


def by_enumeration(t):
    sites, best = t["sites"].set_index("site"), np.inf
    for choice in itertools.product((0, 1), repeat=2 * len(sites)):
        is_open = dict(zip(itertools.product(sites.index, (1, 2)), choice, strict=True))
        cost = 0.0
        for (name, period), now in is_open.items():
            site, before = sites.loc[name], is_open.get((name, period - 1), sites.status[name] == "existing")
            cost += now * site.fixed_cost + (now > before) * site.opening_cost + (now < before) * site.closing_cost
        if cost < best:
            best = min(
                best,
                cost + sum(p * _operating(t, sites, is_open, name) for name, p in t["demand_scenarios"].to_numpy()),
            )
    return best


def _operating(t, sites, is_open, scenario):
    columns, wanted, room = [], {}, {}
    recipe = dict(zip(t["bill_of_materials"]["product"], t["bill_of_materials"].quantity, strict=True))
    for k in (1, 2):
        for r in t["supply"].itertuples():
            columns.append((r.unit_cost, r.capacity, {(r.site, r.product, k): 1}))
        for r in t["production"].itertuples():
            columns.append(
                (
                    r.unit_cost,
                    r.capacity * is_open[r.site, k],
                    {(r.site, r.product, k): 1, (r.site, "ore", k): -recipe[r.product] / 0.8},
                )
            )
        for r in t["inventory"].itertuples():
            columns.append(
                (
                    r.holding_cost,
                    r.capacity * is_open[r.site, k],
                    {(r.site, r.product, k): -1, (r.site, r.product, k + 1): k == 1},
                )
            )
        for r, good in itertools.product(t["lanes"].itertuples(), ("a", "b", "ore")):
            room |= {(r.Index, k): r.max_flow, (r.origin, k): sites.capacity[r.origin] * is_open[r.origin, k]}
            moves = {(r.origin, good, k): -1, (r.destination, good, k): 1, (r.Index, k): 1, (r.origin, k): 1}
            columns.append((r.unit_cost + sites.handling_cost[r.origin], None, moves))
    for r in t["demand"][t["demand"].demand_scenario == scenario].itertuples():
        wanted[r.site, r.product, r.period] = r.quantity
        columns.append((r.shortage_cost, r.quantity, {(r.site, r.product, r.period): 1}))
    nodes = list({key for *_, terms in columns for key in terms if len(key) == 3})
    equal, within = ([[float(terms.get(key, 0)) for *_, terms in columns] for key in keys] for keys in (nodes, room))
    bounds = [(0, most) for _, most, _ in columns]
    return optimize.linprog(
        [c for c, *_ in columns], within, list(room.values()), equal, [wanted.get(n, 0) for n in nodes], bounds
    ).fun
