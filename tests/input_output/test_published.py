"""Published cases, and values worked out by hand from the formulas."""

import numpy as np
import pytest

from tests.input_output.tables import TWO, column, frame, last, matrix, series, two_sectors
from tests.support import DATASETS, solved, values

HOUSEHOLDS = {"consumption": "households", "income": "wages", "total_income": 1000}


def with_households():
    return two_sectors(
        final_demand=frame([[50, 300], [400, 1300]], TWO, ["households", "other"]),
        value_added=frame([[300, 500], [350, 900]], ["wages", "profits"], TWO),
    )


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("A", [[6.40, 9.33, -1.50], [10.45, 116.03, 35.68], [-0.33, 61.13, 217.11]]),
        ("B", [[2.89, 8.80, 2.55], [6.85, 102.84, 52.47], [5.10, 69.51, 203.30]]),
        ("C", [[6.65, 11.66, -2.98], [8.39, 112.47, 37.25], [1.17, 55.66, 224.02]]),
        ("D", [[3.04, 7.73, 4.28], [8.04, 101.09, 49.20], [5.13, 70.97, 204.82]]),
    ],
)
def test_the_four_models_of_the_un_handbook(model, expected):
    found = solved(DATASETS / "supply-use" / "study.yaml")["base" if model == "D" else model]
    assert matrix(found, "table").to_numpy()[:3, :3] == pytest.approx(np.array(expected), abs=0.01)


def test_germany_1995():
    """Eurostat (2008). Its 1.6691 for the second Ghosh row sum is a misprint of 1.6910."""
    found = solved(DATASETS / "germany" / "study.yaml")["base"]
    for variable, expected in {
        "output_type_1": [1.7048, 1.8413, 1.8136, 1.6035, 1.5951, 1.3782],
        "value_added_effect_type_1": [0.8450, 0.7647, 0.8615, 0.9019, 0.9393, 0.9199],
        "employment_effect_type_1": [0.0326, 0.0162, 0.0207, 0.0237, 0.0112, 0.0242],
        "ghosh": [2.1126, 1.6910, 1.3558, 1.5848, 2.1037, 1.2106],
    }.items():
        assert column(found, "multipliers", variable) == pytest.approx(expected, abs=5.1e-5)
    assert np.diag(matrix(found, "leontief_inverse"))[:3] == pytest.approx([1.0339, 1.4292, 1.0289], abs=5e-5)
    first = [1.0339, 0.0118, 0.0037, 0.0103, 0.0117, 0.0043]
    assert matrix(found, "ghosh_inverse").to_numpy()[:, 0] == pytest.approx(first, abs=5e-5)
    assert found.tables["linkages"]["kind"].tolist() == ["key", "key", "backward", "weak", "forward", "weak"]


def test_income_multipliers_of_the_netherlands():
    """D'Hernoncourt, Cordier and Hadley (2011)."""
    labels = list("abcdef")
    flows = [
        *([2731, 3, 8260, 36, 59, 615], [4, 282, 2013, 3979, 188, 60], [3322, 291, 40218, 480, 8004, 16999]),
        *([983, 53, 2400, 4395, 85, 3458], [121, 70, 565, 135, 14103, 9509], [2884, 1078, 28400, 1404, 9339, 106994]),
    ]
    data = {
        "flows": frame(flows, labels),
        "output": series([21863, 12292, 210900, 18249, 60244, 435953], labels),
        "value_added": frame([[2336, 520, 35083, 1629, 14339, 151784]], ["compensation"], labels),
    }
    expected = [2.466, 2.333, 1.840, 2.372, 1.953, 1.417]
    assert column(last(data), "multipliers", "income_type_1") == pytest.approx(expected, abs=5e-4)


def test_two_sectors_of_miller_and_blair():
    shocks = [
        {"target": "final_demand", "where": {"sector": s}, "set": v} for s, v in zip(TWO, (600, 1500), strict=True)
    ]
    found = last(two_sectors(), shocks=shocks, include="leontief_inverse")
    expected = np.array([[1.25412541, 0.330033], [0.2640264, 1.12211221]])
    assert matrix(found, "leontief_inverse").to_numpy() == pytest.approx(expected, abs=1e-6)
    assert column(found, "impacts", "output") == pytest.approx([1247.5, 1841.6], abs=0.05)


