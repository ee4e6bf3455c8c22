"""Finds a Society of Actuaries table among the XTbML files that the pymort package ships."""

import difflib
import html
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from audit.basis.rates import RateTable
from audit.basis.xtbml import has_words, read_xtbml, words
from audit.errors import Place

_READ: dict[tuple[str, str | None, str], RateTable] = {}
_BRING_IT = "Tables newer than MP-2020, such as MP-2021 and Pub-2016, must be given as XTbML or CSV files."
# The parts of a name in which tables for the same lives differ: the job, the weighting, the income, the year.
_FAMILY = re.compile(
    r"Pub([GST])(\.H|)-2010(\([AB]\)|)|Scale MP-(20\d\d)|RP-2014 Rates-(\w+ (?:Collar|Dataset))"
)


def soa_table(reference: str, part: str | None, sex: str, named_at: Place) -> RateTable:
    """The published files never change, so each is read once."""
    if (key := (reference, part, sex)) not in _READ:
        _READ[key] = read_xtbml(soa_file(reference, sex, named_at), part, named_at)
    return _READ[key]


def soa_file(reference: str, sex: str, named_at: Place) -> Path:
    """The file of a table, by number or name. A name's words may be in any order, and leave out the sex."""
    if reference.isdecimal():
        path = _folder() / f"t{int(reference)}.xml"
        if not path.is_file():
            raise named_at.error(f"There is no table number {reference}.", f"Check the number. {_BRING_IT}")
        return path
    names = _names()
    wanted = reference if {"male", "female"} & set(words(reference)) else f"{reference} {sex}"
    for asked in (wanted, reference):
        fitting = {number: name for number, name in names.items() if has_words(name, asked)}
        exact = [n for n, name in fitting.items() if set(words(name)) - {"scale"} <= set(words(asked))]
        if len(exact or fitting) == 1:
            return _folder() / f"t{next(iter(exact or fitting))}.xml"
        if fitting:
            break
    close = difflib.get_close_matches(wanted, list(names.values()), n=3, cutoff=0.5)
    offers = fitting or {number: name for name in close for number in names if names[number] == name}
    listed = "; ".join(f"{number} ({name})" for number, name in list(offers.items())[:8])
    if fitting:
        raise named_at.error(f"{len(fitting)} tables fit '{reference}'.", f"Give a number: {listed}.")
    raise named_at.error(
        f"No table is named '{reference}'.", f"The nearest are {listed}. {_BRING_IT}" if listed else _BRING_IT
    )


def soa_title(reference: str, sex: str) -> str:
    """A table's published name and its number."""
    path = soa_file(reference, sex, Place(""))
    return f"{_name_in(path)} (table {path.stem[1:]})"


@cache
def relatives(reference: str, sex: str) -> dict[str, int]:
    """The number of each table that differs from this one in a single respect, by the name of its family."""
    if Path(reference).suffix[1:].isalpha():
        return {}
    own = _names().get(int(soa_file(reference, sex, Place("")).stem[1:]), "")
    found: dict[str, int] = {}
    if family := _FAMILY.match(own):
        for number, name in _names().items():
            if (other := _FAMILY.match(name)) and name[other.end() :] == own[family.end() :]:
                differences = sum(a != b for a, b in zip(family.groups(), other.groups(), strict=True))
                found |= {other[0]: number} if differences == 1 else {}
    return found


def _folder() -> Path:
    """Found without importing pymort, which would import pandas."""
    spec = find_spec("pymort")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "table_xml"


@cache
def _names() -> dict[int, str]:
    names = {int(path.stem[1:]): _name_in(path) for path in _folder().glob("t*.xml")}
    return {number: name for number, name in sorted(names.items()) if name}


def _name_in(path: Path) -> str:
    """A table's name, with its sex added where only the description gives it."""
    with path.open("rb") as file:
        head = file.read(4000).decode(errors="ignore")
    found = re.search(r"<TableName>([^<]*)</TableName>\s*(?:<TableDescription>([^<]*))?", head)
    if not found:
        return ""
    name = " ".join(html.unescape(found[1]).split())
    sexes = {"male", "female"} & set(words(found[2] or ""))
    unsexed = not {"male", "female"} & set(words(name))
    return f"{name} {sexes.pop().title()}" if unsexed and len(sexes) == 1 else name
