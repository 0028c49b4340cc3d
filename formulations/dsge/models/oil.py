"""A cash-in-advance oil economy, reconstructed from the prose and tables of Madanizadeh and Ebrahimian."""

from __future__ import annotations

from typing import Any

_EQUATIONS = {
    "consumption": "c^(-sigma) * (1-h)^(psi*(1-sigma)) = lam * (1 + gamma*(R-1))",
    "labour supply": "psi * c * (1 + gamma*(R-1)) / (1-h) = (1-tau) * w",
    "capital": "lam = beta * lam(+1) * ((1-tau)*r(+1) + 1 - delta)",
    # Interest is earned within the period, and new money cannot be spent until the next.
    "bonds": "lam = beta * lam(+1) * R(+1) / pi(+1)",
    "cash in advance": "gamma * c = m(-1) / pi",
    "money": "m = mu * m(-1) / pi",
    "production": "y = a * k(-1)^alpha * h^(1-alpha)",
    "wage": "w = (1-alpha) * y / h",
    "rental rate": "r = alpha * y / k(-1)",
    "accumulation": "k = (1-delta) * k(-1) + x",
    "income": "inc = y + o",
    "resources": "c + x = inc",
    "productivity": "log(a) = rho_a * log(a(-1)) + e_a",
    "oil": "log(o/o_ss) = rho_o * log(o(-1)/o_ss) + e_o",
    "money growth": "log(mu/mu_ss) = rho_mu * log(mu(-1)/mu_ss) + e_mu",
}
_STEADY_STATE = {
    "a": 1,
    "mu": "mu_ss",
    "pi": "mu_ss",
    "R": "mu_ss / beta",
    "r": "(1/beta - 1 + delta) / (1-tau)",
    "w": "(1-alpha) * (alpha/r)^(alpha/(1-alpha))",
    "h": "1 / (1 + psi * (1 + gamma*(R-1)) * (1 + s_o - delta*alpha/r) / ((1-tau) * (1-alpha)))",
    "y": "w * h / (1-alpha)",
    "k": "alpha * y / r",
    "x": "delta * k",
    "o": "s_o * y",
    "inc": "y + o",
    "c": "inc - x",
    "m": "gamma * c * pi",
    "lam": "c^(-sigma) * (1-h)^(psi*(1-sigma)) / (1 + gamma*(R-1))",
}


def oil_economy(*, annual: bool) -> dict[str, Any]:
    names = ("delta", "beta", "psi", "gamma", "mu_ss", "rho_a", "rho_o", "rho_mu")
    values = (
        (0.09, 0.95, 1.95, 0.5, 1.2, 0.66, 0.3, 0.35) if annual else (0.023, 0.987, 2.1, 1, 1.2**0.25, 0.9, 0.74, 0.77)
    )
    sizes = (0.0155, 0.11447, 0.08468) if annual else (0.01, 0.081, 0.0144)
    return {
        "variables": "y c x k h w r lam R pi m inc a o mu",
        "parameters": {
            "alpha": 0.66,
            "sigma": 1,
            "tau": 0.071,
            "s_o": 0.15,
            **dict(zip(names, values, strict=True)),
            "o_ss": 0.4 if annual else 5.7,
        },
        "innovations": dict(zip(("e_a", "e_o", "e_mu"), sizes, strict=True)),
        "equations": _EQUATIONS,
        "guess": _STEADY_STATE,
        "calibrate": {"o_ss": "o = s_o * y"},
        # The cash constraint binds only while interest is positive.
        "above": {"R": 1},
    }
