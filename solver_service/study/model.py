"""A study: a formulation, its data, its options, and the scenarios to solve."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from formulations.core.faults import Faults, InputError, suggestion
from formulations.core.options import Options
from formulations.core.shocks import Operation
from solver_service.study import document
from solver_service.study.choices import refuse_open_choices
from solver_service.study.errors import input_error
from solver_service.study.frames import Frame
from solver_service.study.shock_files import read_shocks
from solver_service.study.sources import Source, TableSource
from solver_service.study.values import Labels, Number, as_list, or_empty

MOST_SCENARIOS = 100_000
MOST_FILE_BYTES = 1 << 30
MOST_SHOCK_BYTES = 32 << 20
WORKBOOK = "workbook"
"""The key in `data` of a workbook whose sheets are named after the formulation's tables."""

_OPERATIONS: tuple[Operation, ...] = ("set", "scale", "add")


def _plain(value: Any, depth: int = 0) -> Any:
    """Options as JSON values, so that they mean the same here and on a server."""
    if depth > document.MOST_DEPTH:
        raise ValueError(f"This is nested more than {document.MOST_DEPTH} levels deep.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "to_dict") or hasattr(value, "tolist"):
        return _plain(value.to_dict() if hasattr(value, "to_dict") else value.tolist(), depth + 1)
    raise ValueError(f"Options hold numbers, text, lists and mappings, not a {type(value).__name__}.")


Time = Annotated[int, Field(ge=-100_000, le=100_000)]
Where = Annotated[dict[str, Labels], BeforeValidator(or_empty)]
OptionValues = Annotated[dict[str, Any], BeforeValidator(_plain), BeforeValidator(or_empty)]


class _Change(Options):
    target: str
    where: Where = Field(default_factory=dict)
    start: Time | None = None
    """In a dynamic model, the year or period from which it holds."""
    path: dict[Time, Number] = Field(default_factory=dict)
    """Or, by year or period, the share of it in force: zero before the first, linear between, constant after."""

    @property
    def timing(self) -> dict[int, float]:
        return self.path if self.start is None else {self.start: 1.0}

    @property
    def operation(self) -> Operation:
        return next(name for name in _OPERATIONS if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _has_one_operation(self) -> Self:
        if sum(getattr(self, name) is not None for name in _OPERATIONS) != 1:
            raise ValueError("Give exactly one of `set`, `scale` and `add`.")
        if self.path and self.start is not None:
            raise ValueError("Give `start` or `path`, not both.")
        return self


class ShockSpec(_Change):
    set: Number | None = None
    scale: Number | None = None
    add: Number | None = None


class _Steps(Options):
    start: Number = Field(alias="from")
    to: Number
    steps: Annotated[int, Field(ge=2, le=MOST_SCENARIOS)]


def _points(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return as_list(value)
    try:
        steps = _Steps.model_validate(value)
    except ValidationError as error:
        raise ValueError(" ".join(map(str, input_error(error, _Steps).faults))) from None
    # Rounding makes the fourth point from 0 to 1 the 0.3 that a person would type.
    with np.errstate(all="ignore"):
        return [float(f"{point:.15g}") for point in np.linspace(steps.start, steps.to, steps.steps)]


Points = Annotated[list[Number], BeforeValidator(_points), Field(min_length=1)]


class Sweep(_Change):
    """One scenario for each value: a list, or `{from, to, steps}` with `steps` points, both ends included."""

    set: Points | None = None
    scale: Points | None = None
    add: Points | None = None


class Uncertainty(Options):
    """A number that lies between `from` and `to`: an option, by its path, or the value of the shock to a target."""

    option: str | None = None
    shock: str | None = None
    low: Number = Field(alias="from")
    to: Number
    distribution: Literal["uniform", "triangular"] = "uniform"

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if bool(self.option) == bool(self.shock):
            raise ValueError("Give exactly one of `option` and `shock`.")
        if not self.low < self.to:
            raise ValueError("`from` must be below `to`.")
        return self


class Sensitivity(Options):
    """Stroud's quadrature takes two solves for each uncertain number; Sobol sampling takes `samples`."""

    method: Literal["stroud", "sobol"] = "stroud"
    samples: Annotated[int, Field(ge=2, le=MOST_SCENARIOS)] = 256
    vary: Annotated[list[Uncertainty], BeforeValidator(as_list), Field(min_length=1, max_length=1000)]

    @property
    def count(self) -> int:
        return 2 * len(self.vary) if self.method == "stroud" else self.samples


class ScenarioSpec(Options):
    """Several sweeps make a grid of all their combinations. They apply after the shocks."""

    options: OptionValues = Field(default_factory=dict)
    shocks: Annotated[list[ShockSpec], BeforeValidator(lambda value: as_list(value or []))] = Field(
        default_factory=list
    )
    sweep: Annotated[list[Sweep], BeforeValidator(lambda value: as_list(value or []))] = Field(default_factory=list)
    sensitivity: Sensitivity | None = None

    @model_validator(mode="after")
    def _varies_its_own_shocks(self) -> Self:
        if self.sensitivity and self.sweep:
            raise ValueError("Give `sweep` or `sensitivity`, not both.")
        targets = [shock.target for shock in self.shocks]
        for one in self.sensitivity.vary if self.sensitivity else ():
            if one.shock and one.shock not in targets:
                raise ValueError(f"`sensitivity` varies '{one.shock}', but no shock here has that target. Add one.")
        return self


class SolverSettings(Options):
    name: str = "auto"
    time_limit: Annotated[Number, Field(gt=0)] | None = None
    """Seconds for each scenario."""
    gap: Annotated[Number, Field(ge=0)] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None


def _data(value: Any) -> Any:
    return {WORKBOOK: value} if isinstance(value, str | os.PathLike) else or_empty(value)


def _scenarios(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        return or_empty(value)
    return read_shocks(_read(Path(value), "scenarios", MOST_SHOCK_BYTES), Path(value).name)


class Study(Options):
    """Make one with `Study.load`, or from keywords. A mistake raises `InputError`."""

    formulation: str
    description: str = ""
    data: Annotated[dict[str, Source], BeforeValidator(_data)] = Field(default_factory=dict)
    options: OptionValues = Field(default_factory=dict)
    solver: Annotated[SolverSettings, BeforeValidator(or_empty)] = SolverSettings()
    scenarios: Annotated[dict[str, Annotated[ScenarioSpec, BeforeValidator(or_empty)]], BeforeValidator(or_empty)] = (
        Field(default_factory=dict)
    )
    """By name; or the name of a CSV file of shocks."""
    tables: Annotated[list[str], BeforeValidator(as_list)] | None = None
    """The result tables to return. Default: all."""

    _path: Path | None = PrivateAttr(default=None)
    _lines: Mapping[str, int] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _named_scenarios(self) -> Study:
        if any(not name or name != name.encode(errors="replace").decode() for name in self.scenarios):
            raise ValueError("A scenario's name is empty, or is not valid text. Rename it.")
        return self

    def __init__(self, /, **fields: Any) -> None:
        refuse_open_choices(fields.get("data"))
        try:
            super().__init__(**fields | {"scenarios": _scenarios(fields.get("scenarios"))})
        except ValidationError as error:
            raise input_error(error, Study) from None

    @classmethod
    def load(cls, study: StudyLike) -> Study:
        """From a YAML or JSON file, whose folder then anchors the data's paths, or from a mapping."""
        if isinstance(study, Study):
            return study
        if isinstance(study, Mapping):
            return cls(**{str(key): value for key, value in study.items()})
        path = Path(study)
        fields, lines = document.parse(_read(path, "", document.MOST_BYTES), path.name)
        if not isinstance(fields, dict):
            raise InputError.at("", f"{path.name} is not a study, which starts with a line like `formulation: cge`.")
        if isinstance(fields.get("scenarios"), str):
            fields["scenarios"] = _resolved(path.parent, fields["scenarios"])
        with _locating(path, lines):
            loaded = cls(**fields)
        loaded._path, loaded._lines = path.absolute(), lines
        return loaded

    def locating(self) -> Any:
        """A context in which faults gain the study file's name and line."""
        return _locating(self._path, self._lines)

    def files(self) -> dict[str, TableSource]:
        """The sources that name a file, by their path under `data`: `demand`, or for a part, `lanes.stack[0]`."""
        return {path: part for name, source in self.data.items() for path, part in source.files(name)}

    def contents(self) -> dict[str, bytes | Frame]:
        """The file or frame of each of `files`. A file that several tables share is read once."""
        folder = self._path.parent if self._path else Path()
        files: dict[str, bytes] = {}
        contents: dict[str, bytes | Frame] = {}
        with Faults() as faults:
            for name, source in self.files().items():
                with faults.gather():
                    if source._frame is None and source.file not in files:
                        files[source.file] = _read(_resolved(folder, source.file), f"data.{name}")
                    contents[name] = source._frame or files[source.file]
        return contents


StudyLike: TypeAlias = Study | Mapping[str, Any] | str | os.PathLike[str]


def _resolved(folder: Path, file: str) -> Path:
    # A study written on Windows has backslashes.
    paths = [folder / os.path.expanduser(name) for name in (file, file.replace("\\", "/"))]  # noqa: PTH111
    return next(filter(os.path.exists, paths), paths[0])


def _read(path: Path, field: str, most: int = MOST_FILE_BYTES) -> bytes:
    try:
        # A pipe has no size to ask for, so it has a smaller limit.
        size = path.stat().st_size if path.is_file() else (most := min(most, 64 << 20))
        if size <= most:
            with path.open("rb") as file:
                if len(content := file.read(size + 1)) <= most:
                    return content
        raise InputError.at(field, f"{path.name} is larger than the limit of {most >> 20} MiB. Split it.")
    except FileNotFoundError:
        names = [other.name for other in path.parent.glob("*")]
        near = suggestion(path.name, names)
        remedy = near if near.startswith("Did") else "Paths start from the study file's folder." if field else ""
        raise InputError.at(field, f"There is no file {path}. {remedy}".rstrip()) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError.at(field, f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


@contextmanager
def _locating(path: Path | None, lines: Mapping[str, int]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if path is None:
            raise
        faults = (replace(fault, line=_place(path, lines, fault.field)) for fault in error.faults)
        raise InputError(faults) from None


def _place(path: Path, lines: Mapping[str, int], field: str) -> str:
    if not field:
        return ""
    while field and field not in lines:
        field = field[: max(field.rfind("."), field.rfind("["), 0)]
    return f"{path.name}, line {lines[field]}" if field else path.name
