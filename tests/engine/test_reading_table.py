"""The table `reading`, its warnings, and the reports' section on what was assumed."""

import pandas as pd
import pytest
import yaml

import solver_service
from formulations.contract import Basis, Finding, Reading, ResultTable, Termination
from solver_service import engine
from tests.engine.plugins import answer, plug_in
from tests.support import DATASETS, cli

MARKUP = "<script>alert(1)</script> [bold]\x1b[2J"
GUESS = "The last row is taken for wages."
FINDINGS = (
    Finding("sam", "GOV", "government", Basis.CONVENTION),
    Finding("sam", MARKUP, "wages", Basis.ASSUMED, GUESS),
)
ROWS = [["sam", "GOV", "government", "convention"], ["sam", MARKUP, "wages", "assumed"]]
TOTALS = ResultTable("totals", "", ("value",), headline=True)
OUTCOME = answer({"totals": {"value": [1.0]}})


def made(outcome=OUTCOME, *more, findings=FINDINGS, **declared):
    return plug_in(outcome, TOTALS, *more, reading=lambda options: Reading(findings), **declared)


def rows(columns):
    assert list(columns) == ["table", "item", "read_as", "basis"]
    return pd.DataFrame(dict(columns)).to_numpy().tolist()


@pytest.mark.parametrize("name", engine.formulation_names())
def test_every_formulation_describes_it_once(name):
    declared = [table.columns for table in engine.describe(name).results if table.name == "reading"]
    assert declared == [("table", "item", "read_as", "basis")]


def test_the_base_alone_returns_the_readers_findings_and_then_the_formulations(study_of):
    study = solver_service.Study.load(study_of(made(), scenarios={"other": {}}))
    data = engine.DataSet(study, {})
    data.reading = Reading([Finding("sam", "sheet", "2015", Basis.ASSUMED)])
    run = engine.Run(study, lambda: data)
    checked = run.check()
    base, other = run
    assert rows(base.columns["reading"]) == [["sam", "sheet", "2015", "assumed"], *ROWS]
    assert rows(checked.tables["reading"]) == rows(base.columns["reading"])
    assert base.warnings == checked.warnings == ["In `sam`, sheet is assumed to be 2015.", GUESS]
    assert (list(other.columns), other.warnings) == (["totals"], [])


def test_without_a_solution_there_is_the_warning_but_no_table(study_of):
    (base,) = solver_service.run(study_of(made(answer(termination=Termination.INFEASIBLE))))
    assert (dict(base.columns), base.warnings) == ({}, [GUESS])


def test_no_sentence_is_repeated(study_of):
    run, checked = engine.open_study(study_of(made(answer(warnings=[GUESS, "Last."]), warnings=["First.", GUESS])))
    assert checked.warnings == ["First.", GUESS]
    assert run.solve(0).warnings == ["First.", GUESS, "Last."]


def test_a_scenario_prepared_apart_warns_only_of_its_own_assumptions(study_of):
    def reading(options):
        return Reading([*FINDINGS, Finding("sam", "tax", options.variant, Basis.ASSUMED)])

    study = study_of(plug_in(OUTCOME, TOTALS, reading=reading), scenarios={"odd": {"options": {"variant": "odd"}}})
    assert solver_service.run(study)["odd"].warnings == ["In `sam`, tax is assumed to be odd."]


@pytest.mark.parametrize("tables", [["reading"], ["totals"], ["totals", "reading"]])
def test_a_study_chooses_it_like_any_table(study_of, tables):
    (base,) = solver_service.run(study_of(made(), tables=tables))
    assert (list(base.columns), base.warnings) == (tables, [GUESS])


def test_a_plug_ins_own_table_wins(study_of, tmp_path):
    own = ResultTable("reading", "Scores.", ("pupil", "basis"))
    result = solver_service.run(study_of(made(answer({"reading": {"pupil": ["Ann"], "basis": ["assumed"]}}), own)))
    assert result["base"].tables["reading"].to_numpy().tolist() == [["Ann", "assumed"]]
    assert list(result.description.results) == [TOTALS, own]
    solver_service.save(result, tmp_path)
    assert "What was assumed" not in (tmp_path / "report.html").read_text()
    assert list(solver_service.run(study_of(made(OUTCOME, own)))["base"].columns) == ["totals"]


def test_a_plug_in_that_knows_nothing_of_readings(study_of):
    """It has an attribute of the same name, and hands on the base scenario's tables."""

    def solve(scenario, control):
        return OUTCOME if scenario.name == "base" else answer(scenario.base())

    result = solver_service.run(study_of(plug_in(solve, TOTALS, reading=lambda _: "high"), scenarios={"same": {}}))
    assert [list(one.columns) for one in result] == [["totals", "reading"], ["totals"]]


def run_and_save(study, folder):
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    printed = cli("run", folder / "study.yaml", "--out", folder).out
    return printed, (folder / "report.html").read_text()


def test_it_is_saved_and_reports_show_the_assumptions_first_and_as_text(study_of, tmp_path):
    printed, page = run_and_save(study_of(made()), tmp_path)
    for shown in (printed, page):
        assert shown.index("What was assumed") < shown.index("wages") < shown.index("totals: base")
        assert "government" not in shown
    assert "<script>alert(1)</script> [bold]\\x1b[2J" in printed
    assert "&lt;script&gt;alert(1)" in page and "<script>alert" not in page
    saved = [["base", *row] for row in ROWS]
    assert pd.read_csv(tmp_path / "reading.csv").to_numpy().tolist() == saved
    assert pd.read_excel(tmp_path / "results.xlsx", "reading", engine="calamine").to_numpy().tolist() == saved
    assert rows(solver_service.load(tmp_path)["base"].columns["reading"]) == ROWS


@pytest.mark.parametrize("findings", [(), FINDINGS[:1]])
def test_reports_have_no_such_section_if_nothing_was_assumed(study_of, tmp_path, findings):
    assert "What was assumed" not in "".join(run_and_save(study_of(made(findings=findings)), tmp_path))


def test_a_server_returns_it(client):
    study = DATASETS / "gras" / "study.yaml"
    here = rows(solver_service.run(study)["base"].columns["reading"])
    assert rows(client.run(study)["base"].columns["reading"]) == rows(client.check(study).tables["reading"]) == here
    assert client.describe("balance").results == list(engine.describe("balance").results)
