"""The JSON Schema of an engagement's files, made from the declarations of the settings.

A section may be spread over files and layers, so no key is required. `run` makes the full checks.
"""

import inspect
import re
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined

from audit.basis.basis import BasisSettings
from audit.basis.declarations import own_meanings
from audit.basis.fields import Settings
from audit.basis.options import Choice
from audit.engagement.settings import (
    EngagementSettings,
    PlanSettings,
    SharedSettings,
    TierSettings,
    file_section,
)
from audit.funding.settings import FundingSettings
from audit.simulation.law_settings import LawSettings
from audit.tabular.write import json_bytes

SCHEMA_FILE = "audit.schema.json"
Schema = dict[str, Any]

# These may also hold the sections of a basis.
_LAYERS = (EngagementSettings, SharedSettings, PlanSettings, TierSettings)
# What stands under each name in the sections that are validated only once their layers are merged.
_DEFERRED: dict[str, type[Settings]] = {
    "plans": PlanSettings,
    "shared": SharedSettings,
    "tiers": TierSettings,
    "statuses": BasisSettings,
    "funding": FundingSettings,
    "policies": FundingSettings,
    "gain_sharing": LawSettings,
}
_BOUNDS = {"ge": "minimum", "le": "maximum"}
_SCALAR = ["string", "number", "boolean"]
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[^A-Za-z]*\d([eE][-+]?\d+)?[^A-Za-z]*$"}


def schema_bytes() -> bytes:
    definitions: dict[str, Schema] = {}
    root = definitions.pop(_define(EngagementSettings, definitions))
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A pension-audit engagement"}
    return json_bytes(heading | root | {"definitions": definitions})


def _define(model: type[Settings], definitions: dict[str, Schema]) -> str:
    if (name := model.__name__) not in definitions:
        definitions[name] = {}
        owners = (model, BasisSettings) if model in _LAYERS else (model,)
        meanings = {
            k: v
            for base in reversed(model.__mro__)
            if issubclass(base, Settings)
            for k, v in own_meanings(base).items()
        }
        properties = {
            key: _property(key, field, meanings.get(key), definitions)
            for owner in owners
            for key, field in owner.model_fields.items()
        }
        described = {"description": _plain(inspect.getdoc(model) or ""), "type": "object"}
        definitions[name] = described | {"properties": properties, "additionalProperties": False}
    return name


def _property(key: str, field: FieldInfo, meaning: str | None, definitions: dict[str, Schema]) -> Schema:
    kind: Any = field.annotation
    if key in _DEFERRED and get_args(kind)[1:] == (dict[str, Any],):
        kind = dict[get_args(kind)[0], _DEFERRED[key]]  # type: ignore[misc]
    schema = _marked(_of_type(kind, definitions), field.metadata)
    notes = {"description": _plain(meaning)} if meaning else {}
    notes |= {} if field.default in (None, PydanticUndefined) else {"default": field.default}
    return notes | ({"allOf": [schema]} if notes and "$ref" in schema else schema)


def _of_type(kind: Any, definitions: dict[str, Schema]) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _marked(_of_type(arguments[0], definitions), list(arguments[1:]))
    if origin in (Union, UnionType):
        (only,) = (arm for arm in arguments if arm is not NoneType)
        return _of_type(only, definitions)
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is list:
        return {"type": "array", "items": _of_type(arguments[0], definitions)}
    if origin is dict:
        names = (
            {"propertyNames": _of_type(arguments[0], definitions)}
            if get_origin(arguments[0]) is Literal
            else {}
        )
        return {"type": "object", **names, "additionalProperties": _of_type(arguments[1], definitions)}
    if inspect.isclass(kind) and issubclass(kind, Settings):
        return {"$ref": f"#/definitions/{_define(kind, definitions)}"}
    types = {str: "string", float: "number", int: "integer", bool: "boolean"}
    # Editors differ in how they present a TOML date, so any value passes for one.
    return {} if kind in (Any, date) else {"type": types[kind]}


def _marked(schema: Schema, marks: list[Any]) -> Schema:
    """A validator that runs first lets a value be written in another way too."""
    marks = [inner for mark in marks for inner in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
    for mark in marks:
        schema |= {word: getattr(mark, name) for name, word in _BOUNDS.items() if hasattr(mark, name)}
        if isinstance(mark, Choice):
            schema = {
                "anyOf": [
                    {"const": value, "description": _plain(text)} for value, text in mark.meanings.items()
                ]
            }
    for function in (mark.func for mark in marks if isinstance(mark, BeforeValidator)):
        if schema.get("type") == "string":
            schema["type"] = _SCALAR
        elif schema.get("type") in ("number", "integer"):
            schema = {"anyOf": [schema, _NUMBER_AS_TEXT]}
        elif schema.get("type") == "array":
            schema = {"anyOf": [schema, schema["items"]]}
        elif "$ref" in schema or schema.get("type") == "object":
            schema = {
                "anyOf": [schema, {"type": ["string", "number", *["array"] * (function is file_section)]}]
            }
    return schema


def _plain(markdown: str) -> str:
    return " ".join(re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown).split())
