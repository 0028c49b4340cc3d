"""What a scenario may shock, and how a shock reaches the model's parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.cge.closure import Closed
from formulations.cge.symbols import State, Symbols, ratio
from formulations.contract import Shock, ShockTarget
from formulations.faults import Faults, InputError, listing
from formulations.labels import LabelIndex
from formulations.tables import Mask


@dataclass(frozen=True)
class Target(ShockTarget):
    """Values must lie strictly between `above` and `below`. `when_free` is the remedy if the closure determines it."""

    above: float = -math.inf
    below: float = math.inf
    when_free: str = ""


_COMMODITY, _ACTIVITY, _FACTOR, _INSTITUTION = ("commodity",), ("activity",), ("factor",), ("institution",)
_BALANCED = "Choose a `balanced` savings_investment closure."

TARGETS = (
    Target("tariff_rate", "Tariff, as a share of the value of imports at world prices.", _COMMODITY, above=-1),
    Target("export_tax_rate", "Export tax, as a share of the value of exports at world prices.", _COMMODITY, below=1),
    Target("sales_tax_rate", "Sales tax, as a share of the purchasers' price, tax included.", _COMMODITY, below=1),
    Target("activity_tax_rate", "Tax as a share of the activity's revenue.", _ACTIVITY, below=1),
    Target("value_added_tax_rate", "Tax as a share of value added, tax included.", _ACTIVITY, below=1),
    Target("factor_tax_rate", "Tax as a share of the factor's income.", _FACTOR, below=1),
    Target("direct_tax_rate", "Tax as a share of a household's or enterprise's income.", _INSTITUTION, below=1),
    Target("saving_rate", "Saving as a share of income after tax.", _INSTITUTION),
    Target("world_import_price", "World price of imports; 1 in the base year.", _COMMODITY, above=0),
    Target("world_export_price", "World price of exports; 1 in the base year.", _COMMODITY, above=0),
    Target("productivity", "Productivity of value added; 1 in the base year.", _ACTIVITY, above=0),
    Target("government_demand", "Government consumption, at base prices.", _COMMODITY),
    Target("investment_demand", "Fixed investment at base prices, before the closure scales it.", _COMMODITY),
    Target(
        "public_investment",
        "Extra investment paid for by the government, at base prices. `set` and `add` give a total, spread like base "
        "investment; `scale` applies to base public investment (see `public_investment_share`).",
        _COMMODITY,
    ),
    Target("stock_change", "Change in stocks, at base prices.", _COMMODITY),
    Target("re_exports", "Re-exports, at base prices.", _COMMODITY),
    Target("government_transfers", "Transfers from the government, indexed to the CPI.", _INSTITUTION),
    Target("government_transfers_abroad", "The government's transfers abroad, in foreign currency."),
    Target("transfers_from_abroad", "To households, enterprises and government, in foreign currency.", _INSTITUTION),
    Target("factor_income_from_abroad", "In foreign currency.", _FACTOR),
    Target("factor_payments_abroad", "In foreign currency.", _FACTOR),
    Target(
        "factor_supply",
        "Supply at base prices. An activity-specific factor changes in proportion in every activity.",
        _FACTOR,
        above=0,
        when_free="Shock `real_wage`, make the factor `mobile`, or leave it out with `where`.",
    ),
    Target(
        "factor_use",
        "The stock of an activity-specific factor, at base prices.",
        ("factor", "activity"),
        above=0,
        when_free="Make the factor `activity_specific`, or shock `factor_supply`.",
    ),
    Target(
        "real_wage",
        "The price of an unemployed factor over the CPI; 1 in the base year.",
        _FACTOR,
        above=0,
        when_free="Make the factor `unemployed`, or leave it out with `where`.",
    ),
    Target(
        "foreign_saving",
        "The current account deficit, in foreign currency.",
        when_free="Choose `external: flexible_exchange_rate`, or shock `exchange_rate`.",
    ),
    Target(
        "exchange_rate",
        "Home currency per unit of foreign currency, when fixed; 1 in the base year.",
        above=0,
        when_free="Choose `external: fixed_exchange_rate`, or shock `foreign_saving`.",
    ),
    Target(
        "government_saving",
        "Government saving when fixed, indexed to the CPI.",
        when_free="Choose `government: direct_tax_shifted` or `direct_tax_scaled`.",
    ),
    Target("government_share", "Government consumption over absorption, when fixed.", below=1, when_free=_BALANCED),
    Target("investment_share", "Investment over absorption, when fixed.", below=1, when_free=_BALANCED),
    Target("numeraire", "The level of the price held fixed; 1 in the base year.", above=0),
)
_BY_NAME = {target.name: target for target in TARGETS}


class Shocker:
    """Applies shocks to one economy."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._indexes = {axis: LabelIndex(labels) for axis, labels in symbols.axes.items()}
        # The last two recipients, the rest of the world and savings-investment, are not institutions.
        self._indexes["recipient"] = LabelIndex(symbols.axes["recipient"][:-2])

    def check(self, shocks: Sequence[Shock], closed: Closed) -> None:
        with Faults() as faults:
            for shock in shocks:
                with faults.gather():
                    self._selected(shock, closed)

    def apply(self, shocks: Sequence[Shock], closed: Closed, public_share: float | None) -> tuple[State, list[str]]:
        """The exogenous values after the shocks, and warnings about shocks that may not do what was meant."""
        state, warnings = State(closed.base), []
        for shock in shocks:
            name, selected = self._selected(shock, closed)
            before = state[name]
            if name == "public_investment":
                state[name] = _public_investment(shock, state, closed.base, selected, public_share)
            else:
                state[name] = shock.applied(before, selected)
            self._check_range(shock, name, state, selected)
            if name == "factor_supply":
                state["factor_use"] = state.factor_use * ratio(state[name], before, 1.0)[:, None]
            elif name == "factor_use":
                state["factor_supply"] = np.where(selected.any(axis=1), state[name].sum(axis=1), state.factor_supply)
            if warning := _warning(shock, closed, selected, bool(before[selected].any()), public_share):
                warnings.append(f"{shock.field}: {warning}")
        return state, warnings

    def _selected(self, shock: Shock, closed: Closed) -> tuple[str, Mask]:
        if shock.target == "numeraire":
            shock.select({})
            return closed.numeraire
        target, symbol = _BY_NAME[shock.target], self._symbols[shock.target]
        indexes = [self._indexes[axis] for axis in symbol.axes]
        selected = shock.select(dict(zip(target.dimensions, indexes, strict=True)))
        if symbol.axes == ("recipient",):
            selected = np.append(selected, [False, False])
        selected = selected & symbol.mask
        free = closed.free[target.name]
        if target.name == "factor_supply":
            free = np.array(closed.factor_markets) == "unemployed"
        if (free & selected).any():
            which = self._labels(target.name, free & selected)
            problem = f"Under this closure the model determines '{target.name}'{which}, so it cannot be shocked."
            raise InputError.at(shock.field, f"{problem} {target.when_free}")
        return target.name, selected

    def _labels(self, name: str, members: Mask) -> str:
        axes = [self._symbols.axes[axis] for axis in self._symbols[name].axes]
        labels = (" in ".join(axis[k] for axis, k in zip(axes, place, strict=True)) for place in np.argwhere(members))
        return f" for {listing(labels)}" if axes else ""

    def _check_range(self, shock: Shock, name: str, state: State, selected: Mask) -> None:
        target = _BY_NAME[shock.target]
        wrong = selected & ~((state[name] > target.above) & (state[name] < target.below))
        if wrong.any():
            value = state[name][wrong][0]
            limit = f"above {target.above:g}" if value <= target.above else f"below {target.below:g}"
            problem = f"This takes '{target.name}' to {value:g}{self._labels(name, wrong)}."
            raise InputError.at(shock.field, f"{problem} It must stay {limit if math.isfinite(value) else 'finite'}.")


