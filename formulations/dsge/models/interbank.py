"""An open economy with an interbank market, in log deviations, reconstructed from Torki and Sanizadeh."""

from __future__ import annotations

from typing import Any


def _phillips(inflation: str, indexation: str, cost: str) -> str:
    lagged = f"beta*{inflation}(+1) + {indexation}*{inflation}(-1)"
    return f"(1 + beta*{indexation}) * {inflation} = {lagged} + (1-theta)*(1 - beta*theta)/theta * ({cost})"


_PERSISTENCE = {"a": 0.76, "g": 0.65, "oil": 0.46, "ys": 0.8, "pis": 0.8, "piT": 0.8}
_EQUATIONS = {
    "consumption": "c = c(+1) - (Rd - pi(+1)) / sigma_c",
    "labour supply": "w = sigma_n*n + sigma_c*c",
    "money demand": "nu*m = sigma_c*c - Rd / (RD_ss - 1)",
    "capital": "sigma_c * (c(+1) - c) = (1 - beta*(1-delta)) * rk(+1)",
    "accumulation": "k = (1-delta)*k(-1) + delta*i",
    "production": "y = a + alpha*k(-1) + (1-alpha)*n",
    "factor mix": "rk + k(-1) = w + n",
    "marginal cost": "mc = Rl + (1-alpha)*w + alpha*rk - a - pD",
    "loans": "l = w + n",
    "home prices": _phillips("piD", "tau_D", "mc"),
    "import prices": _phillips("piF", "tau_F", "e - pF"),
    "export prices": _phillips("piX", "tau_X", "pD - e - pX"),
    "consumer prices": "0 = (1-alpha_c)*pD + alpha_c*pF",
    "relative home price": "pD = pD(-1) + piD - pi",
    "relative import price": "pF = pF(-1) + piF - pi",
    "relative export price": "pX = pX(-1) + piX - pis",
    "exchange rate": "e = rho_e*e(-1) + pis - pi + e_e",
    "imports": "im = c - mu_c*pF",
    "exports": "ex = ys - eta*pX",
    "goods market": "y + s_oil*(e + oil) = s_c*c + s_i*i + s_g*g + s_c*alpha_c*(ex - im)",
    "loan rate": "Rl = Rd",
    "interbank rate": "Rl = Ri + phi_di/RL_ss * di",
    "interbank debt": "di = f_y*y + f_d*di(-1)",
    "banks": "L_ss*l + B_ss*b = (1-rr)*D_ss*d + s_dc*L_ss*dc + s_di*L_ss*di",
    "taxes": "t = f_t*y + f_b*b(-1)",
    "budget": "B_ss*b = s_g*g + RL_ss/PI_ss * B_ss * (Rl(-1) + b(-1) - pi) - T_ss*t - s_oil*(e + oil)",
    "sources of the base": "mb = b_fr*fr + b_dg*dg + b_dc*dc",
    "uses of the base": "mb = b_m*m + (1-b_m)*d",
    "base growth": "gm = mb - mb(-1) + pi",
    "reserves": "fr = (1 - 1/PI_ss)*(e + oil) + (fr(-1) - pi) / PI_ss",
    "claims on government": "dg = (1 - 1/PI_ss)*b + (dg(-1) - pi) / PI_ss",
    **{f"process of {name}": f"{name} = rho_{name}*{name}(-1) + e_{name}" for name in _PERSISTENCE},
}
_PARAMETERS = {
    "beta": 0.97,
    "sigma_n": 2.17,
    "sigma_c": 1.3,
    "nu": 2.2,
    "alpha": 0.42,
    "delta": 0.028,
    "theta": 0.5,
    "tau_D": 0.715,
    "tau_F": 0.5,
    "tau_X": 0.5,
    "eta": 7.05,
    "mu_c": 1.56,
    "alpha_c": 0.15,
    "rho_e": 0.9,
    "s_c": 0.66,
    "s_i": 0.27,
    "s_g": 0.17,
    "s_oil": 0.1,
    "s_dc": 0.06,
    "s_di": 0.05,
    "rr": 0.12,
    "b_fr": 0.47,
    "b_dg": 0.3,
    "b_dc": 0.23,
    "b_m": 0.26,
    "phi_di": 0.001,
    "f_y": 0.47,
    "f_d": 0.46,
    "f_t": 2.08,
    "f_b": 1,
    "rho_R": 0.78,
    "r_pi": 1.5,
    "r_y": 0.1,
    "r_g": 0.35,
    "PI_ss": 1.2**0.25,
    **{f"rho_{name}": value for name, value in _PERSISTENCE.items()},
    "RD_ss": "PI_ss / beta",
    "RL_ss": "RD_ss / (1-rr)",
    "L_ss": "5/6 / RL_ss",
    "D_ss": "(1-b_m) * s_dc/b_dc * L_ss / rr",
    "B_ss": "(1-rr)*D_ss - (1 - s_dc - s_di)*L_ss",
    "T_ss": "s_g - s_oil + (RL_ss/PI_ss - 1) * B_ss",
}


def interbank(*, rate_rule: bool) -> dict[str, Any]:
    rule = (
        "Ri = rho_R*Ri(-1) + r_pi*pi + r_y*y + r_g*gm + e_p"
        if rate_rule
        else "gm = r_g*gm(-1) - r_pi*(pi - piT) - r_y*y + e_p"
    )
    return {
        "variables": "c n w k i rk y mc l m Rd Rl Ri di pD pF pX e piD piF piX pi im ex t b d dc mb gm fr dg "
        + " ".join(_PERSISTENCE),
        "parameters": _PARAMETERS,
        "innovations": dict.fromkeys(("e_p", "e_e", *(f"e_{name}" for name in _PERSISTENCE)), 0.01),
        "equations": _EQUATIONS | {"policy rule": rule},
    }
