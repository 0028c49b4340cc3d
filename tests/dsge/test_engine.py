"""Recorded Dynare results, published figures and closed forms."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solver_service
from tests.dsge.cases import BROCK_MIRMAN, EXAMPLE1, last, moments, path, policy, study
from tests.support import DATASETS, refusal, solved, values

SGU = {
    "variables": "c k a",
    "parameters": {"alpha": 0.3, "beta": 0.95},
    "innovations": {"e": 1},
    "equations": [
        "exp(c) + exp(k) = exp(a + alpha*k(-1))",
        "exp(-2*c) = beta*alpha*exp(-2*c(+1) + a(+1) + (alpha-1)*k)",
        "a = e",
    ],
    "order": 2,
}


def test_dynares_example1():
    """The rule is from Dynare's own unit test; the moments come from an independent solution."""
    found, names = last(EXAMPLE1), ["y", "c", "k", "h"]
    steady = [1.08068253095672, 0.80359242014163, 11.08360443260358, 0.29175631001732]
    assert values(found, "steady_state")[names].tolist() == pytest.approx(steady, abs=1e-9)
    recorded = [
        [0.005358267364601, 1.836717147430803, 0.837085806295838, 1.911522267389459, 0.830839736432740],
        [0.038541607674354, 0.424582606909411, -0.318740381721598, 0.456074274269694, -0.347518145871938],
        [0.941816659690247, 1.419061793291772, 1.419061793291773, 1.455447993119765, 1.455447993119767],
        [-0.012546516642830, 0.341714987626857, 0.341714987626861, 0.350476910386520, 0.350476910386525],
    ]
    assert policy(found).loc[names, ["k(-1)", "a(-1)", "b(-1)", "e", "u"]].to_numpy() == pytest.approx(
        np.array(recorded), abs=1e-9
    )
    assert found.tables["roots"]["modulus"].tolist() == pytest.approx([0.925, 0.941817, 0.975, 1.072503], abs=5e-7)
    assert moments(found)["std"][names].tolist() == pytest.approx([0.089705, 0.052869, 1.260263, 0.011926], abs=5e-7)
    assert moments(found)["autocorrelation"][names].tolist() == pytest.approx(
        [0.976203, 0.994920, 0.999242, 0.919500], abs=5e-7
    )
    assert values(found, "variance_decomposition")[:, "e"].tolist() == pytest.approx(
        [70.297, 65.156, 55, 88.199, 55, 17.428], abs=5e-4
    )


def test_second_order_of_schmitt_grohe_and_uribe():
    recorded = [
        [-0.096072, 0.252523, 0.841743, -0.002559, -0.028433, -0.017060],
        [0.241022, 0.419109, 1.397031, -0.003501, -0.038901, -0.023341],
    ]
    terms = ["risk", "k(-1)", "e", "k(-1)^2", "e^2", "k(-1)*e"]
    assert policy(last(SGU)).loc[["c", "k"], terms].to_numpy() == pytest.approx(np.array(recorded), abs=5e-7)


def test_a_seeded_pruned_simulation_has_the_theoretical_moments():
    options = SGU | {"simulation": {"periods": 40_000, "seed": 3}}
    found = last(options)
    series = found.tables["simulation"].groupby("variable")["value"]
    assert series.mean()["k"] == pytest.approx(moments(found)["mean"]["k"], abs=0.03)
    assert moments(found)["mean"]["k"] - values(found, "steady_state")["k"] > 0.3
    assert series.std()["c"] == pytest.approx(moments(found)["std"]["c"], rel=0.02)
    assert last(options).tables["simulation"].equals(found.tables["simulation"])


def test_long_leads_and_lags():
    """x is AR(1), so its expected values and E exp(x(+3)) have closed forms."""
    equations = ["x = 0.5*x(-1) + e", "ahead = x(+3)", "behind = x(-3) + 0.2*e(-2)", "bent = exp(x(+3))"]
    rule = policy(
        last({"variables": "x ahead behind bent", "innovations": {"e": 0.3}, "equations": equations, "order": 2})
    )
    assert rule.loc["ahead", ["x(-1)", "e"]].tolist() == pytest.approx([0.5**4, 0.5**3])
    assert rule.loc["behind", ["x(-1)", "x(-3)", "e(-2)"]].tolist() == pytest.approx([0, 1, 0.2], abs=1e-12)
    assert rule.loc["bent", ["risk", "e^2"]].tolist() == pytest.approx([0.3**2 * (1 + 0.5**2 + 0.5**4) / 2, 0.5**6 / 2])


def test_brock_mirman_along_a_nonlinear_path():
    news = {"target": "e", "set": 0.4, "path": {4: 1, 5: 0}}
    found = last(BROCK_MIRMAN, news, initial={"k": 0.002})
    capital, technology = [0.002], np.exp([0, 0, 0, *(0.4 * 0.8 ** np.arange(37))])
    for z in technology:
        capital.append(0.36 * 0.96 * z * capital[-1] ** 0.36)
    assert path(found, "k") == pytest.approx(capital, rel=1e-9)


