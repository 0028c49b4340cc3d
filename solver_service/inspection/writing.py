"""An inspection as a study file, with its reading beside it as small tables to edit."""

from __future__ import annotations

import copy
import csv
import hashlib
import io
import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from formulations.contract import Columns, InputError
from formulations.core.faults import listing
from solver_service.inspection.survey import Inspection
from solver_service.report.files import guarded
from solver_service.study.choices import ONE_OF
from solver_service.study.result import table_rows

STUDY_FILE = "study.yaml"

_FINGERPRINT = re.compile(r"# While nothing here is edited, `inspect` may write this folder again \((\w+)\)\.\n\Z")
# A file is named from the study's folder if it is this near, so that the two can be moved together.
_MOST_STEPS_UP = 2


def study_text(study: Mapping[str, Any]) -> str:
    """The study as YAML."""
    return yaml.safe_dump(dict(study), sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)


def write_study(inspection: Inspection, folder: Path) -> list[Path]:
    """Leave `study.yaml` and the reading's tables in the folder, and return their paths.

    Raises `InputError` before anything is written if that would overwrite a file that the user has made or edited.
    """
    tables = {f"{name}.csv": _csv(columns) for name, columns in inspection.reading.statements.items()}
    study = copy.deepcopy(inspection.study)
    study["data"] = {name: _anchored(entry, folder) for name, entry in study["data"].items()}
    study["data"] |= {name: f"{name}.csv" for name in inspection.reading.statements}
    text = _preamble(inspection) + study_text(study)
    mark = f"# While nothing here is edited, `inspect` may write this folder again ({_fingerprint(text, tables)}).\n"
    files = {STUDY_FILE: (text + mark).encode(), **tables}

    replaceable = _unedited_files(folder)
    taken = [name for name in files if (folder / name).exists() and name not in replaceable]
    if taken:
        raise InputError.at(
            "", f"{folder} already has {listing(taken)}, which may hold your edits. Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def _preamble(inspection: Inspection) -> str:
    """The doubts, as comments. Each is one line of printable text before it is wrapped, so none can end its comment."""
    paragraphs = [f"The files hold {inspection.summary}."]
    paragraphs += [f"Question: {question}" for question in inspection.questions]
    paragraphs += [f"Note: {warning}" for warning in inspection.warnings]
    lines = []
    for paragraph in paragraphs:
        printable = "".join(character if character.isprintable() else " " for character in paragraph)
        lines += textwrap.wrap(printable, 120, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
    return "".join(f"{line}\n" for line in lines)


def _anchored(entry: Any, folder: Path) -> Any:
    """The entry with its file named so that it is found from the folder."""
    if isinstance(entry, list):
        return [_anchored(choice, folder) for choice in entry]
    if isinstance(entry, dict):
        key = ONE_OF if ONE_OF in entry else "file"
        return entry | {key: _anchored(entry[key], folder)}
    path = Path(entry).expanduser()
    path = path.parent.resolve() / path.name
    base = folder.resolve()
    if not any(
        path.is_relative_to(near) and near != near.parent for near in [base, *base.parents][: _MOST_STEPS_UP + 1]
    ):
        return str(path)
    return Path(os.path.relpath(path, base)).as_posix()


def _csv(columns: Columns) -> bytes:
    """Every cell is quoted, so that no label can pass for a delimiter. Excel needs the byte-order mark."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerows(map(guarded, [list(columns), *table_rows(columns)]))
    return text.getvalue().encode("utf-8-sig")


def _fingerprint(study: str, tables: Mapping[str, bytes]) -> str:
    return hashlib.sha256(b"".join([study.encode(), *(tables[name] for name in sorted(tables))])).hexdigest()[:12]


def _unedited_files(folder: Path) -> set[str]:
    """The files that an earlier inspection left in the folder, if they are all as it left them."""
    try:
        text = (folder / STUDY_FILE).read_bytes().decode()
        mark = _FINGERPRINT.search(text)
        if not mark:
            return set()
        data = yaml.safe_load(text)["data"]
        names = [f"{name}.csv" for name, entry in data.items() if entry == f"{name}.csv"]
        # The user's own files may be named after their tables too, and ours have the header that `_csv` writes.
        tables = {name: (folder / name).read_bytes() for name in names}
    except (OSError, ValueError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return set()
    ours = {name: content for name, content in tables.items() if content.startswith('\ufeff"'.encode())}
    return {STUDY_FILE, *ours} if _fingerprint(text[: mark.start()], ours) == mark[1] else set()
