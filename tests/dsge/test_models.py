"""The built-in models against an independent solution of the same equations, and the first against its paper."""

import re

import numpy as np
import pandas as pd
import pytest

import solver_service
from tests.dsge.cases import impact, last, moments, path, study
from tests.support import DATASETS, solved, values

ANNUAL, SECTORS = {"model": "oil_economy_annual"}, {"model": "multi_sector"}
NAMES = ["inc", "y", "c", "x", "h", "k", "w", "R", "m", "pi", "a"]
# By sigma: standard deviations in percent, and correlations with y.
MOMENTS = {
    1: {
        "check": [
            [4.27, 4.59, 6.7, 13.01, 2.32, 5.07, 3.95, 12.68, 5.04, 7.2, 2.06],
            [0.93, 1, 0.51, 0.39, 0.51, 0.83, 0.86, -0.03, 0.62, 0.02, 0.72],
        ],
        "paper": [
            [4.1, 4.35, 5.74, 11.0, 2.26, 4.6, 3.69, 13.2, 4.58, 7.25, 2.06],
            [0.94, 1, 0.53, 0.49, 0.53, 0.82, 0.85, -0.02, 0.63, 0.01, 0.75],
        ],
    },
    0.5: {
        "check": [
            [4.48, 4.89, 8.28, 19.44, 4.71, 5.38, 5.14, 7.49, 5.45, 7.56, 2.06],
            [0.94, 1, 0.13, 0.53, 0.43, 0.86, 0.56, 0.33, 0.8, 0.37, 0.73],
        ],
        "paper": [
            [4.17, 4.55, 7.06, 16.2, 4.28, 4.69, 4.58, 7.93, 4.91, 7.61, 2.06],
            [0.94, 1, 0.17, 0.56, 0.47, 0.84, 0.56, 0.28, 0.75, 0.32, 0.78],
        ],
    },
}


def around_one(result):
    sizes = result.tables["roots"]["modulus"]
    return [sizes[sizes < 1].max(), sizes[sizes > 1].min()]


@pytest.mark.parametrize("sigma", MOMENTS)
def test_annual_moments_of_the_oil_economy(sigma):
    found = last(ANNUAL, {"target": "sigma", "set": sigma})
    ours = np.column_stack([moments(found)["std_pct"][NAMES], values(found, "correlations")["y"][NAMES]])
    assert ours == pytest.approx(np.array(MOMENTS[sigma]["check"]).T, abs=0.0051)
    paper = np.array(MOMENTS[sigma]["paper"]).T
    assert ours[:, 0] == pytest.approx(paper[:, 0], rel=0.25)
    assert ours[:, 1] == pytest.approx(paper[:, 1], abs=0.12)


def test_annual_steady_state_roots_and_variance_shares():
    found = last(ANNUAL)
    steady = {"y": 2.6789, "c": 2.0443, "x": 1.0364, "h": 0.1580, "w": 5.7665, "R": 1.2632, "m": 1.2266}
    assert values(found, "steady_state")[list(steady)].to_dict() == pytest.approx(steady, abs=5e-5)
    assert found.tables["roots"]["modulus"].tolist() == pytest.approx(
        [0.3, 0.35, 0.66, 0.9355, 1.1407, 1.2632], abs=5e-5
    )
    shares = (
        values(found, "variance_decomposition").unstack().loc[["y", "c", "x", "h"], ["e_a", "e_o", "e_mu"]].to_numpy()
    )
    assert shares == pytest.approx(
        np.array([[69.4, 2.9, 27.7], [12.8, 2.0, 85.2], [23.8, 7.8, 68.4], [62.0, 3.4, 34.7]]), abs=0.051
    )
    assert shares == pytest.approx(
        np.array([[76.1, 3.5, 20.4], [17.6, 5.1, 77.3], [33.0, 5.3, 61.7], [63.1, 11.2, 25.7]]), abs=10
    )


def test_quarterly_experiments_of_the_oil_economy():
    result = solved(DATASETS / "oil-economy" / "study.yaml")
    assert values(result[0], "steady_state")[["y", "c", "k", "h"]].tolist() == pytest.approx(
        [38.2555, 29.0790, 648.4714, 0.1573], abs=5e-5
    )
    assert impact(result[0], "e_a")[["y", "c", "x", "h"]].tolist() == pytest.approx(
        [1.3562, 0.1131, 3.2580, 1.0476], abs=5e-5
    )
    assert (impact(result[0], "e_mu") / 1.44)[["y", "c", "x", "pi"]].tolist() == pytest.approx(
        [-0.0490, -0.8780, 1.5861, 0.8780], abs=5e-5
    )
    for name, expected in (("tax-rise", [-2.46, -11.97]), ("disinflation", [0.74, 2.04])):
        found = [path(result[name], "y", "change_pct")[1], values(result[name], "long_run", "change_pct")["y"]]
        assert found == pytest.approx(expected, abs=0.0051), name


