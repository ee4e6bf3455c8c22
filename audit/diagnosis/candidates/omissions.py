"""A part of a formula may be left out: a cap, a floor, a condition, a branch, a term or a factor."""

from collections.abc import Iterable, Iterator
from typing import Any

from audit.diagnosis.candidates.constants import Found
from audit.diagnosis.candidates.makers import assigning, fixed, formula_at, label, rewritten
from audit.diagnosis.changes import RARE, USUAL, Candidate, Edits, SettingKey
from audit.formula.tree import Call, Name, Node, Number
from audit.formula.writer import Path, node_at, nodes, shape, with_node

_PARTS = {"min": "the cap", "max": "the floor", "and": "the condition", "or": "the case"}
_PARTS |= {"+": "the term", "-": "the deduction", "*": "the factor"}
_TESTS = ("and", "or", "not", "<", "<=", ">", ">=", "==", "!=")
_STRICTNESS = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}


def omission_candidates(formulas: Iterable[Found]) -> Iterator[Candidate]:
    for key, outline, topic in dict.fromkeys((key, shape(root), topic) for key, root, topic in formulas):
        for path, node, _ in nodes(outline):
            if isinstance(node, Call):
                yield from (_without(key, outline, path, n, topic) for n in _droppable(node))
                if node.function in _STRICTNESS:
                    yield _boundary(key, outline, path, topic)
        if (key[0] == "formulas" or key[-1] == "when") and not isinstance(outline, Number):
            yield from _wholly(key, outline, topic)


def _droppable(call: Call) -> Iterator[int]:
    if call.function == "if":
        yield from (1, 2)
    for position, argument in enumerate(call.arguments if call.function in _PARTS else ()):
        grouped = isinstance(argument, Call) and argument.function in ("+", "-", "^", "if")
        factor = grouped or (isinstance(argument, Name) and position > 0)
        if {"*": factor, "-": position > 0}.get(call.function, True):
            yield position


def _call_at(settings: Any, key: SettingKey, outline: Node, path: Path) -> tuple[Node, Call]:
    root = formula_at(settings, key)
    if shape(root) != outline or not isinstance(call := node_at(root, path), Call):
        raise KeyError(key)
    return root, call


def _without(key: SettingKey, outline: Node, path: Path, position: int, topic: str) -> Candidate:
    def edit(settings: Any, _: float) -> Edits:
        root, call = _call_at(settings, key, outline, path)
        if call.function in ("+", "-") and call.arguments[position] == Number(1):
            return {}
        kept = [a for n, a in enumerate(call.arguments) if n != position][call.function == "if" :]
        new = kept[0] if len(kept) == 1 else Call(call.function, tuple(kept))
        return {key: rewritten(settings, key, with_node(root, path, new))}

    def words(settings: Any, _: float) -> str:
        call = _call_at(settings, key, outline, path)[1]
        part = rewritten(settings, key, call.arguments[0 if call.function == "if" else position])
        if call.function == "if":
            return f"They take {part} as {'never' if position == 1 else 'always'} true in {label(key)}"
        return f"They leave {_PARTS[call.function]} {part} out of {label(key)}"

    call = node_at(outline, path)
    arithmetic = isinstance(call, Call) and call.function in ("+", "-", "*")
    return Candidate(topic, edit, words, USUAL + 0.5 if arithmetic else USUAL - 1)


def _boundary(key: SettingKey, outline: Node, path: Path, topic: str) -> Candidate:
    def changed(settings: Any) -> tuple[Node, Call, Call]:
        root, call = _call_at(settings, key, outline, path)
        return root, call, Call(_STRICTNESS[call.function], call.arguments)

    def edit(settings: Any, _: float) -> Edits:
        root, _old, new = changed(settings)
        return {key: rewritten(settings, key, with_node(root, path, new))}

    def words(settings: Any, _: float) -> str:
        old, new = (rewritten(settings, key, call) for call in changed(settings)[1:])
        return f"They test {new}, not {old}, in {label(key)}"

    return Candidate(topic, edit, words, RARE)


def _wholly(key: SettingKey, outline: Node, topic: str) -> Iterator[Candidate]:
    if key[0] == "decrements":
        yield fixed("decrement_rates", assigning(key, "true"), f"They apply the {key[1]} rates to everyone")
    elif key[-1] == "when":
        yield fixed(topic, assigning(key, "true"), f"They skip {label(key)}", RARE)
    elif isinstance(outline, Call) and outline.function in _TESTS:
        yield fixed(topic, assigning(key, "true"), f"They take {label(key)} as true for everyone")
        yield fixed(topic, assigning(key, "false"), f"They take {label(key)} as true for no one")
    else:
        yield fixed(topic, assigning(key, "0"), f"They leave out {label(key)}", USUAL - 1.5)
