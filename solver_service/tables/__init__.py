"""Files as people save them, read into labelled tables. This package knows layouts, and no economics.

Bytes become a `Sheet` of cells (`files`, `delimited`, `workbooks`). On a sheet, a matrix is found by `layout` and
`matrices`, and records by `headers`, `records` and `grids`. The user's settings are applied by `filters`, `combining`,
`joining` and `assembling`. Where a layout is in doubt, the declaration's own arithmetic decides, or the user is asked.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from formulations.core.declarations import RecordsInput
from formulations.core.faults import Fault, InputError, suggestion
from formulations.core.reading import Question
from formulations.core.tables import Table
from solver_service.study import TableSource
from solver_service.study.frames import Frame
from solver_service.study.model import WORKBOOK
from solver_service.tables.assembling import Assembly
from solver_service.tables.found import FoundTable
from solver_service.tables.reader import Declared, Reader

__all__ = ["Declared", "Reader", "read_tables"]


def read_tables(
    inputs: Sequence[Declared],
    sources: Mapping[str, TableSource],
    contents: Mapping[str, bytes | Frame],
    reader: Reader | None = None,
) -> dict[str, FoundTable[Table]]:
    """Read a study's tables, and raise one `InputError` with the faults of them all.

    Args:
        inputs: The formulation's tables. The result is in their order.
        sources: The study's `data`.
        contents: Each file, by its path under `data`, as `Study.contents` gives them.
        reader: One that has opened some of the files already.
    """
    reader = reader or Reader()
    declarations = {table.name: table for table in inputs}
    if WORKBOOK in sources and WORKBOOK not in declarations:
        sources, contents = _with_named_sheets(reader, inputs, sources, contents)
    faults = [
        Fault(f"data.{name}", f"This formulation has no table '{name}'. {suggestion(name, declarations)}")
        for name in sources
        if name not in declarations
    ]
    found: dict[str, FoundTable[Table]] = {}
    # A table that may be a grid comes last, since the others can show what its sides are.
    for declared in sorted(inputs, key=lambda table: isinstance(table, RecordsInput) and bool(table.grids)):
        source = sources.get(declared.name)
        others = {name: one.table for name, one in found.items()}
        try:
            if source and source.file:
                found[declared.name] = reader.read(contents[declared.name], source, declared, others)
            elif source:
                found[declared.name] = Assembly(reader, contents, declared, others).table(source)
            elif declared.required:
                faults.append(_missing(declared))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return {name: found[name] for name in declarations if name in found}


def _missing(declared: Declared) -> Question:
    message = f"The table '{declared.name}' is missing. Add `{declared.name}: FILE`. {declared.description}"
    return Question("data", message, setting=f"data.{declared.name}")


def _with_named_sheets(
    reader: Reader,
    inputs: Sequence[Declared],
    sources: Mapping[str, TableSource],
    contents: Mapping[str, bytes | Frame],
) -> tuple[dict[str, TableSource], dict[str, bytes | Frame]]:
    """The sources and contents, with the workbook replaced by a source for each table that it has a sheet for."""
    book = sources[WORKBOOK]
    if not book.file:
        raise InputError.at(f"data.{WORKBOOK}", "This must be one file. Use `stack` and `join` under a table's name.")
    expanded = {name: source for name, source in sources.items() if name != WORKBOOK}
    files = dict(contents)
    for name, sheet in reader.named_sheets(contents[WORKBOOK], book, inputs).items():
        if name not in expanded:
            expanded[name] = book.model_copy(update={"sheet": sheet})
            files[name] = contents[WORKBOOK]
    return expanded, files
