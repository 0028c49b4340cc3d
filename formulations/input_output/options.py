"""The options and input tables that the input-output formulations share."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from formulations.contract import Column, MatrixInput, RecordsInput
from formulations.options import Options, listed

Labels = Annotated[list[str], BeforeValidator(listed)]
Closure = Literal["open", "semi_endogenous", "endogenous"]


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


class Households(Options):
    """For several household groups, give lists with one entry for each group."""

    consumption: Annotated[Labels, Field(min_length=1)]
    """The households' column of final demand."""
    income: Annotated[Labels, Field(min_length=1)]
    """The row of value added that they earn."""
    total_income: Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(listed)]
    """Their income from every source, including transfers and property."""
    endogenous_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """The part of consumption that follows current income, in place of the table `propensities`."""
    closure: Closure | None = None
    """Whose induced effects `impacts` reports. Default: `semi_endogenous` if it is described, else `endogenous`."""

    @model_validator(mode="after")
    def _one_entry_for_each_group(self) -> Self:
        if not len(self.consumption) == len(self.income) == len(self.total_income):
            raise ValueError(
                "Give `consumption`, `income` and `total_income` one entry each for every household group."
            )
        return self


class InputOutputOptions(TableOptions):
    households: Households | None = None
    """Brings households inside the model, for Type II and Miyazawa multipliers."""
    income: Labels | None = None
    """The rows that income multipliers count. Default: the households' income, or compensation of employees."""
    value_added: Labels | None = None
    """The rows that value-added multipliers count. Default: all costs but imports and taxes on products."""
    include: Annotated[
        list[Literal["table", "coefficients", "leontief_inverse", "ghosh_inverse", "extraction"]],
        BeforeValidator(listed),
    ] = Field(default_factory=list)
    """Large or costly result tables to add. Naming one in the study's `tables` does the same."""
