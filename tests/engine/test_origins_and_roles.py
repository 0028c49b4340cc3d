"""Reports take what a scenario and a column are from declarations, and from names only where nothing is recorded."""

import math

import numpy as np
import pytest

import solver_service
from formulations.contract import Chart, ColumnRoles, ResultTable
from solver_service.report.charts import Charts
from solver_service.report.digest import Digest
from solver_service.study import Draw, Origin, Result, SweptValue
from solver_service.study.sensitivity import Summary
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.reports import description_from, description_message
from solver_service.v1.results import result_from, result_parts
from tests.engine.plugins import answer, plug_in, shock_of
from tests.service.harness import serving

USUAL = ColumnRoles()
OWN = ColumnRoles(base="before", value="after", change_pct="growth", time="quarter", variable="measure")
SCENARIOS = {
    "line": {"sweep": {"target": "a", "set": [1e-7, 2]}},
    "grid": {"sweep": [{"target": "a", "set": [1, 2]}, {"target": "b", "add": [-0.5, 3]}]},
    "unsure": {
        "shocks": [{"target": "a", "set": 1}],
        "sensitivity": {"method": "stroud", "vary": [{"shock": "a", "from": 1, "to": 3}]},
    },
}
LOOKALIKES = {name: {"shocks": [{"target": "a", "set": 5}]} for name in ("x[sobol=1/2]", "y[set=1]", "y[set=2]")}


def growing(roles):
    """Output is 10 in the base. The shocks add their sum at the first date, and twice that at the second."""

    def solve(scenario, control):
        change = shock_of(scenario) * np.array([1.0, 2.0])
        table = {roles.time: ["1", "2"], roles.variable: ["output"] * 2, roles.base: [10.0, 10.0]}
        return answer({"macro": table | {roles.value: 10 + change, roles.change_pct: 10 * change}})

    chart = Chart("bars", "Growth", "macro", {"label": roles.variable, "value": roles.change_pct})
    columns = (roles.time, roles.variable, *roles.comparison)
    return plug_in(solve, ResultTable("macro", "", columns, headline=True, roles=roles), charts=(chart,))


def reported(result):
    digest = Digest(result.description)
    charts = Charts(result.description)
    for scenario in result:
        digest.add(scenario)
        charts.add(scenario)
    return list(digest.answers()), {figure.title: figure for figure in charts.figures(digest.bands())}


def test_each_result_says_where_it_comes_from(study_of, tmp_path):
    result = solver_service.run(study_of(growing(USUAL), scenarios=SCENARIOS | LOOKALIKES))
    solver_service.save(result, tmp_path)
    expected = {
        "base": Origin("base"),
        "line[set=1e-07]": Origin("line", (SweptValue("set", 1e-7),)),
        "grid[a.set=2,b.add=-0.5]": Origin("grid", (SweptValue("a.set", 2), SweptValue("b.add", -0.5))),
        "unsure[stroud=2/2]": Origin("unsure", draw=Draw("stroud", 2, 2)),
        **{name: Origin(name) for name in LOOKALIKES},
    }
    for found in (result, solver_service.load(tmp_path)):
        assert {name: found[name].origin for name in expected} == expected


def test_a_name_like_a_draws_or_a_sweeps_is_only_a_name(study_of):
    result = solver_service.run(study_of(growing(USUAL), scenarios=LOOKALIKES))
    (comparison,), figures = reported(result)
    assert result.sensitivity().empty
    assert comparison.header == ["variable", "base", *LOOKALIKES]
    assert list(figures) == ["Growth, in the last year"]


def test_a_server_keeps_the_origin_of_a_scenario_that_crashes(tmp_path):
    scenarios = {"x[sobol=1/2]": {"options": {"does": "crash"}}, "y[set=1]": {}}
    with serving(tmp_path) as (_, client):
        result = client.run({"formulation": "faulty", "scenarios": scenarios})
    assert [one.termination for one in result] == ["solved", "failed", "solved"]
    assert [one.origin for one in result] == [Origin(name) for name in ("base", *scenarios)]


@pytest.mark.parametrize("roles", [USUAL, OWN])
def test_reports_follow_the_declared_roles(study_of, tmp_path, roles):
    scenarios = {"up": {"shocks": [{"target": "a", "set": 1}]}, "unsure": SCENARIOS["unsure"]}
    solver_service.save(solver_service.run(study_of(growing(roles), scenarios=scenarios)), tmp_path)
    result = solver_service.load(tmp_path)
    (comparison, _), figures = reported(result)
    assert comparison.title == f"macro: change from the base, in the last {roles.time}"
    assert comparison.rows == [("output", 10, "+20.00%")]
    assert f"Growth, in the last {roles.time}" in figures
    assert "change, %" in result._repr_html_()
    # Uniform between 1 and 3, the shock has mean 2 and variance 1/3.
    summary = result.sensitivity()
    assert summary[["label", "variable"]].to_numpy().tolist() == [["1", "output"], ["2", "output"]]
    assert summary["mean_pct"].tolist() == pytest.approx([20, 40])
    assert summary["std"].tolist() == pytest.approx([math.sqrt(1 / 3), 2 * math.sqrt(1 / 3)])


def test_a_grid_has_a_curve_for_each_value_of_its_second_sweep(study_of):
    _, figures = reported(solver_service.run(study_of(growing(USUAL), scenarios=SCENARIOS)))
    curves = {one["name"].strip("\u2068\u2069"): (one["x"], one["y"]) for one in figures["Growth: along grid"].traces}
    assert curves == {"b.add=-0.5": ([1, 2], [10, 30]), "b.add=3": ([1, 2], [80, 100])}


def test_messages_without_origins_or_roles_give_the_same_reports(study_of):
    """Version 0.1.0 sent and stored such messages."""
    result = solver_service.run(study_of(growing(USUAL), scenarios=SCENARIOS))
    described = description_message(result.description)
    for table in described.results:
        table.ClearField("roles")
    messages = [pb.ScenarioResult.FromString(result_parts(one)[0]) for one in result]
    for message in messages:
        message.ClearField("origin")
    old = Result("made", (result_from([message]) for message in messages), description_from(described))
    assert [one.origin for one in old] == [one.origin for one in result]
    assert reported(old) == reported(result)
    assert old.to_dict() == result.to_dict()


def test_a_summary_can_be_given_names_alone():
    summary = Summary()
    for number, value in ((1, 1.0), (2, 3.0)):
        summary.add(f"x[stroud={number}/2]", {"t": {"value": np.array([value])}})
    assert (summary.table()["mean"].item(), summary.table()["std"].item()) == (2, 1)
