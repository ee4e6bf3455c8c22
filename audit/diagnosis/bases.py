"""Builds changed bases quickly, sharing whatever a change leaves alone."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, TypeVar

from audit.basis.annuities import Annuity
from audit.basis.basis import Basis, BasisSettings, build_annuity, formula_name, formula_texts
from audit.basis.fields import Locate
from audit.basis.files import Files
from audit.basis.mortality import Mortality, MortalityBuilder
from audit.basis.needs import FormulaChecker, Needs
from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.diagnosis.changes import SettingKey
from audit.formula.parser import parse

Key = TypeVar("Key")
Value = TypeVar("Value")

_MOST_KEPT = 120
_parse = lru_cache(maxsize=4096)(parse)


class Rebuilder:
    """Most of a small valuation's time goes into annuity tables, so equal annuities are one object."""

    def __init__(self, files: Files) -> None:
        self._files = files.closed()
        self._locate: dict[Basis, Locate] = {}
        self._built: dict[str, dict[str, Mortality]] = {}
        self._mortality: dict[bytes, Mortality] = {}
        self._annuities: dict[tuple[Any, ...], Annuity] = {}

    def basis(self, old: Basis, settings: BasisSettings) -> Basis:
        was, locate = old.settings, self._locate.setdefault(old, cache(old.locate))
        formulas = {}
        for key, text in formula_texts(settings):
            kept = old.formulas.get(name := formula_name(key))
            formulas[name] = kept if kept and kept.text == text else _parse(text, locate())
        tables = {
            name: old.tables[name]
            if table == was.tables[name]
            else self._files.rate_table(table, locate("tables", name, "file"))
            for name, table in settings.tables.items()
        }
        same = (settings.mortality, settings.improvement) == (was.mortality, was.improvement)
        mortality = old.mortality if same else self._build_mortality(old, settings)
        mortality = {name: _shared(self._mortality, m.rates.tobytes(), m) for name, m in mortality.items()}
        annuities = {
            n: self._annuity(build_annuity(n, settings, mortality, locate)) for n in settings.annuities
        }
        return replace(
            old,
            locate=locate,
            settings=settings,
            formulas=formulas,
            tables=tables,
            mortality=mortality,
            annuities=annuities,
        )

    def _build_mortality(self, old: Basis, settings: BasisSettings) -> dict[str, Mortality]:
        sections = settings.mortality, settings.improvement
        key = f"{sections} {[self._locate[old]('mortality', name).file for name in sections[0]]}"
        if key not in self._built:
            built = MortalityBuilder(
                *sections, old.valuation_date.year, self._locate[old], self._files
            ).build()
            return _shared(self._built, key, built)
        return self._built[key]

    def _annuity(self, annuity: Annuity) -> Annuity:
        form, methods = annuity.form, annuity.methods
        key = (
            *(form.payee, form.survivor_cover, form.cola_type, form.cola_delay),
            *(methods.payment_frequency, methods.payment_timing, methods.cola_timing),
            *(annuity.payee, annuity.deferral, annuity.survivor),
            *(annuity.interest, annuity.interest_in_payment, annuity.husband_older_by),
        )
        return _shared(self._annuities, key, annuity)


def _shared(kept: dict[Key, Value], key: Key, value: Value) -> Value:
    """The value kept under the key, or else this one. The least lately used is dropped."""
    kept[key] = kept.pop(key, value)
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return kept[key]


class Reach:
    """What valuing one status on a basis needs, and which settings can affect it."""

    def __init__(self, basis: Basis, status: str, columns: Collection[str]) -> None:
        checker = FormulaChecker(basis, columns, {})
        self.needs: Needs = checker.of_status(status)
        self._status, self._settings, self._names = status, basis.settings, set(checker.reached)
        self._forms = {name.split(".")[1] for name in self._names if name.startswith("annuities.")}

    def __contains__(self, key: SettingKey) -> bool:
        section, name = key[:2]
        match section:
            case "formulas" | "tables":
                return name in self._names
            case "provisions":
                return f"{section}.{name}" in self._names
            case "benefits":
                events = DECREMENTS if self._status == ACTIVE else (self._status,)
                return not set(events).isdisjoint(self._settings.benefits[name].on)
            case "annuities":
                return name in self._forms
            case "mortality" | "improvement":
                return self._status == ACTIVE or bool(self._forms)
            case "decrements":
                return self._status == ACTIVE
            case "census":
                return name in self.needs.used
        return True
