"""`solver-service inspect`: how a file is understood, and a study to start from."""

from __future__ import annotations

import contextlib
import itertools
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import yaml

from formulations.accounts.input_output.options import TableOptions
from formulations.accounts.input_output.reading import read_economy
from formulations.accounts.input_output.words import EARNINGS, matching
from formulations.accounts.sam.balance import MOST_ACCOUNTS, gaps_beyond_rounding
from formulations.accounts.sam.inference import account_roles
from formulations.contract import Matrix, MatrixInput, Records, RecordsInput, Table
from formulations.core.faults import Fault, listing
from solver_service import engine
from solver_service.report.terminal import console, printable, table
from solver_service.study import InputError, Study, TableSource
from solver_service.study.frames import Frame
from solver_service.tables import Reader
from solver_service.tables.found import FoundTable as Reading

_SETTINGS = ("sheet", "range", "encoding", "delimiter", "decimal")


def inspect(arguments: Namespace) -> None:
    entry = {"file": arguments.file, **{key: getattr(arguments, key) for key in _SETTINGS if getattr(arguments, key)}}
    study = Study(formulation="", data={"table": entry})
    source, content, reader = study.data["table"], study.contents()["table"], Reader()
    try:
        found = (
            _named_tables(reader, content, source)
            or _input_output(reader, content, source, entry)
            or _matrix(reader, content, source, entry)
        )
    except InputError as error:
        if "Set `sheet`" in str(error):
            choices = listing((f"'{name}'" for name in reader.sheet_names(content, source)), 60)
            raise InputError.at("", f"{source.name} has several sheets. Give --sheet with one of {choices}.") from None
        # Here the settings are flags, and there is no study for a fault to have a place in.
        flagged = (re.sub(f"`({'|'.join(_SETTINGS)})`", r"--\1", fault.message) for fault in error.faults)
        raise InputError(Fault("", message) for message in flagged) from None
    print("A study to start from:\n")
    print(printable(yaml.safe_dump(found, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)))


def _show(reading: Reading[Table], what: str) -> None:
    rows = [("sheet", reading.sheet), ("range", reading.range), ("read as", what)]
    rows += [("left out", line) for line in reading.left_out] + [
        ("note", note) for note in reading.notes if "left out" not in note
    ]
    console().print(table(reading.table.source, ("", ""), (row for row in rows if row[1])))


def _named_tables(reader: Reader, content: bytes | Frame, source: TableSource) -> dict[str, Any] | None:
    """A workbook whose sheets are a formulation's tables, or one table that has the columns of a formulation's."""
    formulations = {name: engine.load_formulation(name).inputs for name in engine.formulation_names()}
    for name, inputs in formulations.items():
        sheets = {}
        with contextlib.suppress(InputError):
            sheets = reader.named_sheets(content, source, inputs)
        if (
            len(sheets) > 1
            and not source.sheet
            and all(sheets.get(declared.name) for declared in inputs if declared.required)
        ):
            for declared in inputs:
                if declared.name in sheets:
                    reading = reader.read(content, source.model_copy(update={"sheet": sheets[declared.name]}), declared)
                    _show(reading, f"`{declared.name}`, {_size(reading.table)}")
            return {"formulation": name, "data": source.file}
    fits = list(_record_fits(reader, content, source, formulations))
    if not fits:
        return None
    name, declared, reading = min(fits, key=lambda fit: (len(fit[2].left_out), fit[1].name not in source.name.lower()))
    _show(reading, f"`{declared.name}` of {name}, {_size(reading.table)}")
    others = {other.name: f"{other.name}.csv" for other in formulations[name] if other.required}
    return {
        "formulation": name,
        "data": others | {declared.name: _entry(source.model_dump(exclude_none=True), reading)},
    }


def _record_fits(
    reader: Reader, content: bytes | Frame, source: TableSource, formulations: dict[str, Any]
) -> Iterator[tuple[str, RecordsInput, Reading[Table]]]:
    for name, inputs in formulations.items():
        for declared in inputs:
            if isinstance(declared, RecordsInput) and reader.has_headers(content, source, declared):
                yield name, declared, reader.read(content, source, declared)


def _size(found: Table) -> str:
    return f"{len(found):,} rows" if isinstance(found, Records) else "{:,} rows by {:,} columns".format(*found.shape)


