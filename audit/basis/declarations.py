"""Reads what the settings declare of themselves, for the reference page, the schema and the report."""

import ast
import inspect
from functools import cache
from itertools import pairwise
from typing import Any, get_args

from pydantic.fields import FieldInfo

from audit.basis.fields import Settings
from audit.basis.options import Choice


@cache
def own_meanings(model: type[Settings]) -> dict[str, str]:
    """The docstring under each field that the class itself declares. A field without one is a section."""
    found = {}
    (declaration,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(declaration, ast.ClassDef)
    for pair in pairwise(declaration.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = text
    return found


def annotations(field: FieldInfo) -> list[Any]:
    """What a field's type is annotated with, even if it is optional."""
    return [*field.metadata, *(inner for arm in get_args(field.annotation) for inner in get_args(arm))]


def choices(field: FieldInfo) -> dict[str, str]:
    """An option's values with their meanings, or nothing if the field is not an option."""
    return next((mark.meanings for mark in annotations(field) if isinstance(mark, Choice)), {})
