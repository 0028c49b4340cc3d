"""Showing and saving a stream of results, without holding them all."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from formulations.contract import ResultTable
from solver_service.cli import SOLVED, UNSOLVED, say
from solver_service.report.files import CsvFolder
from solver_service.report.terminal import Digest, console
from solver_service.study import ScenarioResult

_MOST_MESSAGES = 40


def progress_bar() -> Progress:
    """Shown only on a terminal."""
    screen = console(stderr=True)
    columns = TextColumn("Solving"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    return Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal, redirect_stdout=False)


def deliver(
    arguments: Namespace,
    formulation: str,
    declared: Sequence[ResultTable],
    total: int,
    results: Iterable[ScenarioResult],
) -> int:
    """Returns the exit status."""
    digest, solved, count = Digest(declared), 0, 0
    said: set[str] = set()
    with ExitStack() as stack:
        folder = stack.enter_context(CsvFolder(arguments.out, declared)) if arguments.out else None
        bar = stack.enter_context(progress_bar())
        task = bar.add_task("", total=total)
        opening = f'{{"formulation": {json.dumps(formulation)}, "scenarios": ['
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
            if folder:
                folder.add(result)
            if arguments.json:
                sys.stdout.write((opening if count == 1 else ", ") + json.dumps(result.to_dict(), allow_nan=False))
            digest.add(result)
            bar.advance(task)
    if arguments.json:
        print("]}" if count else f"{opening}]}}")
    else:
        console().print(*digest.tables())
    if count < total:
        say(f"{count:,} of {total:,} scenarios have finished. Add --wait for the rest.")
    if arguments.out:
        say(f"Saved the tables in {arguments.out}")
    return SOLVED if solved == total else UNSOLVED
