"""`solver-service init`: the example studies."""

from __future__ import annotations

import shutil
from argparse import Namespace
from pathlib import Path

from formulations.core.faults import listing, suggestion
from solver_service.report.terminal import console, table
from solver_service.study import InputError, Study

_PACKAGE = Path(__file__).parent.parent


def examples() -> dict[str, Path]:
    """They are inside the package when installed from a wheel, and beside it in a checkout."""
    folder = _PACKAGE / "_datasets" if (_PACKAGE / "_datasets").is_dir() else _PACKAGE.parent / "datasets"
    return {study.parent.name: study.parent for study in sorted(folder.glob("*/study.yaml"))}


def init(arguments: Namespace) -> None:
    known = examples()
    if arguments.example is None:
        studies = {name: Study.load(folder / "study.yaml") for name, folder in known.items()}
        rows = ((name, study.formulation, study.description) for name, study in studies.items())
        console().print(table("Examples", ("name", "formulation", "description"), rows))
        return
    if arguments.example not in known:
        raise InputError.at("", f"There is no example '{arguments.example}'. {suggestion(arguments.example, known)}")
    target = arguments.folder or Path(arguments.example)
    files = sorted(path for path in known[arguments.example].iterdir() if path.is_file())
    if taken := [path.name for path in files if (target / path.name).exists()]:
        raise InputError.at("", f"{target} already has {listing(taken)}. Choose another folder.")
    target.mkdir(parents=True, exist_ok=True)
    for path in files:
        shutil.copyfile(path, target / path.name)
    print(f"Next: solver-service run {target / 'study.yaml'}")
