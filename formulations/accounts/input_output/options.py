"""The options of every formulation that reads an input-output table."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from formulations.core.options import Labels, Options


def _upper(value: object) -> object:
    return value.upper() if isinstance(value, str) else value


class TableOptions(Options):
    model: Annotated[Literal["A", "B", "C", "D"], BeforeValidator(_upper)] = "D"
    """For a supply-use pair. By product: A, product technology; B, industry technology. By industry: C, fixed industry
    sales structure; D, fixed product sales structure."""
    exclude: Labels = Field(default_factory=list)
    """Sectors to leave out. Sales to them become final demand, and purchases from them a cost."""
