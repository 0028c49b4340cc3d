"""Input past a limit is refused by a process that has too little memory to load it."""

import io
import os
import resource
import subprocess
import zipfile

import pytest

from tests.support import COMMAND
from tests.tables.files import as_workbook

STUDY = "formulation: balance\ndata: {prior: table}\n"


def repacked(kind, part, change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook(kind, Data=[["", "a"], ["a", 7]]))) as old,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w", force_zip64=True) as file:
                file.writelines(change(old.read(name)) if name == part else [old.read(name)])
    return saved.getvalue()


def far_cell(xml):
    return [xml.replace(b"</sheetData>", b'<row r="1000000"><c r="XFD1000000"><v>1</v></c></row></sheetData>')]


def repeated(xml):
    xml = xml.replace(b"<table:table-row>", b'<table:table-row table:number-rows-repeated="500000">')
    return [xml.replace(b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="5000" ')]


def large_file(folder):
    with (folder / "table").open("wb") as file:
        file.truncate(2 << 30)


SHEET = "xl/worksheets/sheet1.xml"
ALIASES = "options:\n  a0: &a0 [x, x]\n" + "".join(f"  a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(25))
CASES = {
    "file size": (STUDY, large_file, "1024 MiB"),
    "unpacked size": (
        STUDY,
        lambda _: repacked("xlsx", SHEET, lambda xml: [xml, *[b" " * (1 << 20)] * 1030]),
        "unpacks",
    ),
    "a far cell": (STUDY, lambda _: repacked("xlsx", SHEET, far_cell), "30,000,000 cells"),
    "repeated cells": (STUDY, lambda _: repacked("ods", "content.xml", repeated), "30,000,000 cells"),
    "a ragged file": (STUDY, lambda _: b"1," * 50_000 + b"\n1" * 50_000, "30,000,000 cells"),
    "study size": (STUDY + "#" * (17 << 20), lambda _: b"", "16 MiB"),
    "nesting": (STUDY + "options: " + "[" * 100_000, lambda _: b"", "40 levels"),
    "aliases": (STUDY + ALIASES, lambda _: b"", "2,000,000"),
    "scenarios": (
        STUDY + "scenarios: {a: {sweep: [&s {target: t, add: {from: 0, to: 1, steps: 9999}}, *s, *s]}}",
        lambda _: b",a\na,1",
        "100,000",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit(case, tmp_path):
    study, table, expected = CASES[case]
    (tmp_path / "study.yaml").write_text(study)
    if (content := table(tmp_path)) is not None:
        (tmp_path / "table").write_bytes(content)
    done = subprocess.run(
        [*COMMAND, "run", tmp_path / "study.yaml"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20)),
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, expected in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr
