import highspy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solver_service
from benchmarks import instances
from formulations.core.solving import Progress
from formulations.network.solve import search
from solver_service import engine
from solver_service.solvers import OpenSolvers
from tests.network.studies import by_enumeration, random_tables, table, two_plants
from tests.support import DATASETS, cli, refusal, shared, solved, values

LANES = "origin,destination,unit_cost,{}; A,x,1,{}; A,y,4,{}; B,x,3,{}; B,y,1,{}"
HUB = "origin,destination,unit_cost,distance; A,x,1,500; x,y,1,20"
CASES = {
    "plain": (210, {}),
    "capacity": (260, {"sites": "site,fixed_cost,capacity; A,100,49; B,150,"}),
    "closed": (260, {"sites": "site,fixed_cost,status; A,100,closed; B,150,"}),
    "must stay open": (260, {"sites": "site,fixed_cost,status; A,100,; B,150,open"}),
    "closing cost": (260, {"sites": "site,fixed_cost,status,closing_cost; A,100,,; B,150,existing,70"}),
    "opening and handling": (255, {"sites": "site,fixed_cost,opening_cost,handling_cost; A,100,20,0.5; B,150,,"}),
    "minimum throughput": (260, {"sites": "site,fixed_cost,min_throughput; A,100,51; B,150,"}),
    "sizes": (230, {"sizes": "site,size,capacity,fixed_cost; A,small,30,0; A,medium,40,5; A,large,,20"}),
    "site count": (300, {"limits": "min_open; 2"}),
    "shortage": (190, {"demand": "site,quantity,shortage_cost; x,30,; y,20,3"}),
    "split": (310, {"sites": "site,fixed_cost,capacity; A,100,25; B,150,35"}),
    "single source": (
        250 + 90 + 5 + 60,
        {
            "sites": "site,fixed_cost,capacity; A,100,25; B,150,35",
            "demand": "site,quantity,single_source; x,30,yes; y,20,no",
        },
    ),
    "maximum distance": (260, {"options": {"max_distance": 80}}),
    "minimum flow": (260, {"lanes": LANES.format("min_flow", "", "", "", 1)}),
    "minimum load": (260, {"lanes": LANES.format("min_flow_if_used", "", 25, "", "")}),
    "lane fixed cost": (217, {"lanes": LANES.format("fixed_cost", "", 7, "", 7)}),
    "modes": (
        160 + 30,
        {
            "lanes": "origin,destination,mode,distance; A,x,road,10; A,y,road,90; A,y,rail,90",
            "modes": "mode,unit_cost,cost_per_unit_km; road,,0.1; rail,2.1,0.01",
        },
    ),
    "carbon price": (260 + 50, {"options": {"carbon": {"price": 1}}}),
    "carbon cap": (260, {"options": {"carbon": {"cap": 149}}}),
    "initial stock": (210, {"inventory": "site,product,initial; A,tea,50", "supply": "site,unit_cost; A,9; B,9"}),
    "discounting": (210 * 1.5, {"periods": "period,discount_factor; 1,1; 2,0.5"}),
    "least carbon": (50, {"options": {"objectives": "co2"}}),
    "service": (1, {"options": {"objectives": ["service", "cost"], "service_distance": 50}}),
    "use of a size": (
        (1 + 0) / 2,
        {
            "sizes": "site,size,capacity; A,small,50; A,large,500",
            "sites": "site,fixed_cost,capacity; A,100,; B,150,60",
            "options": {"objectives": ["utilisation", "cost"]},
        },
    ),
    "service through a hub": (0.4, {"lanes": HUB, "options": {"objectives": "service", "service_distance": 50}}),
    "distance through a hub": (
        250 + 30 * 5 + 20 * 2,
        {
            "lanes": f"{HUB}; B,x,5,9",
            "demand": "site,quantity,max_distance; x,30,50; y,20,",
            "sites": "site,fixed_cost,status; A,100,open; B,150,",
        },
    ),
    "weights": (260 + 50, {"options": {"objectives": ["cost", "co2"], "method": "weighted_sum", "normalise": "none"}}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_case_small_enough_to_work_out(case):
    expected, changes = CASES[case]
    assert solved(two_plants(**changes))[0].objective == pytest.approx(expected, rel=1e-9)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_random_studies_agree_with_enumeration(seed):
    tables = random_tables(seed)
    expected = by_enumeration(tables)
    for links in (search.LINKS_FOR_HIGHS, 0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search, "LINKS_FOR_HIGHS", links)
            (found,) = solved({"formulation": "network", "data": tables})
        assert found.objective == pytest.approx(expected, rel=1e-6)
        assert found.bound <= expected * (1 + 1e-9)
        assert values(found, "costs")["total"] == pytest.approx(found.objective)


def inequalities(program):
    """Every row as `<=` rows of unit length, in no particular order."""
    matrix = program.matrix.toarray()
    rows = np.vstack([np.column_stack([matrix, program.row_upper]), -np.column_stack([matrix, program.row_lower])])
    rows = rows[np.isfinite(rows[:, -1]) & ((rows[:, :-1] > 0).any(axis=1) | (rows[:, -1] < 0))]
    return {tuple(row) for row in (rows / np.linalg.norm(rows, axis=1, keepdims=True)).round(9) + 0.0}


@pytest.mark.parametrize("case", [*CASES, "random", "example"])
def test_the_direct_matrix_equals_the_pyomo_statement(case):
    study = {
        "random": {"formulation": "network", "data": random_tables(1)},
        "example": DATASETS / "distribution" / "study.yaml",
    }.get(case)
    run, _ = engine.open_study(study or two_plants(**CASES[case][1]))
    stated, _ = OpenSolvers().linear_program(run.algebra("base"))
    prepared = run._data.prepared(run._base_options, [])
    direct = prepared.model.program
    # The direct form adds cuts: covers, and the lower side of an assignment that can only hold with equality.
    cuts = inequalities(direct.with_only(prepared.model.rows_of("cover", "assigned")))
    assert inequalities(stated) <= inequalities(direct) <= inequalities(stated) | cuts
    np.testing.assert_allclose(
        np.abs(stated.cost), np.abs(prepared.model.vector(prepared._scores.terms(run._base_options.objectives[0])))
    )
    for field in ("lower", "upper", "integer"):
        np.testing.assert_array_equal(getattr(stated, field), getattr(direct, field))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_solves_elsewhere(suffix, tmp_path):
    study = DATASETS / "distribution" / "study.yaml"
    assert cli("export", study, tmp_path / f"model.{suffix}").status == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(
        engine.open_study(study)[0].solve(0).objective, rel=1e-6
    )


def test_shadow_prices_and_cost_to_serve_at_the_chosen_design():
    (found,) = solved(two_plants(**CASES["split"][1]))
    prices = {tuple(key[:2]): price for key, price in values(found, "shadow_prices").items()}
    assert prices == pytest.approx({("demand", "x, tea"): 3, ("demand", "y, tea"): 1, ("site capacity", "A"): -2})
    assert found.tables["service"].cost_to_serve.tolist() == pytest.approx([25 * (1 + 4) + 5 * (3 + 6), 20 * (1 + 6)])
    assert found.tables["sites"].set_index("site").utilisation["A"] == 1


def test_distances_come_from_coordinates():
    sites = "site,latitude,longitude; A,0,0; x,0,90"
    study = two_plants(
        {"circuity": 2},
        sites=sites,
        supply="site; A",
        demand="site,quantity; x,1",
        lanes="origin,destination,cost_per_unit_km; A,x,1",
    )
    assert solved(study)[0].objective == pytest.approx(np.pi * 6371.0088)


def test_a_held_design_is_stress_tested_here_and_on_a_server(client):
    dearer = [{"target": "lanes.unit_cost", "where": {"origin": "A"}, "scale": 3}]
    scenarios = {
        "held": {"options": {"design": "base"}, "shocks": dearer},
        "free": {"shocks": dearer},
        "listed": {"options": {"design": ["A", "B"]}},
        "too much": {"options": {"design": "base"}, "shocks": [{"target": "demand.quantity", "scale": 1.5}]},
    }
    for run in (solver_service.run, client.run):
        result = run(two_plants(scenarios=scenarios))
        assert [one.objective for one in result] == pytest.approx([210, 430, 260, 300, None])
        assert "short of demand by 15" in result["too much"].message


def test_the_front_comes_with_each_design():
    (found,) = solved(two_plants({"objectives": ["cost", "co2"], "method": "pareto"}))
    np.testing.assert_allclose(found.tables["pareto"][["cost", "co2"]], [[210, 150], [260, 50]])
    assert found.tables["pareto_sites"].query("open").site.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"lanes": "origin,destination; A,x; B,x"}, "cannot be reached from any supply: 20 of 'tea' at 'y'"),
        ({"options": {"max_distance": 5}}, "30 of 'tea' at 'x', 20 of 'tea' at 'y'"),
        ({"sites": "site,capacity; A,20; B,20"}, "by 10 in all"),
        (
            {"supply": "site,product,capacity; A,tea,5; B,tea,"} | {"sites": "site,capacity; A,; B,20"},
            "supply capacity of 'A, tea', site capacity of 'B'",
        ),
        ({"options": {"carbon": {"cap": 10}}}, "The cap is 10, and the least possible is 50"),
        (
            {"sites": "site,fixed_cost,capacity; A,1,30; B,1,30", "limits": "max_open; 1"},
            "only without the limits on site counts",
        ),
        (
            {"sites": "site,capacity; A,28; B,28", "demand": "site,quantity,single_source; x,30,1"}
            | {"lanes": "origin,destination; A,x; B,x"},
            "No one origin can deliver 30",
        ),
        ({"lanes": LANES.format("min_flow", 40, "", "", "")}, "lane minimum of 'A, x'"),
    ],
)
def test_an_infeasible_study_names_its_cause(changes, expected):
    (found,) = solver_service.run(two_plants(**changes))
    assert (found.termination, found.tables) == ("infeasible", {})
    assert expected in found.message


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"lanes": "origin,destination; A,x; B,y; BB,x"}, "row 3, column 'origin': there is no site 'BB'"),
        ({"lanes": LANES.format("distance", 1, "inf", 1, 1)}, "row 2, column 'distance': 'inf' is not a finite number"),
        ({"demand": "site,quantity; x,30; y,"}, "row 2, column 'quantity': this is empty"),
        ({"demand": "site,quantity; x,30; y,-1"}, "cannot be negative"),
        ({"sites": "site,fixd_cost; A,1; B,1"}, "Did you mean 'fixed_cost'?"),
        ({"lanes": LANES.format("cost_per_unit_km", 1, 1, 1, 1)}, "this lane needs a distance"),
        ({"bill_of_materials": "product,component,quantity; tea,leaf,1; leaf,tea,1"}, "a component of itself"),
        (
            {"scenarios": {"s": {"shocks": [{"target": "lanes.unit_cost", "where": {"origin": "x"}, "set": 1}]}}},
            "no origin 'x'",
        ),
    ],
)
def test_bad_input_never_reaches_the_solver(changes, expected):
    assert expected in refusal(two_plants(**changes))