def test_the_cash_constraint_needs_positive_interest():
    refused = solver_service.run(study(ANNUAL, {"target": "mu_ss", "set": 0.94}))[1]
    assert (refused.termination, "R is 0.989" in refused.message) == ("infeasible", True)
    assert "R reaches 1" in last(ANNUAL, simulation={"periods": 500}).warnings[0]


def test_nine_sectors():
    flexible, sticky = solved(study(SECTORS, {"target": "kappa", "set": 60}))
    steady = {"C": 0.44499, "I": 0.04451, "K": 3.20238, "L": 0.83646, "w": 0.25219, "rk": 0.07369, "pI": 1.64383}
    assert values(flexible, "steady_state")[list(steady)].to_dict() == pytest.approx(steady, abs=5e-6)
    assert around_one(flexible) + around_one(sticky) == pytest.approx([0.97402, 1.07907, 0.94927, 1.06914], abs=5e-6)
    for innovation, expected in {
        "e_a": {"Y": 3.412, "I": 5.626, "L": -0.248, "C": 4.011},
        "e_z[manufacturing]": {"y[manufacturing]": 2.521, "Ls[manufacturing]": -0.855, "Y": 1.187, "L": -0.096},
        "e_u": {"Y": 0, "pi": 1.210},
        "e_g": {"Y": 0.051, "C": -0.309, "I": -0.204, "L": 0.101, "pi": 0.164, "y[manufacturing]": 0.124},
    }.items():
        assert impact(flexible, innovation)[list(expected)].to_dict() == pytest.approx(expected, abs=5e-4), innovation
    assert impact(sticky, "e_u")["Y"] == pytest.approx(0.437, abs=5e-4)


def test_sectors_from_an_input_output_table():
    file = DATASETS / "households" / "table.csv"
    table, (found,) = pd.read_csv(file, index_col=0), solved(study(SECTORS) | {"data": {"table": file}})
    parameters, rest, sectors = values(found, "parameters"), values(found, "steady_state"), table.index[:4]
    assert parameters["Om[construction,industry]"] == pytest.approx(
        table.loc["industry", "construction"] / table["construction"][:4].sum()
    )
    assert parameters["aL[farming]"] == pytest.approx(table["farming"][4:6].sum() / table["farming"][4:7].sum())
    assert sum(
        rest[f"p[{s}]"] * rest[f"y[{s}]"] - rest[f"pH[{s}]"] * rest[f"H[{s}]"] for s in sectors
    ) == pytest.approx(rest["Y"])


def test_any_number_of_like_sectors_is_one_economy():
    one, five = (impact(last(SECTORS, sets={"sector": count}), "e_u") for count in (1, 5))
    assert five[["pi", "R", "m"]].tolist() == pytest.approx(one[["pi", "R", "m"]].tolist())


@pytest.mark.parametrize(
    ("rule", "roots", "expected"),
    [
        (
            "rate",
            [0.9554, 1.0360],
            {"y": -0.288, "c": -0.211, "im": -0.906, "l": -1.847, "mb": -0.571, "Rl": -0.082, "pi": -0.462},
        ),
        ("money", [0.9554, 1.0427], {"y": 0.143, "c": 0.174, "im": 0.668, "l": 1.006, "Rl": 0.147, "pi": 0.329}),
    ],
)
def test_the_interbank_model(rule, roots, expected):
    found = last({"model": f"interbank_{rule}"})
    assert around_one(found) == pytest.approx(roots, abs=5e-5)
    assert (100 * impact(found, "e_p", "value"))[list(expected)].to_dict() == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("rule", "parameters", "expected"),
    [
        ("rate", {"r_y": 0.4}, "indeterminate"),
        ("money", {"r_pi": -1.5, "r_y": -0.1}, "indeterminate"),
        *((rule, {"f_b": 0}, "no stable solution.*from b") for rule in ("rate", "money")),
    ],
)
def test_the_interbank_models_failures(rule, parameters, expected):
    (found,) = solver_service.run(study({"model": f"interbank_{rule}", "parameters": parameters}))
    assert not found.termination.has_solution and re.search(expected, found.message), found.message
