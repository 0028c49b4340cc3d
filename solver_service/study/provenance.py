"""What a result records about how it was made."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from solver_service.study.frames import Frame
from solver_service.study.model import Study
from solver_service.study.sources import TableSource

_LIBRARIES = ("solver-service", "numpy", "scipy", "pyomo", "casadi", "highspy", "cyipopt")
_MOST_SCENARIOS_RECORDED = 500
_MOST_STUDY_BYTES = 1 << 20
# SHA-256 takes about as long as solving a table this large, and the caller still holds it.
_MOST_HASHED_CELLS = 1_000_000


def digests(contents: Mapping[str, bytes | Frame]) -> dict[str, str]:
    """Each input's SHA-256. A data frame's is that of its upload, or if it is large, of its labels and its sums."""

    @functools.cache
    def digest(content: bytes | Frame) -> str:
        if isinstance(content, bytes):
            return hashlib.sha256(content).hexdigest()
        if content.grid is None or content.grid.size <= _MOST_HASHED_CELLS:
            return hashlib.sha256(content.encode()).hexdigest()
        # Sums of the cells' bits change with any one cell, and do not depend on the order of addition.
        bits, labels = (
            content.grid.view(np.uint64),
            [column.tolist() for column in content.columns[: content.index_count]],
        )
        sums = bits.sum(axis=0).tobytes() + bits.sum(axis=1).tobytes()
        return f"sums:{hashlib.sha256(json.dumps([content.headers, labels]).encode() + sums).hexdigest()}"

    return {name: digest(content) for name, content in sorted(contents.items())}


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _drop_folders(settings: dict[str, Any], source: TableSource) -> None:
    if source.file:
        settings["file"] = source.name
    parts = settings.get("stack") or settings.get("join") or ()
    for part_settings, part in zip(parts, source.stack or source.join, strict=True):
        _drop_folders(part_settings, part)


def provenance(study: Study, inputs: Mapping[str, str]) -> dict[str, Any]:
    """Files are named without their folders. Of a very large study, what does not fit is left out, and said to be."""
    many = {"scenarios"} if len(study.scenarios) > _MOST_SCENARIOS_RECORDED else set()
    fields = study.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=many)
    for name, source in study.data.items():
        _drop_folders(fields["data"][name], source)
    for key in ("scenarios", "options"):
        if len(json.dumps(fields)) > _MOST_STUDY_BYTES and fields.pop(key, None):
            many.add(key)
    return {
        "study": fields,
        **({"left_out": sorted(many)} if many else {}),
        "inputs": dict(inputs),
        "versions": _versions(),
    }
