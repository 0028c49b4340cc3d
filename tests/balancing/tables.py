"""Balancing studies from plain arrays."""

import numpy as np
import pandas as pd

from tests.support import solved


def study(prior, rows=None, columns=None, data=None, **options):
    prior = np.array(prior, dtype=float)
    labels = (
        [f"r{k}" for k in range(prior.shape[0])],
        [f"{'r' if rows is None else 'c'}{k}" for k in range(prior.shape[1])],
    )
    tables = {"prior": pd.DataFrame(prior, *labels), **(data or {})}
    for name, totals, index in zip(("row_totals", "column_totals"), (rows, columns), labels, strict=True):
        if totals is not None:
            tables.setdefault(name, pd.Series(totals, index, dtype=float).iloc[::-1])
    return {"formulation": "balance", "data": tables, "options": options}


def grid(scenario, table="balanced"):
    cells = scenario.tables[table]
    return cells.value.to_numpy().reshape(cells.row.nunique(), -1)


def balanced(*tables, **options):
    return grid(solved(study(*tables, **options))["base"])
