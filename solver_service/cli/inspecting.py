"""`solver-service inspect`: how files are understood, and a study to start from."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence

from formulations.contract import Basis, Fault, Finding, Question
from formulations.core.faults import listing
from solver_service.cli import say
from solver_service.inspection import Inspection, inspect_files, study_text, write_study
from solver_service.report.terminal import columns_table, console, printable, table
from solver_service.study import InputError, Study

_SETTINGS = ("sheet", "range", "encoding", "delimiter", "decimal")
_MOST_ROWS = 500


def inspect(arguments: Namespace) -> None:
    """Print what the files hold, doubts first, and with `--write` leave a study of them."""
    # Unless logging is set up, Pyomo prints its warnings to standard output.
    logging.basicConfig(level=logging.WARNING)
    settings = {key: getattr(arguments, key) for key in _SETTINGS if getattr(arguments, key)}
    given = [arguments.file] if isinstance(arguments.file, str) else arguments.file
    files = {os.path.realpath(file): file for file in given}.values()
    try:
        sources = [Study(formulation="", data={"table": {"file": file, **settings}}).data["table"] for file in files]
        # What a plug-in prints must not land in the JSON.
        with contextlib.redirect_stdout(sys.stderr):
            inspection = inspect_files(sources, arguments.formulation)
    except InputError as error:
        # Here the settings are flags, and there is no study for a fault to have a place in.
        messages = (re.sub(f"`({'|'.join(_SETTINGS)})`", r"--\1", fault.message) for fault in error.faults)
        raise InputError(Fault("", message) for message in messages) from None
    written = write_study(inspection, arguments.write) if arguments.write else []
    if arguments.json:
        print(json.dumps(inspection.to_dict() | {"written": list(map(str, written))}))
    else:
        _show(inspection)
    if written:
        first_step = "Answer the questions at its top, then" if inspection.questions else "Next"
        say(f"Wrote {listing(map(str, written))}. {first_step}: solver-service run {written[0]}")


def _show(inspection: Inspection) -> None:
    _print_list("Questions, which the study is refused with until they are answered", map(_asked, inspection.questions))
    _print_list("Assumptions and warnings", inspection.warnings)
    print(printable(f"Read as {inspection.summary}, for the formulation `{inspection.study['formulation']}`.\n"))
    places = (
        (place.file, place.sheet, place.table + ("" if place.is_certain else ", perhaps") or "not used")
        for place in inspection.places
    )
    screen = console()
    screen.print(table("Tables", ("file", "sheet", "table"), places))
    if inspection.reading.findings:
        header = ("table", "items", "read as", "basis", "why")
        screen.print(table("Reading", header, _grouped(inspection.reading.findings)))
    for name, columns in inspection.understood.items():
        screen.print(columns_table(name, columns, most=_MOST_ROWS))
    _print_list(
        "With --formulation, the files can also be read for", (f"{k}: {v}" for k, v in inspection.others.items())
    )
    _print_list(
        "These formulations failed, and were passed over", (f"{k}: {v}" for k, v in inspection.failures.items())
    )
    print("A study to start from:\n")
    print(printable(study_text(inspection.study)))


def _asked(fault: Fault) -> str:
    """The question with the setting that decides it, which may also be a flag of this command."""
    setting = fault.setting if isinstance(fault, Question) and fault.setting else fault.field
    key = setting.rpartition(".")[2]
    flag = f", or here --{key}" if key in _SETTINGS else ""
    return f"{fault.message} [{setting}{flag}]" if setting else fault.message


def _print_list(title: str, entries: Iterable[str]) -> None:
    lines = [f"- {printable(entry)}" for entry in entries]
    if lines:
        print(f"{title}:", *lines, "", sep="\n")


def _grouped(findings: Sequence[Finding]) -> Iterator[tuple[str, ...]]:
    """One row for all the items that are read alike. An assumption's reason has been printed already."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for finding in findings:
        reason = f"See above. [{finding.setting}]" if finding.basis is Basis.ASSUMED else finding.reason
        groups.setdefault((finding.table, finding.read_as, str(finding.basis), reason), []).append(finding.item)
    for (name, *rest), items in groups.items():
        yield name, listing(items, 12), *rest
