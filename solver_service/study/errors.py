"""Errors of the service, and pydantic's errors in the user's terms."""

from __future__ import annotations

import re
import typing
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from formulations.core.faults import Fault, InputError, suggestion
from formulations.core.options import DEFAULT


class ServiceError(RuntimeError):
    """The server could not be reached, or refused. `code` is the gRPC status's name."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class JobNotFoundError(ServiceError):
    """The server has no such job."""


_BRANCH = re.compile(r"bool|float|str|constrained-\w+|(dict|list|literal|function-\w+)\[.*\]")
"""How pydantic names the member of a union that it tried."""

_WORDING = {
    "missing": "This is required.",
    "model_type": "This should be a set of `key: value` entries",
    "dict_type": "This should be a set of `key: value` entries",
    "model_attributes_type": "This should be a set of `key: value` entries",
    "float_type": "This should be a number",
    "float_parsing": "This should be a number",
    "string_type": "This should be text",
    "too_short": "This is empty. Fill it in or leave it out.",
}


def input_error(error: ValidationError, model: type[BaseModel], root: str = "") -> InputError:
    faults: list[Fault] = []
    for item in error.errors(include_url=False):
        location, given = item["loc"], item["input"]
        shown = repr(given)[:60] if isinstance(given, str | int | float) else "empty" if given is None else ""
        if item["type"] == "extra_forbidden":
            message = f"There is no such key. {suggestion(str(location[-1]), _keys(model, location[:-1]))}"
        elif item["type"] == "literal_error":
            choices = [choice.strip("'") for choice in item["ctx"]["expected"].replace(" or ", ", ").split(", ")]
            message = f"There is no choice {shown or 'like this'}. {suggestion(str(given), choices)}"
        elif item["type"] == "value_error":
            message = str(item["ctx"]["error"])
        else:
            message = _WORDING.get(item["type"], item["msg"].replace("Input should", "This should"))
            message += "" if message.endswith(".") else f", not {shown}." if shown else "."
        steps = (
            f"[{step}]" if isinstance(step, int) else f".{step}"
            for step in location
            if step != DEFAULT and not _BRANCH.fullmatch(str(step))
        )
        fault = Fault((root + "".join(steps)).lstrip("."), message)
        # Where several types are allowed, each reports the same slip. The first is the usual type.
        if not (
            any(_BRANCH.fullmatch(str(step)) for step in location) and fault.field in (one.field for one in faults[-5:])
        ):
            faults.append(fault)
    return InputError(faults)


def _keys(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys of the model that validates this location."""
    for step in location:
        field = model.model_fields.get(step) if isinstance(step, str) else None
        if field:
            model = next(_models(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models(argument)
