"""Each shock's contribution to a result, after Harrison, Horridge and Pearson (2000).

All the shocks grow together along a straight line. On each step of it they are applied one at a time, in their order
and in reverse, and each is credited with the average of what it changed. The changes telescope, so they add up exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from formulations.cge.model.symbols import ratio
from formulations.cge.model.variables import LIMITS
from formulations.cge.solve.equilibria import Equilibria, Equilibrium, Setting
from formulations.contract import Columns, Control, Shock
from formulations.core.tables import Floats, texts

STEPS = 8
_TABLES = ("macro", "activities", "commodities", "factors", "households")


def contributions(
    model: Equilibria, setting: Setting, shocks: Sequence[Shock], whole: Equilibrium, control: Control
) -> Columns:
    reporter = model.reporter
    labels = [reporter.labels(name) for name in _TABLES]
    base = np.concatenate([table["base"] for table in labels])

    def measured(found: Equilibrium) -> Floats:
        return np.concatenate(
            list(reporter.measured(found.accounts, setting.closed.base, _TABLES.__contains__).values())
        )

    # A limit that ends up slack has changed nothing, so it must not bind on the way there.
    bound = [_acts(setting, shock, whole) for shock in shocks]
    known = {(0,) * len(shocks): base, (STEPS,) * len(shocks): measured(whole)}
    parts, near = np.zeros((len(shocks), len(base))), None
    for step in range(STEPS):
        for order in (range(len(shocks)), reversed(range(len(shocks)))):
            done = [step] * len(shocks)
            for moved in order:
                before = known[tuple(done)]
                done[moved] += 1
                if tuple(done) not in known:
                    partial = [replace(shock, share=done[k] / STEPS) for k, shock in enumerate(shocks) if bound[k]]
                    found = model.solve(setting, partial, control, near=near)
                    known[tuple(done)], near = measured(found), found.state
                parts[moved] += (known[tuple(done)] - before) / 2
    keys = {
        "table": np.repeat(texts(_TABLES), [len(table["base"]) for table in labels]),
        "label": np.concatenate(
            [texts([""] * len(one["base"])) if len(one) == 2 else next(iter(one.values())) for one in labels]
        ),
        "variable": np.concatenate([table["variable"] for table in labels]),
    }
    return {
        **{name: np.repeat(column, len(shocks)) for name, column in keys.items()},
        "shock": np.tile(texts([_name(k, shock) for k, shock in enumerate(shocks, 1)]), len(base)),
        "change": parts.T.ravel(),
        "change_pct": ratio(100 * parts, base, np.nan).T.ravel(),
    }


def _acts(setting: Setting, shock: Shock, whole: Equilibrium) -> bool:
    if shock.target not in LIMITS:
        return True
    selected = setting.shocker.select(shock)
    return any(limit == shock.target and selected[place] for limit, place in whole.binding)


def _name(number: int, shock: Shock) -> str:
    members = ", ".join(label for labels in shock.where.values() for label in labels)
    return f"{number}. {shock.target}" + (f" ({members[:60]})" if members else "")
