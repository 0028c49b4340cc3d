"""A scenario is `solved` or `feasible` only if its outcome keeps to the formulation's declaration."""

import json
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import solver_service
from formulations.contract import ResultTable, Termination
from formulations.core.solving import Progress
from formulations.core.tables import texts
from solver_service import engine
from tests.engine.plugins import answer, plug_in, shock_of
from tests.service.harness import batch, serving

ITEMS = texts(["tea", "rice"])


def shares(**permissions):
    return ResultTable("shares", "", ("item", "share"), **permissions)


def with_share(cells, **fields):
    return answer({"shares": {"item": ITEMS, "share": cells}}, **fields)


@pytest.fixture
def end_of(study_of):
    return lambda *made, **declared: solver_service.run(study_of(plug_in(*made, **declared)))["base"]


@pytest.mark.parametrize("termination", [Termination.SOLVED, Termination.FEASIBLE])
def test_the_message_names_the_cell_and_the_remedy(end_of, termination):
    end = end_of(with_share(np.array([1, math.nan]), termination=termination, objective=3, solver="mine"), shares())
    assert (end.termination, end.objective, end.solver, dict(end.columns)) == ("failed", None, "mine", {})
    assert end.message == (
        "In the result table `shares`, column `share` is NaN in row 2 (item 'rice'), so the answer is withheld. The "
        "formulation's author should mend the calculation, or if this is meant, list the column in the `may_be_blank` "
        "of its `ResultTable`."
    )


@pytest.mark.parametrize(
    ("cells", "word"),
    [
        (np.array([1, -math.inf]), "infinite"),
        (np.array([1, math.nan], np.float32), "NaN"),
        (np.array([1, math.nan], complex), "NaN"),
        ([1, math.nan], "NaN"),
        ([1, None], "blank"),
        (["some", math.nan], "NaN"),
        (("some", math.inf), "infinite"),
        (texts(["some", math.nan]), "NaN"),
        (texts([1, np.float32("inf")]), "infinite"),
        ([Decimal(1), Decimal("NaN")], "NaN"),
        (pd.Series([1, math.nan]), "NaN"),
        (pd.array(["some", pd.NA], "string"), "blank"),
        (np.array(["2020-01-01", "NaT"], "datetime64[D]"), "blank"),
    ],
)
def test_no_kind_of_column_hides_a_missing_number(end_of, cells, word):
    assert f"column `share` is {word} in row 2 (item 'rice'" in end_of(with_share(cells), shares()).message


def test_the_end_of_a_long_column_of_text_is_vetted(end_of):
    labels = texts(["x"] * 99_999 + [None])
    assert "`item` is blank in row 100,000," in end_of(answer({"shares": {"item": labels}}), shares()).message


@pytest.mark.parametrize("cell", [math.nan, math.inf])
@pytest.mark.parametrize("blank", [(), ("item",), ("share",)])
@pytest.mark.parametrize("infinite", [(), ("item",), ("share",)])
def test_each_permission_covers_its_own_column_and_kind(end_of, cell, blank, infinite):
    end = end_of(with_share([1, cell]), shares(may_be_blank=blank, may_be_infinite=infinite))
    needed, given = ("may_be_blank", blank) if math.isnan(cell) else ("may_be_infinite", infinite)
    if given == ("share",):
        np.testing.assert_array_equal(end.columns["shares"]["share"], [1, cell])
    else:
        assert (end.termination, needed in end.message) == ("failed", True)


@pytest.mark.parametrize(("cells", "printed"), [([2, None], [2.0, None]), (["some", math.nan], ["some", ""])])
def test_a_permitted_blank_among_objects_takes_its_usual_form(end_of, cells, printed):
    end = end_of(with_share(cells), shares(may_be_blank=("share",)))
    rows = json.loads(json.dumps(end.to_dict(), allow_nan=False))["tables"]["shares"]
    assert [row["share"] for row in rows] == printed


