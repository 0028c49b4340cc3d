"""Matching the labels that people type."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import cached_property

from formulations.faults import InputError, suggestion

# Arabic and Persian keyboards give different code points for yeh and kaf; joiners and direction marks are invisible.
_LOOKALIKES = str.maketrans("\u064a\u0649\u0643", "\u06cc\u06cc\u06a9", "\u200b\u200c\u200d\u200e\u200f\ufeff")


def label_key(label: str) -> str:
    """What remains of a label when case, stray spaces and look-alike characters are set aside."""
    return " ".join(unicodedata.normalize("NFKC", label).translate(_LOOKALIKES).casefold().split())


def name_key(name: str) -> str:
    """A column header or keyword in its declared spelling: `Unit cost` becomes `unit_cost`."""
    return "_".join(label_key(name).replace("-", " ").replace("_", " ").split())


class LabelIndex:
    """Finds a label's position: by its exact text first, then by its key where only one label has that key."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self._exact = {label: position for position, label in enumerate(labels)}

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        positions: dict[str, int | None] = {}
        for label, position in self._exact.items():
            key = label_key(label)
            positions[key] = None if key in positions else position
        return positions

    def find(self, label: str) -> int | None:
        position = self._exact.get(label)
        return self._loose.get(label_key(label)) if position is None else position

    def require(self, label: str, *, kind: str, field: str, place: str = "") -> int:
        """The position of `label`, or an error that offers the nearest spelling."""
        position = self.find(label)
        if position is None:
            start = f"{place}: there" if place else "There"
            raise InputError.at(field, f"{start} is no {kind} '{label}'. {suggestion(label, self.labels)}")
        return position
