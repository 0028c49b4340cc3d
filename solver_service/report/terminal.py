"""Results and descriptions as terminal tables. Users' text is printed as text, never as markup or control codes."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from formulations.contract import RecordsInput, ResultTable
from formulations.tables import Columns
from solver_service.study import ScenarioResult
from solver_service.study.reports import Description
from solver_service.study.result import table_rows

_MOST_LISTED = 30
_MOST_COMPARED = 6
_MOST_ROWS = 45


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 160
    return screen


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:,.2f}" if 1e4 <= abs(value) < 1e15 else f"{value + 0.0:.6g}"
    return "" if value is None else printable(str(value))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], numeric: Iterable[int] = ()) -> Table:
    lines, right = list(rows), set(numeric)
    shown = Table(
        title=Text(printable(title), "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        min_width=len(title),
    )
    for position, name in enumerate(header):
        is_number = position in right or any(type(line[position]) in (float, int) for line in lines)
        shown.add_column(Text(printable(name)), justify="right" if is_number else "left", overflow="fold")
    for line in lines:
        shown.add_row(*(Text(_cell(value)) for value in line))
    return shown


def columns_table(title: str, columns: Columns, most: int | None = _MOST_ROWS) -> Table:
    count = len(next(iter(columns.values()), ()))
    cut = f" (first {most} of {count:,} rows)" if most and count > most else ""
    return table(title + cut, list(columns), table_rows({name: values[:most] for name, values in columns.items()}))


class Digest:
    """Keeps what a screen can show of a stream of results."""

    def __init__(self, declared: Sequence[ResultTable]) -> None:
        self._headlines = [table.name for table in declared if table.headline]
        self._lines: list[Sequence[Any]] = []
        self._shown: dict[str, Mapping[str, Columns]] = {}
        self._ends: Counter[str] = Counter()

    def add(self, result: ScenarioResult) -> None:
        self._ends[result.termination] += 1
        if len(self._lines) < _MOST_LISTED:
            residual = result.checks.get("max_residual")
            numbers = result.objective, result.bound, None if residual is None else f"{residual:.0e}"
            self._lines.append((result.name, result.termination, result.limit, result.solver, *numbers))
        if result.columns and len(self._shown) <= _MOST_COMPARED:
            self._shown[result.name] = {
                name: result.columns[name] for name in self._headlines if name in result.columns
            }

    def tables(self) -> Iterator[Table | Text]:
        header = ("scenario", "termination", "limit", "solver", "objective", "bound", "residual")
        used = [k for k in range(len(header)) if any(line[k] not in (None, "") for line in self._lines)]
        yield table("Scenarios", [header[k] for k in used], ([line[k] for k in used] for line in self._lines))
        for name in self._headlines:
            found = {scenario: tables[name] for scenario, tables in self._shown.items() if name in tables}
            if found and {"base", "value", "change_pct"} <= set(next(iter(found.values()))):
                yield _comparison(name, found)
            else:
                yield from (columns_table(f"{name}: {scenario}", found[scenario], 20) for scenario in list(found)[:3])
        yield Text(", ".join(f"{count:,} {end}" for end, count in self._ends.items()) + ".")


def _comparison(name: str, found: Mapping[str, Columns]) -> Table:
    """One column for each scenario: the change in percent, or where the base is zero the value itself."""
    first = next(iter(found.values()))
    keys = [key for key in first if key not in ("base", "value", "change_pct")]
    changes = {}
    for scenario, columns in found.items():
        if scenario != "base":
            rows = table_rows({key: columns[key] for key in (*keys, "value", "change_pct")})
            changes[scenario] = {tuple(labels): _change(value, change) for *labels, value, change in rows}
    lines = [
        (*labels, base, *(change.get(tuple(labels), "") for change in changes.values()))
        for *labels, base in table_rows({key: first[key] for key in (*keys, "base")})
    ]
    lines = [line for line in lines if any(line[len(keys) :])]
    title = f"{name}: change from the base" if changes else name
    numeric = range(len(keys), len(keys) + 1 + len(changes))
    return table(title, [*keys, "base", *changes], itertools.islice(lines, _MOST_ROWS), numeric)


def _change(value: float | None, change: float | None) -> str:
    if change is not None:
        return f"{round(change, 2) + 0.0:+.2f}%"
    return f"{value:+,.4g}" if value and abs(value) > 1e-9 else ""


def description_tables(description: Description) -> Iterator[Table | Text]:
    yield Text(f"{description.name}: {description.summary}\n")
    inputs = []
    for declared in description.inputs:
        columns = declared.columns if isinstance(declared, RecordsInput) else ()
        layout = ", ".join(column.name if column.required else f"[{column.name}]" for column in columns) or "matrix"
        details = "".join(f"\n{column.name}: {column.description}" for column in columns if column.description)
        inputs.append((declared.name, declared.required, layout, declared.description + details))
    yield table("Data", ("table", "required", "columns", "meaning"), inputs)
    yield table("Options", ("option", "values", "meaning"), option_rows(description.options))
    if description.targets:
        targets = ((target.name, ", ".join(target.dimensions), target.description) for target in description.targets)
        yield table("Shock targets", ("target", "where", "meaning"), targets)
    results = ((result.name, ", ".join(result.columns), result.description) for result in description.results)
    yield table("Results", ("table", "columns", "meaning"), results)
    yield Text(f"Solvers: {', '.join(description.solvers)}")


def option_rows(
    schema: Mapping[str, Any], model: Mapping[str, Any] | None = None, path: str = ""
) -> Iterator[tuple[str, str, str]]:
    """Each option's dotted name, its choices and default, and its meaning."""
    for name, option in (model or schema).get("properties", {}).items():
        variants = [option, *option.get("anyOf", ())]
        variants += [variant["items"] for variant in variants if isinstance(variant.get("items"), dict)]
        targets = [schema["$defs"][variant["$ref"].rpartition("/")[2]] for variant in variants if "$ref" in variant]
        choices = [str(choice) for variant in (*variants, *targets) for choice in variant.get("enum", ())]
        default = option.get("default")
        values = ", ".join(choices) + (
            f" (default {default})" if isinstance(default, str | int | float) and default != "" else ""
        )
        meaning = option.get("description") or next((target.get("description", "") for target in targets), "")
        yield path + name, values.strip(), " ".join(meaning.split())
        for target in targets:
            yield from option_rows(schema, target, f"{path}{name}.")
