"""A table as it was found in a file, with an account of how it was read."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from formulations.core.faults import Fault
from formulations.core.reading import Basis, Finding
from solver_service.tables.sheet import Sheet

MOST_BAD_CELLS = 10_000

TableT_co = TypeVar("TableT_co", covariant=True)
T = TypeVar("T")


@dataclass(frozen=True)
class CellFault(Fault):
    """A fault of one cell. The sheet still has the table's shape, so it remains a candidate for the table."""


@dataclass(frozen=True)
class FoundTable(Generic[TableT_co]):
    """What the reader made of one source.

    Attributes:
        table: The table.
        range: The cells that hold it, in A1 notation, if it is one area of one sheet.
        left_out: Every line that was not read as data, with the reason.
        notes: What the user should be told without asking.
        sheet: The workbook's sheet.
        findings: The same facts as a reading, each with its basis.
        faults: What must be mended or answered before the table may be used. `Reader.read` raises them.
        is_doubtful: Its rows and columns do not pair by their labels, as they should.
    """

    table: TableT_co
    range: str
    left_out: Sequence[str]
    notes: Sequence[str]
    sheet: str | None = None
    findings: Sequence[Finding] = ()
    faults: Sequence[Fault] = ()
    is_doubtful: bool = False

    def with_table(self, table: T) -> FoundTable[T]:
        """The same account, of the table in another form."""
        changed: Any = table
        return replace(self, table=changed)  # type: ignore[return-value]

    def with_finding(self, finding: Finding, *, warn: bool = False) -> FoundTable[TableT_co]:
        """With one more finding, which comes first. `warn` makes its reason a note."""
        notes = [*self.notes, finding.reason] if warn else self.notes
        return replace(self, findings=[finding, *self.findings], notes=notes)


@dataclass
class Remarks:
    """Gathers the account of one table while it is read."""

    table: str
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    @property
    def field(self) -> str:
        """The table's path in the study."""
        return f"data.{self.table}"

    def record(self, item: str, read_as: str, basis: Basis, reason: str = "", setting: str = "") -> None:
        """Add a finding. `setting` is the key of the table's source that decides it."""
        path = f"{self.field}.{setting}" if setting else ""
        self.findings.append(Finding(self.table, item, read_as, basis, reason, path))

    def warn(self, item: str, read_as: str, basis: Basis, reason: str, setting: str = "") -> None:
        """Add a finding that the user is told of."""
        self.record(item, read_as, basis, reason, setting)
        if reason not in self.notes:
            self.notes.append(reason)

    def add_sheet(self, sheet: Sheet) -> None:
        """Take over what was assumed in opening the sheet."""
        self.notes += sheet.notes
        for guess in sheet.guesses:
            self.record(guess.setting, guess.value, Basis.ASSUMED, guess.reason, guess.setting)

    def add_table(self, found: FoundTable[Any]) -> None:
        """Take over the account of a table that this one is made from."""
        self.left_out += found.left_out
        self.notes += found.notes
        self.findings += found.findings
        self.faults += found.faults

    def about(self, table: T, cells: str = "") -> FoundTable[T]:
        """The finished account."""
        notes = list(dict.fromkeys(self.notes))
        return FoundTable(table, cells, self.left_out, notes, None, self.findings, self.faults)


def yaml_line(key: str, value: Mapping[str, Any] | Sequence[str] | str) -> str:
    """A setting as it is typed in a study, such as `columns: {site: Customer}`."""
    return f"{key}: {_flow(value)}"


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return "[" + ", ".join(map(_flow, value)) + "]"
    is_plain = re.fullmatch(r"[^\W\d]\w*( \w+)*", value) and value.lower() not in ("null", "true", "false")
    return value if is_plain else json.dumps(value, ensure_ascii=False)
