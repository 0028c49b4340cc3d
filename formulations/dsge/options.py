"""The options of `dsge`: a model's statement, and what to compute from it."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from formulations.accounts.input_output.options import TableOptions
from formulations.core.options import Labels, Options
from formulations.dsge.model.syntax import model_block


def _names(value: Any) -> Any:
    """`c k y[sector]` in one text, as well as a list."""
    return re.findall(r"[^\s,;\[]+(?:\[[^\]]*\])?", value) if isinstance(value, str) else value


def _equations(value: Any) -> Any:
    """A list, or one text with semicolons or lines between them. Those without a name go by their number."""
    if isinstance(value, str) or (isinstance(value, list) and all(isinstance(line, str) for line in value)):
        return model_block(value)
    return {str(number): text for number, text in enumerate(value, 1)} if isinstance(value, list) else value


def _members(value: Any) -> Any:
    return [str(k + 1) for k in range(min(value, 100_000))] if isinstance(value, int) else value


Names = Annotated[list[str], BeforeValidator(_names, json_schema_input_type=str | list[str])]
Value = float | str | dict[str, float] | dict[str, dict[str, float]]
Size = Annotated[float, Field(ge=0)]


class Statement(Options):
    """A model. With `model`, these are laid over the built-in one's."""

    sets: dict[str, Annotated[list[str], BeforeValidator(_members), Field(min_length=1, max_length=1000)]] = Field(
        default_factory=dict
    )
    """Each set's labels, or how many there are. A family is declared like `y[sector]`, and used like `y[s]`."""
    variables: Names = Field(default_factory=list)
    parameters: dict[str, Value] = Field(default_factory=dict)
    """Each is a number, a formula in earlier parameters, or for a family, numbers by label."""
    innovations: dict[str, Size | dict[str, Size]] = Field(default_factory=dict)
    """Each one's standard deviation."""
    correlations: dict[str, dict[str, Annotated[float, Field(gt=-1, lt=1)]]] = Field(default_factory=dict)
    """Between innovations, like `{e: {u: 0.1}}`. What two share is credited to the one declared first."""
    equations: Annotated[
        dict[str, str], BeforeValidator(_equations, json_schema_input_type=str | list[str] | dict[str, str])
    ] = Field(default_factory=dict)
    """A list, or by name. `k(-1)` is last period's, `c(+1)` is expected, and `sum(j, x[j])` adds over a set."""
    guess: dict[str, Value] = Field(default_factory=dict)
    """Where the search for the steady state starts: numbers, or formulas in parameters and earlier guesses."""
    calibrate: dict[str, str] = Field(default_factory=dict)
    """By parameter, the steady-state condition that sets it, like `{psi: h = 1/3}`. Its value is the first guess."""
    above: dict[str, float] = Field(default_factory=dict)
    """By variable, the value above which the model holds. Those above 0 are sought in logarithms."""


class Simulation(Options):
    periods: Annotated[int, Field(ge=1, le=1_000_000)] = 200
    burn_in: Annotated[int, Field(ge=0, le=100_000)] = 100
    seed: Annotated[int, Field(ge=0)] = 0


class TableLines(Options):
    """Labels in the input-output table of the model `multi_sector`. Default: those so named."""

    consumption: Labels | None = None
    investment: Labels | None = None
    government: Labels | None = None
    labour: Labels | None = None


class DsgeOptions(Statement):
    model: Literal["oil_economy", "oil_economy_annual", "multi_sector", "interbank_rate", "interbank_money"] | None = (
        None
    )
    """A built-in model."""
    order: Literal[1, 2] = 1
    """Of the approximation. Responses and simulations of the second order are pruned."""
    periods: Annotated[int, Field(ge=1, le=2000)] = 40
    """The length of responses, and of the part of a path that is reported. The first period is 1."""
    report: Names | None = None
    """The variables or families in responses, moments, simulations and paths. Default: all."""
    hp_filter: Annotated[float, Field(gt=0)] | None = None
    """Adds moments of the Hodrick-Prescott cycle with this weight, such as 1600."""
    simulation: Simulation | None = None
    initial: dict[str, float] = Field(default_factory=dict)
    """Values in period 0, from which a perfect-foresight path starts."""
    observed_in: Literal["logs", "levels"] = "logs"
    """Compare `observations` with the model in percent, or as they stand."""
    table: TableOptions = TableOptions()
    table_lines: TableLines = TableLines()