@pytest.mark.parametrize(
    ("quantity", "money", "capacity"), [(1, 1, 1e9), (1, 1, 1e30), (1e-7, 1, 1), (1e9, 1e-9, 1), (1e3, 1e9, 1)]
)
def test_no_flow_leaks_from_a_shut_site_whatever_the_units(quantity, money, capacity):
    shared("network/optima.csv")
    study = instances.study("orlib/cap71.txt", "cflp")
    data = study["data"]
    data["sites"] = data["sites"].assign(
        capacity=lambda t: t.capacity * quantity * capacity, fixed_cost=lambda t: t.fixed_cost * money
    )
    data["demand"]["quantity"] *= quantity
    data["lanes"]["unit_cost"] *= money / quantity
    (found,) = solved(study)
    assert found.objective / money == pytest.approx(932_615.75, abs=0.02)
    assert not found.tables["sites"].query("not open").throughput.any()


def test_a_stop_returns_the_best_plan_and_never_looks_infeasible():
    shared("network/optima.csv")
    run, _ = engine.open_study(instances.study("holmberg/p30.txt", "sscflp"))
    seen = []
    found = run.solve(0, cancelled=lambda: bool(seen), report=lambda progress, best: seen.append(best))
    assert (found.termination, seen[0].termination) == ("feasible", "feasible")
    assert 11_331 - 0.02 <= found.objective <= seen[0].objective + 1e-6
    (early,) = solver_service.run(instances.study("holmberg/p30.txt", "sscflp", time_limit=1e-6))
    assert (early.termination, early.limit) == ("no_solution_found", "time")


