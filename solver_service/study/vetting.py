"""Holding an outcome to its formulation's declaration, so that `solved` and `feasible` are earned."""

from __future__ import annotations

import cmath
import math
import numbers
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.contract import Columns, Formulation, Outcome, ResultTable, Termination
from formulations.core.tables import Floats, texts

_WIRE_TYPES: dict[str, Any] = {"f": np.float64, "i": np.int64, "u": np.int64, "b": bool}
_WIRE_DTYPES = frozenset(map(np.dtype, (*_WIRE_TYPES.values(), object)))

# Text is scanned in strips of this many cells, so that no copy of a large column is made.
_STRIP = 1 << 14
_MOST_LABELS_NAMED = 4
_MOST_LABEL_CHARACTERS = 60


class _UnearnedError(Exception):
    """What is wrong with an outcome, and what its formulation's author can do about it."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}, so the answer is withheld. The formulation's author should {remedy}.")


class Vetter:
    """Vets the outcomes of one formulation. Not thread-safe."""

    def __init__(self, formulation: Formulation[Any]) -> None:
        self._formulation = formulation
        self._declared = {table.name: table for table in formulation.results}
        # Scenarios share their columns of labels, and scanning those again would add a tenth to a quick solve.
        self._known_text: dict[tuple[str, str], weakref.ref[NDArray[Any]]] = {}

    def vetted(self, outcome: Outcome) -> Outcome:
        """The outcome if it keeps to the declaration, or else a failure that names its first fault.

        A solution's columns come back in the four types that cross the wire, so that local and remote results are the
        same. An outcome without a solution claims nothing, and is returned as it is.
        """
        if not outcome.termination.has_solution:
            return outcome
        try:
            self._vet_figures(outcome)
            tables = {name: self._vetted_table(name, columns) for name, columns in outcome.tables.items()}
        except _UnearnedError as error:
            return replace(
                outcome, termination=Termination.FAILED, message=str(error), objective=None, bound=None, tables={}
            )
        return replace(outcome, tables=tables)

    def _vet_figures(self, outcome: Outcome) -> None:
        if outcome.objective is not None and not math.isfinite(outcome.objective):
            raise _UnearnedError(f"The objective is {_spelled(outcome.objective)}", "give a finite number, or None")
        # An infinite bound is true of any plan: it says that nothing has been proved.
        if outcome.bound is not None and math.isnan(outcome.bound):
            raise _UnearnedError("The bound is NaN", "give None where no bound is proved")
        for name, error in outcome.checks.items():
            if math.isnan(error):
                raise _UnearnedError(f"The check `{name}` is NaN", "mend it, or leave it out where it does not apply")
            if math.isinf(error) and name not in self._formulation.infinite_checks:
                raise _UnearnedError(f"The check `{name}` is infinite", "mend it, or list it in `infinite_checks`")

    def _vetted_table(self, name: str, given: Mapping[str, Any]) -> Columns:
        declared = self._declared.get(name)
        if declared is None:
            if not self._formulation.open_tables:
                raise _UnearnedError(
                    f"The result table `{name}` is not declared", "add it to `results`, or set `open_tables`"
                )
            declared = ResultTable(name, "", ())
        table = {title: _as_array(name, title, cells) for title, cells in given.items()}
        _vet_lengths(name, table)
        for title, cells in table.items():
            if cells.dtype.kind == "f":
                _vet_numbers(declared, table, title, cells)
            elif cells.dtype.kind == "O" and not self._is_text(name, title, cells):
                table[title] = _vetted_objects(declared, table, title)
        return table

    def _is_text(self, table: str, title: str, cells: NDArray[Any]) -> bool:
        known = self._known_text.get((table, title))
        if known is not None and known() is cells:
            return True
        try:
            for start in range(0, len(cells), _STRIP):
                # Joining is the quickest test that every cell is a string.
                "".join(cells[start : start + _STRIP].tolist())
        except TypeError:
            return False
        self._known_text[table, title] = weakref.ref(cells)
        return True


def _as_array(table: str, title: str, cells: Any) -> NDArray[Any]:
    if type(cells) is np.ndarray and cells.ndim == 1 and cells.dtype in _WIRE_DTYPES:
        return cells
    try:
        array = np.asarray(cells)
    except ValueError:
        array = None
    if array is None or array.ndim != 1:
        raise _UnearnedError(
            f"In the result table `{table}`, column `{title}` is not a flat list of cells", "give one cell for each row"
        )
    if array.dtype.kind == "U" and not all(math.isfinite(_stand_in(cell)) for cell in cells):
        # Beside text, NumPy has turned NaN into the word "nan".
        return np.array(cells, dtype=object)
    return array.astype(_WIRE_TYPES.get(array.dtype.kind, object), copy=False)


def _vet_lengths(name: str, table: Columns) -> None:
    if len(set(map(len, table.values()))) <= 1:
        return
    shortest = min(table, key=lambda title: len(table[title]))
    longest = max(table, key=lambda title: len(table[title]))
    raise _UnearnedError(
        f"In the result table `{name}`, column `{shortest}` has no row {len(table[shortest]) + 1:,}, though column "
        f"`{longest}` has {len(table[longest]):,} rows",
        "give every column the same length",
    )


def _vet_numbers(declared: ResultTable, table: Columns, title: str, values: Floats) -> None:
    may_be_blank = title in declared.may_be_blank
    may_be_infinite = title in declared.may_be_infinite
    if may_be_blank and may_be_infinite:
        return
    if may_be_blank:
        allowed = ~np.isinf(values)
    elif may_be_infinite:
        allowed = ~np.isnan(values)
    else:
        allowed = np.isfinite(values)
    if np.count_nonzero(allowed) == len(values):
        return
    row = int(allowed.argmin())
    permission = "may_be_blank" if math.isnan(values[row]) else "may_be_infinite"
    raise _UnearnedError(
        f"In the result table `{declared.name}`, column `{title}` is {_spelled(table[title][row])} in "
        f"{_row_name(table, row)}",
        f"mend the calculation, or if this is meant, list the column in the `{permission}` of its `ResultTable`",
    )


def _vetted_objects(declared: ResultTable, table: Columns, title: str) -> NDArray[Any]:
    """A column of Python objects that are not all text. Blanks that it may have take their usual form."""
    cells = table[title].tolist()
    stand_ins = np.array([_stand_in(cell) for cell in cells], dtype=float)
    _vet_numbers(declared, table, title, stand_ins)
    if np.isfinite(stand_ins).all():
        return table[title]
    is_blank = np.isnan(stand_ins)
    filled = table[title][~is_blank]
    if all(isinstance(cell, numbers.Real) for cell in filled):
        stand_ins[~is_blank] = filled
        return stand_ins
    return texts(["" if blank else str(cell) for cell, blank in zip(cells, is_blank, strict=True)])


def _stand_in(cell: Any) -> float:
    """NaN for any kind of missing value, infinity for an infinite number, and zero for all else."""
    if isinstance(cell, str):
        return 0.0
    # Names spare importing pandas for its two missing values.
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return math.nan
    if not isinstance(cell, numbers.Number) or isinstance(cell, numbers.Rational):
        return 0.0
    number = complex(cell)  # type: ignore[call-overload]
    if cmath.isnan(number):
        return math.nan
    return math.inf if cmath.isinf(number) else 0.0


def _spelled(cell: Any) -> str:
    if math.isinf(_stand_in(cell)):
        return "infinite"
    return "NaN" if isinstance(cell, numbers.Number) else "blank"


def _row_name(table: Columns, row: int) -> str:
    """The row's number, counted from 1, with its first few labels."""
    labels = [
        f"{title} '{cells[row][:_MOST_LABEL_CHARACTERS]}'"
        for title, cells in table.items()
        if isinstance(cells[row], str) and cells[row]
    ]
    if not labels:
        return f"row {row + 1:,}"
    return f"row {row + 1:,} ({', '.join(labels[:_MOST_LABELS_NAMED])})"
