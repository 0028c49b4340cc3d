"""The file in which a whole result is saved, to be loaded again.

Format 1: the line `solver-service result 1`, then records. A record is a kind byte, a little-endian 32-bit length, and
a message: `F` the formulation's description, `P` a part of a scenario, `L` a scenario's last part, `E` the end.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from google.protobuf.message import DecodeError

from solver_service.study import InputError, Result, ScenarioResult
from solver_service.study.reports import Description
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.reports import description_from, description_message
from solver_service.v1.results import result_from, result_parts

FILE_NAME = "result.ssr"
_MAGIC, _VERSION = b"solver-service result ", b"1\n"
_RECORD = struct.Struct("<cI")


class ArchiveWriter:
    def __init__(self, file: IO[bytes], description: Description) -> None:
        self._file = file
        file.write(_MAGIC + _VERSION)
        self._write(b"F", description_message(description).SerializeToString())

    def _write(self, kind: bytes, content: bytes) -> None:
        self._file.write(_RECORD.pack(kind, len(content)) + content)

    def add(self, result: ScenarioResult) -> None:
        *parts, last = result_parts(result)
        for part in parts:
            self._write(b"P", part)
        self._write(b"L", last)

    def finish(self) -> None:
        self._write(b"E", b"")


def _records(file: IO[bytes]) -> Iterator[tuple[bytes, bytes]]:
    while True:
        kind, size = _RECORD.unpack(file.read(_RECORD.size))
        if kind == b"E":
            return
        yield kind, file.read(size)


def read_archive(path: Path) -> Result:
    try:
        with path.open("rb") as file:
            if (first := file.readline(100)) != _MAGIC + _VERSION:
                newer = "was saved by a newer solver-service. Upgrade this one"
                raise InputError.at("", f"{path} {newer if first.startswith(_MAGIC) else 'is not a saved result'}.")
            records, scenarios, parts = _records(file), [], []
            description = description_from(pb.Formulation.FromString(next(records)[1]))
            for kind, content in records:
                parts.append(pb.ScenarioResult.FromString(content))
                if kind == b"L":
                    scenarios.append(result_from(parts))
                    parts = []
    except OSError as error:
        raise InputError.at("", f"Cannot read {path}: {error.strerror}. Give the folder that `--out` wrote.") from None
    except (struct.error, DecodeError, StopIteration, KeyError, IndexError):
        raise InputError.at("", f"{path} is cut short or damaged. Save the result again.") from None
    return Result(description.name, scenarios, description)
