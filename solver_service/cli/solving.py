"""The commands that work the same in this process and on a server."""

from __future__ import annotations

import logging
from argparse import Namespace
from typing import Any

from solver_service.cli import say
from solver_service.cli.output import deliver
from solver_service.report.terminal import columns_table, console, description_tables, table
from solver_service.study import InputError


def _client(arguments: Namespace) -> Any:
    from solver_service.cli.jobs import connect

    return connect(arguments)


def _engine() -> Any:
    from solver_service import engine

    # Unless logging is set up, Pyomo prints its warnings to standard output, among the results.
    logging.basicConfig(level=logging.WARNING)
    return engine


def run(arguments: Namespace) -> int:
    if arguments.server:
        from solver_service.cli.jobs import fetch

        with _client(arguments) as client, client.submit(arguments.study).temporary() as job:
            return fetch(arguments, client, job, wait=True)
    opened, validation = _engine().open_study(arguments.study)
    return deliver(arguments, _engine().describe(opened.study.formulation), validation.scenario_count, opened)


def check(arguments: Namespace) -> None:
    if arguments.server:
        with _client(arguments) as client:
            validation = client.check(arguments.study)
    else:
        _, validation = _engine().open_study(arguments.study)
    for warning in validation.warnings:
        say(f"warning: {warning}")
    filled = {name: columns for name, columns in validation.tables.items() if any(map(len, columns.values()))}
    console().print(*(columns_table(name, columns, most=500) for name, columns in filled.items()))
    count = validation.scenario_count
    print(f"The study is valid, with {count:,} scenario{'s' * (count > 1)}.")


def formulations(arguments: Namespace) -> None:
    if arguments.server:
        with _client(arguments) as client:
            rows = [(one.name, one.summary) for one in client.formulations()]
    else:
        rows = [(name, _engine().load_formulation(name).summary) for name in _engine().formulation_names()]
    console().print(table("Formulations", ("name", "summary"), rows))


def describe(arguments: Namespace) -> None:
    if arguments.server:
        with _client(arguments) as client:
            description = client.describe(arguments.name)
    else:
        description = _engine().describe(arguments.name)
    console().print(*description_tables(description))


def export(arguments: Namespace) -> None:
    if not arguments.file.lower().endswith((".lp", ".mps")):
        raise InputError.at("", f"The name {arguments.file} must end in .lp or .mps.")
    opened, _ = _engine().open_study(arguments.study)
    model = opened.algebra(arguments.scenario)
    import pyomo.environ  # noqa: F401  (It registers the writers.)

    model.write(arguments.file, arguments.file.rpartition(".")[2].lower(), io_options={"symbolic_solver_labels": True})
    say(f"Wrote {arguments.file}")