def test_one_workbook_with_a_sheet_for_each_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "plan.xlsx", engine="openpyxl") as book:
        table("Read me; Notes only").to_excel(book, sheet_name="About")
        for name, frame in two_plants()["data"].items():
            frame.rename(columns=lambda title: title.replace("_", " ").title()).to_excel(
                book, sheet_name=name.title(), index=False, startrow=2
            )
    assert solved({"formulation": "network", "data": tmp_path / "plan.xlsx"})[0].objective == pytest.approx(210)
    assert "formulation: network" in cli("inspect", tmp_path / "plan.xlsx").out


def test_improving_plans_reach_a_watching_client_and_a_cancel_keeps_the_best(client):
    shared("network/optima.csv")
    with client.submit(instances.study("tscflp/PSC1-C3-50.txt", "tscflp")).temporary() as job:
        seen = next(
            status.progress["base"] for status in job.watch() if status.progress.get("base", Progress()).objective
        )
        job.cancel()
        (found,) = job.result()
    assert (found.termination, "flows" in found.tables) == ("feasible", True)
    assert found.objective <= seen.objective * (1 + 1e-9)


def test_a_slip_in_the_table_of_sites_does_not_leave_the_real_site_free():
    data = {
        "supply": table("site; North"),
        "demand": table("site,quantity; Town,5"),
        "lanes": table("origin,destination; North,Town"),
    }
    assert "Did you mean 'North'" in refusal(
        {"formulation": "network", "data": data | {"sites": table("site,fixed_cost; Nrth,9")}}
    )
    (found,) = solved({"formulation": "network", "data": data | {"sites": table("site,fixed_cost; Elsewhere,9")}})
    assert "Elsewhere" in " ".join(found.warnings)


