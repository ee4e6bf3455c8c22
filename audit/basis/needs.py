"""Checks a basis's formulas before any member is valued, and finds what they need from the census."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

from audit.basis.basis import Basis
from audit.basis.constants import Constants
from audit.basis.provisions import LUMP_SUM
from audit.basis.rates import Axis
from audit.basis.vocabulary import ACTIVE, DECREMENTS, PROJECTED, PROJECTION_FUNCTIONS
from audit.errors import Place, nearest
from audit.formula.functions import OPERATORS, check_call
from audit.formula.tree import Call, Formula, Name, Node, Text, walk

_MAX_CHAIN = 40
_MAX_YEARS_BACK = 60
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# Formulas that have no default, each with an example.
_NEEDED_FOR_ACTIVES = {
    "provisions.accrued_benefit": "2% * service * average_pay(3)",
    "assumptions.pay_growth": "3.5%",
}


@dataclass(frozen=True)
class Needs:
    """Census columns that are `used`, must be `filled` and hold `text`, and how far formulas look back.

    `unset` are the settings that are used, but have no value and no default.
    """

    used: frozenset[str] = frozenset()
    filled: frozenset[str] = frozenset()
    text: frozenset[str] = frozenset()
    years_back: int = 0
    unset: frozenset[str] = frozenset()


def combined(parts: Iterable[Needs], years_back: int = 0) -> Needs:
    needs = list(parts)
    return Needs(
        frozenset().union(*(part.used for part in needs)),
        frozenset().union(*(part.filled for part in needs)),
        frozenset().union(*(part.text for part in needs)),
        years_back + max((part.years_back for part in needs), default=0),
        frozenset().union(*(part.unset for part in needs)),
    )


class FormulaChecker:
    """`columns` are the census's. `codes` are the values of `sex`, `status`, `plan` and `tier`."""

    def __init__(self, basis: Basis, columns: Collection[str], codes: Mapping[str, Collection[str]]) -> None:
        self._basis, self._columns, self._codes = basis, columns, codes
        self._found: dict[str, Needs] = {}
        self._chain: list[str] = []

    @property
    def reached(self) -> Collection[str]:
        """The names that the formulas checked so far depend on."""
        return self._found.keys()

    def check_all(self) -> Needs:
        """Check every formula, used or not. An unset one is asked for later, if a member needs it."""
        for name in (*self._basis.formulas, *self._basis.tables):
            if name in self._columns:
                section = "tables" if name in self._basis.tables else "formulas"
                raise self._basis.locate(section, name).error(
                    f"'{name}' is also a column of the census.", "Give one of them another name."
                )
            self._name(name, self._basis.locate())
        if 0 < self._basis.constants.get("provisions.member_contribution", 0) < 1:
            raise self._basis.locate("provisions", "member_contribution").error(
                "This is a rate, and the year's amount is needed.", 'Multiply it by pay, as in "6% * pay".'
            )
        return combined(self._found.values())

    def of_formula(self, formula: Formula) -> Needs:
        return self._all_set(self._node(formula.root, formula.place))

    def of_status(self, status: str) -> Needs:
        """What valuing a member of this status needs."""
        basis, place = self._basis, self._basis.locate()
        names = []
        if status == ACTIVE:
            names = ["entry_age", "pay", "pensionable_pay", "member_contribution"]
            names += [key for key in basis.formulas if key.startswith("decrements.")]
        parts = []
        for event in DECREMENTS if status == ACTIVE else (status,):
            for name, benefit in basis.benefits_on(event).items():
                keys = ["amount", "when", "share", "load", *(["accrues_with"] if status == ACTIVE else [])]
                names += [f"benefits.{name}.{key}" for key in keys]
                if benefit.paid_as != LUMP_SUM:
                    parts.append(self._annuity(benefit.paid_as, place))
        return self._all_set(combined([*parts, *(self._name(name, place) for name in names)]))

    def _all_set(self, needs: Needs) -> Needs:
        if needs.unset:
            name = min(needs.unset)
            section, key = name.split(".")
            raise self._basis.locate(section).error(
                f"The {self._basis.title} needs '{key}', which is not set.",
                f'Under [{section}], add it, as in {key} = "{_NEEDED_FOR_ACTIVES[name]}".',
            )
        return needs

    def _name(self, name: str, place: Place, text: bool = False) -> Needs:
        if name in self._found:
            return self._found[name]
        basis = self._basis
        if name.isupper() or not (name in basis.formulas or name in basis.tables or name in PROJECTED):
            return self._column(name.lower(), place, text)
        if name in self._chain or len(self._chain) > _MAX_CHAIN:
            loop = self._chain[self._chain.index(name) :] if name in self._chain else None
            problem = f"The formula is circular: {' uses '.join([*loop, name])}." if loop else None
            raise place.error(
                problem or f"Formulas are chained more than {_MAX_CHAIN} deep.",
                "Rewrite one of them so that it does not use the next.",
            )
        self._chain.append(name)
        if name in basis.formulas:
            needs = self._node(basis.formulas[name].root, basis.formulas[name].place)
        elif name in basis.tables:
            table = basis.tables[name]
            needs = combined(self._table_key(axis, table.file) for axis in table.axes)
        else:
            sources = PROJECTED[name]
            if name == "balance" and basis.settings.methods.opening_balance == "projected":
                sources = sources[1:]
            # A career can start in the year before the rounded entry, and past pay needs last year's raise.
            needs = combined((self._name(s, place) for s in sources), int(name in ("career_pay", "pay")))
        self._found[self._chain.pop()] = needs
        return needs

    def _table_key(self, axis: Axis, file: str) -> Needs:
        place, basis = Place(file, f"column {axis.name}"), self._basis
        if axis.name not in (*basis.formulas, *basis.tables, *PROJECTED, *self._columns):
            raise place.error(
                "The rates are looked up by this column, but it is not a formula or a census column.",
                "Head it age, service, sex, tier or a formula's name. If it is not a key, head it 'note', "
                "or list the real ones in the table's 'keys'.",
            )
        return self._name(axis.name, place, bool(axis.labels))

    def _column(self, name: str, place: Place, text: bool) -> Needs:
        if name in _NEEDED_FOR_ACTIVES:
            return Needs(unset=frozenset([name]))
        if name not in self._columns:
            named = (n for n in self._basis.formulas if "." not in n)
            valid = [*named, *self._basis.tables, *PROJECTED, *self._columns, *PROJECTION_FUNCTIONS]
            usage = PROJECTION_FUNCTIONS.get(name)
            raise place.error(
                f"'{name}' is not a formula, a table or a census column of the {self._basis.title}.",
                f"Write {usage.usage}." if usage else nearest(name, valid),
            )
        column = frozenset([name])
        return Needs(column, column, column if text else frozenset())

    def _node(self, node: Node, place: Place, text: bool = False) -> Needs:
        if isinstance(node, Name):
            return self._name(node.name, place, text)
        if not isinstance(node, Call):
            return Needs()
        check_call(node, PROJECTION_FUNCTIONS, place)
        first, last = node.arguments[0], node.arguments[-1]
        check_comparison(node, self._codes, place)
        match node.function:
            case "annuity":
                return self._annuity(_declared(first, self._basis.annuities, place), place)
            case "mortality":
                _declared(first, self._basis.mortality, place)
                return self._name("spouse_age", place)
            case "average_pay":
                return combined([self._name("pensionable_pay", place)], self._years(last, 1, place))
            case "years_ago":
                return combined([self._node(first, place)], self._years(last, 0, place))
            case "if_blank":
                optional = replace(
                    self._node(first, place, text or isinstance(last, Text)), filled=frozenset()
                )
                return combined([optional, self._node(last, place, text)])
            case "==" | "!=":
                text = any(isinstance(side, Text) for side in node.arguments)
                return combined(self._node(side, place, text) for side in node.arguments)
        return combined(self._node(argument, place) for argument in node.arguments)

    def _annuity(self, name: str, place: Place) -> Needs:
        keys = [key for key in self._basis.formulas if key.startswith(f"annuities.{name}.")]
        return combined(self._name(key, place) for key in ("spouse_age", *keys))

    def _years(self, node: Node, least: int, place: Place) -> int:
        self._node(node, place)
        years = Constants(self._basis.formulas, place).number(Formula("years", node, place))
        if not (least <= years <= _MAX_YEARS_BACK and years == int(years)):
            raise place.error(
                f"The number of years is {years:g}.", f"Use a whole number from {least} to {_MAX_YEARS_BACK}."
            )
        return int(years)


