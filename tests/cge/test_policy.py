"""Swaps, limits, dynamics, decomposition and sensitivity analysis."""

import re

import numpy as np
import pytest
import yaml

import solver_service
from formulations.cge.model.calibration import calibrate
from formulations.cge.solve.equilibria import Equilibria
from solver_service.solvers import OpenSolvers
from tests.support import DATASETS, refusal, solved, values

DATA = {name: DATASETS / "policy" / f"{name}.csv" for name in ("sam", "emissions")}
FOOD, FREE_TRADE = {"commodity": "c-food"}, {"target": "tariff_rate", "set": 0}


def case(*shocks, swaps=(), closure=None, **options):
    return {"shocks": list(shocks), "options": {"closure": {"swaps": list(swaps), **(closure or {})}, **options}}


def study(**scenarios):
    return {"formulation": "cge", "data": DATA, "scenarios": scenarios}


def run(*cases):
    return solved(study(**{f"case {k}": one for k, one in enumerate(cases)}))[1:]


def same_economy(first, second):
    for table in ("activities", "commodities", "households"):
        assert values(first, table).tolist() == pytest.approx(values(second, table).tolist(), rel=1e-8, abs=1e-8)


def test_the_sales_tax_that_replaces_tariffs_does_so_when_set_by_hand():
    swap, back = (
        {"fix": "government_saving", "free": "sales_tax_rate"},
        {"fix": "foreign_saving", "free": "exchange_rate"},
    )
    (found,) = run(case(FREE_TRADE, swaps=[swap]))
    shift = values(found, "swaps")["freed", "", "sales_tax_rate_adjustment"]
    by_hand, plain, undone = run(
        case(FREE_TRADE, {"target": "sales_tax_rate", "add": shift}),
        case(FREE_TRADE),
        case(FREE_TRADE, swaps=[{"fix": back["free"], "free": back["fix"]}, back]),
    )
    assert shift > 0 and values(by_hand, "macro", "change_pct")["government_saving"] == pytest.approx(0, abs=1e-7)
    same_economy(found, by_hand)
    same_economy(plain, undone)


@pytest.mark.parametrize(
    ("variable", "where", "table", "key"),
    [
        ("imports", FOOD, "commodities", ("c-food", "imports")),
        ("tariff_revenue", {}, "macro", "tariff_revenue"),
        ("real_exports", {}, "macro", "real_exports"),
    ],
)
def test_fixing_a_result_recovers_the_shock_that_caused_it(variable, where, table, key):
    (caused,) = run(case({"target": "tariff_rate", "where": FOOD, "set": 0.25}))
    swap = {"fix": {"variable": variable, "where": where}, "free": {"variable": "tariff_rate", "where": FOOD}}
    (found,) = run(case({"target": variable, "where": where, "set": values(caused, table)[key]}, swaps=[swap]))
    assert values(found, "swaps")["freed", "c-food", "tariff_rate"] == pytest.approx(0.25)


def test_shocking_an_endogenous_variable_suggests_a_swap_that_works():
    shock = {"target": "import_price", "where": FOOD, "scale": 1.1}
    advice = yaml.safe_load(re.search(r"`(closure: .*)`", refusal(study(a=case(shock))))[1])
    (found,) = run({"shocks": [shock], "options": advice})
    assert values(found, "commodities")["c-food", "import_price"] == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("swap", "expected"),
    [
        ({"fix": "real_gdp", "free": "cpi"}, "singular.*Nothing settles these variables: .*"),
        (
            {"fix": {"variable": "saved_rate", "where": {"institution": "ent"}}, "free": "carbon_price"},
            r"twice: saving rate under the closure \(ent\)",
        ),
        ({"fix": "foreign_saving", "free": "exchange_rate"}, "already fixed"),
        ({"fix": "output", "free": "carbon_price"}, "fixes 7 numbers and frees 1"),
        ({"fix": "real_gpd", "free": "productivity"}, "Did you mean 'real_gdp'"),
    ],
)
def test_a_closure_that_cannot_work_is_refused(swap, expected):
    assert re.search(expected, refusal(study(a=case(swaps=[swap]))))


