"""Validates a section of settings, and turns a failure into an error with a place and a fix."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from audit.basis.assumptions import Assumptions
from audit.basis.fields import KeyPath, Locate, Settings, UnfitError
from audit.basis.options import Methods
from audit.basis.provisions import Provisions
from audit.engagement.document import join_key
from audit.errors import InputError, nearest

Model = TypeVar("Model", bound=Settings)

_SECTIONS: dict[str, type[Settings]] = {
    "assumptions": Assumptions,
    "methods": Methods,
    "provisions": Provisions,
}
# The section of each key that has only one.
SECTION_OF = {key: section for section, model in _SECTIONS.items() for key in model.model_fields}

_FIXES = {
    "dict_type": "Give it as a section, with its own keys beneath.",
    "model_type": "Give it as a section, with its own keys beneath.",
    "list_type": "Give a list in [brackets], or head each item with [[double brackets]].",
    "string_type": 'Put it in "quotes".',
    "too_short": "Add at least one.",
}


def validate(model: type[Model], data: Mapping[str, Any], locate: Locate, also: Iterable[str] = ()) -> Model:
    """`also` are keys that may stand beside the model's own, and are validated elsewhere."""
    others = list(also)
    try:
        return model.model_validate({key: value for key, value in data.items() if key not in others})
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling is the better message.
        error = min(failure.errors(), key=lambda e: (e["type"] != "extra_forbidden", e["type"] == "missing"))
        raise _explain(error, model, locate, others) from None


def _explain(error: Mapping[str, Any], model: type[Settings], locate: Locate, also: list[str]) -> InputError:
    key: KeyPath = tuple(part for part in error["loc"] if part != "[key]")
    place, name, context = locate(*key), str(key[-1]), error.get("ctx", {})
    if isinstance(context.get("error"), UnfitError):
        return place.error(context["error"].problem, context["error"].fix)
    if error["type"] == "extra_forbidden":
        valid = [*_model_at(model, key[:-1]).model_fields, *(also if len(key) == 1 else ())]
        fix = f"Move it under [{SECTION_OF[name]}]." if name in SECTION_OF else nearest(name, valid)
        return place.error(f"There is no setting '{name}' here.", fix)
    if error["type"] == "missing":
        return place.error(f"'{join_key(key)}' is not set.", "Add it; docs/settings.md says what it takes.")
    if error["type"] == "literal_error":
        valid = [value.strip("' ") for value in context["expected"].replace(" or ", ", ").split(",")]
        return place.error(f"'{error['input']}' is not allowed here.", nearest(str(error["input"]), valid))
    shown = "The value" if isinstance(error["input"], dict | list) else f"'{error['input']}'"
    wanted = error["msg"].replace("Input should", "It should", 1).split(", unable")[0]
    return place.error(f"{shown} does not fit.", _FIXES.get(error["type"], f"{wanted}."))


def _model_at(model: type[Settings], key: KeyPath) -> type[Settings]:
    """The model of the section at the key. Each name of the user's, or position in a list, is passed over."""
    parts = iter(key)
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        while not (isinstance(annotation, type) and issubclass(annotation, Settings)):
            arguments = get_args(annotation)
            origin = getattr(annotation, "__origin__", None)
            if origin in (dict, list) and not hasattr(annotation, "__metadata__"):
                next(parts, None)
                arguments = arguments[-1:]
            annotation = arguments[0]
        model = annotation
    return model
