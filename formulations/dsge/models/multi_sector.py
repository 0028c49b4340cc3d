"""A multi-sector economy with input-output links, after Palouj and Fakhrhosseini, with its gaps filled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from formulations.accounts import conventions
from formulations.accounts.input_output.reading import read_economy
from formulations.accounts.input_output.words import matching
from formulations.contract import InputError
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.dsge.options import DsgeOptions

_DISCOUNT = "beta * lam(+1)/lam"
_GROWTH, _NEXT_GROWTH = "(I/I(-1))", "(I(+1)/I)"
_RISE, _NEXT_RISE = "(pi*p[s] / (p[s](-1)*pi_ss))", "(pi(+1)*p[s](+1) / (p[s]*pi_ss))"
_EQUATIONS = {
    "consumption": "lam = C^(-sigma_c)",
    "labour supply": "L^sigma_l = lam * w",
    "bonds": f"1 = {_DISCOUNT} * R / pi(+1)",
    "value of capital": f"q = {_DISCOUNT} * (rk(+1) + (1-delta)*q(+1))",
    "investment": f"pI = q * (1 - phi/2*({_GROWTH}-1)^2 - phi*({_GROWTH}-1)*{_GROWTH})"
    f" + {_DISCOUNT} * q(+1) * phi * ({_NEXT_GROWTH}-1) * {_NEXT_GROWTH}^2",
    "accumulation": f"K = (1-delta)*K(-1) + (1 - phi/2*({_GROWTH}-1)^2) * I",
    "consumer prices": "1 = sum(s, wC[s] * p[s]^(1-vC))",
    "investment prices": "pI^(1-vI) = sum(s, wI[s] * p[s]^(1-vI))",
    "government prices": "pG = sum(s, wG[s] * p[s])",
    "average wage": "w^(1+vL) = sum(s, wL[s] * ws[s]^(1+vL))",
    "average rental": "rk^(1+vK) = sum(s, wK[s] * rs[s]^(1+vK))",
    "GDP": "Y = C + pI*I + pG*G",
    "money demand": "chi * m^(-nu) = lam * (1 - 1/R)",
    "money": "m = Th * m(-1) / pi",
    "policy rule": "log(Th/pi_ss) = rho_T*log(Th(-1)/pi_ss) + th_pi*log(pi/pi_ss) + th_y*log(Y/Y_ss) + log(u)",
    "policy disturbance": "log(u) = rho_T*log(u(-1)) + e_u",
    "government": "log(G/G_ss) = rho_g*log(G(-1)/G_ss) + e_g",
    "productivity": "log(A) = rho_a*log(A(-1)) + e_a",
    "sector labour supply": "Ls[s] = wL[s] * (ws[s]/w)^vL * L",
    "sector capital supply": "Ks[s] = wK[s] * (rs[s]/rk)^vK * K(-1)",
    "production": "y[s] = A * z[s] * (Ls[s]^aL[s] * Ks[s]^(1-aL[s]))^(1-aH[s]) * H[s]^aH[s]",
    "labour demand": "ws[s] * Ls[s] = aL[s] * (1-aH[s]) * mc[s] * y[s]",
    "capital demand": "rs[s] * Ks[s] = (1-aL[s]) * (1-aH[s]) * mc[s] * y[s]",
    "input demand": "pH[s] * H[s] = aH[s] * mc[s] * y[s]",
    "input prices": "pH[s]^(1-vH) = sum(j, Om[s,j] * p[j]^(1-vH))",
    "goods market": "y[s] = wC[s]*p[s]^(-vC)*C + wI[s]*(p[s]/pI)^(-vI)*I + wG[s]*G + sum(j, "
    "Om[j,s]*(p[s]/pH[j])^(-vH)*H[j])",
    "pricing": f"0 = 1 - eps + eps*mc[s]/p[s] - kappa*({_RISE}-1)*{_RISE}"
    f" + {_DISCOUNT} * kappa * ({_NEXT_RISE}-1) * {_NEXT_RISE} * p[s](+1)*y[s](+1) / (p[s]*y[s])",
    "sector productivity": "log(z[s]) = rho_a*log(z[s](-1)) + e_z[s]",
}
_PARAMETERS = {
    "beta": 0.97,
    "sigma_c": 1.086,
    "sigma_l": 2.79,
    "delta": 0.0139,
    "vL": 2,
    "vK": 2,
    "rho_T": 0.397,
    "th_pi": -1.548,
    "th_y": -1.7,
    "rho_g": 0.51,
    "vC": 1 / 1.0999,
    "vI": 1 / 1.33138,
    "vH": 0.1,
    "eps": 6,
    "phi": 2,
    "kappa": 0,
    "pi_ss": 1.04,
    "chi": 1,
    "nu": 2,
    "s_g": 0.15,
    "rho_a": 0.9,
    "Y_ss": 0.6,
    "G_ss": 0.09,
}
_AGGREGATES = "C I K L lam q w rk pI pG Y R pi m Th G A u"
_BY_SECTOR = "p y Ls Ks H ws rs pH mc z"
_GUESS = {
    "Y": 0.6,
    "C": 0.45,
    "G": "G_ss",
    "L": 0.8,
    "K": 3.5,
    "I": "delta * K",
    "lam": "C^(-sigma_c)",
    "w": 0.25,
    "rk": "1/beta - 1 + delta",
    "pi": "pi_ss",
    "Th": "pi_ss",
    "R": "pi_ss / beta",
    "m": 2.5,
    "ws": "w",
    "rs": "rk",
    "mc": "1 - 1/eps",
    "Ls": "wL[sector] * L",
    "Ks": "wK[sector] * K",
    "y": "(w*Ls[sector] + rk*Ks[sector]) / ((1-aH[sector]) * mc[sector])",
    "H": "aH[sector] * mc[sector] * y[sector]",
}

# From Iran's table for 2016: weights in consumption, investment, labour, capital and inputs; then aH and aL.
_IRAN = {
    "agriculture": (0.120, 0.177, 0.048, 0.123, 0.095, 0.397, 0.218),
    "oil and gas": (0.003, 0.005, 0.021, 0.179, 0.013, 0.068, 0.079),
    "mining": (0.000, -0.004, 0.004, 0.012, 0.005, 0.280, 0.195),
    "manufacturing": (0.211, 0.376, 0.188, 0.144, 0.423, 0.623, 0.483),
    "utilities": (0.018, 0.001, 0.024, 0.027, 0.023, 0.358, 0.395),
    "construction": (0.001, 0.368, 0.084, 0.008, 0.156, 0.713, 0.886),
    "transport": (0.068, 0.020, 0.042, 0.101, 0.062, 0.341, 0.230),
    "communications": (0.023, 0.000, 0.015, 0.016, 0.012, 0.333, 0.408),
    "other services": (0.557, 0.056, 0.574, 0.392, 0.211, 0.222, 0.512),
}
_USES = ("consumption", "investment", "government")


def multi_sector(options: DsgeOptions, data: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    sectors: Sequence[str] = options.sets.get("sector") or list(_IRAN)
    if data.keys() - {"observations"}:
        sectors, shares = _from_table(options, data, notes)
    else:
        # Sectors of the user's own naming start out alike.
        rows = np.array(list(_IRAN.values()) if sectors == list(_IRAN) else [(1, 1, 1, 1, 1, 0.4, 0.5)] * len(sectors))
        shares = dict(zip(("wC", "wI", "wL", "wK", "Om", "aH", "aL"), rows.T, strict=True))
        shares |= {"wG": shares["wC"], "Om": np.tile(shares["Om"], (len(sectors), 1))}
    by_sector: dict[str, Any] = {}
    for name, values in shares.items():
        if name not in ("aH", "aL"):
            values = np.maximum(values, 0) / np.maximum(values, 0).sum(axis=-1, keepdims=True)
        members = [dict(zip(sectors, row, strict=True)) for row in values.tolist()] if name == "Om" else values.tolist()
        by_sector[f"{name}[{','.join(['sector'] * values.ndim)}]"] = dict(zip(sectors, members, strict=True))
    return {
        "sets": {"sector": list(sectors)},
        "variables": " ".join([_AGGREGATES, *(f"{name}[sector]" for name in _BY_SECTOR.split())]),
        "parameters": _PARAMETERS | by_sector,
        "innovations": dict.fromkeys(("e_a", "e_u", "e_g", "e_z[sector]"), 0.02),
        "equations": _EQUATIONS,
        "guess": _GUESS,
        "calibrate": {"Y_ss": "Y_ss = Y", "G_ss": "pG * G = s_g * Y"},
        "above": dict.fromkeys(f"{_AGGREGATES} {_BY_SECTOR}".split(), 0),
    }


def _from_table(
    options: DsgeOptions, data: Mapping[str, Any], notes: list[str]
) -> tuple[Sequence[str], dict[str, Floats]]:
    """The model is closed, so imports and taxes on products are left out of costs."""
    economy, _ = read_economy(data, options.table)
    notes += economy.notes
    uses, costs, field = {}, economy.primary, "options.table_lines"
    for use in _USES:
        labels = getattr(options.table_lines, use)
        named = economy.final_demand.values[
            :, matching(economy.final_demand.columns, conventions.pattern(f"line.{use}"))
        ].sum(axis=1)
        uses[use] = economy.category(labels, f"{field}.{use}") if labels else named
        if use == "government" and not labels and not named.any():
            uses[use] = uses["consumption"]
        if uses[use].max() <= 0:
            raise InputError.at(
                f"{field}.{use}",
                f"Name the table's column of {use}, from: {listing(economy.final_demand.columns.labels, 20)}.",
            )
    rows = [
        costs.rows.require(label, kind="row of costs", field=f"{field}.labour")
        for label in options.table_lines.labour or ()
    ]
    labour = costs.values[rows or economy.income_rows() & economy.counted].sum(axis=0)
    if not labour.any() or (added := economy.value_added()) is None:
        raise InputError.at(
            f"{field}.labour", f"Name the table's row of labour income, from: {listing(costs.rows.labels, 20)}."
        )
    capital, inputs = added - labour, np.maximum(economy.flows, 0).sum(axis=0)
    if len(wrong := np.flatnonzero(np.minimum(np.minimum(labour, capital), inputs) <= 0)):
        raise InputError.at(
            economy.field,
            f"{economy.source}: every sector must pay for labour, capital and inputs, but "
            f"{listing(map(economy.sectors.name, wrong))} "
            "do not. Merge them with others in `concordance`, or list them in `options.table.exclude`.",
        )
    if min(economy.flows.min(), *(use.min() for use in uses.values())) < 0:
        notes.append(f"{economy.source}: negative purchases count as zero in the model's weights.")
    weights = {
        "wC": uses["consumption"],
        "wI": uses["investment"],
        "wG": uses["government"],
        "wL": labour,
        "wK": capital,
    }
    return economy.sectors.labels, weights | {
        "Om": economy.flows.T,
        "aH": inputs / (inputs + added),
        "aL": labour / added,
    }
