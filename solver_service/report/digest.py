"""The few tables that sum up a stream of results, for the terminal and the HTML report alike."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.contract import Chart
from formulations.core.tables import Columns, Mask
from solver_service.study import ScenarioResult
from solver_service.study.reports import Description
from solver_service.study.result import table_rows
from solver_service.study.sensitivity import MEMBER, Summary

_MOST_LISTED = 30
_MOST_COMPARED = 6
MOST_ROWS = 45


@dataclass(frozen=True)
class Listing:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    numeric: Sequence[int] = ()
    """Columns of text to align as numbers."""


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:,.2f}" if 1e4 <= abs(value) < 1e15 else f"{value + 0.0:.6g}"
    return "" if value is None else str(value)


def columns_listing(title: str, columns: Columns, most: int | None = MOST_ROWS) -> Listing:
    """Without the columns that are empty, or that repeat the first."""
    count, first = len(next(iter(columns.values()), ())), next(iter(columns), "")
    kept = {
        name: cells[:most]
        for name, cells in columns.items()
        if name == first or not (_is_blank(cells) or (cells.dtype == object and np.array_equal(cells, columns[first])))
    }
    cut = f" (first {most} of {count:,} rows)" if most and count > most else ""
    return Listing(title + cut, list(kept), list(table_rows(kept)))


def _is_blank(cells: Any) -> bool:
    return bool(np.isnan(cells).all() if cells.dtype.kind == "f" else cells.dtype == object and not cells.any())


def picked(columns: Columns, where: Mapping[str, Sequence[str]]) -> Mask:
    rows = np.ones(len(next(iter(columns.values()), ())), dtype=bool)
    for name, labels in where.items():
        rows &= np.isin(columns[name], list(labels)) if name in columns else False
    return rows


def same_table(first: Columns, second: Columns) -> bool:
    return first.keys() == second.keys() and all(
        cells is second[name]
        or np.array_equal(cells, second[name], equal_nan=cells.dtype.kind == second[name].dtype.kind == "f")
        for name, cells in first.items()
    )


def headline_chart(description: Description) -> Chart | None:
    """The first bar chart stands for the answer where there are too many scenarios to show each."""
    return next((chart for chart in description.charts if chart.kind == "bars"), None)


class Digest:
    def __init__(self, description: Description) -> None:
        self._headlines = [table.name for table in description.results if table.headline]
        self._chart = headline_chart(description)
        self._lines: list[Sequence[Any]] = []
        self._shown: dict[str, Mapping[str, Columns]] = {}
        self.ends: Counter[str] = Counter()
        self.sensitivity = Summary()

    def add(self, result: ScenarioResult) -> None:
        self.ends[result.termination] += 1
        self.sensitivity.add(result.name, result.columns)
        if len(self._lines) < _MOST_LISTED:
            residual = result.checks.get("max_residual")
            numbers = result.objective, result.bound, None if residual is None else f"{residual:.0e}"
            self._lines.append((result.name, result.termination, result.limit, result.solver, *numbers))
        if result.columns and len(self._shown) <= _MOST_COMPARED and not MEMBER.fullmatch(result.name):
            self._shown[result.name] = {
                name: result.columns[name] for name in self._headlines if name in result.columns
            }

    def verdict(self) -> str:
        return ", ".join(f"{count:,} {end}" for end, count in self.ends.items()) + "."

    def scenarios(self) -> Listing:
        header = ("scenario", "termination", "limit", "solver", "objective", "bound", "residual")
        used = [k for k in range(len(header)) if any(line[k] not in (None, "") for line in self._lines)]
        cut = f" (first {len(self._lines)} of {self.ends.total():,})" if self.ends.total() > len(self._lines) else ""
        return Listing(f"Scenarios{cut}", [header[k] for k in used], [[line[k] for k in used] for line in self._lines])

    def bands(self) -> Columns:
        """The sensitivity of the headline figures."""
        table = self.sensitivity.table()
        if not table:
            return {}
        leading = [name for name in self._headlines if name in table["table"]]
        rows = np.isin(table["table"], leading or table["table"][:1]) & np.isfinite(table["mean"])
        if self._chart and self._chart.table in table["table"]:
            rows = np.isfinite(table["mean"]) & picked(
                table, {"table": [self._chart.table], **{k: v for k, v in self._chart.where.items() if k == "variable"}}
            )
        return {name: cells[rows] for name, cells in table.items() if name != "table"}

    def answers(self) -> Iterator[Listing]:
        for name in self._headlines:
            found = {scenario: tables[name] for scenario, tables in self._shown.items() if name in tables}
            first = next(iter(found.values()), None)
            if first is None:
                continue
            if "base" in found and list(first)[-3:] == ["base", "value", "change_pct"]:
                yield _comparison(name, found)
                continue
            distinct = [key for key, table in found.items() if table is first or not same_table(table, first)]
            yield from (columns_listing(f"{name}: {scenario}", found[scenario], 20) for scenario in distinct[:4])
        if bands := self.bands():
            shown = ("scenario", "label", "variable", "mean", "std", "mean_pct", "low_pct", "high_pct", "same_sign")
            yield columns_listing("sensitivity", {name: bands[name] for name in shown})


def _comparison(name: str, found: Mapping[str, Columns]) -> Listing:
    """One column for each scenario: the change in percent, or where the base is zero the value itself."""
    first = found["base"]
    keys = [key for key in first if key not in ("base", "value", "change_pct", "year")]
    changes = {}
    for scenario, columns in found.items():
        if scenario != "base" and {*keys} <= {*columns}:
            # Of a path, the last year is what remains.
            rows = table_rows({key: columns[key] for key in (*keys, "value", "change_pct")})
            changes[scenario] = {tuple(labels): _change(value, change) for *labels, value, change in rows}
    bases = {tuple(labels): base for *labels, base in table_rows({key: first[key] for key in (*keys, "base")})}
    lines = [
        (*labels, base, *(change.get(labels, "") for change in changes.values())) for labels, base in bases.items()
    ]
    lines = [line for line in lines if any(line[len(keys) :])]
    title = f"{name}: change from the base" if changes else name
    title += ", in the last year" if any("year" in columns for columns in found.values()) else ""
    numeric = range(len(keys), len(keys) + 1 + len(changes))
    return Listing(title, [*keys, "base", *changes], list(itertools.islice(lines, MOST_ROWS)), numeric)


def _change(value: float | None, change: float | None) -> str:
    if change is not None:
        return f"{round(change, 2) + 0.0:+.2f}%"
    return f"{value:+,.4g}" if value and abs(value) > 1e-9 else ""
