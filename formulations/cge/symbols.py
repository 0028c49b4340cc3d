"""The model's variables and parameters as arrays, usable without Pyomo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from formulations.solving import System
from formulations.tables import Floats, Mask


class Kind(Enum):
    POSITIVE = auto()
    """A variable that must stay above zero."""
    NONNEGATIVE = auto()
    """A variable that must not fall below zero where it starts above."""
    FREE = auto()
    PARAMETER = auto()
    """A scenario may change it without a new compilation."""
    CONSTANT = auto()


@dataclass(frozen=True)
class Symbol:
    """`mask` marks the members that exist: absent flows have no variable and no equation."""

    description: str
    kind: Kind
    axes: tuple[str, ...]
    mask: Mask

    @property
    def is_variable(self) -> bool:
        return self.kind not in (Kind.PARAMETER, Kind.CONSTANT)


class State(dict[str, Floats]):
    """A value for every symbol, as a full array. Arrays are replaced, never changed, so copies may share them."""

    def __getattr__(self, name: str) -> Floats:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Symbols(Mapping[str, Symbol]):
    """The declarations, the labels along each axis, and the base year's values."""

    def __init__(self, axes: Mapping[str, Sequence[str]]) -> None:
        self.axes = dict(axes)
        self.base = State()
        self._symbols: dict[str, Symbol] = {}

    def declare(self, kind: Kind, name: str, axes: str, description: str, base: Any, where: Any = None) -> None:
        """Without `where`, a member exists if its base is not zero; a symbol without axes always exists."""
        names = tuple(axes.split())
        shape = tuple(len(self.axes[axis]) for axis in names)
        self.base[name] = np.broadcast_to(np.asarray(base, dtype=float), shape)
        mask = (self.base[name] != 0) | (not names) if where is None else np.broadcast_to(where, shape)
        self._symbols[name] = Symbol(description, kind, names, np.asarray(mask))

    def __getitem__(self, name: str) -> Symbol:
        return self._symbols[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._symbols)

    def __len__(self) -> int:
        return len(self._symbols)

    def members(self, name: str) -> list[Any]:
        """The Pyomo index of each member, in the order in which `pack` stores them."""
        symbol = self[name]
        if not symbol.axes:
            return [None]
        places = zip(symbol.axes, np.nonzero(symbol.mask), strict=True)
        labels = [[self.axes[axis][position] for position in positions.tolist()] for axis, positions in places]
        return labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))

    def pack(self, arrays: Mapping[str, Any], system: System, dtype: type = float) -> Any:
        vector: Any = np.zeros(system.size, dtype)
        for name, place in system.layout.items():
            vector[place] = arrays[name][self[name].mask]
        return vector

    def unpack(self, vector: Floats, system: System, given: State) -> State:
        state = State(given)
        for name, place in system.layout.items():
            if self[name].is_variable:
                state[name] = np.array(given[name])
                state[name][self[name].mask] = vector[place]
        return state


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, with `otherwise` where the bottom is zero."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