def test_hansens_filtered_moments():
    """Population values from an independent solution, for indivisible and for divisible labour."""
    options = solver_service.Study.load(DATASETS / "rbc" / "study.yaml").options
    found = last(options)
    assert values(found, "parameters")["B"] == pytest.approx(-2 * np.log(1 - 0.53) / 0.53, rel=1e-5)
    assert moments(found)["hp_std_pct"][:5].tolist() == pytest.approx(
        [1.8038, 0.5242, 5.7632, 0.5019, 1.3730], abs=5e-5
    )
    divisible = last(options, calibrate={}, equations=options["equations"] | {"labour": "(1-alpha)*y/h = 2*c/(1-h)"})
    assert moments(divisible)["hp_std_pct"][:5].tolist() == pytest.approx(
        [1.3840, 0.4315, 4.3183, 0.3801, 0.7116], abs=5e-5
    )


def test_cooley_and_hansens_cost_of_inflation_as_a_sweep(client):
    options = solver_service.Study.load(DATASETS / "rbc" / "study.yaml").options
    options |= {"calibrate": {}, "parameters": options["parameters"] | {"B": 2.86, "g": 0.99}}
    options["equations"] = options["equations"] | {"labour": "c = beta * (1-alpha) * y/h / (B*g)"}
    result = client.run(
        {
            "formulation": "dsge",
            "options": options,
            "scenarios": {"g": {"sweep": {"target": "g", "set": [1, 1.024, 1.19, 1.41]}}},
        }
    )
    rest = pd.DataFrame([values(one, "steady_state") for one in result])
    cost = rest.c.iloc[0] * np.exp(2.86 * (rest.h - rest.h.iloc[0])) - rest.c
    assert (100 * cost / rest.y).tolist() == pytest.approx([0, 0.1074, 0.3869, 2.9845, 7.5962], abs=5e-5)


def test_shock_sizes_are_targets_and_data_can_be_compared():
    options = EXAMPLE1 | {"hp_filter": 1600, "simulation": {"periods": 6000}}
    base, doubled = solved(study(options, {"target": "e", "scale": 2}, {"target": "u", "scale": 2}))
    assert moments(doubled)["std"].tolist() == pytest.approx((2 * moments(base)["std"]).tolist())
    observed = base.tables["simulation"].pivot(index="period", columns="variable", values="value")[["y", "c", "h"]]
    compared = solved(study(options) | {"data": {"observations": observed}})[0].tables["comparison"]
    assert compared["data"].tolist() == pytest.approx(compared["model"].tolist(), rel=0.06, abs=0.04)


@pytest.mark.parametrize(
    ("equations", "termination", "expected"),
    [
        (
            ["x = x(-1) + 0.1 + e", "y = x"],
            "no_solution_found",
            r"No steady state.*equation 1 `x = x\(-1\) \+ 0.1 \+ e` by -0.1",
        ),
        (["log(-1 - x^2) = e", "y = x"], "no_solution_found", "no value for equation 1"),
        (
            ["x = 1.5*x(-1) + e", "y = 0.5*y(+1) + x"],
            "infeasible",
            "2 unstable roots for 1 forward-looking.*1.5, from x",
        ),
        (
            ["x = 0.5*x(-1) + e", "y = 2*y(+1) + x"],
            "no_solution_found",
            "0 unstable roots for 1.*indeterminate.*from y",
        ),
        (["x = 1.5*x(-1) + e", "y = 2*y(+1)"], "infeasible", "rank condition.*holds back x"),
        (["x + y = 0.5*x(-1) + e", "2*x + 2*y = x(-1) + 2*e"], "no_solution_found", "repeat each other: equation"),
    ],
)
def test_a_failure_explains_itself(equations, termination, expected):
    (found,) = solver_service.run(study({"variables": "x y", "innovations": {"e": 1}, "equations": equations}))
    assert (found.termination, found.tables) == (termination, {}), found.message
    assert re.search(expected, found.message), found.message


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("x = __import__('os').getcwd()", "has no meaning|must be a lead or lag"),
        ("x = x.real", "'.', at position"),
        ("x = rho x(-1)", "where an operator"),
        ("x = roh * x(-1)", "'roh' is not declared. Did you mean 'rho'"),
        ("x = rho(1 - x)", "To multiply, write"),
        ("x = " + "(" * 5000 + "1" + ")" * 5000, "nested more than"),
        ("x = " + "x*" * 5000 + "x", "nested more than"),
        ("x = " + "1+" * 20_000 + "1", "longer than"),
        ("x = x(-1000000)", "past the limit"),
        ("x = 9^9^9^9", "has no value"),
        ("x = sum(i, sum(j, sum(k, w[i]*w[j]*w[k])))", "2,000,000 terms"),
    ],
)
def test_what_is_not_an_equation_is_refused(equation, expected):
    options = {"sets": {"s": 1000}, "variables": "x", "parameters": {"rho": 0.5, "w[s]": 1}, "equations": [equation]}
    assert re.search(expected, refusal(study(options)))


def test_a_wrong_target_or_count_is_refused():
    assert "Did you mean 'alpha'" in refusal(study(EXAMPLE1, {"target": "alfa", "set": 0.3}))
    assert "5 equations for 6 variables" in refusal(study(EXAMPLE1, equations=EXAMPLE1["equations"][:5]))


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*"xxxe+-*/^()012=", "x(-1)", "x(+1)", "log(", "exp(", "0.5", "sum(", "[", "steady_state(x)"]),
        max_size=9,
    )
)
def test_any_text_ends_cleanly(tokens):
    try:
        (found,) = solver_service.run(
            study({"variables": "x", "innovations": {"e": 1}, "equations": [" ".join(tokens)]})
        )
    except solver_service.InputError as error:
        assert "options.equations" in str(error)
    else:
        assert found.termination != "failed", found.message
