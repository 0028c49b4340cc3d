"""A table that is put together from several files by `stack` and `join`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from formulations.core.declarations import MatrixInput
from formulations.core.faults import Faults
from formulations.core.tables import Records, Table
from solver_service.study import TableSource
from solver_service.study.frames import Frame
from solver_service.tables.cell_lists import as_records, matrix_from_records
from solver_service.tables.combining import completed, stacked, with_settings
from solver_service.tables.found import FoundTable, Remarks
from solver_service.tables.joining import check_same_rows, joined
from solver_service.tables.limits import check_records
from solver_service.tables.reader import Declared, Reader, naming
from solver_service.tables.records import Draft
from solver_service.tables.settings import check_settings


class Assembly:
    """Puts one table together. A matrix is put together as a list of its cells.

    Args:
        reader: Opens the files.
        contents: Each file, by its path under `data`.
        declared: The table.
        others: The study's other tables, which may show what the sides of a grid are.
    """

    def __init__(
        self, reader: Reader, contents: Mapping[str, bytes | Frame], declared: Declared, others: Mapping[str, Table]
    ) -> None:
        self._reader = reader
        self._contents = contents
        self._declared = declared
        self._as_records = as_records(declared) if isinstance(declared, MatrixInput) else declared
        self._others = others
        self._remarks = Remarks(declared.name)
        self._drafts: dict[tuple[object, ...], Draft] = {}

    def table(self, source: TableSource) -> FoundTable[Table]:
        """The whole, checked table, or an `InputError` with the faults of all its parts."""
        declared = self._declared
        check_settings(source, declared.name, declared)
        records = self._draft(source, declared.name, ()).build()
        if isinstance(declared, MatrixInput):
            return self._remarks.about(matrix_from_records(records, source, declared, self._remarks))
        return self._remarks.about(completed(records, declared))

    def _draft(self, source: TableSource, path: str, supplied: Sequence[str]) -> Draft:
        """The source's records after its own settings. They are built now only if that is how to learn their number."""
        supplied = [*supplied, *source.fill]
        if source.file:
            draft = self._file(source, path, supplied)
        elif source.stack or isinstance(self._declared, MatrixInput):
            # Matrices side by side and matrices one above another are alike the union of their cells.
            draft = self._stack(source, path, supplied)
        else:
            draft = self._join(source, path)

        def build() -> Records:
            return with_settings(draft.build(), source, self._as_records, self._remarks)

        if source.sum:
            return Draft.of(build())
        return Draft(draft.count, list(dict.fromkeys([*draft.names, *source.fill])), build)

    def _file(self, source: TableSource, path: str, supplied: Sequence[str]) -> Draft:
        content = self._contents[path]
        key = (content, source.for_layout().model_dump_json(), *supplied)
        if key not in self._drafts:
            found = self._reader.draft(content, source, self._declared, supplied, self._others)
            self._remarks.add_table(found)
            self._drafts[key] = found.table
        return self._drafts[key]

    def _stack(self, source: TableSource, path: str, supplied: Sequence[str]) -> Draft:
        drafts: list[Draft] = []
        names: dict[str, None] = {}
        count = 0
        with Faults() as faults:
            for part_path, part in source.parts(path):
                with faults.gather():
                    drafts.append(self._draft(part, part_path, supplied))
                    names |= dict.fromkeys(drafts[-1].names)
                    count += drafts[-1].count
                with naming(f"`{path}`", path):
                    check_records(count, len(names), "stack" if source.stack else "join")

        def build() -> Records:
            parts = _built(drafts)
            if source.join:
                check_same_rows(parts, f"data.{path}", source.unmatched)
            return stacked(parts, f"data.{path}", supplied, self._remarks)

        return Draft(count, list(names), build)

    def _join(self, source: TableSource, path: str) -> Draft:
        declared = self._as_records
        drafts = []
        # Any required column may come from another of the parts.
        elsewhere = [column.name for column in declared.columns]
        with Faults() as faults:
            for part_path, part in source.parts(path):
                with faults.gather():
                    drafts.append(self._draft(part, part_path, elsewhere))
        with naming(f"`{path}`", path):
            for draft in drafts:
                check_records(draft.count, len(draft.names), "join")
            return Draft.of(joined(_built(drafts), declared, source.unmatched, self._remarks))


def _built(drafts: Sequence[Draft]) -> list[Records]:
    """All the parts' records, or one error for the bad cells of them all."""
    parts = []
    with Faults() as faults:
        for draft in drafts:
            with faults.gather():
                parts.append(draft.build())
    return parts
