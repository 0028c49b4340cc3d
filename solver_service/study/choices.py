"""The choices that `inspect` leaves open in a study's `data`. The study is refused until the user has made them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from formulations.core.faults import InputError, listing
from formulations.core.reading import Question
from solver_service.study.values import as_list

ONE_OF = "one_of"
"""In place of a table's file: the sources that could be it."""
UNPLACED = "?"
"""In place of a table's name: the sources that hold some table, though it is not clear which."""


def refuse_open_choices(data: Any) -> None:
    """Raise `InputError` with a question for each choice that is still open."""
    questions = []
    for name, source in data.items() if isinstance(data, Mapping) else ():
        if name == UNPLACED:
            questions += [
                Question(
                    "data",
                    f"It is not clear which table {place} is. Move it from under `{UNPLACED}` to its table's name, or "
                    "delete it.",
                    setting="data",
                )
                for place in _places(as_list(source))
            ]
        elif isinstance(source, Mapping) and ONE_OF in source:
            rivals = tuple(_places(as_list(source[ONE_OF])))
            message = (
                f"Several tables could be `{name}`: {listing(rivals, 30)}. Put one of them in the place of "
                f"`{ONE_OF}`, or write `stack` for it if they are parts of one table."
            )
            questions.append(Question(f"data.{name}", message, rivals=rivals, setting=f"data.{name}"))
    if questions:
        raise InputError(questions)


def _places(sources: Sequence[Any]) -> list[str]:
    """Each source's file and sheet. Files of one name are told apart by their folders."""
    entries = [source if isinstance(source, Mapping) else {"file": source} for source in sources]
    paths = [re.split(r"[\\/]", str(entry.get("file", ""))) for entry in entries]
    depth = 1 if len({path[-1] for path in paths}) == len({tuple(path) for path in paths}) else 2
    files = ["/".join(path[-depth:]) for path in paths]
    return [
        f"{file}, sheet '{entry['sheet']}'" if entry.get("sheet") else file
        for file, entry in zip(files, entries, strict=True)
    ]