def test_a_slack_quota_changes_nothing_and_a_binding_one_equals_a_tariff():
    plain, slack, binding = run(
        case(FREE_TRADE), *(case(FREE_TRADE, {"target": "import_quota", "where": FOOD, "scale": k}) for k in (3, 0.7))
    )
    same_economy(plain, slack)
    assert [one.tables["limits"]["binding"].item() for one in (slack, binding)] == [False, True]
    assert values(binding, "commodities", "change_pct")["c-food", "imports"] == pytest.approx(-30)
    rent = binding.tables["limits"]["shadow"].item()
    same_economy(binding, run(case(FREE_TRADE, {"target": "tariff_rate", "where": FOOD, "set": rent}))[0])


@pytest.mark.parametrize("holder", [None, "hhd-urban-rich", "row"])
def test_many_quotas_are_each_slack_or_binding(holder):
    (found,) = run(
        case(
            {"target": "import_quota", "scale": 1.07},
            FREE_TRADE,
            {"target": "foreign_saving", "scale": 0.9},
            quota_rents=holder,
        )
    )
    limits = found.tables["limits"]
    room = 1 - limits["value"] / limits["bound"]
    assert 0 < limits["binding"].sum() < len(limits)
    assert min(room.min(), limits["shadow"].min()) > -1e-9 and (room * limits["shadow"]).abs().max() < 1e-9


def test_a_wage_floor_binds_as_the_unemployment_closure_does():
    labour = {"factor": "flab-unskilled"}
    floor, fixed, low = run(
        case({"target": "wage_floor", "where": labour, "set": 1.05}),
        case(
            {"target": "real_wage", "where": labour, "set": 1.05}, closure={"factors": {"flab-unskilled": "unemployed"}}
        ),
        case({"target": "wage_floor", "where": labour, "set": 0.9}),
    )
    same_economy(floor, fixed)
    assert 100 * floor.tables["limits"]["shadow"].item() == pytest.approx(
        -values(fixed, "factors", "change_pct")["flab-unskilled", "employment"]
    )
    assert low.tables["limits"]["shadow"].item() == 0


def test_an_emission_cap_equals_its_carbon_price():
    (capped,) = run(case({"target": "emission_cap", "scale": 0.97}))
    same_economy(capped, run(case({"target": "carbon_price", "set": values(capped, "macro")["carbon_price"]}))[0])
    made, used, cells = values(capped, "activities")[:, "output"], values(capped, "commodities"), values(capped, "sam")
    fuel = cells["c-manufacturing", "a-construction"] / used["c-manufacturing", "price"]
    emitted = 0.3 * made["a-farming"] + 0.2 * made["a-manufacturing"] + 1.5 * used["c-mining", "supply"] + 0.4 * fuel
    assert emitted == pytest.approx(0.97 * values(capped, "macro", "base")["emissions"])


def test_a_baseline_tracks_gdp_and_capital_follows_returns():
    dynamics = {
        "years": 4,
        "growth": 0.01,
        "gdp_growth": [0.05, -0.02, 0.03, 0.04],
        "depreciation": 0.06,
        "mobility": 2,
    }
    boom = {"target": "world_export_price", "where": {"commodity": "c-mining"}, "scale": 1.3, "start": 2}
    swap = {"fix": "government_saving", "free": "sales_tax_rate"}
    found, swapped = run(case(boom, dynamics=dynamics), case(boom, swaps=[swap], dynamics=dynamics))
    baseline = values(found, "macro", "base")[:, "real_gdp"]
    assert baseline.pct_change()[1:].tolist() == pytest.approx(dynamics["gdp_growth"])
    stocks, changes = values(found, "capital"), values(found, "capital", "change_pct")[:, "fcap", "a-mining", "stock"]
    assert changes[:3].tolist() == pytest.approx([0, 0, 0], abs=1e-7) and 0 < changes["3"] < changes["4"]
    assert stocks["3", :, :, "stock"].tolist() == pytest.approx(
        (0.94 * stocks["2", :, :, "stock"] + stocks["2", :, :, "investment"]).tolist()
    )
    assert stocks["2", :, :, "investment"].sum() == pytest.approx(values(found, "macro")["2", "real_investment"])
    assert values(swapped, "macro", "change_pct")[:, "government_saving"].abs().max() < 1e-7
    assert "needs `options.dynamics`" in refusal(study(a=case(boom)))


