"""One plan's or tier's rule may be used for another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from audit.basis.basis import Basis, formula_texts
from audit.diagnosis.candidates.makers import fixed, label, spaced, tidy, tree
from audit.diagnosis.candidates.portable import Portable
from audit.diagnosis.candidates.topics import Topics
from audit.diagnosis.changes import RARE, USUAL, Candidate, Edits, SettingKey, setting_at
from audit.formula.tree import Name, walk


def borrowed_candidates(bases: Sequence[Basis], topics: Topics, portable: Portable) -> Iterator[Candidate]:
    """A formula comes alone, and with any that it needs and the borrower lacks."""
    formulas: dict[SettingKey, dict[str, Basis]] = defaultdict(dict)
    sections: dict[SettingKey, dict[str, Basis]] = defaultdict(dict)
    for basis in bases:
        for key, text in formula_texts(basis.settings):
            formulas[tuple(map(str, key))].setdefault(tidy(text), basis)
        for section in ("tables", "mortality"):
            for name in getattr(basis.settings, section):
                sections[section, name].setdefault(
                    str(portable.section(basis.settings, (section, name))), basis
                )
    differing = [key for key, versions in formulas.items() if len(versions) > 1]
    for key in differing:
        for text, lender in formulas[key].items():
            yield _formulas(
                [key], lender, topics[key], f"{lender.title}'s {label(key)}, which is {text}", USUAL - 1.5
            )
    for key, versions in sections.items():
        for lender in versions.values() if len(versions) > 1 else ():
            yield _section(key, lender, "mortality" if key[0] == "mortality" else topics[key], portable)
    rules = [key for key in differing if topics[key] == "benefit_formula"]
    lenders = {str([_text(basis.settings, key) for key in rules]): basis for basis in reversed(bases)}
    for lender in reversed(lenders.values()) if len(rules) > 1 else ():
        yield _formulas(rules, lender, "benefit_formula", f"the benefit rules of {lender.title}", USUAL)
        yield _formulas(differing, lender, "benefit_formula", f"every formula of {lender.title}", RARE - 1)


def _text(settings: Any, key: SettingKey) -> str | None:
    try:
        text = setting_at(settings, key)
    except KeyError:
        return None
    return None if text is None else tidy(text)


def _formulas(keys: Sequence[SettingKey], lender: Basis, topic: str, what: str, rarity: float) -> Candidate:
    def edit(settings: Any) -> Edits:
        edits = {}
        waiting = [key for key in keys if _text(settings, key) is not None]
        while waiting:
            key = waiting.pop(0)
            if (text := _text(lender.settings, key)) not in (None, _text(settings, key)) and key not in edits:
                edits[key] = text
                used = (node.name for node in walk(tree(str(text))) if isinstance(node, Name))
                waiting += (("formulas", name) for name in used if name not in settings.formulas)
        return edits

    return fixed(topic, edit, f"They use {what}", rarity)


def _section(key: SettingKey, lender: Basis, topic: str, portable: Portable) -> Candidate:
    theirs = portable.section(lender.settings, key)
    whole = setting_at(lender.settings, key).model_dump(exclude_none=True)

    def edit(settings: Any) -> Edits:
        ours = portable.section(settings, key)
        fields = (field for field in ours | theirs if ours.get(field) != theirs.get(field) and field in whole)
        return {(*key, field): theirs.get(field, whole[field]) for field in fields}

    kind = "the mortality" if key[0] == "mortality" else "the table"
    return fixed(topic, edit, f"They use {kind} '{spaced(key[1])}' of {lender.title}", USUAL - 1.5)
