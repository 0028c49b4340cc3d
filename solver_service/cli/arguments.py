"""The commands and their flags."""

from __future__ import annotations

import argparse
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

DEFAULT_SERVER = "127.0.0.1:50051"

_EPILOG = """exit status: 0 every scenario has a solution; 1 some have none; 2 invalid input or usage;
3 server unreachable or refusing.
 Server and connection flags can be set as environment variables: --state-dir is SOLVER_SERVICE_STATE_DIR."""


def _between(kind: Callable[[str], float], least: float, most: float = math.inf) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) <= most:
            raise argparse.ArgumentTypeError(
                f"must be {f'from {least} to {most}' if most < math.inf else f'at least {least}'}"
            )
        return kind(text)

    return number


def size(text: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)i?b?", text.lower())
    if not found:
        raise argparse.ArgumentTypeError("must be a size such as 500M or 2G")
    return int(float(found[1]) * 1024 ** " kmgt".index(found[2] or " "))


def _setting(command: Any, flag: str, description: str, default: Any = None, **options: Any) -> None:
    """A flag whose default comes from the environment."""
    value = os.environ.get("SOLVER_SERVICE_" + flag.lstrip("-").replace("-", "_").upper()) or default
    if options.get("action") == "store_true":
        value = str(value).lower() in ("1", "true", "yes")
    command.add_argument(
        flag, default=value, help=description + (f" (default {default})" if default else ""), **options
    )


def _connection(command: argparse.ArgumentParser, *, optional: bool) -> None:
    group = command.add_argument_group("server")
    if optional:
        group.add_argument("--server", metavar="HOST:PORT", help="use this server instead of this process")
    else:
        _setting(group, "--server", "the server's address", DEFAULT_SERVER, metavar="HOST:PORT")
    _setting(group, "--token", "your team's token; the environment keeps it out of process lists")
    _setting(group, "--tls", "connect with TLS", action="store_true")
    _setting(group, "--tls-ca", "connect with TLS, trusting these certificates", metavar="FILE")
    _setting(group, "--client-cert", "your certificate, for mutual TLS", metavar="FILE")
    _setting(group, "--client-key", "its key", metavar="FILE")
    _setting(group, "--allow-insecure", "send the token to another machine without TLS", action="store_true")


def _output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", type=Path, metavar="DIR", help="save CSV files, a workbook and a report in this folder"
    )
    command.add_argument("--parquet", action="store_true", help="save Parquet files there too")
    command.add_argument("--json", action="store_true", help="print the results as JSON")


def _state(command: Any) -> None:
    home = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state") / "solver-service"
    _setting(
        command,
        "--state-dir",
        "where jobs and data are kept",
        str(home),
        type=lambda text: Path(text).expanduser(),
        metavar="DIR",
    )


