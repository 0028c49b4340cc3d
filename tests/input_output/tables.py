"""Small tables that the input-output tests share."""

import numpy as np
import pandas as pd

from tests.support import solved

TWO = ["farms", "mills"]


def frame(values, rows, columns=None):
    return pd.DataFrame(np.array(values, float), index=rows, columns=rows if columns is None else columns)


def series(values, labels=TWO):
    return pd.Series(np.array(values, float), index=labels)


def two_sectors(**more):
    """Miller and Blair (2009), table 2.3."""
    return {"flows": frame([[150, 500], [200, 100]], TWO), "output": series([1000, 2000]), **more}


def study(data, formulation="input_output", shocks=None, **options):
    scenarios = {"shock": {"shocks": shocks}} if shocks else {}
    return {"formulation": formulation, "data": data, "options": options, "scenarios": scenarios}


def last(*arguments, **options):
    return solved(study(*arguments, **options))[-1]


def column(scenario, table, variable, name="value"):
    rows = scenario.tables[table]
    assert variable in set(rows["variable"]), set(rows["variable"])
    return rows[rows["variable"] == variable][name].to_numpy()


def matrix(scenario, table, name="value"):
    cells = scenario.tables[table]
    return cells.pivot(index="row", columns="column", values=name).loc[cells["row"].unique(), cells["column"].unique()]


def random_economy(seed, size=6):
    """Flows, final demand in three categories, two kinds of value added, and output."""
    random, labels = np.random.default_rng(seed), [f"s{k}" for k in range(size)]
    inputs = random.random((size, size)) * (random.random((size, size)) < 0.7) * 0.8 / size
    demand = random.uniform(10, 100, (size, 3))
    output = np.linalg.solve(np.eye(size) - inputs, demand.sum(axis=1))
    earned, share = output * (1 - inputs.sum(axis=0)), random.uniform(0.3, 0.7, size)
    return {
        "flows": frame(inputs * output, labels),
        "final_demand": frame(demand, labels, ["households", "investment", "exports"]),
        "value_added": frame([earned * share, earned * (1 - share)], ["wages", "profits"], labels),
        "satellites": frame([random.random(size) * output], ["co2"], labels),
        "output": series(output, labels),
    }
