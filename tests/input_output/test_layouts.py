"""One synthetic economy, laid out as different offices would print it."""

import numpy as np
import pytest

from tests.input_output.tables import column, last

FLOWS = np.array([[20, 90, 2, 10], [30, 200, 70, 80], [3, 10, 10, 30], [20, 100, 30, 150]])
OUTPUT = np.array([200, 700, 250, 900])
IMPORTS, TAXES, WAGES = np.array([[10, 60, 12, 25], [2, 9, 4, 11], [50, 120, 70, 330]])
ADDED = OUTPUT - FLOWS.sum(axis=0) - IMPORTS - TAXES
FINAL = OUTPUT - FLOWS.sum(axis=1)
USES = {"Households": FINAL - [31, 128, 79, 240], "Exports": [31, 128, 79, 240]}
BOUGHT = {"Imports": IMPORTS, "Taxes on products": TAXES}
EARNED = {"Wages": WAGES, "Operating surplus": ADDED - WAGES}
COSTS = BOUGHT | EARNED | {"Total output": OUTPUT}
INVERSE = np.linalg.inv(np.eye(4) - FLOWS / OUTPUT)


def run(folder, costs, uses=USES, second="Mills"):
    sectors = ["Farms", second, "Building", "Services"]
    lines = [["", *sectors, *uses], *zip(sectors, *FLOWS.T, *uses.values(), strict=True)]
    lines += [[label, *values] for label, values in costs.items()]
    (path := folder / "table.csv").write_text("\n".join(",".join(map(str, line)) for line in lines), "utf-8")
    result = last({"table": path})
    assert column(result, "multipliers", "output_type_1", "value") == pytest.approx(INVERSE.sum(axis=0))
    return result


def effect(result, measure):
    return column(result, "multipliers", f"{measure}_effect_type_1", "value")


@pytest.mark.parametrize("label", ["Total intermediate", "Intermediate consumption", "ZZ"])
def test_an_intermediate_total_with_a_blank_corner_is_no_sector(tmp_path, label):
    assert not run(tmp_path, {label: FLOWS.sum(axis=0)} | COSTS, {label: FLOWS.sum(axis=1)} | USES).warnings


@pytest.mark.parametrize("label", ["Production", "X", "P1"])
def test_a_sector_may_have_a_name_for_output(tmp_path, label):
    assert not run(tmp_path, COSTS, second=label).warnings


@pytest.mark.parametrize(
    "costs",
    [
        {"Imports": IMPORTS, "Net indirect taxes": TAXES} | EARNED | {"Gross value added": ADDED, "Output": OUTPUT},
        {"IMP": IMPORTS, "TLS": TAXES, "D1": WAGES, "B2G": ADDED - WAGES, "P1": OUTPUT},
        {"Importe": IMPORTS, "Gütersteuern": TAXES, "Arbeitnehmerentgelt": WAGES, "Betriebsüberschuss": ADDED - WAGES},
        BOUGHT | {"Value added": ADDED, "Output": OUTPUT, "Compensation of employees": WAGES},
        BOUGHT | {"Compensation": WAGES, "of which wages": WAGES - 9, "Surplus": ADDED - WAGES, "Output": OUTPUT},
        BOUGHT | {"Employment costs": WAGES, "Profits": ADDED - WAGES, "Output": OUTPUT},
        BOUGHT | {"Households": WAGES, "Depreciation": ADDED - WAGES, "Output": OUTPUT},
    ],
)
def test_income_and_value_added(tmp_path, costs):
    result = run(tmp_path, costs)
    assert effect(result, "income") == pytest.approx(WAGES / OUTPUT @ INVERSE)
    assert effect(result, "value_added") == pytest.approx(ADDED / OUTPUT @ INVERSE)
    assert not result.warnings


def test_a_row_that_may_not_be_value_added_is_named(tmp_path):
    assert "'M'" in run(tmp_path, {"M": IMPORTS + TAXES} | EARNED).warnings[0]


def test_competing_imports_are_not_output(tmp_path):
    uses, paid = {"Households": FINAL + IMPORTS}, OUTPUT - FLOWS.sum(axis=0)
    supply = {"Value added": paid, "Imports": IMPORTS, "Total supply": OUTPUT + IMPORTS}
    assert not run(tmp_path, supply, uses).warnings
    assert "subtracted" in run(tmp_path, {}, uses | {"Less: imports": IMPORTS}).warnings[0]


def test_a_sum_below_output_is_a_satellite(tmp_path):
    jobs = {"Employees": [40, 35, 18, 70], "Self-employed": [9, 3, 5, 7], "Employment": [49, 38, 23, 77]}
    assert effect(run(tmp_path, COSTS | jobs), "Employment") == pytest.approx(jobs["Employment"] / OUTPUT @ INVERSE)


def test_miller_and_blair_as_printed(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        ",1,2,Final demand,Total output\n1,150,500,350,1000\n2,200,100,1700,2000\n"
        "Payments,650,1400,1100,3150\nTotal outlays,1000,2000,3150,6150\n"
    )
    found = column(last({"table": path}), "multipliers", "output_type_1", "value")
    assert found == pytest.approx([1.518, 1.452], abs=5e-4)
