"""Models whose scale, trivial roots or unit roots could pass a wrong answer; and text pasted from Dynare."""

import numpy as np
import pandas as pd
import pytest

import solver_service
from tests.support import refusal, solved

GROWTH = [
    "c^(-sig) = beta*c(+1)^(-sig)*(0.33*y(+1)/k + 0.975)",
    "y = A*exp(z)*k(-1)^0.33",
    "k = y - c + 0.975*k(-1)",
    "z = rho*z(-1) + e",
]
KEYNES = {
    "variables": "x pi i v",
    "parameters": {"phi": 1.5},
    "innovations": {"e": 0.25},
    "equations": ["x = x(+1) - (i - pi(+1))", "pi = 0.99*pi(+1) + 0.1*x", "i = phi*pi + v", "v = 0.5*v(-1) + e"],
}
ONCE = {"target": "e", "set": 0.1, "path": {1: 1, 2: 0}}


def study(options, *shocks, **more):
    scenarios = {f"s{k}": {"shocks": [shock]} for k, shock in enumerate(shocks)}
    return {"formulation": "dsge", "options": options, "scenarios": scenarios} | more


def capital(beta, scale):
    return (0.33 * scale / (1 / beta - 0.975)) ** (1 / 0.67)


def growth(scale=1.0, sig=2.0, rho=0.95):
    k = 0.8 * capital(0.99, scale)
    return {
        "variables": "c k y z",
        "parameters": {"beta": 0.99, "sig": sig, "A": scale, "rho": rho},
        "innovations": {"e": 0.01},
        "equations": GROWTH,
        "guess": {"k": k, "y": scale * k**0.33, "c": 0.7 * scale * k**0.33, "z": 0},
    }


def level(result, name, table="steady_state", column="value"):
    return result.tables[table].set_index("variable")[column][name]


@pytest.mark.parametrize(("scale", "sig"), [(1e4, 2), (100, 5), (1, 30), (1e-3, 2)])
def test_the_size_of_marginal_utility_does_not_matter(scale, sig):
    patience = {"target": "beta", "set": 0.9899}
    base, other, reform = solved(study(growth(scale, sig), patience, patience | {"start": 1}))
    found = [level(base, "k"), level(other, "k"), level(reform, "k", "long_run")]
    assert found == pytest.approx([capital(beta, scale) for beta in (0.99, 0.9899, 0.9899)], rel=1e-8)


def test_an_asymptote_is_no_steady_state():
    options = {"variables": "x", "equations": ["exp(x) = 0.5*exp(x(-1))"]}
    assert solver_service.run(study(options))[0].termination == "no_solution_found"


@pytest.mark.parametrize("more", [{}, {"guess": {"k": 5}}, {"above": {"k": 0}}])
def test_solow_is_not_stuck_at_zero(more):
    options = {"variables": "k", "equations": ["k = 0.2*k(-1)^0.33 + 0.98*k(-1)"]} | more
    assert level(solved(study(options))[0], "k") == pytest.approx(10 ** (1 / 0.67))


def test_a_random_walk_stays_at_its_guess_until_a_path_moves_it():
    base, other, hit = solved(study(growth(rho=1), {"target": "beta", "set": 0.98}, ONCE))
    found = [level(base, "k"), level(other, "k"), level(hit, "k", "long_run")]
    assert found == pytest.approx([capital(0.99, 1), capital(0.98, 1), capital(0.99, np.exp(0.1))], rel=1e-8)
    assert "z at 0" in base.warnings[0]


def test_a_price_level_leaves_the_other_moments_as_they_are():
    drifting = KEYNES | {"variables": "x pi i v p", "equations": [*KEYNES["equations"], "p = p(-1) + pi"]}
    (plain,), (base, hit) = solved(study(KEYNES)), solved(study(drifting, ONCE))
    assert base.tables["moments"]["std"].tolist() == pytest.approx(
        [*plain.tables["moments"]["std"], np.nan], nan_ok=True
    )
    # Inflation is -kappa v / ((1 - beta rho)(1 - rho) + kappa (phi - rho)), and v sums to 0.2.
    assert level(hit, "p", "long_run") == pytest.approx(-0.02 / (0.505 * 0.5 + 0.1), rel=1e-4)


def test_series_need_no_dates_and_may_start_late(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (30, 2)), columns=["x", "pi"])
    data.loc[:4, "pi"] = np.nan
    data.to_csv(path := tmp_path / "series.csv", index=False)
    (base,) = solved(study(KEYNES | {"observed_in": "levels"}, data={"observations": path}))
    assert base.tables["comparison"].query("statistic == 'std'")["data"].tolist() == pytest.approx(
        data[5:].std().tolist()
    )
    assert "25 periods" in base.warnings[0]


def test_a_dynare_model_block():
    block = """model; // one; two
        # slope = phi/15; /* it's
        flat */ [name='demand'] x = x(+1) - (i - pi(+1)); % three
        pi = 0.99*pi(+1) + slope*x + steady_state(exp(phi*x)) - 1;
        i = phi*pi + v; v = 0.5*v(-1) + e; end;"""
    ours, pasted = (solved(study(options))[0].tables["policy"] for options in (KEYNES, KEYNES | {"equations": block}))
    pd.testing.assert_frame_equal(ours, pasted)
    doubling = [f"# a{k + 1} = a{k} + a{k}" for k in range(60)]
    assert "limit" in refusal(study(KEYNES | {"equations": doubling}))


def test_what_would_change_nothing_is_pointed_out():
    assert "'phi'" in refusal(study(KEYNES) | {"scenarios": {"a": {"options": {"parameters": {"phii": 2}}}}})
    _, scaled, late = solved(study(KEYNES, {"target": "e", "scale": 2, "start": 1}, ONCE | {"path": {90: 1, 91: 0}}))
    assert ("change nothing" in scaled.warnings[0], "starts after" in late.warnings[0]) == (True, True)
    assert "no" in solved(study(KEYNES | {"initial": {"x": 1}}))[0].warnings[0].lower()
    assert refusal(study(KEYNES | {"innovations": {"e": "phi/9"}})).count("options.innovations.e") == 1
