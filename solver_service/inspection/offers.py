"""A user's files and sheets, as formulations are shown them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from formulations.contract import Fault, InputError, Matrix, MatrixInput, Records, RecordsInput
from formulations.core.faults import listing
from solver_service.study import Study, TableSource
from solver_service.study.frames import Frame
from solver_service.tables import Reader
from solver_service.tables.headers import find_header
from solver_service.tables.limits import EmptySheetError
from solver_service.tables.sheet import Sheet

_TITLE_ROWS = 4
_TITLE_CELLS = 3
# A wider row heads the columns of a matrix, whatever its corner says.
_WIDEST_HEADER = 40


@dataclass(eq=False)
class FileOffer:
    """One file or sheet. It is the `Offer` of the contract, and remembers what it was read as.

    Attributes:
        settings: The file, with its sheet and whatever else the user has stated.
        is_one_of_many: It is one of several sheets, among which the user has not chosen.
    """

    reader: Reader
    content: bytes | Frame
    settings: TableSource
    cells: Sheet
    is_one_of_many: bool = False
    _matrices: dict[tuple[object, ...], Matrix | None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The sheet's name, or the file's without its ending. A workbook of one sheet goes by the file's."""
        if self.is_one_of_many and self.settings.sheet:
            return self.settings.sheet
        return PurePath(self.settings.name).stem

    @property
    def source(self) -> str:
        """The file and sheet, as messages name them."""
        return self.cells.source

    @property
    def title(self) -> str:
        """The first text in its first rows, with a line for each cell."""
        rows = np.flatnonzero(self.cells.filled.any(axis=1))[:_TITLE_ROWS].tolist()
        lines = (self.cells.texts(row, np.flatnonzero(self.cells.textual[row])[:1]) for row in rows)
        return "\n".join([text for line in lines for text in line][:_TITLE_CELLS])

    def matrix(self, declared: MatrixInput) -> Matrix | None:
        """The matrix that it holds, with zero in any unreadable cell, or None if it has not that shape."""
        key = (declared.square, declared.whole, declared.unknown_cells, declared.evidence)
        if key not in self._matrices:
            self._matrices[key] = None
            with contextlib.suppress(InputError):
                self._matrices[key] = self.reader.find_matrix(self.content, self.settings, declared).table
        return self._matrices[key]

    def records(self, declared: RecordsInput) -> Records | None:
        """The records that it holds, or None if they cannot be read as they stand."""
        try:
            table = self.reader.read(self.content, self.settings, declared).table
        except InputError:
            return None
        return table if isinstance(table, Records) else None

    def columns_found(self, declared: RecordsInput) -> frozenset[str]:
        """The declared columns that its header names."""
        row, found = find_header(self.cells, declared)
        return frozenset(found if self.cells.filled[row].sum() <= _WIDEST_HEADER else ())


def open_offers(reader: Reader, sources: Sequence[TableSource]) -> tuple[list[FileOffer], list[Fault]]:
    """An offer for each file and each shown sheet, and the faults of those that cannot be opened.

    A file that does not exist is a mistake in the request, and raises `InputError`.
    """
    contents = Study(formulation="", data={str(k): source for k, source in enumerate(sources)}).contents()
    offers = []
    faults: list[Fault] = []
    for source, content in zip(sources, contents.values(), strict=True):
        try:
            sheets: Sequence[str | None] = reader.shown_sheets(content, source)
        except InputError as error:
            faults += error.faults
            continue
        if not sheets and any(other is not source for other in sources):
            # Among several files, `sheet` is meant for the workbooks.
            source = source.model_copy(update={"sheet": None})
        if source.sheet or not sheets:
            sheets = [source.sheet]
        for sheet in sheets:
            settings = source.model_copy(update={"sheet": sheet})
            try:
                offers.append(FileOffer(reader, content, settings, reader.cells(content, settings), len(sheets) > 1))
            except EmptySheetError as error:
                # Workbooks come with spare sheets, which need no remark.
                faults += error.faults if len(sheets) == 1 else ()
            except InputError as error:
                faults += error.faults
    if not offers and not faults:
        faults.append(Fault("", f"{listing(source.name for source in sources)}: every sheet is empty."))
    return offers, faults