@pytest.mark.parametrize("cells", [["nan", "inf"], [1, 10**400], [True, False], pd.Series([0.0, 1e308])])
def test_sound_columns_pass(end_of, cells):
    assert end_of(with_share(cells), shares()).columns["shares"]["share"].tolist() == list(cells)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ([1.0], "column `share` has no row 2, though column `item` has 2 rows"),
        (np.ones((2, 2)), "column `share` is not a flat list"),
        ([[1], [1, 2]], "column `share` is not a flat list"),
        (1.0, "column `share` is not a flat list"),
    ],
)
def test_a_table_is_rectangular(end_of, cells, fault):
    assert f"In the result table `shares`, {fault}" in end_of(with_share(cells), shares()).message


def test_an_undeclared_table_needs_open_tables(end_of, study_of):
    assert "`shares` is not declared" in end_of(with_share([1, 2])).message
    assert "is NaN" in end_of(with_share([1, math.nan]), open_tables=True).message
    study = study_of(plug_in(with_share([1, 2]), open_tables=True), tables=["shares"])
    assert list(solver_service.run(study)["base"].columns) == ["shares"]


@pytest.mark.parametrize("declared", [(shares(),), ()])
def test_a_table_that_the_study_leaves_out_is_vetted_too(study_of, declared):
    made = plug_in(with_share([1, math.nan]), ResultTable("other", "", ()), *declared)
    assert solver_service.run(study_of(made, tables=["other"]))["base"].termination == "failed"


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"objective": math.nan}, "The objective is NaN"),
        ({"objective": -math.inf}, "The objective is infinite"),
        ({"bound": math.nan}, "The bound is NaN"),
        ({"checks": {"gap": math.nan}}, "The check `gap` is NaN"),
        ({"checks": {"balance": math.inf}}, "The check `balance` is infinite"),
        ({"objective": 1, "bound": -math.inf, "checks": {"gap": math.inf}}, ""),
    ],
)
def test_objective_bound_and_checks(end_of, fields, fault):
    end = end_of(answer(**fields), infinite_checks=("gap",))
    assert (end.termination, end.message.partition(",")[0]) == ("failed" if fault else "solved", fault)


def test_an_outcome_without_a_solution_keeps_its_own_diagnosis(end_of):
    end = end_of(with_share([math.nan], termination=Termination.INFEASIBLE, message="No.", checks={"x": math.nan}))
    assert (end.termination, end.message, dict(end.columns)) == ("infeasible", "No.", {})


def test_one_scenario_fails_alone_and_each_is_vetted_afresh(study_of):
    def solve(scenario, control):
        return answer({"shares": {"item": texts(["tea", None]) if shock_of(scenario) == 2 else ITEMS}})

    study = study_of(plug_in(solve, shares()), scenarios={"s": {"sweep": {"target": "a", "set": [1, 2, 3]}}})
    assert [one.termination for one in solver_service.run(study)] == ["solved", "solved", "failed", "solved"]


def test_an_interim_plan_is_vetted_and_the_final_one_judged_on_its_own(study_of):
    def solve(scenario, control):
        for share in (1, math.nan):
            control.report(Progress(outcome=with_share([1, share], termination=Termination.FEASIBLE)))
        return with_share([1, 2])

    run, _ = engine.open_study(study_of(plug_in(solve, shares())))
    plans = []
    final = run.solve(0, report=lambda progress, plan: plans.append(plan))
    assert [one.termination for one in (*plans, final)] == ["feasible", "failed", "solved"]


def test_a_killed_solver_does_not_leave_an_unearned_plan(tmp_path):
    with serving(tmp_path) as (_, client):
        job = client.submit(batch(0, does="ignore", first_plan="nan") | {"solver": {"time_limit": 0.2}})
        (end,) = job.result()
        assert (end.termination, dict(end.columns), job.status().solved) == ("failed", {}, 0)
        assert "`echo`, column `value` is NaN in row 1" in end.message