def test_the_three_household_closures():
    found = last(with_households(), households=HOUSEHOLDS | {"endogenous_share": 0.6})
    assert column(found, "multipliers", "output_type_2") == pytest.approx([1.869756, 1.753895], abs=5e-7)
    assert column(found, "multipliers", "output_semi_endogenous") == pytest.approx([1.712728, 1.619132], abs=5e-7)


def test_the_dynamic_model():
    path = frame(np.outer([300, 1500], 1.1 ** np.arange(3)), TWO, ["0", "1", "2"])
    found = last(
        two_sectors(capital_coefficients=frame([[0.05, 0.1], [0.2, 0.3]], TWO), demand_path=path), "dynamic_leontief"
    )
    assert values(found, "growth")["growth_factor"] == pytest.approx(2.980887, abs=5e-7)
    assert values(found, "paths")[:, "0"].tolist() == pytest.approx([917.487055, 1839.408581], abs=5e-7)
    assert "expansion" in found.message and "always above 1" in found.message


@pytest.mark.parametrize(
    ("method", "exports", "imports"),
    [
        ("charm", [122.268293, 7.763158], [17.268293, 102.763158]),
        ("modified_charm", [116.4, 5.555556], [11.4, 100.555556]),
    ],
)
def test_charm(method, exports, imports):
    data = two_sectors(exports=series([120, 300]), imports=series([170, 100]))
    data |= {"regional_output": series([200, 100]), "regional_final_use": series([40, 150])}
    found = last(data, "regional_table", method=method)
    assert column(found, "sectors", "exports") == pytest.approx(exports, abs=5e-7)
    assert column(found, "sectors", "imports") == pytest.approx(imports, abs=5e-7)


def test_spatial_shift_share():
    found = solved(DATASETS / "shift-share" / "study.yaml")["base"]
    for variable, expected in {
        "national": [17.143, 40, 22.857],
        "industry_mix": [-2.143, 0, 2.143],
        "competitive": [15, -20, 5],
        "neighbourhood": [-10, 20, -10],
        "local": [25, -40, 15],
    }.items():
        assert column(found, "regions", variable) == pytest.approx(expected, abs=5e-4)
    assert found.tables["quotients"]["quotient"][:2].tolist() == pytest.approx([1.1667, 0.7778], abs=5e-5)
    assert column(found, "regions", "base_multiplier")[0] == pytest.approx(150 / (100 - 150 * 4 / 7))


def test_factor_content():
    output = np.array([100, 200])
    data = {
        "flows": frame(np.array([[0.2, 0.3], [0.1, 0.4]]) * output, TWO),
        "value_added": frame(np.array([[0.5, 0.1], [0.2, 0.2]]) * output, ["labour", "capital"], TWO),
        "domestic_demand": series([40, 70]),
    }
    found = last(data, "factor_content").tables
    assert found["requirements"]["total"].tolist() == pytest.approx([0.68889, 0.51111, 0.31111, 0.48889], abs=5e-6)
    assert found["sectors"]["net_exports"][:2].tolist() == pytest.approx([-20, 40])
    assert found["content"]["measured"].tolist() == pytest.approx([6.6667, 13.3333], abs=5e-5)


def test_complexity():
    nested = frame(np.tril(np.ones((4, 4)))[::-1], list("abcd"), list("wxyz"))
    found, ranks = last({"exports": nested}, "complexity", binary=True), [1.3416, 0.4472, -0.4472, -1.3416]
    assert values(found, "summary")["eigenvalue"] == pytest.approx(0.25)
    assert column(found, "places", "eci") == pytest.approx(ranks, abs=5e-5)
    assert column(found, "products", "pci") == pytest.approx(ranks[::-1], abs=5e-5)
    assert values(found, "advantage", "density")["b"].tolist() == pytest.approx([0.8333, 0.8095, 0.7, 1], abs=5e-5)


def test_poverty():
    rows = [[0, 0, 0, 0], [0, 1, 0, 1], [1, 1, 1, 1], [0, 1, 0, 0]]
    people = [dict(zip("wxyz", row, strict=True)) for row in rows]
    found = last(
        {"people": people, "indicators": [{"indicator": name} for name in "wxyz"]}, "poverty", cutoff=0.5
    ).tables
    names = ["headcount", "intensity", "mpi", "mpi_error", "headcount_error", "intensity_error"]
    assert found["index"][names].iloc[0].tolist() == pytest.approx(
        [0.5, 0.75, 0.375, 0.27639, 0.28868, 0.34359], abs=5e-6
    )
    assert found["indicators"]["contribution"].tolist() == pytest.approx([1 / 6, 1 / 3, 1 / 6, 1 / 3])
