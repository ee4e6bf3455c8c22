"""Holds assumptions against stated ranges, and funding policies against published categories of practice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from audit.basis.basis import Basis
from audit.basis.fields import Locate
from audit.errors import Place, listing, nearest
from audit.formula.functions import Value, check_call
from audit.formula.parser import parse
from audit.formula.scope import Scope
from audit.formula.tree import Call, Formula, walk
from audit.funding.asset_settings import AssetSettings
from audit.funding.rules import Funding
from audit.studies.settings import RangeSettings
from audit.tabular.exhibit import GENERAL, RATE, Exhibit, Row, Shown
from audit.tabular.findings import Finding

_UNCLASSED = "Not classed"
# The longest period and the widest corridor in each category. docs/review.md gives the source.
_SMOOTHING = (("Model", 5, 0.5), ("Model", 7, 0.4), ("Acceptable", 8, 0.3))
_TO_THE_DIGIT = 1e-12


@dataclass(frozen=True)
class Ranged:
    """One value of an assumption, and the plans that have it."""

    name: str
    plans: tuple[str, ...]
    value: float
    settings: RangeSettings

    @property
    def position(self) -> str:
        ends = {"at the bottom": self.settings.low, "at the top": self.settings.high}
        at = (words for words, end in ends.items() if abs(self.value - end) <= _TO_THE_DIGIT)
        return next(at, "within" if self.settings.low < self.value < self.settings.high else "outside")

    def shown(self) -> tuple[Shown, ...]:
        numbers = (self.value, self.settings.low, self.settings.high)
        return tuple(Shown(number, RATE if max(map(abs, numbers)) <= 1 else GENERAL) for number in numbers)

    def finding(self) -> Finding:
        value, low, high = (cell.format.show(cell.value) for cell in self.shown())
        message = (
            f"The assumed {self.name.replace('_', ' ')} of {value} is outside the range of {low} to {high}."
        )
        nearer = min(max(self.value, self.settings.low), self.settings.high)
        plan = self.plans[0] if len(self.plans) == 1 else ""
        return Finding(
            self.settings.severity, "reasonable_range", plan, self.name, self.value, nearer, message
        )


class _Fixed(Scope):
    """The assumptions of a basis that are the same for every member and year."""

    def __init__(self, basis: Basis, formula: Formula) -> None:
        super().__init__()
        self._place = formula.place
        self._values = {name.removeprefix("assumptions."): value for name, value in basis.constants.items()}
        self._values |= {name: v for name, v in basis.settings.assumptions if isinstance(v, int | float)}

    def resolve(self, name: str) -> Value:
        if name not in self._values:
            fix = nearest(name, (known for known in self._values if "." not in known))
            raise self._place.error(
                f"'{name}' is not an assumption with one fixed value.", f"Give 'value'. {fix}"
            )
        return self._values[name]


def ranged(
    name: str, settings: RangeSettings, plans: Mapping[str, Sequence[Basis]], locate: Locate
) -> list[Ranged]:
    if settings.low > settings.high:
        raise locate("low").error("This is above 'high'.", "Swap the two.")
    formula = parse(settings.value or name, locate("value"))
    for call in (node for node in walk(formula.root) if isinstance(node, Call)):
        check_call(call, {}, formula.place)
    having: dict[float, dict[str, None]] = {}
    for plan in settings.plans or plans:
        if plan not in plans:
            raise locate("plans").error(f"There is no plan '{plan}'.", nearest(plan, plans))
        for basis in plans[plan]:
            value = float(_Fixed(basis, formula).number(formula))
            if not abs(value) < float("inf"):
                raise formula.place.error(
                    f"'{formula.text}' does not give a number.", "Look for a division by zero."
                )
            having.setdefault(value, {})[plan] = None
    return [Ranged(name, tuple(names), value, settings) for value, names in having.items()]


def range_exhibit(found: Sequence[Ranged], plans: int) -> Exhibit:
    def label(one: Ranged) -> str:
        return one.name.replace("_", " ").capitalize() + f": {listing(one.plans, 3)}" * (
            len(one.plans) < plans
        )

    rows = tuple(Row((label(one), *one.shown(), one.position)) for one in found)
    sources = dict.fromkeys(one.settings.source for one in found if one.settings.source)
    notes = ("The ranges are those that the engagement states.", *(f"Source: {text}" for text in sources))
    return Exhibit(
        "Assumptions against the stated ranges", ("", "Assumed", "From", "To", "Position"), rows, notes
    )


def policy_exhibit(funding: Sequence[Funding], aggregate: Sequence[str], place: Place) -> Iterator[Exhibit]:
    """`aggregate` are plans on that method which do not say so themselves."""
    for name in aggregate:
        if name not in (known := [plan.plan for plan in funding]):
            raise place.error(f"There is no funded plan '{name}'.", nearest(name, known))
    practices: dict[tuple[str, str], list[str]] = {}
    for plan in funding:
        for practice in _practices(
            plan, "aggregate" if plan.plan in aggregate else plan.settings.cost_method
        ):
            practices.setdefault(practice, []).append(plan.plan)
    rows = tuple(
        Row((practice, "All" if len(plans) == len(funding) > 1 else listing(plans), category))
        for (practice, category), plans in sorted(practices.items())
    )
    note = (
        "The categories are those of the Conference of Consulting Actuaries, as far as the public reports "
        "cited in the manual give them. A practice that they do not mention is not classed."
    )
    if rows:
        yield Exhibit(
            "Funding policy against categories of practice", ("Practice", "Plans", "Category"), rows, (note,)
        )


def _practices(funding: Funding, method: str | None) -> Iterator[tuple[str, str]]:
    settings = funding.settings
    if method:
        yield (
            f"Cost method: {method.replace('_', ' ')}",
            "Acceptable" if method == "aggregate" else _UNCLASSED,
        )
    if settings.assets.market_value is not None or settings.assets.method != "market":
        yield _smoothing(settings.assets)
    if (own := settings.amortization) and own.gains_applied:
        yield "Amortization: gains pay down old bases, and losses do not", "Non-recommended"
    elif own:
        yield (
            f"Amortization: {own.method.replace('_', ' ')}, {own.period}, {own.new_base_years} years",
            _UNCLASSED,
        )


def _smoothing(assets: AssetSettings) -> tuple[str, str]:
    if assets.method in ("market", "expected_value"):
        return (
            f"Assets: {'market value' if assets.method == 'market' else 'the expected value method'}",
            _UNCLASSED,
        )
    years = len(assets.steps) + 1 if assets.method == "graded" else assets.years
    text = f"Assets: smoothed over {'up to ' * (assets.method == 'graded')}{years} years"
    if assets.corridor is None:
        return f"{text}, with no corridor", _UNCLASSED
    text += f", with a corridor of {100 * assets.corridor:g}%"
    if assets.corridor_rule != "hard":
        return f"{text} that the value may pass", _UNCLASSED
    fitting = (name for name, longest, widest in _SMOOTHING if years <= longest and assets.corridor <= widest)
    return text, next(fitting, _UNCLASSED)
