"""A law of gain sharing, checked, and what it does with one year's gain in many trials at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from audit.basis.basis import check_name
from audit.basis.fields import Locate
from audit.errors import nearest
from audit.formula.functions import Value, check_call
from audit.formula.parser import MAX_DEPTH, parse
from audit.formula.scope import Scope
from audit.formula.tree import Call, Formula, walk
from audit.funding.bases import MOST_YEARS
from audit.simulation.law_settings import LawSettings

OLDEST = "oldest"
# What a law's formulas may use.
FACTS = (
    *("t", "year", "interest", "inflation"),
    *("funded_ratio", "ava_return", "market_return", "opening_ava", "asset_index", "granted_last_year"),
)
_KEYS = ("hurdle", "reamortize", "share", "account_limit", "account_return", "increase")
# The source whose period applies to one that has none of its own.
_FALLS_BACK = {"below_hurdle": "investment", "held_back": "investment"}


class Law:
    """`formulas` has the named ones by name, and the settings' by their key in a tuple."""

    def __init__(self, settings: LawSettings, locate: Locate) -> None:
        self.settings, self.locate = settings, locate
        texts: dict[tuple[str, ...], str | None] = {(key,): getattr(settings, key) for key in _KEYS}
        for section in ("pay_down", "periods", "formulas"):
            texts |= {(section, name): text for name, text in getattr(settings, section).items()}
        self.formulas = {key: parse(text, locate(*key)) for key, text in texts.items() if text is not None}
        for name in settings.formulas:
            check_name(name, place := locate("formulas", name))
            if name in FACTS:
                raise place.error(f"The name '{name}' is already in use.", "Choose another.")
        self._checked: set[Formula] = set()
        for formula in self.formulas.values():
            self._check(formula, ())

    def _check(self, formula: Formula, passed: tuple[str, ...]) -> None:
        if formula in self._checked:
            return
        if len(passed) > MAX_DEPTH:
            raise formula.place.error(f"Named formulas go more than {MAX_DEPTH} deep.", "Join some of them.")
        for node in walk(formula.root):
            if isinstance(node, Call):
                check_call(node, {}, formula.place)
        for name in sorted(formula.names - {*FACTS}):
            if name not in self.settings.formulas:
                known = [*FACTS, *self.settings.formulas]
                raise formula.place.error(f"The name '{name}' is not known.", nearest(name, known))
            if name in passed:
                circle = " needs ".join([*passed[passed.index(name) :], name])
                raise formula.place.error(
                    f"This goes in a circle: {circle}.", "Change one of these formulas."
                )
            self._check(self.formulas["formulas", name], (*passed, name))
        self._checked.add(formula)


@dataclass(frozen=True, eq=False)
class Sharing:
    """What became of a year's gain. `held_back` is the share that the account had no room for."""

    below_hurdle: Value
    transfer: Value
    held_back: Value
    earnings: Value
    account: Value


class LawYear(Scope):
    """A law at one valuation."""

    def __init__(self, law: Law, facts: Mapping[str, Value]) -> None:
        super().__init__()
        self.law, self._facts = law, facts

    def resolve(self, name: str) -> Value:
        return (
            self._facts[name] if name in self._facts else self.evaluate(self.law.formulas["formulas", name])
        )

    def setting(self, *key: str, low: float = 0.0, high: float = np.inf) -> Value:
        formula = self.law.formulas[key]
        value = 1.0 * self.number(formula)
        if not np.all(fit := np.isfinite(value) & (value >= low) & (value <= high)):
            wanted = f"at {low:g} or more" if np.isinf(high) else f"from {low:g} to {high:g}"
            raise formula.place.error(
                f"'{formula.text}' gives {np.extract(~fit, value)[0]:g} in {self['year']}.",
                f"Keep it {wanted}; 50% is written 0.5 or 50%.",
            )
        return value

    def earnings(self, opening: Value) -> Value:
        """On the account's opening balance, before any limit."""
        return opening * self.setting("account_return", low=-1)

    def share(self, gain: Value, opening: Value, debit: Value, pensions: Value) -> Sharing:
        """`debit` paid for an increase, and `pensions` is the value of those that an increase would raise.

        The debit comes first, then the earnings, and the transfer takes what room is left.
        """
        settings, gain = self.law.settings, np.maximum(gain, 0.0)
        limit = np.inf if settings.account_limit is None else self.setting("account_limit", high=1) * pensions
        left = opening - debit
        earnings = np.maximum(self.earnings(opening), -left)
        if settings.interest_limited:
            earnings = np.minimum(earnings, np.maximum(limit - left, 0.0))
        hurdle = self.setting("hurdle")
        if np.any((hurdle > 0) & (hurdle < 1)):
            raise self.law.formulas["hurdle",].place.error(
                "This is less than a dollar.",
                'Give dollars. A hurdle of 1% more return is "1% * opening_ava".',
            )
        below = np.minimum(gain, hurdle)
        offered = (gain - below) * self.setting("share", high=1)
        transfer = np.clip(limit - left - earnings, 0.0, offered)
        return Sharing(below, transfer, offered - transfer, earnings, left + earnings + transfer)

    def increase(self) -> Value:
        return self.setting("increase", high=1)

    def period(self, source: str, otherwise: int) -> Value:
        """Whole years. A source with no period of its own takes that of the plan's new bases."""
        for name in (source, _FALLS_BACK.get(source)):
            if name in self.law.settings.periods:
                return np.rint(self.setting("periods", name, low=1, high=MOST_YEARS))
        return otherwise
