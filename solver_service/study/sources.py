"""Where a study's table comes from: a file with the settings for reading it, or several such tables put together."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, WrapValidator, model_validator

from formulations.core.options import Options
from solver_service.study.frames import Frame, cell_text, plain_cell
from solver_service.study.values import Number, as_list, or_empty

MOST_PARTS = 1000
"""The most files that one table may be put together from."""

# A table that is put together passes these settings on to the parts that do not have their own.
_INHERITED = (
    *("sheet", "range", "row_labels", "column_labels", "encoding", "delimiter", "decimal"),
    *("grid", "zero", "blank"),
)


def _as_cell(value: Any) -> Any:
    """A number, date or flag as the text that a cell holding it would have."""
    if value is None or isinstance(value, str | list | tuple | Mapping):
        return value
    return cell_text(plain_cell(value))


def _factors(value: Any) -> Any:
    """One number is the factor of `value`, which is what the numbers of a matrix are called."""
    if value is None or isinstance(value, Mapping):
        return or_empty(value)
    return {"value": value}


def _flag_or_names(value: Any) -> Any:
    return value if isinstance(value, bool) else as_list(value)


def _source(value: Any, validate: Any) -> TableSource:
    """Take a file's name, a data frame or a list of records, alone or under `file`."""
    if isinstance(value, TableSource):
        return value
    settings = dict(value) if isinstance(value, Mapping) else {"file": value}
    file = settings.get("file", "")
    frame = None
    if hasattr(file, "iloc"):
        frame = Frame.from_pandas(file)
        settings["file"] = "the data frame"
    elif isinstance(file, list) and file and all(isinstance(record, Mapping) for record in file):
        frame = Frame.from_records(file)
        settings["file"] = "the inline table"
    elif isinstance(file, os.PathLike):
        settings["file"] = os.fspath(file)
    elif not isinstance(file, str) and not isinstance(value, Mapping):
        raise ValueError("Give a file's name, `{file: ..., sheet: ...}`, a list of records or a data frame.")
    source: TableSource = validate(settings)
    source._frame = frame
    return source


CellText = Annotated[str, BeforeValidator(_as_cell)]
CellTexts = Annotated[list[CellText], BeforeValidator(as_list)]
Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Source = Annotated["TableSource", WrapValidator(_source)]


class GridSettings(Options):
    """Which of a table's columns the parts of a grid give."""

    rows: Names
    """The row labels. Several columns of them are named from left to right."""
    columns: Names
    """The column labels. Several rows of them are named from the top down."""
    value: str
    """The numbers."""


class TableSource(Options):
    """A file and how to read a table from it, or several such tables put together. Ranges are in A1 notation."""

    file: str = ""
    sheet: str | None = None
    range: str | None = None
    row_labels: str | None = None
    column_labels: str | None = None
    encoding: str | None = None
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    columns: Annotated[dict[str, CellText | None], BeforeValidator(or_empty)] = Field(default_factory=dict)
    """By the formulation's name for a column, the file's header; or nothing, if the file has no such column."""
    where: Annotated[dict[str, Annotated[CellTexts, Field(min_length=1)]], BeforeValidator(or_empty)] = Field(
        default_factory=dict
    )
    """By the file's header, the values of the rows to keep."""
    fill: Annotated[dict[str, CellText], BeforeValidator(or_empty)] = Field(default_factory=dict)
    """By column, the value of the cells that the file leaves blank or does not have."""
    sum: Annotated[bool | list[str], BeforeValidator(_flag_or_names)] = False
    """Add up the amounts of rows that have the same key; or exactly the columns listed."""
    scale: Annotated[dict[str, Number], BeforeValidator(_factors)] = Field(default_factory=dict)
    """By column, a factor for its numbers."""
    grid: GridSettings | None = None
    stack: Annotated[list[Source], Field(max_length=MOST_PARTS)] = Field(default_factory=list)
    """Tables to append to each other."""
    join: Annotated[list[Source], Field(max_length=MOST_PARTS)] = Field(default_factory=list)
    """Tables to match on their keys."""
    unmatched: Literal["keep", "drop"] | None = None
    """What becomes of the rows that find no match in a `join`."""
    zero: CellTexts = Field(default_factory=list)
    """Marks that mean zero."""
    blank: CellTexts = Field(default_factory=list)
    """Marks that mean an empty cell."""
    pair: Literal["label", "position"] | None = None
    """How a matrix's rows pair with its columns."""
    _frame: Frame | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _is_one_table(self) -> Self:
        if sum(map(bool, (self.file, self.stack, self.join))) != 1:
            raise ValueError("Give exactly one of `file`, `stack` and `join`.")
        if self.unmatched and not self.join:
            raise ValueError("`unmatched` is a setting of `join`. Leave it out.")
        if both := sorted({*self.zero} & {*self.blank}):
            raise ValueError(f"'{both[0]}' is under both `zero` and `blank`. Keep it under one.")
        if sum(1 for _ in self.files("")) > MOST_PARTS:
            raise ValueError(f"This is put together from more than the limit of {MOST_PARTS:,} files. Merge some.")
        return self

    @property
    def name(self) -> str:
        """The file's name without its folder, which is all that messages and servers need."""
        return re.split(r"[\\/]", self.file)[-1]

    def for_layout(self) -> TableSource:
        """Without the settings that change the numbers once they have been found."""
        return self.model_copy(update={"fill": {}, "scale": {}, "sum": False})

    def parts(self, path: str) -> Iterator[tuple[str, TableSource]]:
        """The tables that this one is put together from, with the settings that they inherit.

        Each comes with its path under `data`, such as `lanes.stack[0]` if this table's `path` is `lanes`.
        """
        kind = "stack" if self.stack else "join"
        for position, part in enumerate(self.stack or self.join):
            inherited = {key: getattr(part, key) or getattr(self, key) for key in _INHERITED}
            inherited["columns"] = self.columns | part.columns
            inherited["where"] = self.where | part.where
            for header in self.where.keys() & part.where.keys():
                inherited["where"][header] = [value for value in part.where[header] if value in self.where[header]]
            yield f"{path}.{kind}[{position}]", part.model_copy(update=inherited)

    def files(self, path: str) -> Iterator[tuple[str, TableSource]]:
        """The sources that name a file, each with its path under `data`: this one, or those among its parts."""
        if self.file:
            yield path, self
        for part_path, part in self.parts(path):
            yield from part.files(part_path)