def test_contributions_add_up_whatever_the_order():
    shocks = [
        FREE_TRADE,
        {"target": "productivity", "scale": 1.1},
        {"target": "world_import_price", "scale": 1.3},
        {"target": "stock_change", "add": 0},
    ]
    forward, shuffled = run(*(case(*order, decompose=True) for order in (shocks, shocks[1:] + shocks[:1])))
    parts, others = (
        values(one, "contributions", "change")["macro"].droplevel("label").unstack() for one in (forward, shuffled)
    )
    change = values(forward, "macro") - values(forward, "macro", "base")
    assert parts.sum(axis=1).tolist() == pytest.approx(change[parts.index].tolist(), abs=1e-10)
    assert parts.iloc[:, 3].abs().max() < 1e-8
    assert np.roll(others.loc["real_consumption"], 1) == pytest.approx(
        parts.loc["real_consumption"].to_numpy(), rel=1e-3, abs=1e-8
    )


def test_sensitivity_by_quadrature_and_sampling_as_a_batch(client):
    """The CPI is the numeraire, so its moments are those of the shock."""
    vary = [
        {"shock": "numeraire", "from": 1, "to": 3},
        {"option": "elasticities.armington", "from": 0.5, "to": 4},
        {"shock": "tariff_rate", "from": 0, "to": 1, "distribution": "triangular"},
    ]
    shocks = [{"target": "numeraire", "set": 1}, {"target": "tariff_rate", "scale": 0}]
    scenarios = {
        method: {"shocks": shocks, "sensitivity": {"method": method, "samples": 64, "vary": vary}}
        for method in ("stroud", "sobol")
    }
    result = client.run(study(**scenarios) | {"tables": ["macro"]})
    summary = result.sensitivity().set_index(["scenario", "variable"])
    assert (len(result), result.ok) == (1 + 6 + 64, True)
    assert summary.loc[("stroud", "cpi"), ["mean", "std", "same_sign"]].tolist() == pytest.approx([1, 1 / 3**0.5, 1])
    assert summary.loc[("sobol", "cpi"), ["mean", "low", "high"]].tolist() == pytest.approx([1, 0.05, 1.95], abs=0.02)
    assert summary.loc[("stroud", "real_imports"), "mean"] == pytest.approx(
        summary.loc[("sobol", "real_imports"), "mean"], rel=0.02
    )
    drawn = np.array([one.tables["sample"]["value"] for one in result[1:7]])
    assert np.cov(drawn.T, bias=True) == pytest.approx(np.diag([4 / 12, 3.5**2 / 12, 1 / 24]), abs=1e-12)


def test_changing_an_elasticity_does_not_recompile(monkeypatch):
    compiled, compile_system = [], OpenSolvers.compile_system
    monkeypatch.setattr(OpenSolvers, "compile_system", lambda *both: compiled.append(1) or compile_system(*both))
    swept = run(*(case(FREE_TRADE, elasticities={"armington": value}) for value in (0.5, 1, 3)))
    assert len(compiled) == 1
    fresh = solver_service.run(study(a={"shocks": [FREE_TRADE]}) | {"options": {"elasticities": {"armington": 1}}})
    same_economy(swept[1], fresh[1])


def test_an_answer_that_is_not_finite_is_never_called_solved(monkeypatch):
    verified = Equilibria._verified

    def spoiled(self, found, accounts, *rest):
        accounts.state["consumption"] = accounts.state.consumption * np.nan
        return verified(self, found, accounts, *rest)

    monkeypatch.setattr(Equilibria, "_verified", spoiled)
    (found,) = solver_service.run(study())
    assert (found.termination, found.tables) == ("failed", {})


def test_a_target_past_the_top_of_the_laffer_curve_names_the_equations_that_fail():
    swap = {"fix": "tariff_revenue", "free": {"variable": "tariff_rate", "where": FOOD}}
    found = solver_service.run(study(a=case({"target": "tariff_revenue", "scale": 5}, swaps=[swap])))[1]
    assert (found.termination.has_solution, found.tables) == (False, {})
    assert 0 < found.checks["share_applied"] < 1
    assert re.search(r"Moving fastest: .*c-food.*Furthest from holding: .*tariff revenue", found.message), found.message


def test_a_calibration_that_misses_the_base_year_is_caught_and_names_the_cell(monkeypatch):
    def wrong(*arguments):
        symbols = calibrate(*arguments)
        symbols.base["stock_change"] = symbols.base.stock_change * np.where(
            np.arange(7) == symbols.base.stock_change.argmax(), 1.001, 1
        )
        return symbols

    monkeypatch.setattr("formulations.cge.solve.equilibria.calibrate", wrong)
    (found,) = solver_service.run(study())
    assert (found.termination, found.tables) == ("failed", {})
    assert re.search("does not reproduce .*'dstk'", found.message), found.message
