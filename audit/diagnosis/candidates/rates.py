"""A rate table or a decrement may be scaled, shifted, left out, or taken for another."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

from audit.basis.basis import Basis, formula_texts
from audit.basis.rates import Axis
from audit.diagnosis.candidates.makers import (
    fixed,
    formula_at,
    names,
    number,
    rate,
    reader,
    rewritten,
    share,
    spaced,
    tidy,
    tree,
)
from audit.diagnosis.candidates.topics import Topics
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, Edits
from audit.formula.tree import Name, Node, Number
from audit.formula.writer import nodes, with_node, write_number


def rate_candidates(bases: Sequence[Basis], topics: Topics) -> Iterator[Candidate]:
    every = [basis.settings for basis in bases]
    tables = names(every, "tables")
    for name in tables:
        axes = {axis.name: axis for b in bases if name in b.tables for axis in b.tables[name].axes}
        usual = next(float(abs(basis.tables[name].values).mean()) for basis in bases if name in basis.tables)
        yield from _table(name, list(axes.values()), usual, topics["tables", name])
    for ours, theirs in permutations(tables, 2):
        if topics["tables", ours] == topics["tables", theirs]:
            yield _swap(ours, theirs, topics["tables", ours])
    for name in names(every, "decrements"):
        yield from _decrement(name)


def renamed(settings: Any, old: Node, new: Node) -> Edits:
    """Every formula that holds one node, with another in its place."""
    edits = {}
    for found, text in formula_texts(settings):
        key, root = tuple(map(str, found)), tree(text)
        for path in [path for path, node, _ in nodes(root) if node == old]:
            root = with_node(root, path, new)
            edits[key] = rewritten(settings, key, root)
    return edits


def _table(name: str, axes: Sequence[Axis], usual: float, topic: str) -> Iterator[Candidate]:
    key, title = ("tables", name, "multiplier"), f"the table '{spaced(name)}'"

    def words(new: float, old: float) -> str:
        if not new:
            return f"They leave out {title}"
        return f"They use {share(new)} of {title}" + f", not {share(old)}" * (old != 1)

    yield number(topic, key, words, Dial(reader(key), (0.1, -0.25, -1), 0, 20), COMMON)
    yield Candidate(
        topic,
        lambda settings, flat: renamed(settings, Name(name), Number(flat)) if name in settings.tables else {},
        lambda _, flat: f"They use a flat {write_number(flat, usual < 1)} in place of {title}",
        RARE - 1,
        Dial(lambda _: 0.0, (float(f"{usual:.1g}") or 0.01,)),
    )
    for axis in axes:
        if not axis.labels and axis.size > 2:
            yield _offset(name, axis.name, title, topic)
        yield from (_held(name, axis.name, value, title, topic) for value in axis.labels)


def _offset(name: str, axis: str, title: str, topic: str) -> Candidate:
    def words(new: float, old: float) -> str:
        return f"They look up {title} at {spaced(axis)} {'+' if new > old else '−'} {abs(new - old):g}"

    dial = Dial(lambda settings: settings.tables[name].offsets.get(axis, 0), (1, -1, 2, -2), -10, 10, True)
    return number(topic, ("tables", name, "offsets", axis), words, dial, USUAL - 1)


def _held(name: str, axis: str, value: str, title: str, topic: str) -> Candidate:
    value = value.upper() if axis == "sex" else value

    def edit(settings: Any) -> Edits:
        return {("tables", name, "held", axis): value} if name in settings.tables else {}

    return fixed(topic, edit, f"They use the rates for {spaced(axis)} {value} in {title} for everyone")


def _swap(ours: str, theirs: str, topic: str) -> Candidate:
    def edit(settings: Any) -> Edits:
        return renamed(settings, Name(ours), Name(theirs)) if theirs in settings.tables else {}

    return fixed(topic, edit, f"They use the table '{spaced(theirs)}' in place of '{spaced(ours)}'", RARE - 1)


def _decrement(name: str) -> Iterator[Candidate]:
    key, when = ("decrements", name, "rate"), ("decrements", name, "when")
    topic = "mortality" if name == "death" else "decrement_rates"

    def scaled(settings: Any, factor: float) -> Edits:
        root = formula_at(settings, key)
        if isinstance(root, Name) and root.name in settings.tables:
            return {}
        return {key: f"min({factor:.12g} * ({tidy(settings.decrements[name].rate)}), 1)" if factor else "0"}

    def added(settings: Any, step: float) -> Edits:
        sign = "+" if step > 0 else "-"
        return {key: f"min(max({tidy(settings.decrements[name].rate)} {sign} {share(abs(step))}, 0), 1)"}

    def until_eligible(settings: Any) -> Edits:
        own, eligible = (settings.decrements[way].when for way in (name, "retirement"))
        return {when: tidy(f"not ({tidy(eligible)})")} if tree(own) == tree("true") else {}

    def scaled_words(_: Any, factor: float) -> str:
        return (
            f"They use {share(factor)} of our {name} rates" if factor else f"They assume no {name} in service"
        )

    def added_words(_: Any, step: float) -> str:
        return f"Their {name} rates are ours {'plus' if step > 0 else 'less'} {rate(abs(step))}"

    yield Candidate(topic, scaled, scaled_words, USUAL - 1, Dial(lambda _: 1.0, (0.1, -1), 0, 20))
    small = 0.01 if name in ("retirement", "termination") else 0.001
    yield Candidate(topic, added, added_words, RARE - 1, Dial(lambda _: 0.0, (small,), -0.5, 0.5))
    if name != "retirement":
        words = f"They stop the {name} rates once a member can retire"
        yield fixed("decrement_rates", until_eligible, words, RARE - 1)
