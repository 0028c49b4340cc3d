"""The kinds of value that several parts of a study take."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field


def as_list(value: Any) -> Any:
    """Read one value as a list of one."""
    return list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]


def or_empty(value: Any) -> Any:
    """Read a key without a value as an empty mapping."""
    return {} if value is None else value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("This should be a number, not true or false.")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Labels = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
