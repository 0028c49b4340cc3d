"""How a formulation says that it recognises a user's files, for `solver-service inspect`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from formulations.core.declarations import MatrixInput, RecordsInput
from formulations.core.labels import name_key
from formulations.core.reading import Basis, Reading
from formulations.core.tables import Matrix, Records


class Offer(Protocol):
    """A file, or one sheet of a workbook, that may hold a table. No method raises for what the file holds."""

    @property
    def name(self) -> str:
        """The sheet's name, or the file's without its ending."""

    @property
    def source(self) -> str:
        """The file and sheet, as messages name them."""

    @property
    def title(self) -> str:
        """The text in its first rows, where publishers say what a table is."""

    def matrix(self, declared: MatrixInput) -> Matrix | None:
        """The matrix that it holds, with zero in any unreadable cell, or None if it has not that shape."""

    def records(self, declared: RecordsInput) -> Records | None:
        """The records that it holds, or None if they cannot be read as they stand."""

    def columns_found(self, declared: RecordsInput) -> frozenset[str]:
        """The declared columns that its header names."""


@dataclass(frozen=True)
class Recognition:
    """A formulation's claim that it can use some of the offers.

    Attributes:
        summary: What the files hold, such as `a SAM of 11 accounts`.
        tables: By input table, the offer that holds it. Several offers for one table become a question.
        basis: How firm the claim is. Of two claims to the same files, the firmer wins.
        reading: What each row, column and account is, with the tables in which the user can say otherwise.
        settings: By input table, any settings that it needs, such as `{"pair": "position"}`.
        options: Options for the study that `inspect` writes.
        scenarios: Scenarios for that study to start from.
        about: For a table with several offers, the one that the reading and the options were made for.
    """

    summary: str
    tables: Mapping[str, Sequence[Offer]]
    basis: Basis = Basis.CONVENTION
    reading: Reading = field(default_factory=Reading)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    scenarios: Mapping[str, Any] = field(default_factory=dict)
    about: Mapping[str, Offer] = field(default_factory=dict)


def match_declarations(
    inputs: Sequence[MatrixInput | RecordsInput], offers: Sequence[Offer]
) -> dict[str, Sequence[Offer]]:
    """By input table, the offers that are named after it, or else that have its headers. No offer serves two tables."""
    matches: dict[str, list[Offer]] = {}
    declared_names = {declared.name for declared in inputs}
    unnamed = []
    for offer in offers:
        if name_key(offer.name) in declared_names:
            matches.setdefault(name_key(offer.name), []).append(offer)
        else:
            unnamed.append(offer)
    records = [declared for declared in inputs if isinstance(declared, RecordsInput)]
    for offer in unnamed:
        table = _table_with_its_headers(offer, records)
        if table:
            matches.setdefault(table, []).append(offer)
    return dict(matches)


def has_headers_of(offer: Offer, declared: RecordsInput) -> bool:
    """The offer has at least two of the table's columns, and all that are required."""
    return are_enough_headers(offer.columns_found(declared), declared)


def are_enough_headers(found: Collection[str], declared: RecordsInput) -> bool:
    """These columns mark a file as the table: there are two or more, with all that are required."""
    return len(found) > 1 and all(column.name in found for column in declared.columns if column.required)


def _table_with_its_headers(offer: Offer, tables: Sequence[RecordsInput]) -> str | None:
    """The one table of which the offer has most columns."""
    merits = {}
    for declared in tables:
        if has_headers_of(offer, declared):
            is_hinted = declared.name in name_key(offer.name)
            required = sum(column.required for column in declared.columns)
            merits[declared.name] = (len(offer.columns_found(declared)), is_hinted, required)
    best = [name for name, merit in merits.items() if merit == max(merits.values())]
    # Headers such as `site, capacity` suit several tables, and a wrong one would give a wrong answer.
    return best[0] if len(best) == 1 else None
