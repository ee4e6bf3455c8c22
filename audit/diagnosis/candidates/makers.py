"""The usual shapes of a candidate, and the words that they share."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from audit.basis.declarations import choices
from audit.basis.fields import Settings
from audit.diagnosis.changes import USUAL, Candidate, Dial, Edits, SettingKey, setting_at
from audit.errors import Place
from audit.formula.parser import parse
from audit.formula.tree import Node
from audit.formula.writer import write, write_number

_SECTIONS = {"benefits": "the benefit", "annuities": "the annuity", "decrements": "the decrement"}
_FIELDS = {"when": "test", "cola": "COLA", "cola_start_age": "COLA start age"}


def fixed(topic: str, edit: Callable[[Any], Edits], words: str, rarity: float = USUAL) -> Candidate:
    """A candidate with no dial."""
    return Candidate(topic, lambda settings, _: edit(settings), lambda *_: words, rarity)


def assigning(key: SettingKey, value: Any) -> Callable[[Any], Edits]:
    return lambda settings: {} if setting_at(settings, key) == value else {key: value}


def number(
    topic: str,
    key: SettingKey,
    words: Callable[[float, float], str],
    dial: Dial,
    rarity: float = USUAL,
    percent: bool = False,
) -> Candidate:
    """A setting that is a number. `words` takes its new value and its old."""

    def edit(settings: Any, value: float) -> Edits:
        return {key: int(value) if dial.whole else write_number(value, True) if percent else value}

    return Candidate(topic, edit, lambda settings, value: words(value, dial.start(settings)), rarity, dial)


def reader(key: SettingKey) -> Callable[[Any], float]:
    """Reads a number. One that is not set counts as absent."""

    def read(settings: Any) -> float:
        if (value := setting_at(settings, key)) is None:
            raise KeyError(key)
        return float(value)

    return read


def options(model: type[Settings]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each option of a section, with the meaning of each of its values."""
    return ((name, own) for name, field in model.model_fields.items() if (own := choices(field)))


def other_value(topic: str, key: SettingKey, value: str, meaning: str, rarity: float) -> Candidate:
    def words(settings: Any, _: float) -> str:
        ours = f", not '{spaced(old)}'" if (old := setting_at(settings, key)) else ""
        return f"They take {label(key)} as '{spaced(value)}' ({meaning.replace('`', '')}){ours}"

    return Candidate(topic, lambda settings, _: assigning(key, value)(settings), words, rarity)


def names(every: Iterable[Any], section: str) -> list[str]:
    """The names that any of these settings has in a section."""
    return list(dict.fromkeys(name for settings in every for name in getattr(settings, section)))


@lru_cache(maxsize=4096)
def tree(text: str) -> Node:
    return parse(text, Place("")).root


def formula_at(settings: Any, key: SettingKey) -> Node:
    if (text := setting_at(settings, key)) is None:
        raise KeyError(key)
    return tree(text)


def rewritten(settings: Any, key: SettingKey, root: Node) -> str:
    """The text of a formula that takes the place of the one at the key, in its style."""
    return write(root, "%" in setting_at(settings, key))


def tidy(text: str) -> str:
    """A formula on one line, without comments or needless brackets."""
    return write(tree(text), "%" in text)


def label(key: SettingKey) -> str:
    if key[0] in _SECTIONS and key[2:]:
        return f"the {_FIELDS.get(key[2], spaced(key[2]))} of {_SECTIONS[key[0]]} '{spaced(key[1])}'"
    return f"'{spaced(key[1] if key[0] == 'lines' else key[-1])}'"


def spaced(name: str) -> str:
    return name.replace("_", " ")


def rate(value: float) -> str:
    """With at least two decimals."""
    return f"{100 * value:.2f}%" if round(value, 4) == value else write_number(value, True)


def share(value: float) -> str:
    return write_number(value, True)


def years(count: float) -> str:
    return f"{abs(count):g} year{'s' * (abs(count) != 1)}"