def _entry(entry: dict[str, str], reading: Reading[Table]) -> Any:
    entry = entry | ({"sheet": reading.sheet} if reading.sheet else {})
    return entry if len(entry) > 1 else entry["file"]


def _input_output(reader: Reader, content: bytes | Frame, source: TableSource, entry: dict[str, str]) -> Any:
    """A table with sectors, final demand beside them and value added below. A SAM has every label on both sides."""
    try:
        reading = reader.read(content, source, MatrixInput("table", "", whole=True))
        economy, _ = read_economy({"table": reading.table}, TableOptions())
    except InputError:
        return None
    if not (len(economy.final_demand.columns) and economy.is_value_added.any() and len(economy.sectors) > 1):
        return None
    if not matching(economy.primary.rows, EARNINGS).any():
        return None
    _show(reading, f"an input-output table of {len(economy.sectors):,} sectors")
    uses, costs = economy.final_demand, economy.primary
    lines = [(uses.columns.name(k), "final demand", total) for k, total in enumerate(uses.values.sum(axis=0).tolist())]
    for k, total in enumerate(costs.values.sum(axis=1).tolist()):
        role = "value added" if economy.is_value_added[k] else "other cost" if economy.counted[k] else "total or memo"
        lines.append((costs.rows.name(k), role, total))
    satellites = economy.satellites
    lines += [
        (satellites.rows.name(k), "satellite", total) for k, total in enumerate(satellites.values.sum(axis=1).tolist())
    ]
    console().print(table("Beside the sectors", ("label", "role", "total"), lines))
    print(printable("".join(f"{note}\n\n" for note in economy.notes)), end="")
    return {"formulation": "input_output", "data": {"table": _entry(entry, reading)}}


def _matrix(reader: Reader, content: bytes | Frame, source: TableSource, entry: dict[str, str]) -> dict[str, Any]:
    try:
        reading = reader.read(content, source, MatrixInput("sam", "", square=True, missing_is_zero=True))
    except InputError as error:
        if "several sheets" in str(error):
            raise
        reading = reader.read(content, source, MatrixInput("table", ""))
    matrix = reading.table
    assert isinstance(matrix, Matrix)
    total = f"grand total {matrix.cell_values.sum():,.6f}".rstrip("0").rstrip(".")
    is_square = matrix.rows == matrix.columns
    _show(
        reading, f"a square table of {len(matrix.rows)} accounts, {total}" if is_square else f"{_size(matrix)}, {total}"
    )
    data = _entry(entry, reading)
    values = matrix.dense() if is_square and len(matrix.rows) <= MOST_ACCOUNTS else None
    # No SAM is this far from balance, while the flows between sectors usually are.
    if is_square and (values is None or np.abs(values.sum(0) - values.sum(1)).sum() > 0.1 * np.abs(values).sum()):
        print("Rows and columns are far from equal, so this is taken for flows between sectors. Add `output`.\n")
        return {"formulation": "input_output", "data": {"flows": data, "output": "output.csv"}}
    if not is_square:
        print("If this is a supply or a use table, give the pair to `input_output` as `supply` and `use` instead.\n")
        return {
            "formulation": "balance",
            "data": {"prior": data, "row_totals": "row_totals.csv", "column_totals": "column_totals.csv"},
        }

    assert values is not None
    roles = None
    try:
        roles = account_roles(matrix, None).roles
    except InputError as error:
        print(printable(error.faults[0].message), end="\n\n")
    receipts, payments = values.sum(axis=1), values.sum(axis=0)
    gaps = np.where(np.abs(receipts - payments) > 1e-12 * np.abs(values).sum(axis=1), receipts - payments, 0.0)
    rows = zip(
        matrix.rows,
        roles or itertools.repeat("", len(gaps)),
        receipts.tolist(),
        payments.tolist(),
        gaps.tolist(),
        strict=True,
    )
    console().print(table("Accounts", ("account", "role", "receipts", "payments", "imbalance"), rows))
    off = len(gaps_beyond_rounding(values))
    print(f"{off} accounts are out of balance beyond rounding.\n" if off else "The accounts balance.\n")
    return {
        "formulation": "cge",
        "data": {"sam": data, **({} if roles else {"accounts": "accounts.csv"})},
        **({"options": {"balance": "cross_entropy"}} if off else {}),
        "scenarios": {"dearer-imports": {"shocks": [{"target": "world_import_price", "scale": 1.1}]}},
    }
