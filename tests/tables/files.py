"""Writing grids as people save them, and reading them back."""

import csv
import io

from formulations.contract import MatrixInput
from solver_service.study import TableSource
from solver_service.tables import Reader

SQUARE, MATRIX = MatrixInput("sam", "", square=True), MatrixInput("prior", "")


def read(content, declared=MATRIX, name="table.csv", **settings):
    content = content.encode() if isinstance(content, str) else content
    return Reader().read(content, TableSource(file=name, **settings), declared)


def as_text(grid, delimiter=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(grid)
    return text.getvalue()


def as_workbook(kind, **sheets):
    saved = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](sheets).save(saved)
    return saved.getvalue()


def _xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append([None if cell == "" else cell for cell in row])
    return book


def _xls(sheets):
    import xlwt

    book = xlwt.Workbook(encoding="utf-8")
    for name, grid in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(grid):
            for c, cell in enumerate(row):
                if cell == "#REF!":
                    sheet.row(r).set_cell_error(c, cell)
                elif cell != "":
                    sheet.write(r, c, cell)
    return book


def _ods(sheets):
    from odf import opendocument, table, text

    book = opendocument.OpenDocumentSpreadsheet()
    for name, grid in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in grid:
            sheet.addElement(line := table.TableRow())
            for cell in row or [""]:
                kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
                line.addElement(made := table.TableCell(**(kind if cell != "" else {})))
                if cell != "":
                    made.addElement(text.P(text=str(cell)))
    return book
