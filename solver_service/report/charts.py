"""A formulation's declared charts, gathered from a stream of results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from formulations.contract import Chart
from formulations.core.tables import Columns
from solver_service.report import figures
from solver_service.report.digest import headline_chart, picked, same_table
from solver_service.report.figures import MOST_PANELS, Figure
from solver_service.study import ScenarioResult
from solver_service.study.reports import Description

_MOST_SCENARIOS = 7
_MOST_OF_A_KIND = 4
_MOST_POINTS = 2000


def _rows(chart: Chart, tables: Mapping[str, Columns]) -> dict[str, Any] | None:
    """The chart's rows by role, or None if the result lacks them."""
    table = tables.get(chart.table, {})
    roles = {role: names.split(",") for role, names in chart.columns.items() if role != "places"}
    if not table or not all(name in table for names in roles.values() for name in names):
        return None
    rows: Any = picked(table, chart.where) if chart.where else slice(None)
    found = {}
    for role, names in roles.items():
        parts = [table[name][rows] for name in names]
        found[role] = (
            parts[0]
            if len(parts) == 1
            else np.array([", ".join(map(str, filter(None, one))) for one in zip(*parts, strict=True)], object)
        )
    if "less" in found:
        found["value"] = found["value"] - found.pop("less")
    values = found.get("value", found.get("y"))
    if values is None or (chart.kind == "scatter" and len(np.unique(values.round(9))) < 2):
        return None
    return found if np.abs(np.nan_to_num(values.astype(float))).max(initial=0) > 1e-9 else None


def _by_label(rows: Mapping[str, Any]) -> dict[str, float]:
    """Where a label comes again, as in each year of a path, the last counts."""
    return dict(zip(map(str, rows["label"].tolist()), rows["value"].astype(float).tolist(), strict=True))


def _split(rows: Mapping[str, Any], role: str) -> dict[str, dict[str, Any]]:
    if role not in rows:
        return {"": dict(rows)}
    members = defaultdict(list)
    for position, label in enumerate(rows[role].tolist()):
        members[str(label)].append(position)
    return {label: {name: cells[own] for name, cells in rows.items()} for label, own in members.items()}


