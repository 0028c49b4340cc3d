"""Scenarios from a CSV file with one shock on each row."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import Any

from formulations.core.faults import Faults, InputError
from formulations.core.labels import name_key
from solver_service.study.text import UndecodableError, decode

_OPERATIONS = ("set", "scale", "add")
_NEEDED = "`scenario`, `target`, and one or more of `set`, `scale` and `add`"
_MOST_FAULTS = 200


def read_shocks(content: bytes, name: str) -> dict[str, Any]:
    """Rows that share a `scenario` apply in order. Other columns are `start` and keys of `where`, and may be blank."""
    try:
        text, _ = decode(content)
    except UndecodableError as error:
        raise InputError.at("scenarios", f"{name}: {error}. Save it as CSV in UTF-8.") from None
    first = next((line for line in text[: 1 << 20].splitlines() if "target" in line.lower()), "")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first.count), strict=True)
    scenarios: dict[str, Any] = {}
    header, problems = list[str](), list[str]()
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not header:
                keys = list(map(name_key, cells))
                header = keys if {"scenario", "target"} <= {*keys} and {*keys} & {*_OPERATIONS} else []
                if len({*header} - {""}) < len(header) - header.count(""):
                    problems.append(f"line {reader.line_num}: two columns have the same header. Remove one.")
            elif any(cells) and len(problems) < _MOST_FAULTS:
                try:
                    scenario, shock = _shock(header, cells)
                    scenarios.setdefault(scenario, {"shocks": []})["shocks"].append(shock)
                except ValueError as error:
                    problems.append(f"line {reader.line_num}: {error}")
    except csv.Error:
        problems.append(f"line {reader.line_num}: a quote is misplaced or never closed. Correct it.")
    if not header:
        raise InputError.at("scenarios", f"{name}: no row holds the headers {_NEEDED}. Add them.")
    with Faults() as faults:
        for problem in problems:
            faults.add("scenarios", f"{name}, {problem}")
    return scenarios


def _shock(header: list[str], cells: list[str]) -> tuple[str, dict[str, Any]]:
    if any(cell and (k >= len(header) or not header[k]) for k, cell in enumerate(cells)):
        raise ValueError("a cell has no header. If a comma has split a cell, quote that cell.")
    given = {key: cell for key, cell in zip(header, cells, strict=False) if cell}
    operations = [key for key in _OPERATIONS if key in given]
    if len(operations) != 1 or not {"scenario", "target"} <= given.keys():
        raise ValueError("fill in `scenario`, `target`, and exactly one of `set`, `scale` and `add`.")
    change = {"target": given.pop("target"), operations[0]: _number(given.pop(operations[0]))}
    if "start" in given:
        change["start"] = _number(given.pop("start"))
    return given.pop("scenario"), change | {"where": given}


def _number(text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"'{text}' could be read two ways. Use a decimal point, and no thousands separator.")
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{text[:40]}' is not a number. Type one, such as 1.1.")
    return value
