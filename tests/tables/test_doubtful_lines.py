"""Lines that could be data or not: none is lost, or kept, without a word."""

import re

import pandas as pd
import pytest

from formulations.contract import Column, InputError, RecordsInput
from tests.tables.files import MATRIX, SQUARE, read

HEAD = "Region,Farms,Mines,Shops\n"
BODY = "North,120,45,300\nSouth,80,60,210\nEast,33,71,95\nWest,54,18,160\n"
REGIONS = ("North", "South", "East", "West")
OUTPUT = RecordsInput("output", "", (Column("sector", "text"), Column("value", "number")))
DEMAND = RecordsInput(
    "demand", "", (Column("site", "text"), Column("product", "text", required=False), Column("quantity", "number"))
)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (HEAD + "Country,287,194,765\n" + BODY, "'Country'"),
        (HEAD + "Country,288,194,764\n" + BODY, "'Country'"),
        (HEAD + BODY + "Total,1287,194,765\n", "does not add up"),
        (HEAD + BODY + "Total,287,194,765\nShare (%),23.0,15.6,61.4\n", "'Share"),
        (HEAD + BODY + "Total islands,54,18,160\n", "'Total islands'"),
        (HEAD + BODY + "Somme,287,194,765\n", "'Somme'"),
        (HEAD + "(1),(2),(3),(4)\n" + BODY, "column numbers"),
        (HEAD + ",(1),(2),(3)\n" + BODY, ""),
        (HEAD + BODY + "Total,287,194,765\nGap,0,1,0\n", "'Gap'"),
        ("Region,2020,2019,2018\n" + BODY, ""),
        (
            "Jobs, by region, 2019\nPersons, thousands\nIn May, June\n"
            + (HEAD + BODY).replace(",", ";")
            + "Source: us, 2020",
            "",
        ),
    ],
)
def test_lines_that_are_not_data(text, remark):
    reading = read(text)
    assert (reading.table.rows, reading.table.dense().sum()) == (REGIONS, 1246)
    assert remark in " ".join(reading.notes)


@pytest.mark.parametrize("name", ["Gap", "Somme", "Control", "Total employment"])
def test_a_member_with_the_name_of_a_total_is_kept(name):
    reading = read(f"{HEAD}{BODY}{name},5,70,9\n")
    assert reading.table.rows == (*REGIONS, name)
    assert bool(reading.notes) == (name in ("Somme", "Total employment"))


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        (HEAD + "Isle,..,..,..\n" + BODY, ["B2", "C2", "D2"]),
        (HEAD + "Isle,c,c,c\n" + BODY, ["B2", "C2", "D2"]),
        (HEAD + re.sub(r"\d+\n", "n/a\n", BODY), ["D2", "D3", "D4", "D5"]),
        (HEAD + re.sub(r"(?m)^(\w+,\d+)", r"\1 p", BODY), ["B2", "B3", "B4", "B5"]),
        (HEAD + re.sub(r"(th|East),\d+", r"\1,..", BODY), ["B2", "B3", "B4"]),
    ],
)
def test_a_line_of_withheld_numbers_is_not_taken_for_labels(text, cells):
    with pytest.raises(InputError) as caught:
        read(text)
    assert re.findall(r"cell (\w+) ", str(caught.value)) == cells


@pytest.mark.parametrize("declared", [MATRIX, SQUARE])
@pytest.mark.parametrize("names", [("Total", "Total"), ("All", "All"), ("Total payments", "Total receipts")])
@pytest.mark.parametrize("form", ["parquet", "long"])
def test_margins_are_left_out_of_frames_and_lists(declared, names, form):
    inner = [[11.0, 52, 37, 4], [25, 6, 71, 18], [39, 10, 3, 82], [43, 94, 15, 6]]
    frame = pd.DataFrame(inner, list("abcd"), list("abcd"))
    frame[names[1]] = frame.sum(axis=1)
    frame.loc[names[0]] = frame.sum()
    long = frame.rename_axis(index="row", columns="column").stack().rename("value").to_csv()
    table = read(frame.to_parquet() if form == "parquet" else long, declared, name=f"table.{form}").table
    assert (table.rows, table.dense().tolist()) == (tuple("abcd"), inner)


@pytest.mark.parametrize(
    ("text", "message"),
    [("region,sector,jobs\nx,a,1\nx,b,2\ny,a,4\ny,b,7\n", "'row', 'column'"), (HEAD + BODY + "#REF!,1,2,3", "row 6")],
)
def test_what_cannot_be_told_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("head", ["", "sector,2019\n", "Unit,persons\nYear,2019\n\nIndustry,Jobs\n"])
def test_a_vector_under_any_header(head):
    table = read(head + "farms,200\nmills,700\nships,250\n", OUTPUT).table
    assert dict(zip(table["sector"], table["value"], strict=True)) == {"farms": 200, "mills": 700, "ships": 250}


def test_two_levels_as_pandas_saves_them():
    labels = pd.MultiIndex.from_product([["N", "S"], ["a", "b"]], names=["zone", "good"])
    frame = pd.DataFrame([[1.5, 2, 7, 4], [5, 9, 2, 8], [3, 1, 8, 6], [7, 2, 5, 1]], labels, labels)
    for declared in (MATRIX, SQUARE):
        table = read(frame.to_csv(), declared).table
        assert (table.rows, table.dense().tolist()) == (("N.a", "N.b", "S.a", "S.b"), frame.to_numpy().tolist())
    assert read(frame.to_csv() + ",CO2,1,5,2,9\n").table.rows[-1] == "CO2"


def test_codes_after_names_are_not_data():
    table = read("Region,Region code,Farms,Mines\nNorth,01,120,45\nSouth,02,80,60\n").table
    assert (table.rows, table.columns) == (("01", "02"), ("Farms", "Mines"))


@pytest.mark.parametrize(
    ("rows", "sites"),
    [
        ("C1,a,100\nC1 Total,,100\nC2,a,150\nC2 Total,,150\nGrand Total,,250", ["C1", "C2"]),
        ("C1,a,100\nC2,a,150\nC2,b,7\nTotal,a,250", ["C1", "C2", "C2"]),
        ("C1,a,100\nC2,a,150\nTotal demand,,250", ["C1", "C2"]),
        ("C1,a,100\nTotal Energies,a,100\nGap,,80", ["C1", "Total Energies", "Gap"]),
    ],
)
def test_subtotals_among_records(rows, sites):
    assert read(f"site,product,quantity\n{rows}\n", DEMAND).table["site"].tolist() == sites