class Charts:
    """The first scenarios are drawn one by one. Every scenario adds a point to the curves of the headline figures."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._charts = description.charts
        self._headline = headline_chart(description)
        self._kept: list[dict[str, dict[str, Any]]] = [{} for _ in self._charts]
        self._places: dict[str, tuple[float, float]] = {}
        # By group and first sweep: each point's series, its x, and its headline figures.
        self._points: dict[tuple[str, str], list[tuple[str, float, dict[str, float]]]] = defaultdict(list)
        self._drawn = 0
        self._sweeps_drawn: set[str] = set()
        # By table that holds a path, its column of dates.
        self._times: dict[str, str] = {}

    def add(self, result: ScenarioResult) -> None:
        """Take in one scenario. Of a sweep, only the first is drawn on its own."""
        origin = result.origin
        if not result.columns or origin.draw:
            return
        self._add_point(result)
        if self._drawn >= _MOST_SCENARIOS or (origin.point and origin.group in self._sweeps_drawn):
            return
        self._drawn += 1
        if origin.point:
            self._sweeps_drawn.add(origin.group)
        self._keep(result)

    def _add_point(self, result: ScenarioResult) -> None:
        """The first sweep of a group is its x axis, and the others tell its curves apart."""
        headlines: dict[str, float] = {}
        if result.objective is not None:
            headlines["objective"] = result.objective
        if self._headline and (rows := _rows(self._headline, result.columns)):
            headlines.update(list(_by_label(rows).items())[:MOST_PANELS])
        if result.origin.point:
            first, *others = result.origin.point
            self._points[result.origin.group, first.key].append((",".join(map(str, others)), first.value, headlines))
        else:
            unswept = self._points["", ""]
            unswept.append(("", float(len(unswept)), headlines))

    def _keep(self, result: ScenarioResult) -> None:
        for chart, kept in zip(self._charts, self._kept, strict=True):
            rows = _rows(chart, result.columns)
            if rows and not any(same_table(rows, other) for other in kept.values()):
                kept[result.name] = rows
                time = self._description.roles(chart.table).time
                if time in result.columns[chart.table]:
                    self._times[chart.table] = time
            if places := result.columns.get(chart.columns.get("places", "")):
                self._places |= {site: (float(x), float(y)) for site, y, x in zip(*places.values(), strict=True)}

    def figures(self, bands: Columns) -> Iterator[Figure]:
        """Every figure, the most important first. `bands` is the sensitivity of the headline figures."""
        drawn = [
            list(self._drawn_as(chart, kept)) if kept else []
            for chart, kept in zip(self._charts, self._kept, strict=True)
        ]
        leading = [some[0] for some in drawn if some]
        yield from leading[:1]
        yield from self._curves()
        if bands:
            yield _bands(bands)
        yield from leading[1:]
        yield from (figure for some in drawn for figure in some[1:])

    def _curves(self) -> Iterator[Figure]:
        what = self._headline.title if self._headline else "Objective"
        for (group, key), points in list(self._points.items())[:10]:
            if len(points) <= (1 if group else _MOST_SCENARIOS):
                continue
            panels: dict[str, Any] = {label: defaultdict(lambda: ([], [])) for *_, values in points for label in values}
            many = len({series for series, *_ in points}) > len(figures.COLOURS)
            for series, x, values in sorted(points, key=lambda point: point[1])[:: -(-len(points) // _MOST_POINTS)]:
                for label, curves in panels.items():
                    curves["" if many else series][0].append(x)
                    curves["" if many else series][1].append(values.get(label, 0.0))
            if panels:
                title = f"{what}: along {group}" if group else f"{what}: all {len(points):,} scenarios"
                yield figures.lines(title, panels, key or "scenario number", points=many or not group)

    def _drawn_as(self, chart: Chart, kept: Mapping[str, Mapping[str, Any]]) -> Iterator[Figure]:
        def titled(*parts: str) -> str:
            return ": ".join(filter(None, (chart.title, *(part for part in parts if part != "base" or len(kept) > 1))))

        if chart.kind == "bars":
            title = chart.title
            if chart.table in self._times:
                title += f", in the last {self._times[chart.table]}"
            yield figures.bars(title, {name: _by_label(rows) for name, rows in kept.items()})
        elif chart.kind == "lines":
            grids: dict[str, Any] = defaultdict(lambda: defaultdict(dict))
            for name, rows in kept.items():
                for series, own in list(_split(rows, "series").items())[:MOST_PANELS]:
                    for panel, part in _split(own, "panel").items():
                        x = [
                            int(one) if isinstance(one, str) and one.isdecimal() else one for one in part["x"].tolist()
                        ]
                        grids[series][panel][name] = x, part["value"].astype(float).tolist()
            for series, panels in grids.items():
                yield figures.lines(": ".join(filter(None, (chart.title, series))), panels, chart.columns["x"])
        for name, rows in list(kept.items())[:_MOST_OF_A_KIND]:
            if chart.kind == "heatmap":
                yield figures.heatmap(titled(name), rows["row"], rows["column"], rows["value"])
            elif chart.kind == "scatter":
                labelled = {"label": np.full(len(rows["x"]), ""), **rows}
                yield figures.scatter(
                    titled(name), (chart.columns["x"], chart.columns["y"]), _split(labelled, "series")
                )
            elif chart.kind == "network":
                yield figures.network(titled(name), rows["origin"], rows["destination"], rows["value"], self._places)


def _bands(bands: Columns) -> Figure:
    unit = "_pct" if np.isfinite(bands["mean_pct"]).any() else ""
    means: dict[str, dict[str, float]] = defaultdict(dict)
    errors: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    columns = (
        bands[name].tolist() for name in ("scenario", "label", "variable", f"mean{unit}", f"low{unit}", f"high{unit}")
    )
    for scenario, *labels, mean, low, high in zip(*columns, strict=True):
        label = ", ".join(filter(None, labels))
        means[scenario][label] = mean
        errors[scenario][label] = mean - low, high - mean
    return figures.bars(f"Sensitivity: mean{' change in percent' * bool(unit)}, with its 95% band", means, errors)
