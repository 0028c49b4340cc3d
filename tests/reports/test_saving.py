"""The files that `--out` writes, and loading them again."""

import csv
import hashlib
import json

import openpyxl
import pandas as pd
import pytest

import solver_service
from tests.reports.studies import HOSTILE, hostile_study
from tests.support import DATASETS, cli, solved

FISCAL = DATASETS / "fiscal"


@pytest.mark.parametrize("remote", [False, True])
def test_a_saved_result_records_its_making_and_loads_whole(tmp_path, server, remote):
    ran = cli(
        "run", FISCAL / "study.yaml", "--out", tmp_path, "--parquet", "--json", *["--server", server.address] * remote
    )
    loaded = solver_service.load(tmp_path)
    assert loaded.to_dict() == json.loads(ran.out)
    assert loaded.provenance["inputs"] == {"sam": hashlib.sha256((FISCAL / "sam.csv").read_bytes()).hexdigest()}
    assert {"solver-service", "pyomo", "python"} <= loaded.provenance["versions"].keys()
    again = solved(loaded.provenance["study"] | {"data": {"sam": FISCAL / "sam.csv"}})
    assert again.table("macro")["value"].tolist() == pytest.approx(loaded.table("macro")["value"].tolist(), abs=1e-7)
    for saved in (
        pd.read_csv(tmp_path / "macro.csv"),
        pd.read_parquet(tmp_path / "macro.parquet"),
        pd.read_excel(tmp_path / "results.xlsx", "macro", engine="calamine"),
    ):
        pd.testing.assert_frame_equal(saved, loaded.table("macro"), check_dtype=False)


def test_labels_stay_text_in_every_file(tmp_path):
    result = solved(hostile_study())
    solver_service.save(result, tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["linkages"]
    assert [(cell.data_type, cell.value.strip()) for cell in sheet["B"][1 : 1 + len(HOSTILE)]] == [
        ("s", label) for label in HOSTILE
    ]
    assert sheet.freeze_panes == "A2"
    with (tmp_path / "linkages.csv").open(encoding="utf-8-sig") as file:
        assert [row["sector"] for row in csv.DictReader(file)][:2] == [HOSTILE[0], "'=1+1"]
    for shown in (result._repr_html_(), result[0]._repr_html_()):
        assert "<script>" not in shown and "&lt;script&gt;" in shown


def test_a_damaged_or_newer_archive_is_refused(tmp_path):
    solver_service.save(solved(DATASETS / "gras" / "study.yaml"), tmp_path)
    whole = (tmp_path / "result.ssr").read_bytes()
    for content, expected in (
        (whole[:-9], "cut short"),
        (whole.replace(b"result 1", b"result 2", 1), "newer"),
        (b"x", "not a saved"),
    ):
        (tmp_path / "result.ssr").write_bytes(content)
        with pytest.raises(solver_service.InputError, match=expected):
            solver_service.load(tmp_path)


def test_an_input_with_a_results_name_is_not_overwritten(tmp_path):
    cli("init", "fiscal", folder := tmp_path / "study")
    before = (folder / "sam.csv").read_bytes()
    ran = cli("run", folder / "study.yaml", "--out", folder)
    assert (ran.status, "sam.csv" in ran.err, (folder / "sam.csv").read_bytes()) == (2, True, before)


def test_a_name_that_only_looks_like_a_sweeps(tmp_path):
    study = {"formulation": "cge", "data": {"sam": FISCAL / "sam.csv"}, "scenarios": {"plan[v=1.2.3]": {}}}
    solver_service.save(solved(study), tmp_path)
    assert solver_service.load(tmp_path)[1].name == "plan[v=1.2.3]"
