"""Odd SAMs, wrong studies, and shocks without an equilibrium."""

import gc

import numpy as np
import pandas as pd
import pytest

import solver_service
from formulations.cge.model.variables import EXOGENOUS, LIMITS
from solver_service.engine import open_study
from tests.cge.economy import circulate, ifpri_sam, study
from tests.support import refusal, solved, values

ODDITIES = {
    "diagonal": lambda sam: circulate(circulate(sam, 0.5, "gov"), 0.2, "CIND"),
    "re-exports": lambda sam: circulate(sam, 9.0, "CIND", "row"),
    "re-exports of a good that is not made": lambda sam: circulate(sam, 0.1, "CIMP", "row"),
    "exports out of stocks": lambda sam: circulate(
        circulate(sam, 0.1, "row", "CAGR3-EX", "dstk", "s-i"), -0.1, "CAGR3-EX", "dstk"
    ),
    "subsidy paid by the government": lambda sam: circulate(sam, 0.05, "gov", "AIND", "LAB", "HURB", "dtax"),
    "negative saving": lambda sam: circulate(circulate(sam, -0.5, "HRUR", "s-i", "CIND"), 0.5, "HRUR", "CIND"),
    "deficit paid out of saving": lambda sam: circulate(sam, 0.3, "s-i", "gov"),
    "negative margin": lambda sam: circulate(sam, -0.01, "COSER", "trcdom"),
    "shared margin": lambda sam: circulate(sam, 0.2, "CAGR1", "trc", "CTTRA", "ATTRA"),
    "transfers between all institutions": lambda sam: circulate(sam, 0.1, "HURB", "HRUR", "ent", "gov", "row"),
    "depreciation": lambda sam: circulate(sam, 0.2, "CAP", "s-i", "CIND", "AIND"),
    "factor income abroad": lambda sam: circulate(sam, 0.2, "CAP", "row"),
    "subsistence activity": lambda sam: circulate(sam, 0.2, "HRUR", "AHOME", "LAB"),
    "second sales tax": lambda sam: circulate(sam, 0.2, "CIND", "vat", "gov"),
    "empty account": lambda sam: circulate(sam, 0.0, "spare"),
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_what_real_sams_hold_calibrates(oddity):
    sam = ODDITIES[oddity](ifpri_sam())
    sam = sam.where(sam.abs() > 1e-14, 0.0)
    base, shock = solved(study(sam=sam, closure={"factors": {"CAP": "activity_specific"}}))
    np.testing.assert_allclose(values(base, "sam").unstack().reindex_like(sam).fillna(0), sam, rtol=1e-7, atol=1e-12)
    own = values(shock, "sam").unstack().reindex_like(sam).fillna(0)
    np.testing.assert_allclose(own.sum(axis=0), own.sum(axis=1), atol=1e-10)


def test_roles_follow_from_structure_where_labels_say_nothing():
    sam = ifpri_sam()
    roles = solved(study([], sam))["base"].tables["accounts"].set_index("account").role
    plain = {label: f"حساب {k}" for k, label in enumerate(sam.index)}
    stated = roles[~roles.isin(["activity", "commodity", "household", "enterprise"])].rename(plain)
    renamed = study([], sam.rename(index=plain, columns=plain))
    assert "Add a table `accounts`" in refusal(renamed)
    renamed["data"]["accounts"] = stated.reset_index()
    assert solved(renamed)["base"].tables["accounts"].role.tolist() == roles.tolist()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda sam: circulate(sam, 0.1, "AIND", "HURB"), "row 'HURB', column 'AIND': the model has no payment"),
        (lambda sam: circulate(sam, 0.1, "CAGR3-EX", "mtax", "gov"), "row 'mtax', column 'CAGR3-EX': a tariff without"),
        (lambda sam: circulate(sam, -0.1, "AAGR2", "CAP", "HRUR"), "row 'CAP', column 'AAGR2': a payment to a factor"),
    ],
)
def test_a_cell_that_the_model_cannot_use_is_named(change, expected):
    assert expected in refusal(study(sam=change(ifpri_sam())))


