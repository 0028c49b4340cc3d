"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from __future__ import annotations

import importlib.util
import io
import os
import sys
from collections.abc import Sequence

from solver_service.cli.arguments import parser

SOLVED, UNSOLVED, INVALID, UNREACHABLE, INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    # Labels may hold any character, whatever the terminal's encoding.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    arguments = parser().parse_args(argv)

    from solver_service.study import InputError, JobNotFoundError, ServiceError

    if not (getattr(arguments, "server", None) or importlib.util.find_spec("solver_service.engine")):
        remedy = (
            "Give --server HOST:PORT" if hasattr(arguments, "server") else "For this, install solver-service instead"
        )
        return _fail(f"Only the client is installed. {remedy}.", INVALID)
    module, _, command = arguments.handler.partition(".")
    try:
        status = getattr(importlib.import_module(f"solver_service.cli.{module}"), command)(arguments)
        sys.stdout.flush()
    except (InputError, JobNotFoundError) as error:
        return _fail(error, INVALID)
    except ServiceError as error:
        return _fail(error, INVALID if error.code == "NOT_FOUND" else UNREACHABLE)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:
        # Python flushes again on exit, which would print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return UNSOLVED
    except OSError as error:
        return _fail(f"Cannot write {error.filename or 'the output'}: {error.strerror}.", INVALID)
    return status or SOLVED


def say(message: object) -> None:
    """Print a message to standard error."""
    from solver_service.report.terminal import printable

    print(printable(str(message)), file=sys.stderr)


def _fail(error: object, status: int) -> int:
    say(f"error: {error}")
    return status
