"""The facility location benchmarks in ../shared/data/network, as network studies."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "network"


def optima():
    with (FOLDER / "optima.csv").open() as file:
        return [{**row, "optimum": float(row["optimum"])} for row in csv.DictReader(file)]


def _names(prefix, count):
    return [f"{prefix}{k}" for k in range(count)]


def _lanes(origins, destinations, unit_costs):
    pairs = pd.MultiIndex.from_product([origins, destinations], names=["origin", "destination"])
    return pairs.to_frame(index=False).assign(unit_cost=unit_costs.ravel())


def read(instance, variant):
    """Each echelon's (capacity, fixed cost) pairs, the unit costs out of each echelon, and the demands."""
    text = (FOLDER / instance).read_text().replace("\0", " ").replace("capacity", variant.rpartition("_")[2])
    numbers = np.array(text.replace("uflp", "0").split(), dtype=float)
    m, n = map(int, numbers[:2])
    if variant == "tscflp":
        k = int(numbers[2])
        demand, plants, first, depots, second = np.split(numbers[3:], np.cumsum([k, 2 * m, m * n, 2 * n]))
        return [plants.reshape(m, 2), depots.reshape(n, 2)], [first.reshape(m, n), second.reshape(n, k)], demand
    sites, rest = numbers[2 : 2 + 2 * m].reshape(m, 2), numbers[2 + 2 * m :]
    if instance.startswith("holmberg"):
        demand, costs = rest[:n], rest[n : n + m * n].reshape(m, n)
    else:
        demand, costs = rest.reshape(n, m + 1)[:, 0], rest.reshape(n, m + 1)[:, 1:].T
    if variant == "uflp":
        sites[:, 0] = np.nan
    return [sites], [costs / demand], demand


def study(instance, variant, **solver):
    echelons, costs, demand = read(instance, variant)
    names = [
        *(_names(prefix, len(sites)) for prefix, sites in zip("pd", echelons, strict=False)),
        _names("c", len(demand)),
    ]
    sites = pd.DataFrame(np.vstack(echelons), columns=["capacity", "fixed_cost"]).assign(
        site=np.concatenate(names[:-1])
    )
    data = {
        "sites": sites,
        "supply": pd.DataFrame({"site": names[0]}),
        "demand": pd.DataFrame({"site": names[-1], "quantity": demand, "single_source": variant == "sscflp"}),
        "lanes": pd.concat(map(_lanes, names, names[1:], costs), ignore_index=True),
    }
    return {"formulation": "network", "data": data, "solver": solver}
