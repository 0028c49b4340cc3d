import json
import shutil
import socket

import pandas as pd
import pytest

from solver_service.cli.examples import examples
from tests.support import DATASETS, cli

FISCAL = DATASETS / "fiscal" / "study.yaml"


@pytest.fixture(params=["local", "remote"])
def where(request):
    return ["--server", request.getfixturevalue("server").address] if request.param == "remote" else []


@pytest.mark.parametrize("name", examples())
def test_every_example_solves_and_gives_the_same_tables_on_a_server(name, tmp_path, server):
    assert cli("init", name, tmp_path / "new").status == 0
    local = cli("run", tmp_path / "new" / "study.yaml", "--json")
    remote = cli("run", tmp_path / "new" / "study.yaml", "--json", "--server", server.address)
    assert (local.status, remote.status) == (0, 0), local.err
    here, there = (
        json.loads(run.out, parse_float=lambda text: pytest.approx(float(text), 1e-9, 1e-9)) for run in (local, remote)
    )
    assert json.loads(local.out) == there
    assert list(here["scenarios"][0]) == [
        *("name", "termination", "limit", "message", "objective", "bound", "solver", "checks", "warnings", "tables")
    ]
    assert cli("init", name, tmp_path / "new").status == 2


def test_out_saves_tables_and_a_sam_that_can_be_run_again(tmp_path, where):
    run = cli("run", FISCAL, "--out", tmp_path, *where)
    assert run.status == 0
    assert "real_gdp" in run.out
    macro = pd.read_csv(tmp_path / "macro.csv").set_index(["scenario", "variable"]).change_pct
    assert macro[:, "real_government_consumption"].tolist() == pytest.approx([0, 25, -25, 0, 15])
    (tmp_path / "next.yaml").write_text("formulation: cge\ndata: {sam: sam_matrix_package.csv}")
    assert cli("run", tmp_path / "next.yaml").status == 0


MISTAKES = {
    "label": ("study.yaml", "fcap: activity", "fcapp: activity", ["study.yaml, line", "fcapp", "Did you mean 'fcap'?"]),
    "key": ("study.yaml", "  closure:", "  closur:", ["study.yaml, line", "options.closur", "Did you mean 'closure'?"]),
    "not square": ("sam.csv", "\ndstk,", "\n#dstk,", ["sam.csv", "dstk"]),
    "text": (
        "sam.csv",
        "\na-mining,,",
        "\na-mining,n/a,",
        ["sam.csv, cell B3", "row 'a-mining'", "'n/a' is not a number"],
    ),
    "file": ("study.yaml", "sam: sam.csv", "sam: sam.cvs", ["data.sam", "Did you mean 'sam.csv'?"]),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_status_2_and_names_the_place(mistake, tmp_path, where):
    name, old, new, expected = MISTAKES[mistake]
    shutil.copytree(FISCAL.parent, tmp_path / "study")
    path = tmp_path / "study" / name
    lines = path.read_text().replace(old, new).splitlines()
    path.write_text("\n".join(line for line in lines if not line.startswith("#")))
    run = cli("run", tmp_path / "study" / "study.yaml", "--json", *where)
    assert (run.status, run.out) == (2, "")
    assert [text for text in expected if text not in run.err] == [], run.err


def test_a_scenario_without_solution_is_status_1(tmp_path, where):
    study = {"formulation": "cge", "data": {"sam": str(FISCAL.with_name("sam.csv"))}}
    study["scenarios"] = {"=big [red]": {"shocks": [{"target": "government_demand", "scale": 9}]}}
    (tmp_path / "study.json").write_text(json.dumps(study))
    run = cli("run", tmp_path / "study.json", "--out", tmp_path, *where)
    assert run.status == 1
    assert "=big [red]" in run.out
    assert "reaches zero" in run.err
    assert pd.read_csv(tmp_path / "scenarios.csv").scenario.tolist() == ["base", "'=big [red]"]


def test_an_unreachable_server_is_status_3():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        run = cli("run", FISCAL, "--server", f"127.0.0.1:{unused.getsockname()[1]}")
    assert run.status == 3
    assert "Cannot reach a server" in run.err


def test_descriptions_and_check(where):
    assert "cge" in cli("formulations", *where).out
    described = cli("describe", "cge", *where).out
    assert all(word in described for word in ("tariff_rate", "closure.external", "fixed_exchange_rate"))
    assert "import_tax" in cli("check", FISCAL, *where).out
    assert cli("describe", "cgee", *where).status == 2


def test_a_jobs_life(server):
    at = ("--server", server.address)
    (job,) = cli("submit", FISCAL, *at).out.splitlines()
    assert len(json.loads(cli("jobs", "results", job, "--wait", "--json", *at).out)["scenarios"]) == 5
    assert cli("jobs", "watch", job, *at).status == 0
    assert json.loads(cli("jobs", "show", job, "--json", *at).out)["state"] == "done"
    assert json.loads(cli("jobs", "cancel", job, "--json", *at).out)["state"] == "done"
    assert job in cli("jobs", "list", *at).out
    assert cli("jobs", "delete", job, *at).status == 0
    assert cli("jobs", "show", job, *at).status == 2
