"""The base of every formulation's options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

DEFAULT = "default"
"""The key of a by-label option that covers every label not listed."""


class Options(BaseModel):
    """Unknown keys and non-finite numbers are refused, and a label that looks like a number stays a label."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )


def listed(value: Any) -> Any:
    """Read one value as a list of one."""
    return value if value is None or isinstance(value, list | tuple | Mapping) else [value]


Labels = Annotated[list[str], BeforeValidator(listed)]
"""An option that lists labels, and also takes one label alone."""


def spread(value: Any) -> Any:
    """Read one value as that value for every label."""
    return value if isinstance(value, Mapping) else {DEFAULT: value}


def by_label(entry: Any) -> BeforeValidator:
    """Marks `dict[str, entry]` as an option that users may also give as one value."""
    return BeforeValidator(spread, json_schema_input_type=entry | dict[str, entry])


def merged(model: type[BaseModel] | None, study: Mapping[str, Any], scenario: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's options laid over the study's, key by key.

    Where the study gives one value and the scenario names some labels, the other labels keep the study's value.
    """
    result = dict(study)
    for key, value in scenario.items():
        field = model.model_fields.get(key) if model else None
        below = study.get(key)
        if field and key in study and any(getattr(item, "func", None) is spread for item in field.metadata):
            below = spread(below)
        if isinstance(value, Mapping) and isinstance(below, Mapping):
            inner: Any = field.annotation if field else None
            is_model = isinstance(inner, type) and issubclass(inner, BaseModel)
            result[key] = merged(inner if is_model else None, below, value)
        else:
            result[key] = value
    return result
