"""Seeded generators of synthetic data, for examples, tests and benchmarks. None of it describes a real place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd


def synthetic_sam(sectors: int | Sequence[str], households: int | Sequence[str] = 3, seed: int = 0) -> pd.DataFrame:
    """A balanced SAM with every kind of account. The last sector provides trade and transport margins."""
    random = np.random.default_rng(seed)
    names = [f"{k:03}" for k in range(sectors)] if isinstance(sectors, int) else list(sectors)
    homes = [f"hhd-{name}" for name in (range(households) if isinstance(households, int) else households)]
    factors, taxes = ["flab-unskilled", "flab-skilled", "fcap"], ["atax", "stax", "mtax", "dtax"]
    labels = [*(f"a-{name}" for name in names), *(f"c-{name}" for name in names), "trc", *factors, "ent", *homes]
    labels += ["gov", *taxes, "s-i", "dstk", "row"]
    n, at = len(names), {label: position for position, label in enumerate(labels)}
    a, c, f, h = np.arange(n), n + np.arange(n), [at[name] for name in factors], [at[name] for name in homes]
    trc, ent, gov, capital, stocks, world = (at[name] for name in ("trc", "ent", "gov", "s-i", "dstk", "row"))

    def shares(count: int, total: float = 1.0, density: float = 1.0) -> np.ndarray:
        weights = random.uniform(0.2, 1.0, count) * (random.random(count) < density)
        weights[random.integers(count)] += 0.5
        return total * weights / weights.sum()

    # Each column is a set of spending shares. The totals that balance them are the matrix's stationary vector.
    share = np.zeros((len(labels), len(labels)))
    for k in range(n):
        inputs, tax = random.uniform(0.3, 0.55), random.uniform(0.0, 0.02)
        share[c, a[k]] = shares(n, inputs, min(1.0, 30 / n))
        share[f, a[k]], share[at["atax"], a[k]] = shares(3, 1 - inputs - tax), tax
        imports = random.uniform(0.04, 0.25) * (k < n - 1)
        share[[world, at["mtax"]], c[k]] = imports, imports * random.uniform(0.02, 0.2)
        share[[at["stax"], trc], c[k]] = random.uniform(0.02, 0.07), random.uniform(0.01, 0.06) * (k < n - 1)
        share[a[k], c[k]] = 1 - share[:, c[k]].sum()
    share[c[-1], trc] = 1.0
    for factor in f[:2]:
        share[h, factor] = shares(len(h))
    share[[ent, world], f[2]] = 0.95, 0.05
    share[h, ent], share[[at["dtax"], capital], ent] = shares(len(h), 0.6), (0.12, 0.28)
    for home in h:
        share[[at["dtax"], capital], home] = random.uniform(0.02, 0.1), random.uniform(0.04, 0.14)
        share[c, home] = shares(n, 1 - share[:, home].sum())
    share[gov, [at[tax] for tax in taxes]] = 1.0
    share[c, gov], share[h, gov], share[capital, gov] = shares(n, 0.72, 0.4), shares(len(h), 0.18), 0.1
    share[c, capital], share[stocks, capital], share[c, stocks] = shares(n, 0.97, 0.5), 0.03, shares(n, 1.0, 0.5)
    share[c, world], share[h, world], share[[gov, capital], world] = (
        shares(n, 0.8, 0.8),
        shares(len(h), 0.06),
        (0.03, 0.11),
    )

    system = np.eye(len(labels)) - share
    system[0] = np.isin(np.arange(len(labels)), f)
    totals = np.linalg.solve(system, 1000.0 * np.eye(len(labels))[0])
    return pd.DataFrame(share * totals, labels, labels)


def chained_blocks(size: int, blocks: int, density: float, seed: int = 0) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """A long-form prior with row and column totals. Its diagonal blocks are linked only by a few weak cells."""
    random, width = np.random.default_rng(seed), size // blocks
    rows = np.append(np.arange(size), random.integers(size, size=int(density * size * width)))
    columns = np.append(np.arange(size) % width, random.integers(width, size=len(rows) - size))
    links = np.repeat(np.arange(blocks - 1) * width, 2) + random.integers(width, size=(2, 2 * blocks - 2))
    weak = np.append(np.zeros(len(rows), bool), np.ones(links.shape[1], bool))
    rows, columns = np.append(rows, links[0]), np.append(columns + rows // width * width, links[1] + width)
    cells = pd.DataFrame(
        {"row": rows, "column": columns, "value": random.lognormal(size=len(rows)) * np.where(weak, 1e-3, 1)}
    )
    cells = cells.drop_duplicates(["row", "column"], ignore_index=True)
    truth = cells.value * random.lognormal(0, 0.3, len(cells))
    return cells, truth.groupby(cells.row).sum(), truth.groupby(cells.column).sum()
