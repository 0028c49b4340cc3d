"""Random tables in random dialects and layouts are read back as written; damaged ones end in clean errors."""

import contextlib
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formulations.contract import Column, InputError, MatrixInput, RecordsInput
from tests.tables.files import MATRIX, SQUARE, as_text, as_workbook, read

LABELS = {
    "ascii": ["farming", "oil, gas", "c-steel", "hhd 1", "gov", "s-i", "row", 'the "rest"'],
    "codes": ["01", "02.1", "03", "10-12", "19", "20A", "068", "97"],
    "cp1252": ["pêche", "Güter", "bâtiment", "año", "hôtels", "santé", "défense", "forêt"],
    "cp1256": ["كشاورزي", "صنعت", "معدن", "خدمات", "دولت", "خانوار", "ساختمان", "نفت"],
}
PERSIAN = str.maketrans("0123456789.,", "۰۱۲۳۴۵۶۷۸۹\u066b\u066c")
LANES = RecordsInput(
    "lanes", "", (Column("origin", "text"), Column("unit_cost", "number"), Column("note", "text", required=False))
)


def spelled(value, style):
    if value == 0:
        return style["zero"]
    text = f"{abs(value):,.2f}" if style["grouped"] else f"{abs(value):.2f}"
    if style["digits"] == "persian":
        text = text.translate(PERSIAN)
    else:
        text = text.translate(str.maketrans({".": style["point"], ",": style["grouped"] or ","}))
    return style["negative"].format(text) if value < 0 else text


@st.composite
def saved_tables(draw):
    random, square = np.random.default_rng(draw(st.integers(0, 999))), draw(st.booleans())
    script, height = draw(st.sampled_from(list(LABELS))), draw(st.integers(3, 8))
    rows = LABELS[script][:height]
    columns = rows if square else [f"use {k}" for k in range(draw(st.integers(3, 6)))]
    values = np.round(random.lognormal(5, 3, (height, len(columns))) + 1, 2) * random.choice(
        [1, 1, 1, 0, -1], (height, len(columns))
    )
    order = random.permutation(len(columns)) if square and draw(st.booleans()) else np.arange(len(columns))
    body, left, top = values[:, order], list(rows), [columns[k] for k in order]
    if draw(st.booleans()):
        body = np.c_[body, body.sum(axis=1)]
        body, left, top = np.r_[body, [body.sum(axis=0)]], [*left, "Total"], [*top, "Total"]

    kind = draw(st.sampled_from(["text"] * 5 + ["xlsx", "xls", "ods"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", script if script.startswith("cp") else "cp1252"]))
    delimiter, unicode = draw(st.sampled_from(",;\t")), encoding.startswith("utf")
    point = draw(st.sampled_from(".,"))
    style = {
        "point": point,
        "grouped": draw(st.sampled_from(["", {".": ",", ",": "."}[point], "\xa0"])),
        "negative": draw(st.sampled_from(["-{}", "({})", "\u2212{}" if unicode else "-{}"])),
        "zero": draw(st.sampled_from(["0", "", "-"])),
        "digits": draw(st.sampled_from(["latin", "persian" if unicode else "latin"])),
    }
    cell = (lambda value: spelled(value, style)) if kind == "text" else (lambda value: float(value) or style["zero"])
    grid = [["", *top], *([label, *map(cell, line)] for label, line in zip(left, body, strict=True))]
    if draw(st.booleans()):
        grid = [[f"Long name of account {k}" if k else "", *line] for k, line in enumerate(grid)]
    if draw(st.booleans()):
        grid = [[*line[:3], "", *line[3:]] for line in grid]
    if draw(st.booleans()):
        grid.insert(3, [])
    grid = [["Table 4: accounts, 2019"], ["millions"], []][: draw(st.integers(0, 3))] + grid
    grid += [[], ["Source: the statistics office"]] * draw(st.booleans())
    if kind == "text":
        content = as_text(grid, delimiter, draw(st.sampled_from(["\n", "\r\n"]))).encode(encoding)
    else:
        content = as_workbook(kind, **{"Read me": [["Notes on the data"]], "Data": grid})
    return content, square, rows, columns, values


@settings(max_examples=400)
@given(saved_tables())
def test_a_matrix_is_read_back(case):
    content, square, rows, columns, values = case
    table = read(content, SQUARE if square else MATRIX).table
    assert (list(table.rows), list(table.columns)) == (rows, columns)
    assert table.dense() == pytest.approx(values, abs=1e-9)


@settings(max_examples=100)
@given(
    st.randoms(),
    st.sampled_from(",;\t"),
    st.sampled_from(["Unit Cost", "unit_cost", " UNIT-COST (EUR/t)"]),
    st.integers(0, 2),
)
def test_records_are_read_back(random, delimiter, header, titles):
    costs = [round(random.uniform(-50, 9999), 2) for _ in LABELS["codes"]]
    grid = [
        ["Origin", header],
        *(
            [label, f"{cost:.2f}".replace(".", "," if delimiter == ";" else ".")]
            for label, cost in zip(LABELS["codes"], costs, strict=True)
        ),
    ]
    grid = [line[::-1] for line in grid] if random.random() < 0.5 else grid
    table = read(as_text([["Lanes for 2024"], []][:titles] + grid, delimiter), LANES).table
    assert (table["origin"].tolist(), table["unit_cost"].tolist()) == (LABELS["codes"], costs)


@pytest.mark.parametrize("form", ["parquet", "json", "long"])
def test_other_formats(form):
    frame = pd.DataFrame([[1.5, 0], [-2, 3]], ["01", "02"], ["01", "02"])
    long = [{"row": r, "column": c, "value": v} for (r, c), v in frame.stack().items()]
    content = {"parquet": frame.to_parquet(), "json": json.dumps(long), "long": pd.DataFrame(long).to_csv(index=False)}
    table = read(content[form], SQUARE, name=f"table.{form}").table
    assert (table.rows, table.dense().tolist()) == (("01", "02"), [[1.5, 0], [-2, 3]])


@settings(max_examples=500)
@given(saved_tables(), st.randoms(), st.sampled_from([SQUARE, MATRIX, LANES, MatrixInput("table", "", whole=True)]))
def test_a_damaged_file_is_read_or_cleanly_refused(case, random, declared):
    content = bytearray(case[0])
    for _ in range(random.randint(1, 6)):
        at = random.randrange(len(content) + 1)
        content[at : at + random.choice([0, 1, 1, 40])] = random.choice(
            [b"", b'"', b",", b"\n", b"1e999", random.randbytes(2)]
        )
    with contextlib.suppress(InputError), contextlib.redirect_stderr(io.StringIO()):
        table = read(bytes(content), declared).table
        assert declared is LANES or np.isfinite(table.dense()).all()


@settings(max_examples=1000)
@given(
    st.lists(
        st.lists(
            st.sampled_from(
                ["", "", "a", "b", "c", "Total", "1", "2", "3.5", "1,234", "-", "?", "origin", "unit cost", "#REF!"]
            ),
            max_size=6,
        ),
        max_size=6,
    ),
    st.sampled_from([SQUARE, MATRIX, LANES, RecordsInput("people", "", (), open=True)]),
    st.sampled_from([None, None, "B2:C3", "A1:Z9", "B2"]),
)
def test_any_grid_is_read_or_cleanly_refused(grid, declared, cells):
    try:
        assert read(as_text(grid), declared, range=cells).table.source
    except InputError as error:
        assert "table.csv" in str(error)
