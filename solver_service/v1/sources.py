"""Table sources, to and from messages."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from solver_service.study import TableSource
from solver_service.v1 import solver_service_pb2 as pb

_TEXT_SETTINGS = (
    *("sheet", "range", "row_labels", "column_labels", "encoding", "delimiter", "decimal"),
    *("unmatched", "pair"),
)

LATER_SETTINGS = tuple(
    field.name for field in pb.TableSource.DESCRIPTOR.fields if field.number > pb.TableSource.DECIMAL_FIELD_NUMBER
)
"""The fields that not every server knows. One that does not would ignore them, and solve another study."""


def source_message(source: TableSource, path: str, files: Mapping[str, str | bytes]) -> pb.TableSource:
    """The message for the source at this path under `data`. `files` gives each file's data id, or its content."""
    message = pb.TableSource(
        file_name=source.name,
        **{key: getattr(source, key) for key in _TEXT_SETTINGS},
        columns={name: header or "" for name, header in source.columns.items()},
        where={header: pb.Labels(labels=values) for header, values in source.where.items()},
        fill=source.fill,
        sum=source.sum is True,
        sum_columns=source.sum if isinstance(source.sum, list) else (),
        scale=source.scale,
        grid=pb.Grid(**source.grid.model_dump()) if source.grid else None,
        stack=(source_message(part, f"{path}.stack[{k}]", files) for k, part in enumerate(source.stack)),
        join=(source_message(part, f"{path}.join[{k}]", files) for k, part in enumerate(source.join)),
        zero=source.zero,
        blank=source.blank,
    )
    if source.file:
        file = files[path]
        if isinstance(file, str):
            message.data_id = file
        else:
            message.content = file
    return message


def source_from(message: pb.TableSource, path: str) -> dict[str, Any]:
    """The source as a study file would give it. Its files are names only."""
    has_file = message.WhichOneof("file") is not None or not (message.stack or message.join)
    settings: dict[str, Any] = {
        "file": (message.file_name or path) if has_file else "",
        **{key: getattr(message, key) for key in _TEXT_SETTINGS if message.HasField(key)},
        "columns": {name: header or None for name, header in sorted(message.columns.items())},
        "where": {header: list(message.where[header].labels) for header in sorted(message.where)},
        "fill": dict(sorted(message.fill.items())),
        "sum": list(message.sum_columns) or message.sum,
        "scale": dict(sorted(message.scale.items())),
        "stack": [source_from(part, f"{path}.stack[{k}]") for k, part in enumerate(message.stack)],
        "join": [source_from(part, f"{path}.join[{k}]") for k, part in enumerate(message.join)],
        "zero": list(message.zero),
        "blank": list(message.blank),
    }
    if message.HasField("grid"):
        grid = message.grid
        settings["grid"] = {"rows": list(grid.rows), "columns": list(grid.columns), "value": grid.value}
    return settings


def file_messages(study: pb.Study) -> dict[str, pb.TableSource]:
    """The sources that should hold a file, by their path under `data`, as `Study.files` gives them."""
    return {path: source for path, source in _all_sources(study) if not (source.stack or source.join)}


def later_settings_used(study: pb.Study) -> set[str]:
    """Those of `LATER_SETTINGS` that the study needs its server to know."""
    used = {field.name for _, source in _all_sources(study) for field, _ in source.ListFields()}
    return used.intersection(LATER_SETTINGS)


def _all_sources(study: pb.Study) -> Iterator[tuple[str, pb.TableSource]]:
    for name, source in study.data.items():
        yield from _with_parts(source, name)


def _with_parts(source: pb.TableSource, path: str) -> Iterator[tuple[str, pb.TableSource]]:
    yield path, source
    for kind, parts in (("stack", source.stack), ("join", source.join)):
        for position, part in enumerate(parts):
            yield from _with_parts(part, f"{path}.{kind}[{position}]")
