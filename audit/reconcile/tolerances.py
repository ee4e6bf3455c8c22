"""How far two figures may differ."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from audit.basis.fields import Settings, UnfitError
from audit.basis.options import choice
from audit.errors import Place
from audit.formula.functions import Value
from audit.tabular.figures import Key, is_plain, is_rate
from audit.tabular.numbers import parse_number


@dataclass(frozen=True)
class Tolerance:
    """A share of the auditor's figure, an amount, points of a rate, a plain number, or no limit."""

    kind: Literal["relative", "amount", "points", "plain", "none"]
    size: float = 0.0

    def covers(self, measure: str) -> bool:
        """Points are only for rates, and dollars only for everything else."""
        return self.kind != ("amount" if is_rate(measure) else "points")

    def allows(self, subject: Value, auditor: Value) -> Value:
        limit = {"relative": self.size * abs(auditor), "points": self.size / 100}.get(self.kind, self.size)
        # The margin keeps a difference of exactly the limit from failing on its last binary digit.
        return abs(subject - auditor) <= limit + 1e-15 * np.maximum(abs(subject), abs(auditor))

    def __str__(self) -> str:
        texts = {"relative": f"{100 * self.size:g}%", "amount": f"${self.size:,.12g}", "none": "none"}
        return texts.get(self.kind, f"{self.size:g}" + " points" * (self.kind == "points"))


def parse_tolerance(value: object) -> Tolerance:
    text = str(value).strip().lower()
    if text == "none":
        return Tolerance("none")
    digits = re.sub(r"\s*(points?|pts?)$", "", text)
    size = parse_number(digits)
    bare = digits == text and "%" not in text and "$" not in text
    if size is None or size < 0 or (bare and size >= 1) or (digits != text and "%" in text):
        raise UnfitError(
            f"'{value}' is not a tolerance.", "Write one such as '1%', '$2', '0.1 points' or 'none'."
        )
    return Tolerance("points" if digits != text else "amount" if "$" in text else "relative", size)


def _checked(value: object) -> str:
    parse_tolerance(value)
    return str(value)


class ToleranceRule(Settings):
    """A tolerance for some figures. The last rule that fits a figure applies. In names, `*` fits anything."""

    within: Annotated[str, BeforeValidator(_checked)]
    """`1%` of the auditor's figure, `$2` for amounts, `0.1 points` for rates, or `none` to show it only."""

    plan: str = "*"
    """The plans that it covers."""

    measure: str = "*"
    """The measures that it covers."""

    segment: str = "*"
    """The segments that it covers."""

    applies_to: Annotated[
        str,
        choice(
            comparison="the subject against our valuation",
            recalculation="the subject's arithmetic",
            members="each member's own figures, which fail only under such a rule",
        ),
    ] = "comparison"
    """Which table it is for."""

    def fits(self, key: Key) -> bool:
        return fits(key, Key(self.plan, self.measure, self.segment))


def fits(key: Key, pattern: Key) -> bool:
    """Whether a figure's names are those of a pattern, in which `*` fits anything."""
    return all(
        name.lower() == wanted.lower() or fnmatchcase(name.lower(), wanted.lower())
        for name, wanted in zip(key, pattern, strict=True)
    )


DEFAULTS = {"comparison": ("1%", "0.1 points"), "recalculation": ("$2", "0.005 points")}
# In place of dollars, the limit in a recalculation on years and multiples, which are printed to a tenth.
_PLAIN = Tolerance("plain", 0.05)


class Tolerances:
    """The defaults for one table, and then the rules for it."""

    def __init__(self, table: str, rules: Sequence[ToleranceRule] = ()) -> None:
        self._defaults = [parse_tolerance(text) for text in DEFAULTS[table]]
        self._rules = [(rule, parse_tolerance(rule.within)) for rule in rules if rule.applies_to == table]
        self._for_members = [(r, parse_tolerance(r.within)) for r in rules if r.applies_to == "members"]

    def for_members(self, key: Key) -> Tolerance | None:
        """The limit that a rule sets on each member who makes up this figure."""
        fitting = (limit for rule, limit in reversed(self._for_members) if rule.fits(key))
        return next((limit for limit in fitting if limit.covers(key.measure)), None)

    def __getitem__(self, key: Key) -> Tolerance:
        defaults = [_PLAIN if t.kind == "amount" and is_plain(key.measure) else t for t in self._defaults]
        fitting = [*defaults, *(tolerance for rule, tolerance in self._rules if rule.fits(key))]
        return next(tolerance for tolerance in reversed(fitting) if tolerance.covers(key.measure))


def rules_from_option(option: str, texts: str | Sequence[str], applies_to: str) -> list[ToleranceRule]:
    """The rules of such as `1%`, or `pvfb=0.5%` for one measure."""
    rules = []
    for text in [texts] if isinstance(texts, str | int | float) else texts:
        measure, _, limit = str(text).rpartition("=")
        try:
            rule = ToleranceRule(
                within=_checked(limit), measure=measure.strip() or "*", applies_to=applies_to
            )
        except UnfitError as error:
            raise Place(option).error(error.problem, error.fix) from None
        rules.append(rule)
    return rules


def unused_rules(rules: Sequence[ToleranceRule], keys: Collection[Key]) -> list[str]:
    """A misspelt name would leave its figures under another limit."""
    return [
        f"The tolerance of {rule.within} for {rule.plan}, {rule.measure}, {rule.segment} fits no figure."
        for rule in rules
        if not any(map(rule.fits, keys))
    ]
