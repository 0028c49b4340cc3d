"""The sizes past which a file is refused, before it can exhaust memory."""

from __future__ import annotations

from formulations.core.faults import InputError

MOST_UNPACKED_BYTES = 1 << 30
MOST_CELLS = 30_000_000
"""In the rectangle from A1 to a sheet's last filled row and column."""
MOST_FRAME_CELLS = 150_000_000


class UnreadableError(ValueError):
    """A fault of a whole file or sheet. The message has the problem and its remedy, but not the file's name."""


class EmptyError(UnreadableError):
    """The file or sheet has no filled cell."""


class EmptySheetError(InputError):
    """An `EmptyError` once it has the file's name. In a workbook, such a sheet is no candidate for any table."""


def check_records(count: int, width: int, setting: str) -> None:
    """Refuse a table that `stack`, `join` or `grid` would make larger than a sheet may be. Call it before building."""
    if count * width > MOST_CELLS:
        raise UnreadableError(
            f"`{setting}` would give at least {count:,} rows of {width} columns, which is more than the limit of "
            f"{MOST_CELLS:,} cells. Keep fewer rows with `where`, or aggregate them."
        )


def check_cells(rows: int, columns: int, most: int = MOST_CELLS) -> None:
    """Refuse a sheet or frame of more than `most` cells."""
    if rows * columns > most:
        raise UnreadableError(
            f"{rows:,} rows by {columns:,} columns are more than the limit of {most:,} cells. Delete stray cells far "
            "from the table, or give a sparse table in long form: row, column, value."
        )
