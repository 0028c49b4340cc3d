"""Checking a source's settings against the table that it is to give, before any file is opened."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from formulations.core.declarations import MatrixInput, RecordsInput
from formulations.core.faults import Faults, suggestion
from solver_service.study import TableSource
from solver_service.tables.cell_lists import as_records


def check_settings(source: TableSource, path: str, declared: MatrixInput | RecordsInput) -> None:
    """Raise `InputError` for every setting, of the source at this path or of its parts, that cannot apply."""
    with Faults() as faults:
        field = f"data.{path}"
        can_pair = isinstance(declared, MatrixInput) and (declared.square or (declared.whole and declared.evidence))
        if source.pair and not can_pair:
            faults.add(f"{field}.pair", f"The rows of `{declared.name}` do not pair with its columns. Leave it out.")
        elif source.pair and path != declared.name:
            faults.add(
                f"{field}.pair", "Rows pair with columns in the whole table. Move this beside `stack` or `join`."
            )
        if isinstance(declared, MatrixInput) and not source.file and "value" in source.fill:
            faults.add(f"{field}.fill", "The cells that no part of a matrix has are zero. Give `fill` to a part.")
        _check_names(source, field, declared if isinstance(declared, RecordsInput) else as_records(declared), faults)
        for key, parts in (("stack", source.stack), ("join", source.join)):
            for position, part in enumerate(parts):
                with faults.gather():
                    check_settings(part, f"{path}.{key}[{position}]", declared)


def _check_names(source: TableSource, field: str, declared: RecordsInput, faults: Faults) -> None:
    grid = source.grid
    sides = [*grid.rows, *grid.columns] if grid else []
    in_grid = [*sides, grid.value] if grid else []
    for name, count in Counter(in_grid).items():
        if count > 1:
            faults.add(f"{field}.grid", f"'{name}' is named twice. Give each part of the grid its own column.")
    if declared.open:
        return
    kinds = {column.name: column.kind for column in declared.columns}
    summed = source.sum if isinstance(source.sum, list) else []
    named: dict[str, Iterable[str]] = {
        "columns": source.columns,
        "fill": source.fill,
        "scale": source.scale,
        "sum": summed,
        "grid": in_grid,
    }
    for setting, names in named.items():
        for name in names:
            if name not in kinds:
                remedy = suggestion(name, kinds)
                if setting == "columns" and source.columns[name] in kinds:
                    remedy = f"Our name comes first, and the file's header second: `{source.columns[name]}: {name}`."
                faults.add(f"{field}.{setting}", f"`{declared.name}` has no column '{name}'. {remedy}")
            elif setting in ("scale", "sum") and kinds[name] != "number":
                faults.add(f"{field}.{setting}", f"'{name}' is not a column of numbers. Leave it out.")
            elif setting == "grid" and name in sides and kinds[name] != "text":
                faults.add(f"{field}.grid", f"'{name}' is not a column of labels, so it can only be the `value`.")