@pytest.mark.parametrize("large", [1e6, 1e8, 1e10])
def test_one_unit_does_not_slip_through_a_shut_site(large):
    short = two_plants(
        sites=f"site,fixed_cost,capacity; A,1000,; B,10,{large}",
        demand=f"site,quantity,shortage_cost; x,{large + 1},30000",
        lanes="origin,destination; A,x; B,x",
    )
    small = two_plants(
        sites="site,fixed_cost; H,500",
        demand=f"site,quantity; x,{large}; y,{large}; z,1",
        lanes="origin,destination,unit_cost; A,H,0; H,z,0; H,x,1; A,x,0; B,y,0; A,z,30000",
    )
    assert solved(small)[0].objective == pytest.approx(500)
    assert solved(short)[0].objective == pytest.approx(1000)


def test_a_hub_whose_own_demand_is_too_far_away():
    (found,) = solver_service.run(two_plants({"max_distance": 50}, lanes=HUB))
    assert (found.termination, "'x, tea'" in found.message) == ("infeasible", True)


def test_a_held_design_keeps_a_site_shut_that_has_become_free():
    shock = {"target": "sites.fixed_cost", "where": {"site": "B"}, "set": 0}
    _, held = solved(two_plants(scenarios={"held": {"options": {"design": "base"}, "shocks": [shock]}}))
    assert held.objective == pytest.approx(210)
    assert "'B'" in solved(two_plants({"design": ["A"]}, sites="site,fixed_cost; A,100; B,0"))[0].warnings[0]


def test_a_shock_acts_on_what_a_blank_stands_for():
    tables = {
        "sites": "site,x,y; A,0,0; x,3,4; y,6,8",
        "supply": "site; A",
        "lanes": "origin,destination,mode,cost_per_unit_km,distance; A,x,road,1,7; A,y,,1,",
        "modes": "mode,unit_cost; road,2",
    }
    shocks = {"toll": {"target": "lanes.unit_cost", "add": 1}, "detour": {"target": "lanes.distance", "scale": 2}}
    found = solved(two_plants(scenarios={name: {"shocks": [shock]} for name, shock in shocks.items()}, **tables))
    assert [one.objective for one in found] == pytest.approx([470, 470 + 50, 470 + 30 * 7 + 20 * 10])
