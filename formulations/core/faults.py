"""Mistakes in a user's input, gathered so that one error reports them all."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

MOST_FAULTS_SHOWN = 50


@dataclass(frozen=True)
class Fault:
    """One mistake: `field` is its path in the study, such as `data.sam`; `message` gives the place and the remedy.

    `line` names the study file and its line, where the study came from a file.
    """

    field: str
    message: str
    line: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.line, self.field, self.message)))


class InputError(ValueError):
    """The study or its data cannot be used as given."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    @classmethod
    def at(cls, field: str, message: str) -> InputError:
        return cls([Fault(field, message)])

    def shown(self) -> list[Fault]:
        """The faults, cut to a number that a person will read."""
        hidden = len(self.faults) - MOST_FAULTS_SHOWN - 1
        if hidden <= 0:
            return list(self.faults)
        return [*self.faults[:MOST_FAULTS_SHOWN], Fault("", f"... and {hidden + 1} more.")]

    def __str__(self) -> str:
        return "\n".join(map(str, self.shown()))


class Faults:
    """Collects faults inside a `with` block, and raises them together when it ends."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    def add(self, field: str, message: str) -> None:
        self._found.append(Fault(field, message))

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keep the faults of an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._found.extend(error.faults)

    def __enter__(self) -> Faults:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError([*self._found, *error.faults]) from None
        if error is None and self._found:
            raise InputError(self._found)


def listing(items: Iterable[str], most: int = 8) -> str:
    """Join names for a message, counting those that do not fit."""
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that gives the nearest valid spelling, or the choices when none is near."""
    spellings = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold()[:200], spellings, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{spellings[near[0]]}'?"
    return f"Choose from: {listing(spellings.values(), 25)}." if spellings else "There is none to choose from."
