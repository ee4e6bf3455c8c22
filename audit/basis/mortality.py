"""Mortality: base tables, adjusted, blended and improved into rates for each cohort."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audit.basis.assumptions import (
    BySex,
    ImprovementSettings,
    MortalitySettings,
    RateTableSettings,
    TableSource,
)
from audit.basis.fields import Locate, within
from audit.basis.files import Files
from audit.basis.rates import RateTable
from audit.basis.soa import soa_table
from audit.basis.vocabulary import LAST_AGE, SEXES
from audit.basis.xtbml import read_xtbml
from audit.errors import Place, nearest
from audit.formula.functions import Array

AGES = np.arange(LAST_AGE + 1)
_SEX_KEYS = ("male", "female")
_SPREADSHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")


@dataclass(frozen=True, eq=False)
class Mortality:
    """`rates[sex, cohort, age]`: the chance of dying within the year. A cohort is an age at valuation."""

    rates: Array

    def rate(self, sex: Array, cohort: Array, age: Array) -> Array:
        return np.asarray(self.rates[sex, cohort, np.clip(age, 0, LAST_AGE)])

    def survival(self, sex: Array, cohort: Array, age: Array, years: int) -> Array:
        """The chance of being alive 0, 1 ... `years` years after `age`, one row for each life."""
        lives = self._windows[sex, cohort, np.clip(age, 0, LAST_AGE), : years + 1]
        lives[:, 0] += lives[:, 0] == 0  # Someone who has outlived the table dies within the year.
        lives /= lives[:, :1].copy()
        return lives

    @cached_property
    def lives(self) -> Array:
        """`[sex, cohort, age]`: the life table's l, with zeros for as many ages again."""
        lives = np.zeros((*self.rates.shape[:2], 2 * len(AGES)))
        lives[..., 0] = 1
        lives[..., 1 : len(AGES) + 1] = np.cumprod(1 - self.rates, axis=2)
        return lives

    @cached_property
    def _windows(self) -> Array:
        """`[sex, cohort, age, j]`: l at `age + j`."""
        return sliding_window_view(self.lives, len(AGES) + 1, axis=2)


