"""Guesses which of a file's own headings hold the standard columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import polars as pl

from audit.tabular.numbers import parse_number
from audit.tabular.table import Table, is_blank
from audit.tabular.text import plain_name

Kind = Literal["any", "code", "date", "number"]

_SHORT = {
    "birth date": "dob bday birthday birthdate bdate born dateofbirth birthdt",
    "hire date": "doh hired hiredate hiredt dateofhire",
    "retirement date": "dor retdate",
    "termination date": "dot termdate",
    "date": "dt dte",
    "birth": "brth bth",
    "service": "svc serv srv srvc svce",
    "years service": "yos",
    "years": "yrs yr",
    "month": "months monthly mos mo mth mths mthly mnth",
    "pay": "salary salaries sal wage wages earnings earn comp compensation annualsalary",
    "contributions": "contribution contrib contribs contr cont",
    "balance": "bal",
    "benefit": "benefits ben bft bnft pension allowance annuity",
    "beneficiary": "benef bene bnf spouse sp spousal survivor surv contingent annuitant",
    "member": "employee emp empl ee mbr mem participant part person personnel record",
    "id": "no num nbr number identifier key ref ssn empno empid eeid memberid",
    "status": "stat sts",
    "sex": "gender gndr",
    "retirement": "ret retire retired",
    "termination": "term terminated separation",
    "percent": "pct percentage perc fraction share continuation continuance",
}
_LONG = {short: long for long, shorts in _SHORT.items() for short in shorts.split()}
_DATE = re.compile(
    r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[A-Za-z]{3,9}\.? \d{1,2},? \d{2,4}|(\d{8}|\d{4,5})(\.0)?$"
)
_MOST_CODES, _SAMPLE = 40, 500


@dataclass(frozen=True)
class _Rule:
    """A heading's words must fit one of `patterns`, the likeliest first, and not `unless`."""

    kind: Kind
    patterns: tuple[str, ...]
    unless: str = "^$"


# A heading goes to the first column that it fits, so the narrower ones come first.
_RULES = {
    "beneficiary_birth_date": _Rule("date", ("(beneficiary|benefit).* birth|birth .*beneficiary",)),
    "beneficiary_sex": _Rule("code", ("(beneficiary|benefit).* sex|sex .*beneficiary",)),
    "beneficiary_age": _Rule("number", ("beneficiary.* age|age .*beneficiary",)),
    "birth_date": _Rule("date", ("birth",), "beneficiary"),
    "hire_date": _Rule(
        "date",
        (
            "hire",
            "(entry|employment|membership|start|enrollment|joined|member).* date",
            "date .*(entry|joined)",
        ),
    ),
    "retirement_date": _Rule("date", ("retirement",), "normal|expected"),
    "termination_date": _Rule("date", ("termination",)),
    "sex": _Rule("code", ("sex", "m f"), "beneficiary"),
    "status": _Rule(
        "code",
        ("status", "(member|benefit|retirement|payee) (type|class|category)", "category|cat|^type$"),
        "marital|marriage",
    ),
    "tier": _Rule("code", ("tier",)),
    "plan": _Rule("code", ("plan", "^system|^fund$")),
    "survivor_fraction": _Rule(
        "any",
        (
            "(beneficiary|j s|js|joint).*percent|percent.* beneficiary|^percent$|^(j s|js)$",
            "option|form of payment|payment form|benefit form",
        ),
    ),
    "service": _Rule(
        "number",
        (
            "^(years of |years |total )?service$",
            "(credit|credited|benefit).* service|service credit",
            "service",
            "^(years|month)$",
        ),
        "vesting|eligibility|purchased",
    ),
    "contributions": _Rule(
        "number",
        ("contributions.* balance|(accumulated|accum).* contributions", "balance", "contributions"),
        "employer|rate|drop|percent",
    ),
    "original_benefit": _Rule("number", ("(original|orig|initial).* benefit",)),
    "benefit": _Rule(
        "number", ("(current|curr|cur|gross|total).* benefit", "benefit", "^month$"), "option|type|code|id"
    ),
    "pay": _Rule(
        "number",
        ("pensionable|covered pay|(annual|base|total) pay|^pay$", "pay"),
        "final|average|prior|grade|code|fac",
    ),
    "age": _Rule("number", ("^(attained |current |member )?age$",)),
    "count": _Rule("number", ("^(head ?)?count$",)),
    "member_id": _Rule("any", ("^member( id)*$", "member id", "^id$", "id$"), "employer|plan|name|dept"),
}
# Headings that mark the header row, beneath any titles. Of two spelt alike, the later names the column.
KNOWN = (*_LONG, *_SHORT, *_RULES)


def words_of(heading: str) -> str:
    words = re.findall(r"[^\W\d_]+|\d+", plain_name(heading.replace("#", " id ").replace("%", " percent ")))
    return " ".join(_LONG.get(word, word) for word in words)


def filled(table: Table, column: str) -> pl.Series:
    cells = table[column].drop_nulls()
    return cells.filter(~cells.is_in([cell for cell in cells.unique() if is_blank(cell)]))


def guess_columns(table: Table) -> dict[str, list[str]]:
    """For each standard column, the table's columns that may hold it, the likeliest first."""
    found = {name: [name] for name in _RULES if name in table}
    for name, rule in _RULES.items():
        taken = {columns[0] for columns in found.values()}
        if name not in found and (
            fitting := [c for c in dict.fromkeys(_fitting(table, rule)) if c not in taken]
        ):
            found[name] = fitting
    return found


def _fitting(table: Table, rule: _Rule) -> Iterator[str]:
    for pattern in rule.patterns:
        for column, heading in table.headings.items():
            words = words_of(heading)
            named = re.search(rf"\b(?:{pattern})\b", words) and not re.search(
                rf"\b(?:{rule.unless})\b", words
            )
            if named and _holds(filled(table, column), rule.kind):
                yield column


def _holds(cells: pl.Series, kind: Kind) -> bool:
    """Most of the cells must fit, as a few may be slips."""
    if kind == "code":
        return 0 < cells.n_unique() <= _MOST_CODES
    some = cells.head(_SAMPLE).to_list()
    fitting = [_DATE.match(cell) if kind == "date" else parse_number(cell.replace(",", "")) for cell in some]
    return kind == "any" or 2 * fitting.count(None) <= len(some)
