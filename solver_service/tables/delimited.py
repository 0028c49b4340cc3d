"""CSV and its relatives."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from solver_service.study import TableSource
from solver_service.tables.limits import UnreadableError, check_cells
from solver_service.tables.sheet import Sheet

# Commas also appear inside numbers and names, so a rarer delimiter wins if nearly as many lines have it.
_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200
_END = "\x1f" * 3
_GUARDED = re.compile(r'="(.*)"')


def read_delimited(text: str, source: TableSource) -> Sheet:
    if text.lstrip().startswith("```"):
        # A table copied from a chat or a web page comes between Markdown fences.
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    stated = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    if stated:
        text = text[stated.end() :]
    delimiter = source.delimiter or (stated[1] if stated else _delimiter(text))
    if delimiter in '"\r\n':
        raise UnreadableError("a quote or a line break cannot be the delimiter. Set `delimiter` to another character.")
    check_cells(1, text.count(delimiter) // 2)
    check_cells(text.count("\n"), 1)
    return Sheet.from_rows(source.name, _rows(text, delimiter), source.decimal, "." if delimiter == "," else None)


def _delimiter(text: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", text[: 1 << 20])
    lines = list(itertools.islice((line for line in unquoted.splitlines() if line.strip()), _SAMPLE_LINES))
    counts = {delimiter: sum(delimiter in line for line in lines) for delimiter in _DELIMITERS}
    # In a short file, titles and notes with commas in their prose can outnumber the rows.
    if 2 * max(counts[delimiter] for delimiter in _DELIMITERS[:-1]) >= max(counts[","], 4):
        counts[","] = sum(bool(re.search(r",(?! )", line)) for line in lines)
    most = max(counts.values())
    return next(delimiter for delimiter, count in counts.items() if count >= 0.7 * most) if most else ","


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    # A last line of our own comes back alone only if every quote was closed.
    lines = itertools.chain(io.StringIO(text.replace("\r\r\n", "\r\n"), newline=""), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    guarded, line = '="' in text, 0
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row == [_END]:
                    return
                break
            line = reader.line_num
            # Excel users write ="01" to keep a leading zero.
            yield [found[1] if (found := _GUARDED.fullmatch(cell)) else cell for cell in row] if guarded else row
    except csv.Error:
        pass
    raise UnreadableError(f"line {line + 1} opens a quote that is never closed, or has an enormous cell. Correct it.")
