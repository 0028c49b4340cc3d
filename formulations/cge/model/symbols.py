"""The model's variables and parameters as arrays, usable without Pyomo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.core import closed_form
from formulations.core.solving import System
from formulations.core.tables import Floats, Mask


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

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Floats: ...

    else:
        __getattr__ = dict.__getitem__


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

    def variant(self, kinds: Mapping[str, Kind]) -> Symbols:
        """A copy, to declare more in, with these symbols of another kind."""
        copy = Symbols(self.axes)
        copy.base = State(self.base)
        copy._symbols = {name: replace(one, kind=kinds.get(name, one.kind)) for name, one in self._symbols.items()}
        return copy

    def __getitem__(self, name: str) -> Symbol:
        return self._symbols[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._symbols)

    def __len__(self) -> int:
        return len(self._symbols)

    def label(self, name: str, place: Sequence[int]) -> str:
        """One member, in the user's labels."""
        return " in ".join(self.axes[axis][k] for axis, k in zip(self[name].axes, place, strict=True))

    def members(self, name: str) -> list[Any]:
        """The Pyomo index of each member, in the order in which `pack` stores them."""
        symbol = self[name]
        if not symbol.axes:
            return [None]
        places = zip(symbol.axes, np.nonzero(symbol.mask), strict=True)
        labels = [[self.axes[axis][position] for position in positions.tolist()] for axis, positions in places]
        return labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))


class Packing:
    """Moves a state into the compiled system's vector and back. Only what differs from `base` is copied in."""

    def __init__(self, symbols: Symbols, system: System, base: State) -> None:
        self._places = [(name, place, np.flatnonzero(symbols[name].mask)) for name, place in system.layout.items()]
        self._size, self._base = system.size, base
        self.base = self.packed(base, np.zeros(system.size))
        # The variables are laid end to end in full, so that one assignment unpacks them all.
        self._views: list[tuple[str, slice, tuple[int, ...]]] = []
        sources, targets, start = [], [], 0
        for name, place, members in self._places:
            if symbols[name].is_variable:
                self._views.append((name, slice(start, start + base[name].size), base[name].shape))
                sources.append(np.arange(place.start, place.stop))
                targets.append(start + members)
                start += base[name].size
        self._sources, self._targets = np.concatenate(sources), np.concatenate(targets)
        self._full = np.concatenate([base[name].ravel() for name, _, _ in self._views])

    def packed(self, arrays: Mapping[str, Any], vector: Any) -> Any:
        for name, place, members in self._places:
            vector[place] = arrays[name].take(members)
        return vector

    def pack(self, state: State) -> Floats:
        vector, base = self.base.copy(), self._base
        for name, place, members in self._places:
            if state[name] is not base[name]:
                vector[place] = state[name].take(members)
        return vector

    def unpack(self, vector: Floats, given: State) -> State:
        full = self._full.copy()
        full[self._targets] = vector[self._sources]
        state = State(given)
        for name, place, shape in self._views:
            state[name] = full[place].reshape(shape)
        return state


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, with `otherwise` where the bottom is zero."""
    return closed_form.ratio(top, bottom, otherwise)
