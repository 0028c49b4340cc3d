"""Statistical offices' own multipliers, from their untouched workbooks."""

import functools
import re

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from tests.input_output.tables import column, last, matrix, study
from tests.support import refusal, shared

SCOTLAND, UK = "io/Scotland_IO_2019.xlsx", "io/ONS_UK_IO_2019.xlsx"
BRAZIL, CROATIA = "io/Matriz_de_Insumo_Produto_2015_Nivel_67.xls", "io/Croatia_2010.xlsx"


def source(name, sheet=None, cells=None, **more):
    return {"file": str(shared(name)), "sheet": sheet, "range": cells, **more}


def official(name, sheet, cells):
    """Read without the reader under test. Text, which marks a suppressed cell, becomes NaN."""
    rows = CalamineWorkbook.from_path(shared(name)).get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    left, top, right, bottom = re.findall(r"[A-Z]+|\d+", cells)
    left, right = (functools.reduce(lambda n, letter: 26 * n + ord(letter) - 64, side, 0) for side in (left, right))
    block = [row[left - 1 : right] for row in rows[int(top) - 1 : int(bottom)]]
    return np.array([[np.nan if isinstance(cell, str) else cell for cell in row] for row in block]).squeeze()


def test_scotland_type_1_and_2_from_the_whole_sheet():
    households = {"consumption": "Households", "income": "Compensation of employees", "total_income": 156241}
    found = last({"table": source(SCOTLAND, "IxI")}, households=households)
    for number, numeral in ((1, "I"), (2, "II")):
        for variable, letter in (("output", "D"), ("income_effect", "F"), ("value_added_effect", "J")):
            expected = official(SCOTLAND, f"Type {numeral} multipliers", f"{letter}8:{letter}105")
            assert column(found, "multipliers", f"{variable}_type_{number}") == pytest.approx(expected, abs=1e-6)
    assert [warning for warning in found.warnings if "zero" not in warning] == []


def test_scotland_from_blocks():
    blocks = {"flows": "D8:CW105", "final_demand": "CY8:DB105", "value_added": "D111:CW113", "output": "D115:CW115"}
    data = {name: source(SCOTLAND, "IxI", cells) for name, cells in blocks.items()}
    found = last(data, households={"consumption": "Households", "income": "CoE", "total_income": 156241})
    expected = official(SCOTLAND, "Type II multipliers", "D8:D105")
    assert column(found, "multipliers", "output_type_2") == pytest.approx(expected, abs=1e-6)
    assert any("differ from output" in warning for warning in found.warnings)


def test_united_kingdom():
    found = last({"table": source(UK, "IOT")}, include="leontief_inverse")
    for variable, sheet, cells in (
        ("output", "Multipliers", "J8:J112"),
        ("value_added_effect", "Effects", "J8:J112"),
        ("income_effect", "Effects", "G8:G112"),
    ):
        assert column(found, "multipliers", f"{variable}_type_1") == pytest.approx(
            official(UK, sheet, cells), abs=1e-12
        )
    assert matrix(found, "leontief_inverse").to_numpy() == pytest.approx(
        official(UK, "Leontief", "C8:DC112"), abs=1e-12
    )
    assert not any("differ" in warning for warning in found.warnings)


@pytest.mark.parametrize(("make", "use"), [(None, None), ("C6:EF138", "C6:EE141")])
def test_united_states(make, use):
    name = "io/2002_IOMakeUse_summary.xls"
    data = {"supply": source(name, "NAICSMakeSummary", make), "use": source(name, "NAICSUseSummary", use)}
    found = last(data, include="leontief_inverse")
    expected = official("io/2002_Requirements_summary.xls", "IndByInd TR", "C6:EE138")
    # Without the row of industry output, the make table's rounded cells are summed in its place.
    assert np.nanmax(np.abs(matrix(found, "leontief_inverse").to_numpy() - expected)) < (2e-4 if use else 2e-6)
    assert ("value_added_type_1" in set(found.tables["multipliers"]["variable"])) == (use is None)


@pytest.mark.parametrize(("supply", "use"), [(None, None), ("H6:BV132", "D6:BR132")])
def test_brazil(supply, use):
    found = last({"supply": source(BRAZIL, "01", supply), "use": source(BRAZIL, "03", use)}, include="leontief_inverse")
    assert matrix(found, "leontief_inverse").to_numpy() == pytest.approx(official(BRAZIL, "15", "C6:BQ72"), abs=1e-12)
    assert not any("differ" in warning for warning in found.warnings)


def test_croatia_names_its_singular_sector():
    data = {"table": source(CROATIA, cells="C522:CE598")}
    assert re.search(r"'CPA_U'.* singular.*exclude", refusal(study(data)))
    found = last(data, exclude="CPA_U")
    assert column(found, "multipliers", "output_type_1")[:3] == pytest.approx([1.600973, 1.565361, 1.468124], abs=1e-6)
    stated = official(CROATIA, "Table data english", "C597:BN597").sum()
    assert column(found, "totals", "value_added", "base") == pytest.approx(stated)
    assert not any("differ" in warning for warning in found.warnings)


def test_croatia_by_industry_technology():
    data = {"supply": source(CROATIA, cells="C6:BO70"), "use": source(CROATIA, cells="C264:BO328")}
    flows = matrix(last(data, model="B", exclude="CPA_U"), "table").to_numpy()[:65, :65]
    assert flows == pytest.approx(official(CROATIA, "Table data english", "C522:BO586"), abs=1e-6)


def test_the_persian_table_keeps_its_labels():
    name = "io/final_SUT_s2.xlsx"
    named = {"column_labels": "C2:CC2"}
    found = last(
        {
            "supply": source(name, "make_tbl", "C3:CC155", **named),
            "use": source(name, "use_tbl_adj", "C3:CC155", **named),
        }
    )
    supply, use = (np.nan_to_num(official(name, sheet, "C3:CC155")) for sheet in ("make_tbl", "use_tbl_adj"))
    shares = supply.T / np.where(supply.any(axis=1), supply.sum(axis=1), 1)
    inputs = shares @ use / np.where(supply.any(axis=0), supply.sum(axis=0), 1)
    expected = np.linalg.inv(np.eye(79) - inputs).sum(axis=0)
    assert column(found, "multipliers", "output_type_1") == pytest.approx(expected)
    typed = CalamineWorkbook.from_path(shared(name)).get_sheet_by_name("use_tbl_adj").to_python()[1][2:81]
    assert all(map(str.startswith, found.tables["linkages"]["sector"], map(str.strip, typed)))
    whole = last({"supply": source(name, "make_tbl"), "use": source(name, "use_tbl_adj")})
    assert column(whole, "multipliers", "output_type_1") == pytest.approx(expected)
    assert column(whole, "totals", "value_added", "base") == pytest.approx(
        official(name, "use_tbl_adj", "C156:CC156").sum()
    )
    assert whole.tables["linkages"]["name"].tolist() == [label.strip() for label in typed]