@pytest.mark.parametrize(
    ("wrong", "expected"),
    [
        (study([{"target": "tarif_rate", "scale": 0}]), "Did you mean 'tariff_rate'?"),
        (study([{"target": "tariff_rate", "where": {"commodity": "CINDD"}, "set": 0}]), "Did you mean 'CIND'?"),
        (study([{"target": "tariff_rate", "where": {"activity": "AIND"}, "set": 0}]), "has no dimension 'activity'"),
        (study([{"target": "exchange_rate", "scale": 1.1}]), "Choose `external: fixed_exchange_rate`"),
        (
            study([{"target": "factor_supply", "scale": 1.1}], closure={"factors": {"LAB": "unemployed"}}),
            "Shock `real_wage`",
        ),
        (study(elasticities={"armingtn": 2}), "Did you mean 'armington'?"),
        (study(elasticities={"armington": {"CINDD": 2}}), "options.elasticities.armington.CINDD"),
        (study(elasticities={"armington": -1}), "options.elasticities.armington: This should be greater"),
        (study(closure={"external": "fixed"}), "options.closure.external"),
        (study(closure={"adjusting_savers": ["HURBB"]}), "Did you mean 'HURB'?"),
        (
            study(scenarios={"a": {"options": {"closure": {"numeraire": "LABB"}}}}),
            "scenarios.a.options.closure.numeraire",
        ),
    ],
)
def test_a_wrong_study_is_refused_with_the_remedy(wrong, expected):
    assert expected in refusal(wrong)


def test_every_target_moves_the_economy():
    sam = circulate(circulate(ifpri_sam(), 0.1, "CIMP", "row"), 0.1, "CAP", "row")
    closures = {
        "factor_use": {"factors": "activity_specific"},
        "real_wage": {"factors": {"LAB": "unemployed"}},
        "exchange_rate": {"external": "fixed_exchange_rate"},
        "government_saving": {"government": "direct_tax_shifted"},
        "government_saving_rate": {"government": "fixed_saving_rate"},
        **{name: {"savings_investment": "balanced_shifted"} for name in ("government_share", "investment_share")},
    }
    scenarios = {
        target.name: {
            "options": {"closure": closures.get(target.name, {"factors": {"CAP": "activity_specific"}})},
            "shocks": [
                {"target": target.name, "add": 0.01, "where": {"factor": "LAB"} if target.name == "real_wage" else {}}
            ],
        }
        for target in EXOGENOUS
        if target.name not in (*LIMITS, "carbon_price")
    }
    base, *others = solved(study(sam=sam, scenarios=scenarios))
    for other in others:
        assert values(other, "sam").sub(values(base, "sam"), fill_value=0).abs().max() > 1e-4, other.name


def test_a_shock_without_equilibrium_says_how_far_it_got_and_what_hit_zero():
    def run(scale):
        return solver_service.run(study([{"target": "government_demand", "scale": scale}]))["shock"]

    failed = run(8)
    assert (failed.termination, failed.tables) == ("infeasible", {})
    assert "reaches zero: investment" in failed.message
    edge = values(run(1 + 7 * failed.checks["share_applied"]), "macro")
    assert 0 <= edge["real_investment"] < 0.02


def test_a_value_out_of_range_ends_only_its_own_scenario():
    result = solver_service.run(study(scenarios={"s": {"sweep": {"target": "world_import_price", "set": [-1, 1.1]}}}))
    assert [one.termination for one in result] == ["solved", "invalid_input", "solved"]
    assert "must stay above 0" in result[1].message


def test_a_shock_that_does_nothing_says_so():
    result = solved(study([{"target": "tariff_rate", "where": {"commodity": "CTTRA"}, "scale": 2}]))
    assert "scaling it changes nothing" in result["shock"].warnings[0]


@pytest.mark.parametrize("solver", ["ipopt", "ipopt-casadi", "newton"])
def test_solvers_agree_and_are_named(solver):
    usual, chosen = solved(study())["shock"], solved({**study(), "solver": {"name": solver}})["shock"]
    assert chosen.solver == solver
    pd.testing.assert_frame_equal(chosen.tables["activities"], usual.tables["activities"], rtol=1e-9, atol=1e-8)


def test_a_time_limit_is_not_a_solution():
    stopped = solver_service.run({**study(), "solver": {"time_limit": 1e-9}})["shock"]
    assert (stopped.termination, stopped.limit, stopped.tables) == ("no_solution_found", "time", {})


def test_a_diagnosis_still_has_its_names_after_garbage_collection():
    run, _ = open_study(study([{"target": "government_demand", "scale": 50}]))
    run.solve(0)
    gc.collect()
    assert "reaches zero: investment" in run.solve(1).message
