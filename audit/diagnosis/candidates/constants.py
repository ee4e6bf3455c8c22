"""Each number in a formula may have another value."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from audit.diagnosis.candidates.makers import formula_at, label, rewritten
from audit.diagnosis.changes import COMMON, USUAL, Candidate, Dial, Edits, SettingKey, setting_at
from audit.formula.tree import Call, Node, Number
from audit.formula.writer import Path, node_at, nodes, shape, with_node, write_number

# A formula's key, its tree and its topic.
Found = tuple[SettingKey, Node, str]

_LARGEST_AGE = 120
_YEARS = (1900, 2200)
_COUNTING = ("average_pay", "years_ago", "annuity_certain")


def constant_candidates(formulas: Iterable[Found]) -> Iterator[Candidate]:
    """Plans whose formulas differ only in numbers share a candidate, which moves each number alike."""
    dials: dict[tuple[SettingKey, Node, Path], tuple[str, Dial]] = {}
    for key, root, topic in formulas:
        for path, node, parent in nodes(root):
            if isinstance(node, Number) and (dial := _dial(key, root, path, node.value, parent)):
                _, first = dials.setdefault(place := (key, shape(root), path), (topic, dial))
                if first.whole and not dial.whole:
                    dials[place] = (topic, dial)
    for (key, _, path), (topic, dial) in dials.items():
        yield _candidate(key, path, topic, dial)


def _dial(key: SettingKey, root: Node, path: Path, value: float, parent: Call | None) -> Dial | None:
    """None for a number that only gives the formula its form, such as the 1 of `1 - reduction`."""
    outline, function = shape(root), parent.function if parent else ""

    def start(settings: Any) -> float:
        own = formula_at(settings, key)
        if shape(own) != outline or not isinstance(node := node_at(own, path), Number):
            raise KeyError(key)
        return node.value

    bound, named = function in ("min", "max"), key[0] == "formulas" and not path
    if value == 999 or (function in ("date", "round") and not _YEARS[0] < value < _YEARS[1]):
        return None
    if value in (0, 1) and not (named or function in _COUNTING or (value and bound)):
        return None
    counted = value <= _LARGEST_AGE or _YEARS[0] < value < _YEARS[1]
    if (
        value == int(value)
        and counted
        and function not in ("*", "/")
        and (value > 1 or function in _COUNTING)
    ):
        return Dial(start, (1, -1, 2, -2, *(5, -5) * (function not in _COUNTING)), whole=True)
    if 1 < value < 1.2:
        return Dial(start, (0.005, *[1 - value] * (function == "^")))
    step = float(f"{value / 8:.1g}") or 0.01
    dial = Dial(start, (-step if value > 0.5 else step,))
    if bound:
        return replace(dial, probes=(-step, step, -3 * step))
    return replace(dial, probes=(*dial.probes, -value)) if named and value else dial


def _candidate(key: SettingKey, path: Path, topic: str, dial: Dial) -> Candidate:
    def edit(settings: Any, value: float) -> Edits:
        return {key: rewritten(settings, key, with_node(formula_at(settings, key), path, Number(value)))}

    def words(settings: Any, value: float) -> str:
        old = dial.start(settings)
        growing = 1 < old < 1.2 and value >= 1
        percent = growing or (not dial.whole and old <= 1 and "%" in setting_at(settings, key))
        theirs, ours = (write_number(round(number - growing, 12), percent) for number in (value, old))
        if not path:
            return f"They take {label(key)} as {theirs}, not {ours}"
        return f"They use {theirs}, not {ours}, in {label(key)}: {edit(settings, value)[key]}"

    return Candidate(topic, edit, words, USUAL - 1 if path else COMMON, dial)