class MortalityBuilder:
    """Builds the named mortality bases of one plan."""

    def __init__(
        self,
        bases: Mapping[str, MortalitySettings],
        scales: Mapping[str, ImprovementSettings],
        valuation_year: int,
        locate: Locate,
        files: Files,
    ) -> None:
        self._bases, self._scales, self._year = bases, scales, valuation_year
        self._locate, self._files = locate, files

    def build(self) -> dict[str, Mortality]:
        """q = base rate × the product of (1 − improvement) over the years after the base year, at most 1."""
        factors = {name: self._improvement(name) for name in self._scales}
        built = {}
        for name, basis in self._bases.items():
            if basis.improvement is not None and basis.improvement not in factors:
                raise self._locate("mortality", name, "improvement").error(
                    f"There is no improvement scale '{basis.improvement}'.",
                    nearest(basis.improvement, factors),
                )
            base = np.array([self._base_rates(name, sex, ()) for sex in (0, 1)])[:, None, :]
            factor = factors[basis.improvement] if basis.improvement else np.ones((1, len(AGES), 1))
            built[name] = Mortality(np.where(base >= 1, 1.0, np.minimum(base * factor, 1.0)))
        return built

    def _base_rates(self, name: str, sex: int, passed: tuple[str, ...]) -> Array:
        basis, locate = self._bases[name], within(self._locate, "mortality", name)
        younger = basis.below_first_age
        if younger is not None and (younger not in self._bases or younger in (*passed, name)):
            raise locate("below_first_age").error(
                f"'{younger}' is not another mortality basis, or leads back to this one.",
                nearest(younger, (other for other in self._bases if other not in (*passed, name))),
            )
        rates = np.zeros(len(AGES))
        for source, table, place in self._blend(basis, sex, locate):
            if not np.all((table.values >= 0) & (table.values <= 1)):
                raise place.error(
                    f"{table.file} has values outside 0 to 1.", "Give a table of yearly chances of dying."
                )
            ages = AGES + source.age_offset + basis.age_offset
            own = self._look_up(table, place, sex, age=ages)
            scaled = own * source.multiplier * basis.multiplier * self._age_factors(source, sex, ages, place)
            own = np.where(own == 1, 1.0, scaled)
            if younger is not None:
                first = next(axis.first for axis in table.axes if axis.name == "age")
                own = np.where(ages < first, self._base_rates(younger, sex, (*passed, name)), own)
            rates += source.weight * own
        rates[LAST_AGE] = 1
        return rates

    def _improvement(self, name: str) -> Array:
        """The factor on the base rate, as `[sex, cohort, age]`."""
        scale, locate = self._scales[name], within(self._locate, "improvement", name)
        years = self._year + AGES - AGES[:, None]
        if scale.projected_to is not None:
            years = np.full_like(years, scale.projected_to)
        elapsed = np.maximum(years - scale.base_year, 0)
        improved = scale.base_year + np.arange(elapsed.max() + 1)
        factors = []
        for sex in (0, 1):
            rates = np.zeros((len(AGES), len(improved)))
            for source, table, place in self._blend(scale, sex, locate):
                if not np.all(np.abs(table.values) < 0.2):
                    raise place.error(
                        f"{table.file} has rates of 20% a year or more.",
                        "Give an improvement scale, with 1% written as 0.01.",
                    )
                ages = AGES[:, None] + source.age_offset
                weight = source.weight * source.multiplier * self._age_factors(source, sex, ages, place)
                rates += weight * self._look_up(table, place, sex, age=ages, year=improved)
            rates[:, 0] = 0
            factors.append(np.cumprod(1 - rates, axis=1)[AGES, elapsed])
        return np.array(factors)

    def _blend(
        self, tables: BySex, sex: int, locate: Locate
    ) -> Iterator[tuple[TableSource, RateTable, Place]]:
        key = _SEX_KEYS[sex] if getattr(tables, _SEX_KEYS[sex]) else "table"
        sources: list[TableSource] | None = getattr(tables, key)
        if not sources:
            raise locate().error(
                f"There is no {_SEX_KEYS[sex]} table.", "Set 'male' and 'female', or 'table'."
            )
        total = sum(source.weight for source in sources)
        if not math.isclose(total, 1):
            raise locate(key).error(f"The weights add up to {total:g}.", "Make them add up to 1.")
        for position, source in enumerate(sources):
            place = locate(key, position, "table")
            yield source, self._read(source.table, source.part, sex, place, "fraction"), place

    def _age_factors(self, source: TableSource, sex: int, ages: Array, place: Place) -> Array | float:
        factors: Array | float = 1.0
        for reference, power in ((source.age_factors, 1), (source.age_divisors, -1)):
            if reference is not None:
                table = self._read(reference, None, sex, place, "number")
                if not np.all(table.values > 0):
                    raise place.error(f"{table.file} has a factor of zero or less.", "Correct it.")
                factors = factors * self._look_up(table, place, sex, age=ages) ** power
        return factors

    def _read(self, reference: str, part: str | None, sex: int, place: Place, unit: str) -> RateTable:
        suffix = Path(reference).suffix.lower()
        if suffix in _SPREADSHEETS:
            settings = RateTableSettings(
                file=reference, column=part or "rate", keys=["age"] if part else None, unit=unit
            )
            return self._files.rate_table(settings, place)
        if suffix in (".xml", ".xtbml"):
            return read_xtbml(self._files.find(reference, place), part, place)
        return soa_table(reference, part, _SEX_KEYS[sex], place)

    @staticmethod
    def _look_up(table: RateTable, place: Place, sex: int, **keys: Array) -> Array:
        names = [axis.name for axis in table.axes]
        if "age" not in names or not set(names) <= {"sex", *keys}:
            raise place.error(
                f"{table.file} is keyed by {', '.join(names)}.",
                f"Give a table keyed by {' or by age and '.join(keys)}, with or without sex.",
            )
        return np.asarray(table.look_up({"sex": SEXES[sex], **keys}.__getitem__))
