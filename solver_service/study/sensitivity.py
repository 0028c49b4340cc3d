"""The summary of a sensitivity analysis, gathered from its scenarios as they arrive."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from formulations.contract import ColumnRoles
from formulations.core.tables import Columns, Floats, texts
from solver_service.study.origins import MEMBER, Origin
from solver_service.study.reports import Description

__all__ = ["MEMBER", "SAMPLE", "Summary"]

SAMPLE = "sample"
"""The table that gives a scenario's drawn values."""

_MOST_KEPT = 50_000_000
# Chebyshev's inequality puts 95% of any distribution within this many standard deviations of its mean.
_CHEBYSHEV = math.sqrt(20)


@dataclass(frozen=True)
class _Subject:
    """One table of one analysis."""

    group: str
    method: str
    count: int
    table: str


@dataclass(frozen=True)
class _Figures:
    """One draw's table, with one figure in each row."""

    keys: Columns
    values: Floats
    base: Floats | None = None

    @property
    def changes(self) -> Floats:
        return self.values - (0.0 if self.base is None else self.base)

    def has_rows_of(self, other: _Figures) -> bool:
        pairs = zip(self.keys.values(), other.keys.values(), strict=False)
        same_keys = all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
        return same_keys and len(self.values) == len(other.values)


@dataclass
class _Gathered:
    first: _Figures
    roles: ColumnRoles
    changes: list[Floats] = field(default_factory=list)


class Summary:
    """Covers each table that has a column in the role `value` or `variable` and the same rows in every draw, less
    those too large to hold.

    Args:
        description: Gives the roles of each table's columns. Without it they are the usual ones.
    """

    def __init__(self, description: Description | None = None) -> None:
        self._description = description or Description("", "")
        self._tables: dict[_Subject, _Gathered | None] = {}
        self._room = _MOST_KEPT

    def add(self, name: str, tables: Mapping[str, Columns], origin: Origin | None = None) -> None:
        """Take in one scenario, if it is a draw.

        Args:
            name: The scenario's name.
            tables: Its result tables.
            origin: Where it comes from. Without it, the name suggests that.
        """
        origin = origin or Origin.guessed_from(name)
        if origin.draw is None:
            return
        for title, columns in tables.items():
            roles = self._description.roles(title)
            if title != SAMPLE and (figures := _figures(columns, roles)):
                self._gather(_Subject(origin.group, origin.draw.method, origin.draw.count, title), figures, roles)

    def _gather(self, subject: _Subject, figures: _Figures, roles: ColumnRoles) -> None:
        if subject not in self._tables:
            self._tables[subject] = None
            needed = len(figures.values) * subject.count
            if needed <= self._room:
                self._room -= needed
                self._tables[subject] = _Gathered(figures, roles)
        gathered = self._tables[subject]
        if gathered is None:
            return
        if figures.has_rows_of(gathered.first):
            gathered.changes.append(figures.changes)
        else:
            self._tables[subject] = None

    def table(self) -> Columns:
        """`mean`, `low` and `high` are of the change from `base`, or of the value where a table has no base."""
        parts = [_summarised(subject, gathered) for subject, gathered in self._tables.items() if gathered]
        if not parts:
            return {}
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _figures(table: Columns, roles: ColumnRoles) -> _Figures | None:
    """A table of several statistics for each variable gets a row for each."""
    keys = {name: cells for name, cells in table.items() if cells.dtype.kind in "Oi"}
    numbers = {name: cells for name, cells in table.items() if cells.dtype.kind == "f"}
    if roles.value in numbers:
        return _Figures(keys, numbers[roles.value], table.get(roles.base))
    if roles.value in table or roles.variable not in table or not numbers:
        return None
    keys = {name: np.tile(cells, len(numbers)) for name, cells in keys.items()}
    keys["statistic"] = np.repeat(texts(list(numbers)), len(table[roles.variable]))
    return _Figures(keys, np.concatenate(list(numbers.values())))


def _statistics(subject: _Subject, changes: Floats) -> dict[str, Floats]:
    """The mean, the standard deviation and the 95% interval of each column of `changes`, which has a row per draw."""
    mean = changes.mean(axis=0)
    spread = changes.std(axis=0)
    if subject.method == "sobol":
        low, high = np.percentile(changes, [2.5, 97.5], axis=0)
        return {"mean": mean, "std": spread, "low": low, "high": high}
    if len(changes) != subject.count:
        # The quadrature needs every one of its points.
        mean = spread = np.full(len(mean), np.nan)
    return {"mean": mean, "std": spread, "low": mean - _CHEBYSHEV * spread, "high": mean + _CHEBYSHEV * spread}


def _summarised(subject: _Subject, gathered: _Gathered) -> dict[str, Any]:
    changes = np.array(gathered.changes)
    rows = changes.shape[1]
    statistics = _statistics(subject, changes)
    mean = statistics["mean"]
    base = gathered.first.base
    if base is None:
        base = np.full(rows, np.nan)
    percent = np.divide(100, np.abs(base), out=np.full(rows, np.nan), where=base != 0)
    keys = gathered.first.keys
    labels = [cells.tolist() for name, cells in keys.items() if name != gathered.roles.variable]
    return {
        "scenario": texts([subject.group] * rows),
        "table": texts([subject.table] * rows),
        "label": texts([", ".join(map(str, parts)) for parts in zip(*labels, strict=True)] or [""] * rows),
        "variable": keys.get(gathered.roles.variable, texts(["value"] * rows)),
        "base": base,
        **statistics,
        **{f"{name}_pct": statistics[name] * percent for name in ("mean", "low", "high")},
        "same_sign": np.where(np.isnan(mean), np.nan, (np.sign(changes) == np.sign(mean)).mean(axis=0)),
        "solved": np.full(rows, len(changes) / subject.count),
    }
