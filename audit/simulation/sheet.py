"""A plan's funding worksheet at a future valuation, worked for many trials at once."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from audit.basis.fields import Locate
from audit.errors import Place, nearest
from audit.formula.functions import Value, check_call
from audit.formula.parser import parse
from audit.formula.scope import BlankError
from audit.formula.tree import Call, Formula, walk
from audit.formula.worksheet import Line, Worksheet
from audit.funding.functions import FUNDING_FUNCTIONS
from audit.funding.payments import annuity_certain, funding_period
from audit.funding.rules import Funding
from audit.simulation.settings import FundSettings
from audit.tabular.figures import TOTAL, plain_segment
from audit.valuation.measures import ACTIVE_ONLY

# A figure by measure and segment. It is worked out only if a line asks for it.
Supply = Mapping[tuple[str, str], Callable[[], Value]]
_OWN = ("employer_rate", "later_rate", "member_contributions", "expenses", "other_income")


class SheetRules:
    """The plan's lines, with the forecast's replacements, and the forecast's `own` formulas by their key."""

    def __init__(self, funding: Funding, settings: FundSettings, locate: Locate) -> None:
        self.funding, self.locate = funding, locate
        self.lines = {line.name: line for line in (*funding.standard, *funding.lines)}
        self.own = {key: parse(text, locate(key)) for key in _OWN if (text := getattr(settings, key))}
        replaced = {name: parse(text, locate("replace", name)) for name, text in settings.replace.items()}
        for name, formula in replaced.items():
            if name not in (known := [*self.lines, *funding.settings.inputs]):
                raise formula.place.error(f"'{name}' is not an input or a line.", nearest(name, known))
            self.lines[name] = replace(self.lines.get(name, Line(name, name, formula)), formula=formula)
        for formula in (*self.own.values(), *replaced.values()):
            for call in (node for node in walk(formula.root) if isinstance(node, Call)):
                check_call(call, FUNDING_FUNCTIONS, formula.place)
        if settings.employer_rate == "employer_rate" and "employer_rate" not in self.lines:
            raise funding.locate().error(
                f"The funding of {funding.plan} gives no employer rate to forecast.",
                "Set its cost_method, or add a line named employer_rate.",
            )


class TrialSheet(Worksheet):
    def __init__(self, rules: SheetRules, year: int, figures: Supply) -> None:
        interest = rules.funding.interest
        functions = {
            "figure": self._named_figure,
            "annuity_certain": lambda _, years, *terms: annuity_certain(years, interest, *terms),
            "funding_period": lambda _, owed, paid, *terms: funding_period(owed, paid, interest, *terms),
        }
        super().__init__(list(rules.lines.values()), self._input, functions)
        self._rules, self._year, self._figures = rules, year, figures

    def own(self, key: str) -> Value:
        return self.work_out(f"the forecast's {key}", self._rules.own[key])

    def finite(self, value: Value, formula: Formula) -> Value:
        """A plan that owes nothing counts as fully funded."""
        if formula is self._rules.lines["funded_ratio"].formula:
            return np.where(np.isfinite(value), value, 1.0)
        if not np.all(np.isfinite(value)):
            raise formula.place.error(
                f"'{formula.text}' does not give a number at the valuation of {self._year}.",
                "Look for a division by zero.",
            )
        return 1.0 * value

    def _input(self, name: str) -> Value:
        funding = self._rules.funding
        if name == "prior_interest" and self._year > funding.year:
            return funding.interest
        return funding.inputs[name] if name in funding.inputs else self._figure(self.place, name, TOTAL)

    def _named_figure(self, place: Place, measure: str, segment: str = TOTAL, plan: str = "") -> Value:
        if str(plan).lower() not in ("", self._rules.funding.plan.lower()):
            return self._figure(place, f"{measure} of {plan}", str(segment))
        return self._figure(place, str(measure), plain_segment(str(segment)))

    def _figure(self, place: Place, measure: str, segment: str) -> Value:
        key = (measure, TOTAL if segment == "active" and measure in ACTIVE_ONLY else segment)
        if key in self._figures:
            return self._figures[key]()
        want = measure + f" ({segment})" * (segment != TOTAL)
        hint = nearest(measure, [*self._rules.lines, *(name for name, _ in self._figures)], likeness=0.85)
        fix = f"Give the line another formula under forecast.plans.{self._rules.funding.plan}.replace."
        misspelt = hint.startswith("Did") and f"'{measure}'" not in hint
        problem = f"This needs {want}, which the forecast does not project."
        raise BlankError.at(place, want, problem, f"{hint} {fix}" if misspelt else fix)
