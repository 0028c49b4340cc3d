"""A change to a parameter or to an input table, and the entries that it selects."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from formulations.core.faults import Faults, InputError, suggestion
from formulations.core.labels import LabelIndex
from formulations.core.tables import Floats, Mask, Matrix, Records, Table

Operation = Literal["set", "scale", "add"]


class Dimension(Protocol):
    """The labels that a key of `where` chooses from."""

    @property
    def labels(self) -> Sequence[str]: ...

    def require(self, label: str, *, kind: str, field: str) -> int: ...


@dataclass(frozen=True)
class Shock:
    """`field` is the shock's path in the study, for messages."""

    target: str
    operation: Operation
    value: float
    where: Mapping[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    field: str = "shock"
    path: Mapping[int, float] = dataclasses.field(default_factory=dict)
    """By year or period, the share in force. Only a formulation that is `timed` is given one."""
    share: float = 1.0

    def at(self, time: int) -> Shock:
        """The shock as it stands then: nothing before its path, linear along it, and constant after it."""
        if not self.path:
            return self
        times = sorted(self.path)
        share = np.interp(time, times, [self.path[one] for one in times], left=0.0)
        return dataclasses.replace(self, share=float(share), path={})

    def applied(self, values: Floats, selected: Mask) -> Floats:
        """A copy of `values` with the selected entries changed."""
        with np.errstate(over="ignore", invalid="ignore"):
            whole: Any = self.value
            if self.operation != "set":
                whole = values * self.value if self.operation == "scale" else values + self.value
            return np.where(selected, whole if self.share == 1 else values + self.share * (whole - values), values)

    def select_each(self, dimensions: Mapping[str, Dimension]) -> list[Mask]:
        """For each dimension in turn, the labels that `where` picks: all of them if it does not name the dimension."""
        masks = {
            name: (np.zeros if name in self.where else np.ones)(len(one.labels), bool)
            for name, one in dimensions.items()
        }
        with Faults() as faults:
            for name, labels in self.where.items():
                field = f"{self.field}.where.{name}"
                if name not in dimensions:
                    remedy = suggestion(name, dimensions) if dimensions else "It is one number: leave `where` out."
                    faults.add(field, f"'{self.target}' has no dimension '{name}'. {remedy}")
                    continue
                for label in labels:
                    with faults.gather():
                        masks[name][dimensions[name].require(label, kind=name, field=field)] = True
        return list(masks.values())

    def select(self, dimensions: Mapping[str, Dimension]) -> Mask:
        """The entries that `where` picks in an array with one axis for each dimension."""
        selected = np.array(True)
        for mask in self.select_each(dimensions):
            selected = np.logical_and.outer(selected, mask)
        return selected


def shocked_table(table: Table, column: str, shock: Shock) -> Table:
    """An input table after a shock to one of its numeric columns. A matrix has the one column `value`."""
    return _shocked_matrix(table, shock) if isinstance(table, Matrix) else _shocked_records(table, column, shock)


def _shocked_matrix(matrix: Matrix, shock: Shock) -> Matrix:
    rows, columns = shock.select_each({"row": LabelIndex(matrix.rows), "column": LabelIndex(matrix.columns)})
    width = len(matrix.columns)
    held = matrix.cell_rows * width + matrix.cell_columns
    cells, values = held, matrix.cell_values
    # Only cells named by both labels can leave zero, so that a loose `where` cannot fill a sparse table.
    if shock.operation != "scale" and len(shock.where) == 2:
        cells = np.union1d(held, np.add.outer(np.flatnonzero(rows) * width, np.flatnonzero(columns)))
        values = np.zeros(len(cells))
        values[np.searchsorted(cells, held)] = matrix.cell_values
    selected = rows[cells // width] & columns[cells % width]
    values = _checked(shock, values, selected)
    kept = values != 0
    changed = matrix.with_cells(cells[kept] // width, cells[kept] % width, values[kept])
    return changed if matrix.lists_cells else dataclasses.replace(changed, held=changed.dense())


def _shocked_records(records: Records, column: str, shock: Shock) -> Records:
    keys = {name: values for name, values in records.columns.items() if values.dtype == object}
    labels = {name: list(dict.fromkeys(filter(None, values))) for name, values in keys.items()}
    masks = shock.select_each({name: LabelIndex(distinct) for name, distinct in labels.items()})
    selected = np.ones(len(records), dtype=bool)
    for name, mask in zip(keys, masks, strict=True):
        if name in shock.where:
            picked = {label for label, chosen in zip(labels[name], mask, strict=True) if chosen}
            selected &= np.fromiter((label in picked for label in keys[name]), bool, len(records))
    return dataclasses.replace(records, columns={**records.columns, column: _checked(shock, records[column], selected)})


def _checked(shock: Shock, values: Floats, selected: Mask) -> Floats:
    if not selected.any():
        raise InputError.at(f"{shock.field}.where", f"This matches no entry of '{shock.target}'. Widen it.")
    if shock.operation != "set" and np.isnan(values[selected]).all():
        raise InputError.at(shock.field, f"The chosen entries of '{shock.target}' are blank. Use `set`.")
    shocked = shock.applied(values, selected)
    if np.isinf(shocked).any():
        raise InputError.at(shock.field, f"This takes '{shock.target}' past the largest number. Make it smaller.")
    return shocked
