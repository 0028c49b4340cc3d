"""The options of the CGE model."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from formulations.options import Options, by_label, listed

Elasticity = Annotated[float, Field(ge=0, le=1000, strict=True)]
Frisch = Annotated[float, Field(lt=0, strict=True)]
FactorClosure = Literal["mobile", "activity_specific", "unemployed"]

ByLabel = Annotated[dict[str, Elasticity], by_label(Elasticity)]


Labels = Annotated[list[str] | None, BeforeValidator(listed), Field(min_length=1)]

DEFAULT_ELASTICITIES = {
    "top": 0.0,
    "value_added": 0.8,
    "output_aggregation": 4.0,
    "transformation": 2.0,
    "armington": 2.0,
    "expenditure": 1.0,
    "frisch": -2.0,
}


class Elasticities(Options):
    """Each is one number, or numbers by label, where the label `default` covers the rest."""

    top: ByLabel = Field(default_factory=dict)
    """Between value added and intermediate inputs, by activity. Default 0 (Leontief)."""
    value_added: ByLabel = Field(default_factory=dict)
    """Between factors, by activity. Default 0.8."""
    output_aggregation: ByLabel = Field(default_factory=dict)
    """Between the activities that make one commodity, by commodity. Default 4."""
    transformation: ByLabel = Field(default_factory=dict)
    """Between exports and domestic sales, by commodity. Default 2."""
    armington: ByLabel = Field(default_factory=dict)
    """Between imports and domestic goods, by commodity. Default 2."""
    expenditure: Annotated[dict[str, ByLabel], by_label(Elasticity)] = Field(default_factory=dict)
    """Of household demand: by commodity, by household, or by one inside the other. Home consumption goes by its
    activity's label. Rescaled so that each household spends its budget. Default 1."""
    frisch: Annotated[dict[str, Frisch], by_label(Frisch)] = Field(default_factory=dict)
    """Minus the ratio of spending to spending above subsistence, by household. Default -2."""


class Closure(Options):
    """Which variables adjust to clear the macro balances and the factor markets."""

    savings_investment: Literal[
        "savings_driven", "investment_driven_scaled", "investment_driven_shifted", "balanced_scaled", "balanced_shifted"
    ] = "savings_driven"
    """Investment follows saving; or real investment is fixed (`investment_driven`), or investment and government
    consumption are fixed shares of absorption (`balanced`), while saving rates are scaled or shifted."""
    adjusting_savers: Labels = None
    """The households and enterprises whose saving rates move. Default: all."""
    government: Literal["flexible_saving", "direct_tax_shifted", "direct_tax_scaled"] = "flexible_saving"
    """Government saving adjusts; or it is fixed in real terms while direct tax rates are shifted or scaled."""
    adjusting_taxpayers: Labels = None
    """The households and enterprises whose direct tax rates move. Default: all."""
    external: Literal["flexible_exchange_rate", "fixed_exchange_rate"] = "flexible_exchange_rate"
    """The exchange rate adjusts; or it is fixed while foreign saving adjusts."""
    factors: Annotated[dict[str, FactorClosure], by_label(FactorClosure)] = Field(default_factory=dict)
    """By factor: `mobile` (the default), `activity_specific`, or `unemployed` at a fixed real wage."""
    numeraire: str = "cpi"
    """The price held fixed: `cpi`, `producer_price_index`, or a factor's label."""


class CgeOptions(Options):
    elasticities: Elasticities = Elasticities()
    closure: Closure = Closure()
    balance: Literal["gras", "ras", "cross_entropy", "least_squares", "least_absolute"] | None = None
    """Balance the SAM first, by this method of the `balance` formulation. The warnings say what moved."""
    public_investment_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """The public share of base-year fixed investment. A `scale` shock to `public_investment` applies to that part."""
