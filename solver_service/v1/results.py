"""Scenario results and tables, to and from messages."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from formulations.core.tables import Columns, texts
from solver_service.study import Limit, ScenarioResult, Termination
from solver_service.study.origins import Draw, Origin, SweptValue
from solver_service.v1 import solver_service_pb2 as pb

PART_BYTES = 1 << 20

_KINDS = {"f": "numbers", "i": "integers", "b": "flags"}
_TYPES = {"numbers": np.float64, "integers": np.int64, "flags": bool}

# A prepared model hands out the same read-only arrays, of labels and base values, for every scenario. Keeping the array
# keeps its id from being reused.
_encoded: dict[tuple[str, int], tuple[Any, bytes]] = {}
_MOST_ENCODED = 200


def _field(number: int, *content: bytes) -> bytes:
    """A length-delimited field. Building messages would copy each column four times, which rivals solving it."""
    head, size = bytearray([number << 3 | 2]), sum(map(len, content))
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    head.append(size)
    return b"".join((head, *content))


def _cells(values: Any) -> bytes:
    kind = values.dtype.kind
    if kind == "f":
        doubles = _field(pb.NumberCells.VALUES_FIELD_NUMBER, values.astype("<f8", copy=False).tobytes())
        return _field(pb.Column.NUMBERS_FIELD_NUMBER, doubles)
    cells = values.tolist()
    if kind == "i":
        return pb.Column(integers=pb.IntegerCells(values=cells)).SerializeToString()
    if kind == "b":
        return pb.Column(flags=pb.FlagCells(values=cells)).SerializeToString()
    labels = {label: code for code, label in enumerate(dict.fromkeys(cells))}
    text = pb.TextCells(labels=map(str, labels), codes=map(labels.__getitem__, cells))
    return pb.Column(text=text).SerializeToString()


def _column(title: str, values: Any) -> bytes:
    shared = not values.flags.writeable
    if shared and (known := _encoded.get((title, id(values)))):
        return known[1]
    encoded = _field(pb.Table.COLUMNS_FIELD_NUMBER, _field(pb.Column.NAME_FIELD_NUMBER, title.encode()), _cells(values))
    if shared:
        if len(_encoded) >= _MOST_ENCODED:
            _encoded.clear()
        _encoded[title, id(values)] = values, encoded
    return encoded


def _table(name: str, columns: Columns) -> list[bytes]:
    return [_field(pb.Table.NAME_FIELD_NUMBER, name.encode()), *(_column(*column) for column in columns.items())]


def table_message(name: str, columns: Columns) -> pb.Table:
    return pb.Table.FromString(b"".join(_table(name, columns)))


def _pieces(name: str, columns: Columns) -> Iterable[bytes]:
    """The table as a result's field, halved until each piece fits in a part."""
    rows = len(next(iter(columns.values()), ()))
    if rows * len(columns) <= PART_BYTES // 4:
        table = _field(pb.ScenarioResult.TABLES_FIELD_NUMBER, *_table(name, columns))
        if len(table) <= PART_BYTES or rows < 2:
            yield table
            return
    for half in (slice(rows // 2), slice(rows // 2, None)):
        yield from _pieces(name, {title: values[half] for title, values in columns.items()})


def _origin_message(origin: Origin) -> pb.Origin:
    message = pb.Origin(group=origin.group)
    for swept in origin.point:
        message.point.add(key=swept.key, value=swept.value)
    if draw := origin.draw:
        message.draw.CopyFrom(pb.Draw(method=draw.method, number=draw.number, count=draw.count))
    return message


def _origin_from(message: pb.Origin) -> Origin:
    """A message that was never set gives an empty origin, which `ScenarioResult` replaces by a guess from its name."""
    draw = None
    if message.HasField("draw"):
        draw = Draw(message.draw.method, message.draw.number, message.draw.count)
    return Origin(message.group, tuple(SweptValue(swept.key, swept.value) for swept in message.point), draw)


def result_parts(result: ScenarioResult) -> list[bytes]:
    """Serialised `ScenarioResult` parts of about `PART_BYTES` each."""
    head = pb.ScenarioResult(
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
        origin=_origin_message(result.origin),
    )
    parts, used = [[head.SerializeToString()]], 0
    for name, columns in result.columns.items():
        for table in _pieces(name, columns):
            if used and used + len(table) > PART_BYTES:
                parts.append([])
                used = 0
            parts[-1].append(table)
            used += len(table)
    return [b"".join(fields) for fields in parts]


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
        _origin_from(first.origin),
    )
