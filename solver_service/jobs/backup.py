"""Copying a state directory while its server runs."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
from pathlib import Path

from formulations.core.faults import InputError
from solver_service.jobs.ledger import FILE_NAME


def back_up(state: Path, target: Path) -> None:
    """The copy is itself a state directory. The ledger goes first, so that every file it names is there to copy."""
    if not (state / FILE_NAME).is_file():
        raise InputError.at("", f"{state} is not a state directory. Give --state-dir.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError.at("", f"{target} is not an empty folder. Choose a new one.")
    target.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = target / f"{FILE_NAME}.incomplete"
    try:
        with contextlib.closing(sqlite3.connect(state / FILE_NAME)) as ledger:
            ledger.execute("VACUUM INTO ?", (str(draft),))
    except sqlite3.Error as error:
        raise InputError.at("", f"Cannot copy the ledger to {target}: {error}. Check the space there.") from None
    for folder in ("data", "tokens"):
        if (state / folder).is_dir():
            shutil.copytree(state / folder, target / folder, copy_function=_copy_if_present)
    draft.rename(target / FILE_NAME)


def _copy_if_present(source: str, target: str) -> None:
    # The server may delete a file that no job uses.
    with contextlib.suppress(FileNotFoundError):
        shutil.copy2(source, target)