def _public_investment(shock: Shock, state: State, base: State, selected: Mask, share: float | None) -> np.ndarray:
    extra = state.public_investment
    if shock.operation == "scale":
        existing = base.investment_demand * (share or 1.0)
        return np.where(selected, extra * shock.value + existing * (shock.value - 1), extra)
    weights = np.maximum(base.investment_demand, 0.0) * selected
    weights = weights if weights.any() else selected.astype(float)
    kept = extra if shock.operation == "add" else extra * ~selected
    return kept + shock.value * ratio(weights, weights.sum())


def _warning(shock: Shock, closed: Closed, selected: Mask, was_nonzero: bool, public_share: float | None) -> str:
    name, rule = shock.target, closed.options.savings_investment
    if not selected.any():
        return f"the SAM has no flow for '{name}' to act on here, so this shock changes nothing."
    if name == "public_investment":
        if shock.operation != "scale":
            return ""
        if not closed.base.investment_demand[selected].any():
            return "there is no investment here in the base year, so scaling it changes nothing. Use `add`."
        unknown = "the SAM does not show public investment apart, so the scale applies to all fixed investment."
        return "" if public_share else f"{unknown} Set `public_investment_share` to narrow it."
    if shock.operation == "scale" and not was_nonzero:
        return f"'{name}' is zero here, so scaling it changes nothing. Use `set` or `add`."
    scale = {"investment_demand": "investment_scale", "government_demand": "government_scale"}.get(name)
    if scale and closed.free[scale]:
        return f"the closure `{rule}` determines the total of '{name}', so this shock changes only its composition."
    return ""
