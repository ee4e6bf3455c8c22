"""What all settings share: strict frozen models, and the kinds of value that a key can take."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Protocol, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer
from pydantic_core import core_schema

from audit.errors import Place
from audit.tabular.numbers import parse_number

KeyPath: TypeAlias = tuple[str | int, ...]
# In place of a file, where a setting comes from if it was given with the command.
OVERRIDE = "--set"


class Settings(BaseModel):
    """A section of an engagement. Each field's docstring is its entry in the settings reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )


class WhenGiven:
    """Marks a section that is often absent, so that its validator is built only when it is first needed."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        dump = core_schema.plain_serializer_function_ser_schema(
            lambda own, how: own.model_dump(mode=how.mode), info_arg=True
        )
        return core_schema.no_info_plain_validator_function(source.model_validate, serialization=dump)


class Locate(Protocol):
    """Finds where a key was set."""

    def __call__(self, *key: str | int) -> Place: ...


def within(locate: Locate, *section: str | int) -> Locate:
    return lambda *key: locate(*section, *key)


class UnfitError(ValueError):
    """A value that a key cannot take. Validation adds the place."""

    def __init__(self, problem: str, fix: str) -> None:
        super().__init__(problem)
        self.problem, self.fix = problem, fix


class Unparsed(str):
    """The text of a setting that holds a formula."""


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise UnfitError("This must be a number.", "Write a number in place of true or false.")
    number = parse_number(value) if isinstance(value, str) else None
    return value if number is None else number


def _rate(value: float) -> float:
    if not -0.5 <= value <= 0.5:
        raise UnfitError(f"A yearly rate of {value:g} means {value:.0%}.", 'Write 0.07, or "7%".')
    return value


def _formula(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise UnfitError("This must be a number or a formula.", 'Write it as text, such as "0.02 * service".')
    return str(value)


def one_or_many(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def shorthand(key: str) -> Callable[[Any], Any]:
    """Lets `name = value` stand for `name = { key = value }`."""
    return lambda value: value if isinstance(value, dict | Settings) else {key: value}


def _leaves(value: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(value, dict):
        yield key, value
    else:
        for name, inner in value.items():
            yield from _leaves(inner, (*key, name))


def _by_key(value: Any) -> Any:
    return dict(_leaves(value)) if isinstance(value, dict) else value


# Settings to replace, each under its whole key.
Changes = Annotated[
    dict[tuple[str, ...], Any],
    BeforeValidator(_by_key),
    PlainSerializer(lambda changes: {".".join(key): str(value) for key, value in changes.items()}),
]
Names = Annotated[list[str], BeforeValidator(one_or_many)]
Amount = Annotated[float, BeforeValidator(_number)]
Rate = Annotated[float, BeforeValidator(_number), AfterValidator(_rate)]
Whole = Annotated[int, BeforeValidator(_number)]
Digits = Annotated[Whole, Field(ge=-9, le=9)]
FormulaText = Annotated[str, BeforeValidator(_formula), AfterValidator(Unparsed)]