def _serve(command: argparse.ArgumentParser) -> None:
    port = _between(int, 0, 65535)
    _setting(command, "--host", "the address to listen on", "127.0.0.1")
    _setting(command, "--port", "the port; 0 picks a free one", "50051", type=port)
    _state(command)
    _setting(
        command,
        "--workers",
        "scenarios solved at once (default: one per core, up to 8; with --dask, its threads, at least 8)",
        type=_between(int, 1, 4096),
        metavar="N",
    )
    _setting(command, "--dask", "solve on the Dask cluster with this scheduler", metavar="ADDRESS")
    _setting(command, "--worker-memory", "replace a worker that grows past this", type=size, metavar="SIZE")
    _setting(
        command, "--drain-seconds", "time for running scenarios on SIGTERM", "20", type=_between(float, 0), metavar="S"
    )
    _setting(
        command, "--retention-days", "delete jobs this long after they end", type=_between(float, 1e-6), metavar="D"
    )
    _setting(command, "--max-queued", "waiting scenarios for each team", "1000000", type=_between(int, 1), metavar="N")
    _setting(command, "--max-storage", "data and results for each team", "100G", type=size, metavar="SIZE")
    _setting(command, "--max-upload", "the largest file", "1G", type=size, metavar="SIZE")
    _setting(command, "--tls-cert", "the server's PEM certificate chain", type=Path, metavar="FILE")
    _setting(command, "--tls-key", "its key", type=Path, metavar="FILE")
    _setting(command, "--tls-client-ca", "ask clients for certificates signed by these", type=Path, metavar="FILE")
    _setting(command, "--allow-insecure", "listen beyond loopback without TLS and tokens", action="store_true")
    _setting(command, "--metrics-host", "the address of the metrics page", "127.0.0.1")
    _setting(command, "--metrics-port", "serve Prometheus metrics on this port", type=port, metavar="PORT")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="solver-service", description="Solve economic and planning models.", epilog=_EPILOG
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(group: Any, name: str, handler: str, description: str, *positional: str) -> argparse.ArgumentParser:
        made = group.add_parser(name, help=description, description=description)
        made.set_defaults(handler=handler)
        for argument in positional:
            made.add_argument(argument, metavar=argument.upper())
        return made

    run = command(commands, "run", "solving.run", "solve a study", "study")
    _output(run)
    _connection(run, optional=True)
    _connection(
        command(commands, "check", "solving.check", "read and check a study without solving it", "study"), optional=True
    )
    export = command(
        commands, "export", "solving.export", "write a linear model as a .lp or .mps file", "study", "file"
    )
    export.add_argument("--scenario", default="base", help="the scenario to write (default base)")
    inspect = command(
        commands, "inspect", "inspecting.inspect", "show how files are understood, and a study to start from"
    )
    inspect.add_argument("file", nargs="+", metavar="FILE", help="one or more files of one study")
    inspect.add_argument("--json", action="store_true", help="print JSON")
    inspect.add_argument(
        "--write", type=Path, metavar="DIR", help="leave the study there, with its reading as tables to edit"
    )
    inspect.add_argument("--formulation", metavar="NAME", help="read the files for this formulation alone")
    for flag in ("--sheet", "--range", "--encoding", "--delimiter", "--decimal"):
        inspect.add_argument(flag, help="as in a study's data entry")
    init = command(commands, "init", "examples.init", "copy an example study into a folder, or list the examples")
    init.add_argument("example", nargs="?", metavar="EXAMPLE")
    init.add_argument("folder", nargs="?", type=Path, metavar="DIR")
    _connection(command(commands, "formulations", "solving.formulations", "list the formulations"), optional=True)
    _connection(
        command(commands, "describe", "solving.describe", "show a formulation's tables and options", "name"),
        optional=True,
    )
    _serve(command(commands, "serve", "serving.serve", "run a server"))
    _state(command(commands, "backup", "serving.backup", "copy a state directory, even while it is served", "folder"))
    _connection(command(commands, "health", "jobs.health", "exit with 0 if a server is serving"), optional=False)
    submit = command(commands, "submit", "jobs.submit", "queue a study on a server, and print the job's id", "study")
    submit.add_argument("--request-id", help="submitting again with this id returns the same job")
    _connection(submit, optional=False)

    jobs = commands.add_parser("jobs", help="follow and manage jobs").add_subparsers(required=True, metavar="ACTION")
    for made in (
        command(jobs, "list", "jobs.list_jobs", "list jobs, newest first"),
        command(jobs, "show", "jobs.show", "show a job's state", "id"),
        command(jobs, "watch", "jobs.watch", "follow a job until it ends", "id"),
        command(jobs, "cancel", "jobs.cancel", "stop a job, keeping what has finished", "id"),
    ):
        made.add_argument("--json", action="store_true", help="print JSON")
        _connection(made, optional=False)
    _connection(command(jobs, "delete", "jobs.delete", "remove a job and its results", "id"), optional=False)
    results = command(jobs, "results", "jobs.results", "fetch a job's results", "id")
    results.add_argument("--wait", action="store_true", help="wait until the job ends")
    _output(results)
    _connection(results, optional=False)

    tokens = commands.add_parser("tokens", help="manage a server's tokens").add_subparsers(
        required=True, metavar="ACTION"
    )
    _state(command(tokens, "create", "serving.create_token", "make a token for a team, and print it once", "team"))
    _state(command(tokens, "list", "serving.list_tokens", "list the tokens' ids and teams"))
    _state(command(tokens, "revoke", "serving.revoke_token", "revoke a token, given it or its id", "token"))
    return top


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import packages_distributions, version

        name = packages_distributions().get("solver_service", ["solver-service"])[0]
        print(name, version(name))
        parser.exit()
