"""A table, with an account of how it was read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from formulations.core.tables import Table

MOST_BAD_CELLS = 10_000

TableT_co = TypeVar("TableT_co", bound=Table, covariant=True)


@dataclass(frozen=True)
class Reading(Generic[TableT_co]):
    """`notes` are what the user should be told without asking; `left_out` is the full list, for `inspect`."""

    table: TableT_co
    range: str
    left_out: Sequence[str]
    notes: Sequence[str]
    sheet: str | None = None
