"""Published results. The examples in datasets/ credit their sources."""

import numpy as np
import pandas as pd
import pytest

from tests.balancing.tables import balanced, grid, study
from tests.support import DATASETS, cli, shared, solved, values


def test_gras_with_an_all_negative_column():
    found = solved(DATASETS / "gras" / "study.yaml")["base"]
    expected = [[8.424, 3.375, 5.200, -2.000], [3.001, 12.625, 10.374, 0], [-2.425, 0, 1.425, 0]]
    np.testing.assert_allclose(grid(found), expected, atol=5e-4)


def test_sut_ras_for_austria():
    found = solved(DATASETS / "sut-ras" / "study.yaml")["base"]
    use = """1894 3091 355 1482 520; 1078 43184 21704 45306 83694; 324 11009 5992 28236 7655;
        488 20900 61438 123517 20566; 123 1100 148 950 58; 512 47021 8622 29808 19241;
        1 279 415 0 0; 42 3927 9990 1420 2844; -85 1169 5051 19125 131"""
    np.testing.assert_allclose(grid(found), [list(map(float, row.split())) for row in use.split(";")], atol=0.5)
    make = [[7343, 758, 2, 264], [0, 190737, 4979, 4866], [0, 3471, 48235, 221779]]
    np.testing.assert_allclose(grid(found, "balanced_supply")[:4, :3].T, make, atol=0.5)


def test_miller_and_blairs_ras_and_the_least_squares_of_gams_iobalance():
    old, output = (
        np.array([[0.120, 0.100, 0.049], [0.210, 0.247, 0.265], [0.026, 0.249, 0.145]]),
        np.array([421, 284, 283]),
    )
    totals = [245, 136, 159], [251, 107, 182]
    expected = [[0.392423, 0.121879, 0.159633], [0.150899, 0.066149, 0.189700], [0.052877, 0.188733, 0.293776]]
    np.testing.assert_allclose(balanced(old * output, *totals, method="ras") / output, expected, atol=5e-7)
    cells = [
        {"row": f"r{i}", "column": f"c{j}", "std_error": output[j] * old[i, j] ** 0.5, "lower": 1e-5 * output[j]}
        for i, j in np.ndindex(3, 3)
    ]
    found = solved(study(old * output, *totals, {"cells": cells}, method="least_squares"))["base"]
    assert ((grid(found) / output + old) ** 2 / old).sum() == pytest.approx(7.6203, abs=5e-5)
    assert found.objective == pytest.approx(1.156054, abs=5e-7)


def test_gams_sambal_with_unknown_cells_and_totals(tmp_path):
    (tmp_path / "sam.csv").write_text(
        ",lab,h1,h2,p1,p2\nlab,0,15,3,130,80\nh1,?,,,,\nh2,?,,,,\np1,0,15,130,0,20\np2,0,25,40,55,0\n"
    )
    totals = [
        {"label": label, "total": total, "std_error": total**0.5}
        for label, total in (("lab", 220), ("p1", 190), ("p2", 105))
    ]
    data = {"prior": tmp_path / "sam.csv", "row_totals": totals}
    found = solved({"formulation": "balance", "data": data, "options": {"method": "least_squares"}})["base"]
    assert found.objective == pytest.approx(3.968220, abs=5e-7)
    np.testing.assert_allclose(grid(found).sum(axis=0), [228.3922, 52.4809, 175.9113, 176.3851, 107.2386], atol=5e-5)


def test_gams_cesam2():
    found = solved(DATASETS / "sam-entropy" / "study.yaml")["base"]
    assert (found.solver, found.objective) == ("ipopt", pytest.approx(0.507960, abs=5e-7))
    totals = [18353.55, 21001.48, 9827.07, 3683.36, 9694.67, 1392.77, 1878.62, 2366.80, 5751.23]
    np.testing.assert_allclose(grid(found).sum(axis=1), totals, atol=5e-3)


def test_updating_brazils_use_table_from_the_untouched_workbooks():
    old, new = shared("io/68_tab2_2010.xls"), shared("io/68_tab2_2015.xls")
    data = {
        "prior": {"file": old, "sheet": "CI"},
        "row_totals": {"file": new, "sheet": "CI", "range": "BS6:BS133"},
        "column_totals": {"file": new, "sheet": "CI", "range": "C135:BR135"},
    }
    found = grid(solved({"formulation": "balance", "data": data, "options": {"method": "ras"}})["base"])
    truth = pd.read_excel(new, sheet_name="CI", header=None, engine="calamine").iloc[5:133, 2:70].to_numpy(float)
    assert 100 * np.abs(found - truth).sum() / truth.sum() == pytest.approx(7.96, abs=0.005)


@pytest.mark.parametrize("method", ["cross_entropy", "gras", "least_squares", "least_absolute"])
def test_the_rounded_philippine_sam_goes_from_file_to_scenario(method):
    base, shock = solved(
        {
            "formulation": "cge",
            "data": {"sam": shared("sam/002_IFPRI_SAM_PHL_2018_SAM.csv")},
            "options": {"balance": method},
            "scenarios": {"free-trade": {"shocks": [{"target": "tariff_rate", "scale": 0}]}},
        }
    )
    said = " ".join(base.warnings)
    assert f"balanced by {method}: 83 accounts were off, by up to 5 in 'flab-n'" in said
    assert "(aocer, cocer)" in said
    assert values(base, "sam").sum() == pytest.approx(148_751, rel=1e-3)
    assert values(shock, "macro")["tariff_revenue"] == 0


def test_the_saved_matrix_is_read_by_the_next_study(tmp_path):
    assert cli("run", DATASETS / "sam-entropy" / "study.yaml", "--out", tmp_path).status == 0
    again = solved({"formulation": "balance", "data": {"prior": tmp_path / "balanced_matrix.csv"}})["base"]
    assert values(again, "distances")["largest_change"] < 1e-6
