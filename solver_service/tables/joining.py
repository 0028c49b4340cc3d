"""The setting `join`: matching tables of records on the key columns that they share."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.core.declarations import RecordsInput
from formulations.core.faults import InputError, listing
from formulations.core.labels import label_key
from formulations.core.reading import Basis, Question
from formulations.core.tables import Integers, Mask, Records
from solver_service.tables.combining import (
    blanks,
    column_of,
    declared_column,
    holds_text,
    is_blank,
    key_numbers,
    key_text,
    source_of,
)
from solver_service.tables.found import Remarks
from solver_service.tables.limits import check_records

_NO_ROW = -1


def joined(parts: Sequence[Records], declared: RecordsInput, unmatched: str | None, remarks: Remarks) -> Records:
    """The parts side by side, from left to right.

    A part with fewer key columns is looked up: a cost by product serves every site that has the product.

    Args:
        parts: The tables, each with only the columns that its file gave.
        declared: The table that they make together.
        unmatched: `keep` or `drop` for rows that find no match. Without it, they are kept, with a warning, if only one
            of two tables has any. If both have, or the key is a pair of labels, the user is asked.
        remarks: Takes the warnings.
    """
    return functools.reduce(lambda left, right: _Join(left, right, declared, remarks).records(unmatched), parts)


def check_same_rows(parts: Sequence[Records], field: str, unmatched: str | None) -> None:
    """Matrices that are joined stand side by side. Ask if two each have a row that the other lacks."""
    if unmatched == "drop":
        raise InputError.at(f"{field}.unmatched", "No row of a matrix is dropped by `join`. Choose rows with `where`.")
    labels = [{label_key(label): label for label in part["row"]} for part in parts]
    for part, own in zip(parts[1:], labels[1:], strict=True):
        theirs = [label for key, label in labels[0].items() if key not in own]
        ours = [label for key, label in own.items() if key not in labels[0]]
        if ours and theirs and not unmatched:
            message = (
                f"{parts[0].source} has the rows {listing(map(repr, theirs))}, and {part.source} has "
                f"{listing(map(repr, ours))} instead. Correct any misspelt label, or set `unmatched: keep`."
            )
            raise InputError([Question(f"{field}.join", message, setting=f"{field}.unmatched")])


@dataclass
class _Side:
    """One of two tables. `groups` numbers its records by their shared key, alike on both sides."""

    records: Records
    groups: Integers
    lone: Integers
    """The records that find no match."""
    has_whole_key: bool
    """It has all the key columns of both, so that a record of it can stand without a match."""


def _repeats(side: _Side, keys: Sequence[str]) -> Mask:
    """The records that have the keys of an earlier one."""
    records = side.records
    numbers = key_numbers([records[name] for name in keys if name in records.columns], len(records))
    return np.unique(numbers, return_index=True)[1][numbers] != np.arange(len(records))


class _Join:
    def __init__(self, left: Records, right: Records, declared: RecordsInput, remarks: Remarks) -> None:
        self._remarks = remarks
        self._field = f"{remarks.field}.join"
        self._names = list(dict.fromkeys([*left.columns, *right.columns]))
        self._is_text = {name: holds_text(name, (left, right), self._field) for name in self._names}
        shared = [name for name in left.columns if name in right.columns]
        keys = [name for name in declared.key if name in self._names] if declared.key else shared
        self._keys = [name for name in keys if name in shared]
        if not self._keys:
            choices = f" The keys of `{declared.name}` are {listing(declared.key)}." if declared.key else ""
            raise InputError.at(
                self._field,
                f"{left.source} and {right.source} share no key column to match on.{choices} Map one with `columns`.",
            )
        both = key_numbers([np.concatenate([left[name], right[name]]) for name in self._keys], len(left) + len(right))
        left_groups, right_groups = np.split(both, [len(left)])
        self._left, self._right = (
            _Side(records, groups, np.flatnonzero(~np.isin(groups, others)), set(keys) <= set(records.columns))
            for records, groups, others in ((left, left_groups, right_groups), (right, right_groups, left_groups))
        )
        self._refuse_repeats(self._left, self._right, keys, declared)
        self._refuse_repeats(self._right, self._left, keys, declared)
        remarks.record(
            f"{left.source} and {right.source}", f"matched on {listing(self._keys)}", Basis.STATED, "", "join"
        )

    def _refuse_repeats(self, side: _Side, other: _Side, keys: Sequence[str], declared: RecordsInput) -> None:
        """Rows that repeat a key would each take the other table's amounts, which would then count twice."""
        repeats = _repeats(side, keys) & np.isin(side.groups, other.groups)
        columns = (declared_column(name, other.records, declared) for name in other.records.columns if name not in keys)
        has_amounts = not declared.open and any(column.kind == "number" and column.additive for column in columns)
        if not has_amounts:
            repeats &= np.isin(side.groups, other.groups[_repeats(other, keys)])
        if repeats.any():
            row = int(repeats.argmax())
            raise InputError.at(
                self._field,
                f"{side.records.origin(row, self._keys[0])}: {key_text(side.records, row, self._keys)} comes again, so "
                f"a row of {other.records.source} would be counted twice. The tables are matched on "
                f"{listing(self._keys)}. Give this part `sum` or `where`, or map another key with `columns`.",
            )

    def records(self, unmatched: str | None) -> Records:
        """The joined table. Its size is checked before any of it is made."""
        left = self._left
        right = self._right
        keeps_left = self._keeps_lone_rows(left, right, unmatched)
        keeps_right = self._keeps_lone_rows(right, left, unmatched)
        right_order = np.argsort(right.groups, kind="stable")
        starts = np.searchsorted(right.groups[right_order], left.groups, side="left")
        matches = np.searchsorted(right.groups[right_order], left.groups, side="right") - starts
        repeats = np.maximum(matches, int(keeps_left))
        extra = right.lone if keeps_right else right.lone[:0]
        check_records(int(repeats.sum()) + len(extra), len(self._names), "join")
        self._report_lone_rows(unmatched, keeps_left, keeps_right)

        left_rows = np.repeat(np.arange(len(left.groups)), repeats)
        within_group = np.arange(len(left_rows)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        is_matched = matches[left_rows] > 0
        right_rows = np.full(len(left_rows), _NO_ROW)
        right_rows[is_matched] = right_order[(starts[left_rows] + within_group)[is_matched]]
        return self._side_by_side(np.append(left_rows, np.full(len(extra), _NO_ROW)), np.append(right_rows, extra))

    @staticmethod
    def _keeps_lone_rows(side: _Side, other: _Side, unmatched: str | None) -> bool:
        """A table that is only looked up in the other adds no rows of its own."""
        is_looked_up = other.has_whole_key and not side.has_whole_key
        return unmatched != "drop" and not is_looked_up

    def _lone_text(self, side: _Side, other: _Side) -> str:
        first = side.records.origin(int(side.lone[0]), self._keys[0])
        keys = listing(dict.fromkeys(f"({key_text(side.records, row, self._keys)})" for row in side.lone[:50]), 4)
        return f"{first}: {other.records.source} has no match for {keys}, in {len(side.lone):,} of the rows"

    def _report_lone_rows(self, unmatched: str | None, keeps_left: bool, keeps_right: bool) -> None:
        sides = [(self._left, self._right, keeps_left), (self._right, self._left, keeps_right)]
        lone = [(side, self._lone_text(side, other), keeps) for side, other, keeps in sides if len(side.lone)]
        # In a table of pairs, such as lanes, a pair that one file leaves out may be meant not to exist.
        is_of_pairs = len(self._keys) > 1 and self._left.has_whole_key and self._right.has_whole_key
        if (len(lone) == 2 or (lone and is_of_pairs)) and not unmatched:
            message = (
                f"{'. '.join(text for _, text, _ in lone)}. Correct any misspelt label, or set `unmatched` to "
                "`keep` such rows with blanks, or to `drop` them."
            )
            setting = f"{self._remarks.field}.unmatched"
            raise InputError([Question(self._field, message, rivals=("keep", "drop"), setting=setting)])
        for side, text, keeps in lone:
            item = f"{len(side.lone):,} unmatched rows of {side.records.source}"
            fate = "kept, with blanks" if keeps else "left out"
            if unmatched:
                self._remarks.record(item, fate, Basis.STATED, setting="unmatched")
            else:
                reason = f"{text}. They were {fate}. Set `unmatched` to `keep` or `drop` to decide."
                self._remarks.warn(item, fate, Basis.ASSUMED, reason, "unmatched")

    def _side_by_side(self, left_rows: Integers, right_rows: Integers) -> Records:
        left = self._left.records
        right = self._right.records
        columns = {}
        is_from_right = {}
        for name in self._names:
            ours = self._taken(left, name, left_rows)
            theirs = self._taken(right, name, right_rows)
            is_from_right[name] = is_blank(ours) & (right_rows != _NO_ROW) & (name in right.columns)
            columns[name] = np.where(is_from_right[name], theirs, ours)
            clashes = ~is_blank(ours) & ~is_blank(theirs) & (ours != theirs)
            if self._is_text[name] and name not in self._keys:
                pairs = zip(ours[clashes], theirs[clashes], strict=True)
                clashes[clashes.copy()] = [label_key(one) != label_key(other) for one, other in pairs]
            if name not in self._keys and clashes.any():
                row = int(clashes.argmax())
                raise InputError.at(
                    self._field,
                    f"{left.place(int(left_rows[row]), name)} differs from {right.origin(int(right_rows[row]), name)}. "
                    f"Make them agree, or leave one out with `columns: {{{name}: null}}`.",
                )

        def locate(row: int, name: str) -> str:
            if left_rows[row] == _NO_ROW or (name in is_from_right and is_from_right[name][row]):
                return right.origin(int(right_rows[row]), name)
            return left.origin(int(left_rows[row]), name)

        return Records(columns, source_of((left, right)), locate=locate)

    def _taken(self, records: Records, name: str, rows: Integers) -> NDArray[Any]:
        values = blanks(len(rows), is_text=self._is_text[name])
        if name in records.columns:
            given = column_of(records, name, is_text=self._is_text[name])
            values[rows != _NO_ROW] = given[rows[rows != _NO_ROW]]
        return values
