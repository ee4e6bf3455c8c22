"""Annuities: the expected payments of a pension of 1 a year, and their value.

A year's instalments are counted partly at its start and partly at its end. Paid m times a year in advance,
the shares are (m + 1) / 2m and (m − 1) / 2m, which is the usual ä − 11/24 for monthly pensions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from audit.basis.life_sums import expected, reaching
from audit.basis.mortality import AGES, Mortality
from audit.basis.options import PAYMENTS_A_YEAR, Methods
from audit.basis.provisions import AnnuitySettings
from audit.basis.vocabulary import LAST_AGE
from audit.formula.functions import Array

# How much of a year's increase its opening and closing payments carry.
_COLA_SHARES = {"anniversary": (1, 1), "start_of_year": (1, 1), "mid_year": (0.5, 0.5), "continuous": (0, 1)}
_CASES_AT_ONCE = 1000


class Cases(NamedTuple):
    """All that an annuity's value depends on, as arrays that broadcast. All but `cola` are whole numbers."""

    sex: Array
    cohort: Array
    age: Array
    spouse_sex: Array  # −1 for the other sex
    spouse_cohort: Array  # −1 for the assumed age gap
    start_age: Array
    end_age: Array
    term_years: Array
    certain_years: Array
    cola_start_age: Array
    cola: Array

    def distinct(self) -> tuple["Cases", Array]:
        """The different cases in a line, and for each original case its position among them."""
        code: Array = np.zeros((1,) * max(term.ndim for term in self), dtype=np.int64)
        span = 1
        for term in self:
            if term.size > 1:
                digit = (
                    np.unique(term, return_inverse=True)[1] if term.dtype.kind == "f" else term - term.min()
                )
                base = int(digit.max()) + 1
                if span * base > 2**62:
                    code, span = np.unique(code, return_inverse=True)[1], code.size
                code, span = code * base + digit, span * base
        positions = np.unique(code, return_inverse=True)[1].reshape(code.shape)
        sample = np.empty(positions.max() + 1, dtype=np.intp)
        sample[positions.ravel()] = np.arange(code.size)
        at = np.unravel_index(sample, code.shape)
        lined = (np.broadcast_to(t, code.shape)[at] if t.size > 1 else t.reshape(1) for t in self)
        return Cases(*lined), positions

    def chunks(self) -> Iterator[tuple[slice, "Cases"]]:
        for start in range(0, max(term.size for term in self), _CASES_AT_ONCE):
            part = slice(start, start + _CASES_AT_ONCE)
            yield part, Cases(*(term[part] if term.size > 1 else term for term in self))


class Leg(NamedTuple):
    """Payments on one condition, as `[case, year from the start of payments]`."""

    to_survivor: bool
    reach: Array  # The chance, for each case, of getting to the start.
    chance: Array  # The chance that the condition holds at the start of each year; one more year than below.
    opening: Array  # The amount counted at the start of each year.
    closing: Array  # The amount counted at its end.


