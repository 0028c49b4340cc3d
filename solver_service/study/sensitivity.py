"""The summary of a sensitivity analysis, gathered from its scenarios as they arrive."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from formulations.core.tables import Columns, Floats, texts

SAMPLE = "sample"
"""The table that gives a scenario's drawn values."""
MEMBER = re.compile(r"(?s)(?P<group>.*)\[(?P<method>stroud|sobol)=\d+/(?P<count>\d+)\]")

_MOST_KEPT = 50_000_000
# Chebyshev's inequality puts 95% of any distribution within this many standard deviations of its mean.
_CHEBYSHEV = math.sqrt(20)


@dataclass
class _Gathered:
    keys: Columns
    base: Floats | None
    changes: list[Floats] = field(default_factory=list)


class Summary:
    """Covers each table that has a column `value` or `variable` and the same rows in every draw, less those too
    large to hold.
    """

    def __init__(self) -> None:
        self._tables: dict[tuple[str, str, int, str], _Gathered | None] = {}
        self._room = _MOST_KEPT

    def add(self, name: str, tables: Mapping[str, Columns]) -> None:
        if not (member := MEMBER.fullmatch(name)):
            return
        for title, given in tables.items():
            if title == SAMPLE or (columns := _with_values(given)) is None:
                continue
            key, values = (member["group"], member["method"], int(member["count"]), title), columns["value"]
            keys = {column: cells for column, cells in columns.items() if cells.dtype.kind in "Oi"}
            if key not in self._tables:
                fits = len(values) * key[2] <= self._room
                self._room -= fits * len(values) * key[2]
                self._tables[key] = _Gathered(keys, columns.get("base")) if fits else None
            known = self._tables[key]
            if known and not all(
                a is b or np.array_equal(a, b) for a, b in zip(known.keys.values(), keys.values(), strict=False)
            ):
                self._tables[key] = None
            elif known:
                known.changes.append(values - columns.get("base", 0.0))

    def table(self) -> Columns:
        """`mean`, `low` and `high` are of the change from `base`, or of the value where a table has no base."""
        parts = [_summarised(*key, gathered) for key, gathered in self._tables.items() if gathered]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}


def _with_values(table: Columns) -> Columns | None:
    """A table of several statistics for each variable gets a row for each."""
    if "value" in table:
        return table if table["value"].dtype.kind == "f" else None
    numbers = [name for name, cells in table.items() if cells.dtype.kind == "f"]
    if "variable" not in table or not numbers:
        return None
    keys = {name: np.tile(cells, len(numbers)) for name, cells in table.items() if cells.dtype.kind in "Oi"}
    statistics = np.repeat(texts(numbers), len(table["variable"]))
    return {**keys, "statistic": statistics, "value": np.concatenate([table[name] for name in numbers])}


def _summarised(group: str, method: str, count: int, title: str, gathered: _Gathered) -> dict[str, Any]:
    changes = np.array(gathered.changes)
    rows = changes.shape[1]
    mean, spread = changes.mean(axis=0), changes.std(axis=0)
    if method == "sobol":
        low, high = np.percentile(changes, [2.5, 97.5], axis=0)
    else:
        # The quadrature needs every one of its points.
        mean, spread = (mean, spread) if len(changes) == count else (mean * np.nan, spread * np.nan)
        low, high = mean - _CHEBYSHEV * spread, mean + _CHEBYSHEV * spread
    base = np.full(rows, np.nan) if gathered.base is None else gathered.base
    percent = np.divide(100, np.abs(base), out=np.full(rows, np.nan), where=base != 0)
    labels = [cells.tolist() for name, cells in gathered.keys.items() if name != "variable"]
    return {
        "scenario": texts([group] * rows),
        "table": texts([title] * rows),
        "label": texts([", ".join(map(str, parts)) for parts in zip(*labels, strict=True)] or [""] * rows),
        "variable": gathered.keys.get("variable", texts(["value"] * rows)),
        "base": base,
        "mean": mean,
        "std": spread,
        "low": low,
        "high": high,
        "mean_pct": mean * percent,
        "low_pct": low * percent,
        "high_pct": high * percent,
        "same_sign": np.where(np.isnan(mean), np.nan, (np.sign(changes) == np.sign(mean)).mean(axis=0)),
        "solved": np.full(rows, len(changes) / count),
    }
