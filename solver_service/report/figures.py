"""Plotly figures, as plain JSON, for each kind of chart. Each shows a bounded number of marks, and says if it chose."""

from __future__ import annotations

import html
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.core.tables import Columns

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#555555", "#B8A800")
MOST_PANELS = 12
_MOST_BARS = 20
_MOST_SIDE = 60
_MOST_LINKS = 150

Curves = Mapping[str, Mapping[str, tuple[Sequence[Any], Sequence[float]]]]
"""By panel and series, the x and y of its points."""


@dataclass(frozen=True)
class Figure:
    title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    note: str = ""


def text(label: object, most: int = 42) -> str:
    """Plotly reads some HTML in labels, so it is escaped. The isolates keep right-to-left text in its own order."""
    plain = str(label)
    plain = plain if len(plain) <= most else f"{plain[: most - 13]}…{plain[-12:]}"
    return f"\u2068{html.escape(plain, quote=False)}\u2069"


def _numbers(values: Iterable[Any]) -> list[Any]:
    return [
        value if not isinstance(value, float) else float(f"{value:.7g}") if math.isfinite(value) else None
        for value in values
    ]


def _categories(labels: Sequence[str], **more: Any) -> dict[str, Any]:
    """Labels are ticks on an axis of positions, so that none is taken for a number or a date, or merged when cut."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": list(map(text, labels)),
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
        **more,
    }


def bars(
    title: str,
    series: Mapping[str, Mapping[str, float]],
    errors: Mapping[str, Mapping[str, tuple[float, float]]] | None = None,
) -> Figure:
    labels = list(dict.fromkeys(label for values in series.values() for label in values))
    note, count = "", len(labels)
    if count > 12:
        extreme = {
            label: max((np.nan_to_num(values.get(label, 0.0)) for values in series.values()), key=abs)
            for label in labels
        }
        labels.sort(key=lambda label: -extreme[label])
    if count > _MOST_BARS:
        labels = labels[: _MOST_BARS // 2] + labels[-_MOST_BARS // 2 :]
        note = f"The {_MOST_BARS // 2} highest and lowest of {count:,}."
    traces = []
    for name, values in series.items():
        lengths = _numbers(values.get(label, math.nan) for label in labels)
        trace: dict[str, Any] = {
            "type": "bar",
            "orientation": "h",
            "name": text(name),
            "x": lengths,
            "y": list(range(len(labels))),
        }
        if errors:
            below, above = (_numbers(errors[name].get(label, (0.0, 0.0))[side] for label in labels) for side in (0, 1))
            trace["error_x"] = {"array": above, "arrayminus": below, "symmetric": False, "color": "#222"}
        traces.append(trace)
    height = 90 + len(labels) * (12 + 9 * len(series))
    return Figure(
        title,
        traces,
        {"yaxis": _categories(labels, autorange="reversed"), "height": height, "showlegend": list(series) != ["base"]},
        note,
    )


def lines(title: str, panels: Curves, x_title: str = "", *, points: bool = False) -> Figure:
    names = list(panels)[:MOST_PANELS]
    every = list(dict.fromkeys(series for name in names for series in panels[name]))
    shown, across = every[: len(COLOURS)], min(len(names), 3)
    down = -(-len(names) // across)
    layout: dict[str, Any] = {
        "height": 80 + down * (200 if across > 1 else 300),
        "annotations": [],
        "showlegend": len(every) > 1,
    }
    layout["grid"] = {"rows": down, "columns": across, "pattern": "independent", "ygap": 0.35, "xgap": 0.2}
    traces, listed = [], set()
    for number, name in enumerate(names, 1):
        axis = str(number) * (number > 1)
        layout[f"xaxis{axis}"] = {
            "title": {"text": text(x_title) if number > len(names) - across else ""},
            "automargin": True,
        }
        layout[f"yaxis{axis}"] = {"automargin": True, "exponentformat": "e"}
        place = {
            "xref": f"x{axis} domain",
            "yref": f"y{axis} domain",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "xanchor": "left",
        }
        layout["annotations"].append({"text": text(name), "showarrow": False, **place})
        for series in (series for series in shown if series in panels[name]):
            x, y = panels[name][series]
            traces.append(
                {
                    "type": "scatter",
                    "mode": "markers" if points else "lines" if len(x) > 12 else "lines+markers",
                    "x": [text(one) if isinstance(one, str) else one for one in x],
                    "y": _numbers(np.round(y, 11).tolist()),
                    "xaxis": f"x{axis}",
                    "yaxis": f"y{axis}",
                    "name": text(series),
                    "legendgroup": str(shown.index(series)),
                    "showlegend": series not in listed,
                    "marker": {"color": COLOURS[shown.index(series)], "size": 5},
                }
            )
            listed.add(series)
    notes = [
        f"The first {len(kept)} of {len(whole):,} {what}."
        for kept, whole, what in ((names, panels, "panels"), (shown, every, "series"))
        if len(kept) < len(whole)
    ]
    return Figure(title, traces, layout, " ".join(notes))


def heatmap(title: str, rows: Any, columns: Any, values: Any) -> Figure:
    sides, places, kept, notes = [], [], np.ones(len(values), dtype=bool), []
    for what, cells in (("rows", rows), ("columns", columns)):
        numbering: dict[str, int] = {}
        codes = np.fromiter(
            (numbering.setdefault(label, len(numbering)) for label in cells.tolist()), np.intp, len(cells)
        )
        chosen = np.sort(np.argsort(-np.bincount(codes, np.abs(np.nan_to_num(values))), kind="stable")[:_MOST_SIDE])
        if len(numbering) > _MOST_SIDE:
            notes.append(f"The {_MOST_SIDE} {what} with the largest values, of {len(numbering):,}.")
        labels = list(numbering)
        sides.append([labels[k] for k in chosen])
        places.append(np.searchsorted(chosen, codes))
        kept &= np.isin(codes, chosen)
    grid = np.full((len(sides[0]), len(sides[1])), np.nan)
    grid[places[0][kept], places[1][kept]] = values[kept]
    scale = [[0, COLOURS[3]], [0.5, "#f7f7f7"], [1, COLOURS[0]]]
    trace = {
        "type": "heatmap",
        "z": [_numbers(row) for row in grid.tolist()],
        "zmid": 0,
        "colorscale": scale,
        "xgap": 1,
        "ygap": 1,
    }
    font = {"tickfont": {"size": 9 if max(grid.shape) > 30 else 12}}
    layout = {
        "xaxis": _categories(sides[1], **font),
        "yaxis": _categories(sides[0], autorange="reversed", **font),
        "height": 200 + max(13 * len(grid), 160),
    }
    return Figure(title, [trace], layout, " ".join(notes))


def scatter(title: str, titles: tuple[str, str], series: Mapping[str, Columns]) -> Figure:
    """Of many points, the outermost are labelled, and the rest on hover."""
    points = np.concatenate([np.column_stack([one["x"], one["y"]]) for one in series.values()]).astype(float)
    centre, spread = np.nanmean(points, axis=0), np.nanstd(points, axis=0) + 1e-300
    far = np.sort(np.nan_to_num(np.hypot(*((points - centre) / spread).T)))[-12:][0]
    traces = []
    for name, one in series.items():
        distance = np.hypot((one["x"] - centre[0]) / spread[0], (one["y"] - centre[1]) / spread[1])
        traces.append(
            {
                "type": "scatter",
                "mode": "markers+text",
                "name": text(name),
                "x": _numbers(one["x"].tolist()),
                "y": _numbers(one["y"].tolist()),
                "text": [
                    text(label, 28) if away >= far * (1 - 1e-9) else ""
                    for label, away in zip(one["label"], distance, strict=True)
                ],
                "hovertext": [text(label, 80) for label in one["label"]],
                "textposition": "top center",
                "cliponaxis": False,
                "marker": {"size": 9 if len(points) < 60 else 6},
            }
        )
    layout: dict[str, Any] = {
        f"{axis}axis": {"title": {"text": text(name)}, "automargin": True}
        for axis, name in zip("xy", titles, strict=True)
    }
    if np.allclose(centre, 1):
        # Indexes whose mean is 1 divide into quadrants there.
        rule = {"type": "line", "line": {"color": "#888", "width": 1, "dash": "dot"}}
        layout["shapes"] = [
            rule | {"x0": 1, "x1": 1, "yref": "paper", "y0": 0, "y1": 1},
            rule | {"y0": 1, "y1": 1, "xref": "paper", "x0": 0, "x1": 1},
        ]
    return Figure(title, traces, layout | {"height": 460, "showlegend": len(series) > 1})


def network(
    title: str, origins: Any, destinations: Any, values: Any, places: Mapping[str, tuple[float, float]]
) -> Figure:
    """A map if every site has its longitude and latitude in `places`, and a flow diagram if not."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for *lane, value in zip(origins.tolist(), destinations.tolist(), values.tolist(), strict=True):
        totals[lane[0], lane[1]] += value
    mapped = all(site in places for lane in totals for site in lane)
    lanes = sorted(totals, key=lambda lane: -totals[lane])[: _MOST_LINKS * 20 if mapped else _MOST_LINKS // 2]
    note = f"The {len(lanes):,} largest of {len(totals):,} lanes." if len(lanes) < len(totals) else ""
    sites = {site: k for k, site in enumerate(dict.fromkeys(site for lane in lanes for site in lane))}
    if not mapped:
        link = {
            "source": [sites[a] for a, _ in lanes],
            "target": [sites[b] for _, b in lanes],
            "value": _numbers(map(totals.get, lanes)),
        }
        trace = {
            "type": "sankey",
            "node": {"label": list(map(text, sites)), "color": COLOURS[0], "pad": 8},
            "link": link | {"color": "#0072B244"},
        }
        return Figure(title, [trace], {"height": min(280 + 12 * len(sites), 1100)}, note)
    traces: list[dict[str, Any]] = []
    for width in range(1, 7):
        own = [lane for lane in lanes if math.ceil(6 * totals[lane] / totals[lanes[0]]) == width]
        x, y = ([end for a, b in own for end in (places[a][k], places[b][k], None)] for k in (0, 1))
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "x": x,
                "y": y,
                "line": {"width": width, "color": "#0072B277"},
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    senders = {origin for origin, _ in lanes}
    for name, ships, size, colour in (("only receives", False, 7, COLOURS[6]), ("ships", True, 13, COLOURS[1])):
        own_sites = [site for site in sites if (site in senders) == ships]
        x, y = (_numbers(places[site][k] for site in own_sites) for k in (0, 1))
        mode = "markers+text" if len(own_sites) <= 25 else "markers"
        marker = {"size": size, "color": colour, "symbol": "square" if ships else "circle"}
        traces.append(
            {
                "type": "scatter",
                "mode": mode,
                "name": name,
                "x": x,
                "y": y,
                "text": list(map(text, own_sites)),
                "textposition": "top center",
                "marker": marker,
            }
        )
    stretch = 1 / max(math.cos(math.radians(np.mean([places[site][1] for site in sites]))), 0.1)
    axes = {
        "xaxis": {"title": {"text": "longitude"}, "zeroline": False},
        "yaxis": {"title": {"text": "latitude"}, "scaleanchor": "x", "scaleratio": stretch},
    }
    return Figure(title, traces, axes | {"height": 620}, f"{note} A line's width follows its flow.".strip())