@dataclass(frozen=True, eq=False)
class Annuity:
    """A form of payment on a given basis."""

    form: AnnuitySettings
    methods: Methods
    payee: Mortality
    deferral: Mortality
    survivor: Mortality | None
    interest: float
    interest_in_payment: float
    husband_older_by: int
    _tables: dict[tuple[float, ...], Array] = field(default_factory=dict)

    def factors(self, cases: Cases) -> tuple[Array, Array]:
        """The value of 1 a year to the payee, and of 1 a year to the spouse after the member's death."""
        terms = cases[3:]
        if any(term.size > 1 for term in terms) or cases.spouse_cohort.item() >= 0:
            distinct, positions = cases.distinct()
            own, reversion = self._values(distinct)
            return own[positions], reversion[positions]
        # Members on the same terms share a table by sex, cohort and age.
        if (key := tuple(term.item() for term in terms)) not in self._tables:
            self._tables[key] = self._table(Cases(*cases[:3], *(term.reshape(1) for term in terms)))
        own, reversion = self._tables[key]
        cells = (cases.sex * len(AGES) + cases.cohort) * len(AGES) + cases.age
        return own.take(cells), reversion.take(cells)

    def delay(self, cases: Cases) -> Array:
        """Whole years until payments start."""
        return np.asarray(np.maximum(cases.start_age - cases.age, 0))

    def _values(self, cases: Cases) -> Array:
        """v^delay × reach × the sum over j of u^j × (opening × P[j] + u × closing × P[j+1])."""
        values = np.zeros((2, max(term.size for term in cases)))
        for part, chunk in cases.chunks():
            deferred = (1 + self.interest) ** -self.delay(chunk).astype(float)
            for leg in self.legs(chunk):
                value = np.einsum("...j,...j->...", leg.chance, self._weights(leg.opening, leg.closing))
                values[int(leg.to_survivor), part] += deferred * leg.reach * value
        return values

    def _weights(self, opening: Array, closing: Array) -> Array:
        """The discounted amount that depends on being alive at the start of each year."""
        weights = np.zeros((max(len(opening), len(closing)), opening.shape[1] + 1))
        weights[:, :-1] = opening
        weights[:, 1:] += closing
        return np.asarray(
            weights * (1 + self.interest_in_payment) ** -np.arange(weights.shape[1], dtype=float)
        )

    def _table(self, terms: Cases) -> Array:
        """What `_values` gives, for every sex, cohort and age on one set of terms."""
        ages = np.arange(len(AGES) + 1)
        start = np.maximum(AGES, terms.start_age)
        opening, closing = self._instalments(terms, ages, len(AGES))
        certain = terms.certain_years.item() > AGES
        for_life, sure = (
            np.broadcast_to(self._weights(opening * part, closing * part), (len(ages), len(ages)))
            for part in (~certain, certain)
        )
        sex, cohort, _ = self._spouse(terms._replace(sex=np.arange(2)[:, None], cohort=AGES, age=AGES))
        gap = (cohort - AGES)[..., None]

        def lives(mortality: Mortality, spouse: bool) -> Array:
            """By the member's sex, cohort and age, to the last at which the spouse may be alive."""
            span = np.arange(len(ages) + abs(self.husband_older_by))
            if not spouse:
                return mortality.lives[..., : len(span)]
            return np.take_along_axis(mortality.lives[sex, cohort], np.maximum(span + gap, 0), axis=2)

        payee, waiting = (lives(table, self.form.payee == "spouse") for table in (self.payee, self.deferral))
        reach = reaching(waiting, AGES, start) if terms.start_age.item() else 1.0
        values = np.zeros((2, 2, len(AGES), len(AGES)))
        values[0] = reach * (expected(payee, for_life) + sure.sum(axis=1))[..., start]
        if self.survivor is not None:
            spouse = lives(self.survivor, spouse=True)
            if self.form.survivor_cover == "during_deferral":
                spouse_reach = reaching(spouse, AGES, start)
                values[1] = spouse_reach * (1 - reach) * expected(spouse, for_life + sure)[..., start]
                reach = reach * spouse_reach
            values[1] += reach * (expected(spouse, for_life) - expected(spouse * payee, for_life))[..., start]
        return np.reshape(values * (1 + self.interest) ** (AGES - start).astype(float), (2, -1))

    def legs(self, cases: Cases) -> Iterator[Leg]:
        """The expected payments of cases in a line."""
        delay = self.delay(cases)
        member, spouse = (cases.sex, cases.cohort, cases.age), self._spouse(cases)
        payee = spouse if self.form.payee == "spouse" else member
        youngest = min(int((life[2] + delay).min()) for life in (member, spouse))
        years = int(np.clip(max(LAST_AGE + 1 - youngest, cases.certain_years.max()), 1, LAST_AGE + 1))
        opening, closing = self._instalments(cases, cases.age + delay, years)

        def survival(
            life: tuple[Array, Array, Array], before: Mortality, after: Mortality
        ) -> tuple[Array, Array]:
            sex, cohort, age, wait = np.broadcast_arrays(*life, delay)
            reach = np.ones(1)
            if wait.any():
                reach = before.survival(sex, cohort, age, int(wait.max()))[np.arange(len(wait)), wait]
            return reach, after.survival(sex, cohort, age + wait, years)

        reach, alive = survival(payee, self.deferral, self.payee)
        certain = np.arange(years) < _column(cases.certain_years)
        yield Leg(False, reach, alive, opening * ~certain, closing * ~certain)
        if certain.any():
            yield Leg(False, reach, np.ones((1, years + 1)), opening * certain, closing * certain)
        if self.survivor is not None:
            spouse_reach, spouse_alive = survival(spouse, self.survivor, self.survivor)
            if self.form.survivor_cover == "during_deferral":
                yield Leg(True, spouse_reach * (1 - reach), spouse_alive, opening, closing)
                reach = reach * spouse_reach
            yield Leg(True, reach, spouse_alive * (1 - alive), opening * ~certain, closing * ~certain)

    def _spouse(self, cases: Cases) -> tuple[Array, Array, Array]:
        assumed = np.clip(cases.cohort + (2 * cases.sex - 1) * self.husband_older_by, 0, LAST_AGE)
        cohort = np.where(cases.spouse_cohort < 0, assumed, cases.spouse_cohort)
        sex = np.where(cases.spouse_sex < 0, 1 - cases.sex, cases.spouse_sex)
        return sex, cohort, cohort + cases.age - cases.cohort

    def _instalments(self, cases: Cases, start_age: Array, years: int) -> tuple[Array, Array]:
        """Each year's opening and closing amounts, with increases, to a payee who is alive."""
        year = np.arange(years)
        lead = 0.5 / PAYMENTS_A_YEAR[self.methods.payment_frequency]
        opening_share = 0.5 + (lead if self.methods.payment_timing == "advance" else -lead)
        paid = year < _column(np.minimum(np.minimum(cases.term_years, cases.end_age - start_age), years))
        first_year = self.form.cola_delay + (self.methods.cola_timing == "anniversary")
        wait = np.maximum(cases.cola_start_age - start_age, first_year)
        cola = _column(cases.cola)

        def amount(carried: float) -> Array:
            increases = np.maximum(year - _column(wait) + carried, 0)
            simple = self.form.cola_type == "simple"
            return np.asarray(paid * (1 + cola * increases if simple else np.exp(increases * np.log1p(cola))))

        first, last = _COLA_SHARES[self.methods.cola_timing]
        opening = amount(first)
        return opening_share * opening, (1 - opening_share) * (opening if last == first else amount(last))


def _column(values: Array) -> Array:
    """One row for each case, or a single row if all are alike."""
    return values[:1, None] if values.min() == values.max() else values[:, None]
