"""The input tables and options of every formulation that reads an input-output table."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from formulations.core.declarations import Column, MatrixInput, RecordsInput
from formulations.core.options import Labels, Options


def _upper(value: object) -> object:
    return value.upper() if isinstance(value, str) else value


def block(name: str, description: str, *, required: bool = False) -> MatrixInput:
    """A block that may lie either way round. Its totals are kept, to be recognised once it is aligned."""
    return MatrixInput(name, description, whole=True, required=required)


def table_inputs(prefix: str = "", whose: str = "") -> tuple[MatrixInput, ...]:
    described = {
        "table": "One whole table: flows, with final demand to the right and costs and output below.",
        "flows": "Intermediate flows: rows sell and columns buy.",
        "final_demand": "By sector and category.",
        "value_added": "Costs other than intermediate inputs, by sector. Imports and product taxes may be among them.",
        "output": "By sector. Default: intermediate plus final sales.",
        "satellites": "Jobs, emissions or other amounts by sector.",
        "supply": "Products by industries.",
        "make": "Industries by products, in place of `supply`.",
        "use": "Products by industries, with or without final demand and value added.",
    }
    texts = {name: f"`{name}` {whose}." if whose else text for name, text in described.items()}
    return tuple(
        MatrixInput(prefix + name, text, square=True, required=False) if name == "flows" else block(prefix + name, text)
        for name, text in texts.items()
    )


CONCORDANCE = RecordsInput(
    "concordance",
    "Merges sectors into groups before the analysis.",
    (
        Column("sector", "text"),
        Column("group", "text", aliases=("aggregate",)),
        Column("share", "number", "For a sector that is split between groups. Default 1.", required=False),
    ),
    key=("sector", "group"),
    required=False,
)


class TableOptions(Options):
    model: Annotated[Literal["A", "B", "C", "D"], BeforeValidator(_upper)] = "D"
    """For a supply-use pair. By product: A, product technology; B, industry technology. By industry: C, fixed industry
    sales structure; D, fixed product sales structure."""
    exclude: Labels = Field(default_factory=list)
    """Sectors to leave out. Sales to them become final demand, and purchases from them a cost."""
