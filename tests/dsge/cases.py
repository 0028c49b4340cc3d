"""Small models with known solutions."""

from tests.support import solved

EXAMPLE1 = {
    "variables": ["y", "c", "k", "a", "h", "b"],
    "parameters": {"alpha": 0.36, "beta": 0.99, "delta": 0.025, "theta": 2.95, "psi": 0, "rho": 0.95, "tau": 0.025},
    "innovations": {"e": 0.009, "u": 0.009},
    "correlations": {"e": {"u": 0.1}},
    "equations": [
        "theta * c * h^(1+psi) = (1-alpha) * y",
        "k = beta * exp(b - b(+1)) * (c / c(+1)) * (exp(b(+1)) * alpha * y(+1) + (1-delta) * k)",
        "y = exp(a) * k(-1)^alpha * h^(1-alpha)",
        "k = exp(b) * (y - c) + (1-delta) * k(-1)",
        "a = rho * a(-1) + tau * b(-1) + e",
        "b = tau * a(-1) + rho * b(-1) + u",
    ],
    "guess": {"y": 1, "c": 0.8, "k": 10, "h": 0.3, "a": 0, "b": 0},
}
BROCK_MIRMAN = {
    "variables": "c k y z",
    "parameters": {"alpha": 0.36, "beta": 0.96},
    "innovations": {"e": 0.1},
    "equations": "1/c = beta*alpha*y(+1) / (k*c(+1)); y = z*k(-1)^alpha; c + k = y; ln(z) = 0.8*ln(z(-1)) + e;",
}


def study(options, *shocks, **more):
    return {
        "formulation": "dsge",
        "options": options | more,
        "scenarios": {"shock": {"shocks": list(shocks)}} if shocks else {},
    }


def last(options, *shocks, **more):
    return solved(study(options, *shocks, **more))[-1]


def policy(result):
    return result.tables["policy"].pivot(index="variable", columns="state", values="value")


def impact(result, innovation, column="percent"):
    rows = result.tables["responses"]
    return rows[(rows["period"] == 1) & (rows["innovation"] == innovation)].set_index("variable")[column]


def moments(result):
    return result.tables["moments"].set_index("variable")


def path(result, variable, column="value"):
    rows = result.tables["path"]
    return rows[rows["variable"] == variable][column].to_numpy()
