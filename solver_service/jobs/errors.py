"""Why the job service turns a request down."""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager


class RefusalError(Exception):
    """`code` is the name of the gRPC status that fits."""

    code = "INTERNAL"


class NotFoundError(RefusalError):
    code = "NOT_FOUND"


class ConflictError(RefusalError):
    code = "ALREADY_EXISTS"


class ExhaustedError(RefusalError):
    code = "RESOURCE_EXHAUSTED"


class UnavailableError(RefusalError):
    code = "UNAVAILABLE"


class StateDirectoryError(Exception):
    """The state directory cannot be used."""


@contextmanager
def writing() -> Iterator[None]:
    """Turn a write that the disk refuses into a refusal that says so."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        no_room = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        if no_room or code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            problem = "The server's disk is full or cannot be written. Nothing stored was lost."
            raise ExhaustedError(f"{problem} Delete old jobs or free some space, then try again.") from error
        raise
