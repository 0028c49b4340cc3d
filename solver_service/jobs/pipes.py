"""Messages between a worker process and its supervisor: a JSON header, then blobs. Nothing is pickled."""

from __future__ import annotations

import json
import struct
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

BASE_KEY = "base"
"""Fetches the base scenario's result, or nothing if it has none yet."""

BUFFER_BYTES = 1 << 20

TURN_SECONDS = 0.1
"""A worker starts no further scenario of its task after this long."""


class Message(NamedTuple):
    header: dict[str, Any]
    blobs: Sequence[bytes] = ()


def send(pipe: IO[bytes], header: dict[str, Any], blobs: Sequence[bytes] = (), *, flush: bool = True) -> None:
    head = json.dumps([header, [len(blob) for blob in blobs]]).encode()
    pipe.write(struct.pack("<I", len(head)) + head)
    pipe.writelines(blobs)
    if flush:
        pipe.flush()


def receive(pipe: IO[bytes]) -> Message | None:
    """None once the other end has gone."""

    def exactly(size: int) -> bytes:
        content = pipe.read(size)
        if len(content) < size:
            raise EOFError
        return content

    try:
        header, sizes = json.loads(exactly(struct.unpack("<I", exactly(4))[0]))
        return Message(header, [exactly(size) for size in sizes])
    except (EOFError, OSError):
        return None
