"""The options of network design."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from formulations.core.options import Options, listed

ObjectiveName = Literal["cost", "co2", "utilisation", "service"]
Capacities = Literal["sites", "supply", "production"]
Amount = Annotated[float, Field(ge=0)]


def _infinity(value: Any) -> Any:
    return "inf" if value == math.inf or str(value).lower() in ("infinity", "∞") else value


class Carbon(Options):
    cap: Amount | None = None
    """The most CO2 over all periods, in every demand scenario."""
    price: Amount = 0.0
    """The cost of a unit of CO2."""


class Utilisation(Options):
    """What the objective `utilisation` adds up: use over capacity, for every capacity that is stated."""

    of: Annotated[list[Capacities], BeforeValidator(listed), Field(min_length=1)] = Field(default=["sites"])
    """Which capacities count. A site that stays shut counts as unused."""
    measure: Literal["mean", "sum"] = "mean"


class NetworkOptions(Options):
    objectives: Annotated[list[ObjectiveName], BeforeValidator(listed), Field(min_length=1)] = ["cost"]  # noqa: RUF012
    """In order of importance. `cost` and `co2` are minimised; `utilisation` and `service` are maximised."""
    method: Literal["lexicographic", "payoff", "weighted_sum", "lp_metric", "pareto"] = "lexicographic"
    """How several objectives are combined."""
    weights: dict[ObjectiveName, Amount] = Field(default_factory=dict)
    """For `weighted_sum` and `lp_metric`. Default 1 each."""
    p: Annotated[Annotated[float, Field(ge=1, le=20)] | Literal["inf"], BeforeValidator(_infinity)] = 2.0
    """The norm of `lp_metric`: a number from 1, or `inf`."""
    normalise: Literal["ideal", "range", "none"] = "ideal"
    """Objectives are weighed as shares of their best value, as shares of their range in the payoff table, or raw."""
    points: Annotated[int, Field(ge=2, le=1000)] = 11
    """For `pareto`, the levels tried for each objective after the first."""
    carbon: Carbon = Carbon()
    utilisation: Utilisation = Utilisation()
    max_distance: Amount | None = None
    """The longest lane that may serve demand, where the demand table states none."""
    service_distance: Amount | None = None
    """`service` is the share of demand met; with this, the share met over a lane no longer than this."""
    circuity: Annotated[float, Field(gt=0)] = 1.0
    """Road distance over straight distance, for distances from coordinates."""
    design: Literal["optimise", "base"] | list[str] = "optimise"
    """`base` holds the base scenario's open sites and sizes, to stress-test them. A list opens just those sites."""

    @model_validator(mode="after")
    def _objectives_fit(self) -> Self:
        if len(set(self.objectives)) < len(self.objectives):
            raise ValueError("An objective is listed twice.")
        if self.method in ("weighted_sum", "lp_metric") and not any(
            self.weights.get(name, 1) for name in self.objectives
        ):
            raise ValueError("At least one objective needs a weight above zero.")
        return self