def check_comparison(call: Call, codes: Mapping[str, Collection[str]], place: Place) -> None:
    """Refuse a comparison that could never mean what it seems to."""
    for name, other in permutations(call.arguments) if call.function in _COMPARISONS else ():
        if not isinstance(name, Name):
            continue
        if name.name.endswith("_date"):
            _check_date(name, other, place)
        valid = codes.get(name.name)
        if valid is not None and isinstance(other, Text) and other.value.lower() not in map(str.lower, valid):
            raise place.error(f"No {name.name} is '{other.value}'.", nearest(other.value, valid))


def _check_date(name: Name, other: Node, place: Place) -> None:
    """1/1/2011 is a division, and 20110101 a year far off."""
    if not any(
        isinstance(n, Name) or (isinstance(n, Call) and n.function not in OPERATORS) for n in walk(other)
    ):
        raise place.error(
            f"'{name.name}' is compared with something that is not a date.",
            "Write a date as date(2011, 1, 1): year, month and day.",
        )


def _declared(node: Node, names: Collection[str], place: Place) -> str:
    name = node.name if isinstance(node, Name) else ""
    if name not in names:
        problem = f"'{name}' is not declared." if name else "A bare name must stand in the brackets."
        raise place.error(problem, nearest(name, names))
    return name
