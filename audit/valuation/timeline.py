"""The scope of plan formulas: a block of members through the years."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from audit.basis.annuities import Cases
from audit.basis.vocabulary import ACTIVE, LAST_AGE, PROJECTED, SEXES
from audit.census.layout import BENEFICIARY_MONTHS
from audit.errors import InputError, Place
from audit.formula.functions import Array, Value, date_number, truth
from audit.formula.scope import Scope
from audit.formula.tree import Call, Name
from audit.valuation import history
from audit.valuation.members import Block, MemberError
from audit.valuation.series import every_year, rows

_SEX_LETTERS = np.array(["", *SEXES])


class Timeline(Scope):
    """Every name is an array by year and member, as at the start of the year.

    The rows run from before the earliest entry, as far as formulas look back, to a year after the last
    member has left. `years` are the rows in which someone is active, and `now` is the row of t = 0.
    A member who is not active has only that one year.
    """

    def __init__(self, block: Block) -> None:
        super().__init__()
        self.block, self.basis = block, block.group.basis
        self.settings = self.basis.settings
        self.first_year: Array = np.zeros((1, 1), dtype=np.intp)
        self.last_year: Array = self.first_year
        active = block.group.status == ACTIVE
        if active:
            self.first_year = -block.years_since_entry
            self.last_year = np.maximum(
                (self.settings.assumptions.final_retirement_age or 0) - block.cohort, 0
            )
        back = block.group.needs.years_back
        earliest = -block.years_since_entry.max() if active or back else 0
        self.now = back - int(earliest)
        self.t = np.arange(-self.now, self.last_year.max() + 1 + active)[:, None]
        self.years = slice(self.now + int(self.first_year.min()), len(self.t) - active)

    def resolve(self, name: str) -> Value:
        if name in self.basis.constants:
            return self.basis.constants[name]
        if name in self.basis.formulas:
            formula = self.basis.formulas[name]
            return self.number(formula) if "." in name else self.evaluate(formula)
        if name in self.basis.tables:
            return self.basis.tables[name].look_up(self._table_key)
        if name in PROJECTED:
            return self._projected(name)
        if name == "beneficiary_sex":
            return _SEX_LETTERS[self.block.column(name) + 1]
        return self.block.column(name)

    def apply(self, call: Call, place: Place) -> Value:
        first, last = call.arguments[0], call.arguments[-1]
        if isinstance(first, Name) and call.function == "annuity":
            return self.annuity(first.name)
        if isinstance(first, Name) and call.function == "mortality":
            return self.basis.mortality[first.name].rate(self.block.sex, self.block.cohort, self["age"])
        if call.function == "at_valuation":
            return rows(self.value_of(first, place), slice(self.now, self.now + 1))
        years = int(self.value_of(last, place))
        if call.function == "average_pay":
            return history.trailing_mean(self.series("pensionable_pay"), years)
        return history.years_ago(every_year(self.value_of(first, place), len(self.t)), years)

    def named_values(self) -> dict[str, Value]:
        """The plan's own formulas and tables that have been worked out, for a trace."""
        names = ("accrued_benefit", "balance", *self.settings.formulas, *self.settings.tables)
        return {name: self._known[name] for name in names if name in self._known}

    def series(self, name: str) -> Array:
        return every_year(self[name], len(self.t))

    @cached_property
    def live(self) -> Array:
        """The years that count for each member: from entry to the last, and the end of that."""
        return np.asarray((self.t >= self.first_year) & (self.t <= self.last_year + 1))

    def checked(self, key: str, low: float = -np.inf, high: float = np.inf, where: Value = True) -> Value:
        """A formula's value, which must be a number from `low` to `high` wherever it counts.

        Where it does not count, as before entry, any other value becomes the nearest allowed one to zero.
        """
        value = self[key]
        if _within(value, low, high):
            return value
        fit = np.isfinite(value) & (value >= low) & (value <= high)
        wrong = ~fit & self.live & (where() if callable(where) else where)
        if wrong.any():
            formula = self.basis.formulas[key]
            found = np.broadcast_to(value, wrong.shape)[wrong][0]
            fix = f"Keep it from {low:g} to {high:g}; 25% is written 0.25 or 25%."
            if not np.isfinite(found):
                fix = "Look for a division by zero, or a blank cell that it uses."
            raise self.error(wrong, formula.place, f"'{formula.text}' gives {found:g}", fix)
        return np.where(fit, value, np.clip(0, low, high))

    def error(self, wrong: Array, place: Place, problem: str, fix: str, first_row: int = 0) -> InputError:
        """An error that names the first member and age at which something is wrong."""
        row, position = np.argwhere(wrong)[0]
        age = (
            np.broadcast_to(self.block.cohort, (1, len(self.block.rows)))[0, position]
            + self.t[first_row + row, 0]
        )
        error = place.error(f"{problem} for member {self.block.member_id(position)} at age {age}.", fix)
        members = np.broadcast_to(wrong.any(axis=0), len(self.block.rows))
        return MemberError.of(error, members, None, f"At {place}: {problem}.")

    def annuity(self, name: str) -> Array:
        """The value of 1 a year in this form, if it arose at the start of each year."""
        key = f"annuity {name}"
        if key not in self._known:
            own, reversion = self.basis.annuities[name].factors(self.cases(name))
            self._known[key] = own + self.survivor_fraction(name) * reversion
        return np.asarray(self._known[key])

    def survivor_fraction(self, annuity: str) -> Value:
        return self.checked(f"annuities.{annuity}.survivor_fraction", 0, 1)

    def cases(self, annuity: str) -> Cases:
        def whole(key: str, rounding: Callable[[Value], Value], most: int) -> Array:
            value = self.checked(f"annuities.{annuity}.{key}")
            return np.atleast_2d(np.minimum(np.maximum(rounding(value), 0), most).astype(np.intp))

        # The margins keep a whole or a half from being lost to its last binary digit.
        def up(value: Value) -> Value:
            return np.ceil(value - 1e-9)

        def nearest(value: Value) -> Value:
            return np.floor(value + (0.5 + 1e-9))

        cohort = self.block.cohort
        # Ages outside a member's own years are never used, and would each cost a new factor.
        idle = self.years.start + 1
        age = np.clip(self["age"], cohort + self.first_year.min() - idle, cohort + self.last_year + 1)
        spouse_sex, spouse_cohort = self._beneficiary(annuity)
        return Cases(
            sex=self.block.sex,
            cohort=cohort,
            age=np.clip(age, 0, LAST_AGE),
            spouse_sex=spouse_sex,
            spouse_cohort=spouse_cohort,
            start_age=whole("start_age", up, LAST_AGE + 1),
            end_age=whole("end_age", up, 999),
            term_years=whole("term_years", nearest, 999),
            certain_years=whole("certain_years", nearest, LAST_AGE),
            cola_start_age=whole("cola_start_age", up, 999),
            cola=np.atleast_2d(self.checked(f"annuities.{annuity}.cola", -0.5, 0.5)).astype(float),
        )

    def _beneficiary(self, annuity: str) -> tuple[Array, Array]:
        """The spouse's sex and age at the valuation date, or −1 where they are to be assumed."""
        form = self.settings.annuities[annuity]
        if form.beneficiary == "assumed":
            return np.array([[-1]]), np.array([[-1]])
        months = self.block.column(BENEFICIARY_MONTHS)
        paid = truth(self.survivor_fraction(annuity)) | (form.payee == "spouse")
        if form.beneficiary == "census" and (lacking := (months < 0) & paid & self._takes(annuity)).any():
            raise self.block.cell_error(
                np.broadcast_to(lacking.any(axis=0), len(self.block.rows)),
                "beneficiary_birth_date",
                "A pension continues to a beneficiary whose birth date is missing.",
                f'Fill it in, or set annuities.{annuity}.beneficiary = "census_or_assumed".',
            )
        cohort = np.where(months < 0, -1, self.block.whole_age(months))
        return self.block.column("beneficiary_sex").astype(np.intp), cohort

    def _takes(self, annuity: str) -> Value:
        """Who has a benefit that is paid in this form."""
        benefits = self.basis.benefits_on(self.block.group.status)
        tests = [truth(self[f"benefits.{n}.when"]) for n, b in benefits.items() if b.paid_as == annuity]
        return np.logical_or.reduce(np.broadcast_arrays(*tests)) if tests else True

    def _table_key(self, name: str) -> Value:
        return self._whole_service if name == "service" else self[name]

    @cached_property
    def _whole_service(self) -> Array:
        """Below zero before entry, where a table's first row applies."""
        return np.asarray(np.nan_to_num(self.block.column("service")).astype(np.intp) + self.t)

    def _projected(self, name: str) -> Value:
        block, basis = self.block, self.basis
        match name:
            case "t":
                return self.t + basis.elapsed
            case "year":
                return self.t + basis.valuation_date.year
            case "valuation_date":
                return date_number(*basis.valuation_date.timetuple()[:3])
            case "plan":
                return basis.plan
            case "status":
                return block.group.status
            case "tier":
                return basis.tier or block.column("tier")
            case "interest":
                return self.settings.assumptions.interest
            case "sex":
                return _SEX_LETTERS[block.column("sex") + 1]
            case "age":
                return block.cohort + self.t
            case "service":
                service = block.column("service") + self.t
                np.maximum(service[: self.now], 0, out=service[: self.now])
                return service
            case "entry_age":
                return block.cohort - block.years_since_entry
            case "spouse_age":
                return self["age"] + (2 * block.sex - 1) * self.settings.assumptions.husband_older_by
            case "pay":
                growth = every_year(self.checked("assumptions.pay_growth", -0.5, 1), len(self.t))
                return history.project_pay(
                    block.column("pay"), growth, self.now, self.settings.methods.census_pay
                )
            case "career_pay":
                return history.career_total(self.series("pensionable_pay"), self["service"])
            case "balance":
                return self._balance()
        return self.checked(f"provisions.{name}")

    def _balance(self) -> Array:
        methods = self.settings.methods
        interest = self.checked("provisions.refund_interest", -0.5, 0.5)
        paid = self.series("member_contribution")
        if methods.balance_interest == "half_year":
            paid = paid * np.sqrt(1.0 + interest)
        opening = self.block.column("contributions") if methods.opening_balance == "census" else None
        employed = self.t[: self.now] >= -self.block.years_since_entry
        return history.roll_balance(paid, interest, employed, opening, self.now)


def _within(value: Value, low: float, high: float) -> bool:
    """Whether all of a value is finite and in range, in as few passes over it as its kind allows."""
    if isinstance(value, float):
        return low <= value <= high and math.isfinite(value)
    array = np.asarray(value)
    if array.dtype == np.bool_ and low <= 0 and high >= 1:
        return True
    if math.isinf(low) and math.isinf(high):
        return bool(np.isfinite(array).all())
    return bool(low <= array.min() and array.max() <= high)
