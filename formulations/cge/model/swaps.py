"""Swaps: a variable that the model would determine is fixed, and something exogenous moves instead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.cge.model.closure import Closed
from formulations.cge.model.symbols import Kind, State, Symbols
from formulations.cge.model.targets import Shocker
from formulations.cge.model.variables import BY_NAME, LIMITS, PURCHASES
from formulations.cge.options import Selection, Swap
from formulations.cge.results import compared
from formulations.contract import Columns, InputError, Shock
from formulations.core.faults import suggestion
from formulations.core.tables import Mask, texts

FIELD = "options.closure.swaps"
_CHOICES = [name for name in BY_NAME if name not in (*LIMITS, "numeraire")]


@dataclass(frozen=True)
class Exchange:
    """A swap with its members found. `by` is empty where each freed member moves alone."""

    fixed: str
    fixed_members: Mask
    freed: str
    freed_members: Mask
    by: str


def freed_parameters(symbols: Symbols, swaps: Sequence[Swap]) -> dict[str, Kind]:
    """The parameters that must be compiled as variables."""
    for k, swap in enumerate(swaps):
        for side in ("fix", "free"):
            if (name := getattr(swap, side).variable) not in _CHOICES:
                raise InputError.at(
                    f"{FIELD}[{k}].{side}", f"There is no variable '{name}'. {suggestion(name, _CHOICES)}"
                )
    names = (swap.free.variable for swap in swaps)
    return {
        name: Kind.POSITIVE if BY_NAME[name].above == 0 else Kind.NONNEGATIVE if name in PURCHASES else Kind.FREE
        for name in names
        if name in symbols and not symbols[name].is_variable
    }


def find_members(symbols: Symbols, swaps: Sequence[Swap]) -> list[Exchange]:
    """Also declares in `symbols` what moves members together."""
    shocker, exchanges = Shocker(symbols), []

    def members(selection: Selection, field: str) -> Mask:
        picked = shocker.select(Shock(selection.variable, "set", 0.0, selection.where, field))
        if not picked.any():
            raise InputError.at(field, f"The SAM has no flow for '{selection.variable}' here. Choose other members.")
        return picked

    for k, swap in enumerate(swaps):
        field, name = f"{FIELD}[{k}]", swap.free.variable
        fixed, freed = members(swap.fix, f"{field}.fix"), members(swap.free, f"{field}.free")
        together = fixed.sum() == 1 < freed.sum()
        if not together and fixed.sum() != freed.sum():
            raise InputError.at(
                field, f"This fixes {fixed.sum()} numbers and frees {freed.sum()}. Even them with `where`."
            )
        scalable = together and not name.endswith("_rate") and symbols.base[name][freed].any()
        by = (swap.by or ("scale" if scalable else "shift")) if together else ""
        if together:
            if f"{name}_adjustment" in symbols:
                raise InputError.at(
                    field, f"An earlier swap already moves members of '{name}' together. Free single ones."
                )
            axes = " ".join(symbols[name].axes)
            symbols.declare(Kind.FREE, f"{name}_adjustment", "", f"common {by} of {name}", 0)
            symbols.declare(Kind.PARAMETER, f"{name}_start", axes, "value before adjustment", symbols.base[name], freed)
            weight = symbols.base[name] if by == "scale" else 1
            symbols.declare(Kind.PARAMETER, f"{name}_weight", axes, "change per unit of adjustment", weight, freed)
        exchanges.append(Exchange(swap.fix.variable, fixed, name, freed, by))
    return exchanges


def swapped(closed: Closed, exchanges: Sequence[Exchange]) -> Closed:
    free, adjusted = dict(closed.free), {}
    for k, swap in enumerate(exchanges):
        if (~free[swap.fixed] & swap.fixed_members).any():
            raise InputError.at(
                f"{FIELD}[{k}].fix", f"'{swap.fixed}' is already fixed here. Shock it, or swap `fix` and `free`."
            )
        if (free[swap.freed] & swap.freed_members).any():
            raise InputError.at(
                f"{FIELD}[{k}].free", f"The model already determines '{swap.freed}' here. Free something exogenous."
            )
        free[swap.fixed] = np.asarray(free[swap.fixed] & ~swap.fixed_members)
        free[swap.freed] = np.asarray(free[swap.freed] | swap.freed_members)
        if swap.by:
            adjusted[swap.freed] = swap.freed_members
    return replace(closed, free=free, adjusted=adjusted)


def start_adjustments(state: State, exchanges: Sequence[Exchange]) -> None:
    """Members that move together start from their shocked values."""
    for swap in exchanges:
        if swap.by:
            state[f"{swap.freed}_start"] = state[swap.freed]
        if swap.by == "scale":
            state[f"{swap.freed}_weight"] = state[swap.freed]


def swap_table(symbols: Symbols, exchanges: Sequence[Exchange], before: State, after: State) -> Columns:
    rows: list[tuple[str, str, str, float, float]] = []
    for swap in exchanges:
        sides = [("fixed", swap.fixed, swap.fixed_members), ("freed", swap.freed, swap.freed_members)]
        sides[1:1] = [("freed", f"{swap.freed}_adjustment", np.array(True))] * bool(swap.by)
        for role, name, members in sides:
            for place in map(tuple, np.argwhere(members)):
                rows.append((role, symbols.label(name, place), name, before[name][place], after[name][place]))
    roles, labels, names, base, values = zip(*rows, strict=True)
    keys = {"role": texts(roles), "label": texts(labels), "variable": texts(names)}
    return compared(keys | {"base": np.array(base)}, np.array(values))
