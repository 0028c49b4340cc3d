"""Scenario results and tables, to and from messages."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from formulations.tables import Columns, texts
from solver_service.study import Limit, ScenarioResult, Termination
from solver_service.v1 import solver_service_pb2 as pb

PART_BYTES = 1 << 20

_KINDS = {"f": "numbers", "i": "integers", "b": "flags"}
_TYPES = {"numbers": np.float64, "integers": np.int64, "flags": bool}

# A prepared model hands out the same label arrays for every scenario. Keeping the array keeps its id from being reused.
_encoded: dict[int, tuple[Any, bytes]] = {}
_MOST_ENCODED = 200


def _text_cells(column: Any) -> bytes:
    known = _encoded.get(id(column))
    if known and not column.flags.writeable:
        return known[1]
    cells = column.tolist()
    labels = {label: code for code, label in enumerate(dict.fromkeys(cells))}
    encoded = pb.TextCells(labels=map(str, labels), codes=map(labels.__getitem__, cells)).SerializeToString()
    if not column.flags.writeable:
        if len(_encoded) >= _MOST_ENCODED:
            _encoded.clear()
        _encoded[id(column)] = column, encoded
    return encoded


def _packed(column: Any) -> bytes:
    """`NumberCells` on the wire: the field's tag, its length, and the doubles as they lie in memory."""
    head, size = bytearray(b"\n"), column.nbytes
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    head.append(size)
    return bytes(head) + column.astype("<f8", copy=False).tobytes()


def table_message(name: str, columns: Columns) -> pb.Table:
    table = pb.Table(name=name)
    for title, values in columns.items():
        column = table.columns.add(name=title)
        cells = getattr(column, _KINDS.get(values.dtype.kind, "text"))
        cells.SetInParent()
        if values.dtype.kind in "ib":
            cells.values.extend(values.tolist())
        else:
            cells.MergeFromString(_packed(values) if values.dtype.kind == "f" else _text_cells(values))
    return table


def _pieces(name: str, columns: Columns) -> Iterable[tuple[pb.Table, int]]:
    """The table, halved until each piece fits in a part."""
    rows = len(next(iter(columns.values()), ()))
    if rows * len(columns) <= PART_BYTES // 4:
        table = table_message(name, columns)
        if (size := table.ByteSize()) <= PART_BYTES or rows < 2:
            yield table, size
            return
    for half in (slice(rows // 2), slice(rows // 2, None)):
        yield from _pieces(name, {title: values[half] for title, values in columns.items()})


def result_parts(result: ScenarioResult) -> list[bytes]:
    """Serialised `ScenarioResult` parts of about `PART_BYTES` each."""
    part = pb.ScenarioResult(
        name=result.name,
        termination=f"TERMINATION_{result.termination.name}",
        limit=f"LIMIT_{result.limit.name}" if result.limit else None,
        message=result.message,
        objective=result.objective,
        bound=result.bound,
        solver=result.solver,
        solver_version=result.solver_version,
        checks=result.checks,
        warnings=result.warnings,
        provenance_json=json.dumps(result.provenance) if result.provenance else "",
    )
    parts, used = [], 0
    for name, columns in result.columns.items():
        for table, size in _pieces(name, columns):
            if used and used + size > PART_BYTES:
                parts.append(part.SerializeToString())
                part, used = pb.ScenarioResult(), 0
            part.tables.append(table)
            used += size
    return [*parts, part.SerializeToString()]


def tables_from(messages: Iterable[pb.Table]) -> Mapping[str, Columns]:
    pieces: dict[str, dict[str, list[Any]]] = {}
    for table in messages:
        columns = pieces.setdefault(table.name, {})
        for column in table.columns:
            kind = column.WhichOneof("cells") or "text"
            if kind == "text":
                cells = texts(column.text.labels[:])[np.array(column.text.codes[:], np.intp)]
            elif kind == "numbers" and (count := len(column.numbers.values)):
                cells = np.frombuffer(column.numbers.SerializeToString()[-8 * count :], "<f8")
            else:
                cells = np.array(getattr(column, kind).values[:], _TYPES[kind])
            columns.setdefault(column.name, []).append(cells)
    return {
        name: {title: np.concatenate(cells) for title, cells in columns.items()} for name, columns in pieces.items()
    }


def result_from(parts: Sequence[pb.ScenarioResult]) -> ScenarioResult:
    first = parts[0]
    return ScenarioResult(
        first.name,
        Termination[pb.Termination.Name(first.termination).removeprefix("TERMINATION_")],
        Limit[pb.Limit.Name(first.limit).removeprefix("LIMIT_")] if first.limit else None,
        first.message,
        first.objective if first.HasField("objective") else None,
        first.bound if first.HasField("bound") else None,
        first.solver,
        first.solver_version,
        dict(sorted(first.checks.items())),
        list(first.warnings),
        tables_from(table for part in parts for table in part.tables),
        json.loads(first.provenance_json) if first.provenance_json else {},
    )
