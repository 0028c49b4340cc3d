"""Spreadsheet files: xlsx, xlsb, xls and ods.

calamine reads the values. It returns an error cell or an uncalculated formula as blank, which would pass for zero, and
it allocates the whole rectangle of a sheet at once. So each sheet is first surveyed for such cells and for its size.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from solver_service.study.frames import plain_cell
from solver_service.tables.addresses import column_number
from solver_service.tables.limits import MOST_UNPACKED_BYTES, UnreadableError, check_cells
from solver_service.tables.numerals import NO_VALUE
from solver_service.tables.sheet import Sheet

ZIP = b"PK\x03\x04"
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

BadCells = dict[tuple[int, int], str]

_FILLED = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>(?!</)")
_SUSPECT = re.compile(
    rb"<(?:\w+:)?c\b(?=[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'])([^>]*)(?<!/)>"
    rb"(?:(?=<(?:\w+:)?f\b)|(?=<(?:\w+:)?v>#))(.*?)</(?:\w+:)?c>",
    re.DOTALL,
)
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]+)<")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Damaged files fail in many ways inside three libraries, and a Rust panic is not an Exception.
        locked = "password" in str(error).lower()
        problem = "it is protected by a password" if locked else "it is damaged, or is not a spreadsheet"
        raise UnreadableError(f"{problem}. Save it again as a plain .xlsx or .csv file.") from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self._content = content
        self._bad: dict[str, BadCells] = {}
        with _reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(ZIP) else None
            # calamine loads every sheet of these two formats on opening.
            if self._archive is None:
                self._bad = _survey_xls(content)
            elif sum(part.file_size for part in self._archive.infolist()) > MOST_UNPACKED_BYTES:
                raise UnreadableError(
                    f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MiB. Save the table alone."
                )
            elif "content.xml" in self._archive.namelist():
                self._bad = _survey_ods(self._archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            self.sheet_names: list[str] = self._book.sheet_names
            self.hidden = {sheet.name for sheet in self._book.sheets_metadata if "Hidden" in str(sheet.visible)}

    def sheet(self, name: str, source: str, decimal: str | None) -> Sheet:
        with _reading():
            if self._archive and "xl/workbook.xml" in self._archive.namelist():
                self._bad[name] = _survey_xlsx(self._archive, name)
            rows: list[list[Any]] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for (row, column), text in self._bad.get(name, {}).items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        plain = ([cell if type(cell) in (float, str) else plain_cell(cell) for cell in row] for row in rows)
        return Sheet.from_rows(source, plain, decimal, None)


def _survey_xlsx(archive: zipfile.ZipFile, name: str) -> BadCells:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    relation = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == relation)
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))

    rows, columns = set(), set()
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
    if rows:
        check_cells(max(map(int, rows)), 1 + max(column_number(letters.decode()) for letters in columns))
    bad = {}
    if re.search(rb"[<:]f[ >/]|v>#", xml):
        for letters, number, attributes, inside in _SUSPECT.findall(xml):
            value = _VALUE.search(inside)
            place = int(number) - 1, column_number(letters.decode())
            if value and re.search(rb"\bt=[\"']e[\"']", attributes):
                bad[place] = value[1].decode()
            elif not value and not re.search(rb"\bt=[\"'](str|inlineStr)[\"']", attributes):
                bad[place] = NO_VALUE
    return bad


def _survey_xls(content: bytes) -> dict[str, BadCells]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True, on_demand=True)
    bad: dict[str, BadCells] = {}
    for name in book.sheet_names():
        sheet = book.sheet_by_name(name)
        check_cells(sheet.nrows, sheet.ncols)
        bad[name] = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        book.unload_sheet(name)
    return bad


def _survey_ods(archive: zipfile.ZipFile) -> dict[str, BadCells]:
    bad: dict[str, BadCells] = {}
    cells: BadCells = {}
    row = width = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_ODS}table":
                bad[element.get(f"{_ODS}name", "")], cells, row, width = cells, {}, 0, 0
            elif element.tag == f"{_ODS}table-row":
                height, column = int(element.get(f"{_ODS}number-rows-repeated", 1)), 0
                for cell in element:
                    repeats = int(cell.get(f"{_ODS}number-columns-repeated", 1))
                    types = [value for key, value in cell.attrib.items() if key.endswith("}value-type")]
                    if types or len(cell) or cell.get(f"{_ODS}formula"):
                        width = max(width, column + repeats)
                        check_cells(row + height, width)
                    if "error" in types or (cell.get(f"{_ODS}formula") and not types and not len(cell)):
                        cells[row, column] = "".join(cell.itertext()).strip() or NO_VALUE
                    column += repeats
                row += height
                element.clear()
    return bad
