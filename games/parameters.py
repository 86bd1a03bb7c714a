"""The base of every game's parameters: validated, documented, with units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from gridgames.errors import InputError, unknown


def parameter(default: Any, unit: str, description: str, **limits: Any) -> Any:
    """A field of `Parameters`. `limits` are pydantic's: `ge`, `gt`, `le` and so on."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **limits)


class Description(NamedTuple):
    """One parameter, for a listing."""

    name: str
    default: Any
    unit: str
    meaning: str


class Parameters(BaseModel):
    """An immutable set of inputs. Anything wrong raises a one-line `InputError`.

    Values may come as text, as they do from a command line: `"0.25"`, `"true"`, `"none"` for an
    optional one, and `"5,11"` for a tuple.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        for name in values:
            if name not in type(self).model_fields:
                raise unknown("parameter", name, type(self).model_fields)
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A value that fits no member of a union is reported once, by the last member tried.
            problems = {problem["loc"][:1]: _explain(problem, values) for problem in error.errors()}
            raise InputError("; ".join(problems.values())) from None

    @field_validator("*", mode="before")
    @classmethod
    def _read(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        kinds = (kind, *get_args(kind))
        if isinstance(value, bool) and bool not in kinds:
            raise ValueError("it is not a yes-or-no setting")
        if not isinstance(value, str):
            return value
        if type(None) in kinds and value.strip().lower() == "none":
            return None
        if get_origin(kind) is tuple:
            return tuple(item.strip() for item in value.split(",")) if value.strip() else ()
        return value

    @classmethod
    def describe(cls) -> list[Description]:
        """Every parameter with its default, unit and meaning."""
        rows = []
        for name, field in cls.model_fields.items():
            extra = field.json_schema_extra
            unit = str(extra.get("unit", "")) if isinstance(extra, dict) else ""
            rows.append(Description(name, field.default, unit, field.description or ""))
        return rows


def _explain(problem: Mapping[str, Any], values: Mapping[str, Any]) -> str:
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not problem["loc"]:
        return str(reason)
    name = problem["loc"][0]
    if name not in values:
        return f"parameter {name} is required"
    return f"{name} cannot be {values[name]!r}: {reason}"
