"""Showing and saving a stream of results, without holding them all."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from solver_service.cli import SOLVED, UNSOLVED, say
from solver_service.report.digest import Digest
from solver_service.report.terminal import console, digest_tables
from solver_service.study import InputError, ScenarioResult
from solver_service.study.reports import Description
from solver_service.study.result import table_records

_MOST_MESSAGES = 40


def progress_bar() -> Progress:
    """Shown only on a terminal."""
    screen = console(stderr=True)
    columns = TextColumn("Solving"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    return Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal, redirect_stdout=False)


def deliver(arguments: Namespace, description: Description, total: int, results: Iterable[ScenarioResult]) -> int:
    """Returns the exit status."""
    digest, saver, solved, count = Digest(description), None, 0, 0
    said: set[str] = set()
    with ExitStack() as stack:
        if arguments.parquet and not arguments.out:
            raise InputError.at("", "--parquet needs --out DIR.")
        if arguments.out:
            from solver_service.saving import Saver

            saver = stack.enter_context(Saver(arguments.out, description, parquet=arguments.parquet))
            digest = saver.digest
        bar = stack.enter_context(progress_bar())
        task = bar.add_task("", total=total)
        opening = f'{{"formulation": {json.dumps(description.name)}, "scenarios": ['
        for count, result in enumerate(results, 1):
            solved += result.termination.has_solution
            lines = {warning: f"warning: {result.name}: {warning}" for warning in result.warnings}
            if result.message:
                lines[result.name] = f"{result.name}: {result.termination}: {result.message}"
            for key, line in lines.items():
                if key not in said and len(said) <= _MOST_MESSAGES:
                    said.add(key)
                    say(
                        line
                        if len(said) <= _MOST_MESSAGES
                        else "More messages are in the results: use --out or --json."
                    )
            (saver or digest).add(result)
            if arguments.json:
                sys.stdout.write((opening if count == 1 else ", ") + json.dumps(result.to_dict(), allow_nan=False))
            bar.advance(task)
    if arguments.json:
        summary = digest.sensitivity.table()
        extra = f', "sensitivity": {json.dumps(table_records(summary), allow_nan=False)}' if summary else ""
        print(f"{'' if count else opening}]{extra}}}")
    else:
        console().print(*digest_tables(digest))
    if count < total:
        say(f"{count:,} of {total:,} scenarios have finished. Add --wait for the rest.")
    if arguments.out:
        say(f"Saved the tables in {arguments.out}. Open {arguments.out / 'report.html'} for the report.")
    return SOLVED if solved == total else UNSOLVED
