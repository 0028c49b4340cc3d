"""Real files, ambiguous files and bad cells."""

import re

import pytest
import yaml

from formulations.contract import InputError
from tests.support import DATASETS, cli, shared
from tests.tables.files import SQUARE, as_text, as_workbook, read

SAMS = {
    "SAM.xlsx": (15, 13_786.740206),
    "SAM-V2_0.xls": (33, 309_196),
    "002_IFPRI_SAM_PHL_2018_SAM.csv": (105, 148_751),
    "IFPRI_SAM_ETH_2022_SAM.csv": (107, 45_966.716036),
    "SASAM-2015-Data-Resource.xlsx": (195, 33_874_866.908038),
    "philippines_2023_nine_sectors.csv": (44, 191_038.48214),
}


def refused(*arguments, **settings):
    with pytest.raises(InputError) as caught:
        read(*arguments, **settings)
    return str(caught.value)


@pytest.mark.parametrize("name", SAMS)
def test_a_published_sam_from_its_bare_name(name):
    table = read(shared(f"sam/{name}").read_bytes(), SQUARE, name).table
    assert (len(table.rows), table.cell_values.sum()) == pytest.approx(SAMS[name], abs=1e-5)


def test_a_comma_is_decided_from_the_whole_file():
    assert read(";a;b\nx;1,234;2,5\n").table.dense().tolist() == [[1.234, 2.5]]
    assert read(";a;b\nx;1,234;2.5\n").table.dense().tolist() == [[1234, 2.5]]
    assert "`decimal" in refused(";a;b\nx;1,234;2\n")
    assert "`decimal" in refused(";a;b\n10.1;1.234;2\n10.2;3;4\n")
    assert read(";a;b\nx;1,234;2\n", decimal=",").table.dense().tolist() == [[1.234, 2]]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "csv"])
def test_every_bad_cell_is_named_by_address(kind):
    grid = [["Title"], ["", "a", "b", "c"], ["a", 1, "#REF!", 2], ["b", "NaN", 3, 4], ["c", 5, "inf", "n/a"]]
    message = refused(as_text(grid) if kind == "csv" else as_workbook(kind, Data=grid), SQUARE)
    assert re.findall(r"cell (\w+) ", message) == ["C3", "B4", "C5", "D5"]


def test_a_formula_without_a_value_is_not_zero():
    assert "cell C2" in refused(as_workbook("xlsx", Data=[["", "a", "b"], ["a", 1, "=B2*2"], ["b", 3, 4]]), SQUARE)


def test_totals_are_recognised_by_arithmetic_and_a_range_wins():
    text = ",x,y,z,all\na,1,20,3,24\nb,4,5,60,69\nboth,5,25,63,93\nc,70,8,9,87\neverything,75,33,72,180\n"
    reading = read(text)
    assert (reading.table.rows, reading.table.columns) == (("a", "b", "c"), ("x", "y", "z"))
    assert "'both'" in reading.notes[0]
    assert read(text, range="B2:E4").table.shape == (3, 4)


def test_labels_match_across_case_spaces_and_keyboards():
    table = read(
        ",Oil ,\u06a9\u0634\u062a\u06cc\u200c\u0647\u0627\noil,1,2\n\u0643\u0634\u062a\u064a\u0647\u0627,3,4\n", SQUARE
    ).table
    assert table.rows == ("oil", "\u0643\u0634\u062a\u064a\u0647\u0627")
    assert "row 3 ('A') repeats the label of row 2" in refused(",x,y\na,1,2\nA,3,5\n")


def test_labels_on_the_right_full_width_digits_and_fences():
    table = read("```csv\nc,b,a,\n\uff11\uff0e\uff15,2,3,a\n4,5,7,b\n9,8,6,c\n```\n", SQUARE).table
    assert table.dense().tolist() == [[3, 2, 1.5], [7, 5, 4], [6, 8, 9]]
    assert "cell A3" in table.place(0, 2)


def test_utf8_with_a_stray_byte_is_not_taken_for_a_code_page():
    assert "line 3" in refused(",x,y\npêché é,1,2\n".encode() + b"b\xff,3,4\n")


def test_several_possible_sheets_are_listed():
    grid = [["", "a", "b"], ["a", 1, 2], ["b", 3, 4]]
    assert "'2018', '2019'" in refused(as_workbook("xlsx", **{"2018": grid, "2019": grid}), SQUARE)


@pytest.mark.parametrize(
    ("path", "formulation"),
    [
        (lambda: DATASETS / "fiscal" / "sam.csv", "cge"),
        (lambda: DATASETS / "germany" / "table.csv", "input_output"),
        (lambda: shared("sam/002_IFPRI_SAM_PHL_2018_SAM.csv"), "cge"),
        (lambda: (shared("io/Scotland_IO_2019.xlsx"), "--sheet", "IxI"), "input_output"),
        (lambda: (shared("io/ONS_UK_IO_2019.xlsx"), "--sheet", "IOT"), "input_output"),
    ],
)
def test_the_study_that_inspect_prints_runs(path, formulation, tmp_path):
    shown = cli("inspect", *(path() if isinstance(path(), tuple) else [path()]))
    text = shown.out.partition("A study to start from:")[2]
    assert (shown.status, yaml.safe_load(text)["formulation"]) == (0, formulation)
    (tmp_path / "study.yaml").write_text(text)
    assert cli("run", tmp_path / "study.yaml").status == 0


def test_inspect_speaks_of_flags_and_of_what_the_file_holds():
    assert "[data.table.range, or here --range]" in cli("inspect", shared("io/Croatia_2010.xlsx")).out
    assert "several tables. Give --range" in cli("inspect", shared("sam/VAL_PAR.xlsx")).err
    assert "flows:" in cli("inspect", shared("io/Croatia_2010.xlsx"), "--range", "C522:BO586").out
    assert "128 rows by 68 columns" in cli("inspect", shared("io/68_tab2_2015.xls"), "--sheet", "CI").out
