"""A basis: all that is needed to value the members of one plan or tier, checked and ready to use."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from pydantic import Field

from audit.basis.annuities import Annuity
from audit.basis.assumptions import (
    Assumptions,
    DecrementSettings,
    ImprovementSettings,
    MortalitySettings,
    TableFile,
)
from audit.basis.constants import constant_numbers
from audit.basis.fields import FormulaText, KeyPath, Locate, Settings, Unparsed
from audit.basis.files import Files
from audit.basis.mortality import Mortality, MortalityBuilder
from audit.basis.options import Methods
from audit.basis.provisions import LUMP_SUM, AnnuitySettings, BenefitSettings, Provisions
from audit.basis.rates import RateTable
from audit.basis.vocabulary import DECREMENTS, PROJECTED, Decrement, tier_words
from audit.errors import Place, nearest
from audit.formula.parser import parse
from audit.formula.tree import Formula


class BasisSettings(Settings):
    """The sections that the engagement, a shared set, a plan, a tier or a status may each give."""

    assumptions: Assumptions
    methods: Methods = Field(default_factory=Methods)
    provisions: Provisions = Field(default_factory=Provisions)
    formulas: dict[str, FormulaText] = Field(default_factory=dict)
    tables: dict[str, TableFile] = Field(default_factory=dict)
    mortality: dict[str, MortalitySettings] = Field(default_factory=dict)
    improvement: dict[str, ImprovementSettings] = Field(default_factory=dict)
    decrements: dict[Decrement, DecrementSettings] = Field(default_factory=dict)
    annuities: dict[str, AnnuitySettings] = Field(default_factory=dict)
    benefits: dict[str, BenefitSettings] = Field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Basis:
    """`formulas` holds the named formulas by name, and those among the settings by their dotted key."""

    plan: str
    tier: str | None
    valuation_date: date
    settings: BasisSettings
    formulas: Mapping[str, Formula]
    tables: Mapping[str, RateTable]
    mortality: Mapping[str, Mortality]
    annuities: Mapping[str, Annuity]
    locate: Locate
    elapsed: int = 0  # The years from the date for which the basis was written to `valuation_date`.

    @property
    def title(self) -> str:
        return f"plan {self.plan}, {tier_words(self.tier)}" if self.tier else f"plan {self.plan}"

    @cached_property
    def constants(self) -> dict[str, float]:
        return constant_numbers(self.formulas)

    def with_interest_moved(self, step: float) -> "Basis":
        """The same basis, with `step` added to each rate of discount."""
        old = self.settings.assumptions
        rates = {"interest": old.interest, "interest_in_payment": old.interest_in_payment}
        moved = old.model_copy(update={name: rate + step for name, rate in rates.items() if rate is not None})
        settings = self.settings.model_copy(update={"assumptions": moved})
        annuities = {
            name: build_annuity(name, settings, self.mortality, self.locate) for name in self.annuities
        }
        return replace(self, settings=settings, annuities=annuities)

    def benefits_on(self, event: str) -> dict[str, BenefitSettings]:
        return {name: benefit for name, benefit in self.settings.benefits.items() if event in benefit.on}


@dataclass(frozen=True, eq=False)
class Tier:
    """A basis, and the test of who belongs to it. A plan without tiers has one, with no test.

    `by_status` has a basis for each status that has settings of its own.
    """

    basis: Basis
    when: Formula | None = None
    by_status: Mapping[str, Basis] = field(default_factory=dict)

    @property
    def bases(self) -> list[Basis]:
        return [self.basis, *self.by_status.values()]

    def basis_for(self, status: str) -> Basis:
        return self.by_status.get(status, self.basis)


def build_basis(
    plan: str, tier: str | None, valuation_date: date, settings: BasisSettings, locate: Locate, files: Files
) -> Basis:
    _check_names(settings, locate)
    _check_benefits(settings, locate)
    formulas = {formula_name(key): parse(text, locate(*key)) for key, text in formula_texts(settings)}
    tables = {
        name: files.rate_table(table, locate("tables", name, "file"))
        for name, table in settings.tables.items()
    }
    mortality = MortalityBuilder(
        settings.mortality, settings.improvement, valuation_date.year, locate, files
    ).build()
    annuities = {name: build_annuity(name, settings, mortality, locate) for name in settings.annuities}
    return Basis(plan, tier, valuation_date, settings, formulas, tables, mortality, annuities, locate)


def formula_name(key: KeyPath) -> str:
    """The name under which a basis holds the formula of a setting."""
    return ".".join(map(str, key[key[0] == "formulas" :]))


def formula_texts(settings: BasisSettings) -> Iterator[tuple[KeyPath, str]]:
    """Every setting that holds a formula."""
    yield from ((("formulas", name), text) for name, text in settings.formulas.items())
    sections: dict[KeyPath, Settings] = {
        ("assumptions",): settings.assumptions,
        ("provisions",): settings.provisions,
    }
    for kind in ("decrements", "annuities", "benefits"):
        sections |= {(kind, name): section for name, section in getattr(settings, kind).items()}
    for path, section in sections.items():
        yield from (((*path, key), value) for key, value in section if isinstance(value, Unparsed))


def _check_names(settings: BasisSettings, locate: Locate) -> None:
    for kind in ("formulas", "tables", "mortality", "annuities", "benefits"):
        for name in getattr(settings, kind):
            place = locate(kind, name)
            check_name(name, place)
            taken = kind in ("formulas", "tables") and name in PROJECTED
            if (
                taken
                or (kind == "tables" and name in settings.formulas)
                or (kind, name) == ("annuities", LUMP_SUM)
            ):
                fix = (
                    f"Set it as provisions.{name}." if name in Provisions.model_fields else "Choose another."
                )
                raise place.error(f"The name '{name}' is already in use.", fix)


def check_name(name: str, place: Place) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in ("and", "or", "not", "true", "false"):
        raise place.error(
            f"'{name}' cannot be a name.", "Use lower-case letters, digits and _, starting with a letter."
        )


def _check_benefits(settings: BasisSettings, locate: Locate) -> None:
    with_duty = [key for key, way in settings.decrements.items() if "duty_share" in way.model_fields_set]
    for name, benefit in settings.benefits.items():
        _check_reference(
            benefit.paid_as, [*settings.annuities, LUMP_SUM], locate("benefits", name, "paid_as")
        )
        for event in benefit.on:
            if event in DECREMENTS and event != "retirement" and event not in settings.decrements:
                raise locate("benefits", name, "on").error(
                    f"The plan has no {event} decrement.", f"Add [decrements.{event}] with its rate."
                )
            if benefit.cause != "any" and event not in with_duty:
                raise locate("benefits", name, "cause").error(
                    f"'{event}' has no duty share.", "Set duty_share on the decrement, or remove 'cause'."
                )


def _check_reference(name: str, declared: Collection[str], place: Place) -> None:
    if name not in declared:
        raise place.error(f"'{name}' is not declared.", nearest(name, declared))


def build_annuity(
    name: str, settings: BasisSettings, mortality: Mapping[str, Mortality], locate: Locate
) -> Annuity:
    form, assumptions = settings.annuities[name], settings.assumptions

    def table(key: str) -> Mortality:
        named = getattr(form, key) or form.mortality
        _check_reference(named, mortality, locate("annuities", name, key))
        return mortality[named]

    joint = form.survivor_fraction not in ("0", "0.0")
    if joint and form.payee == "spouse":
        raise locate("annuities", name, "survivor_fraction").error(
            "A spouse's own pension has no survivor.", "Remove this key, or pay the annuity to the member."
        )
    payee, deferral, survivor = table("mortality"), table("deferral_mortality"), table("survivor_mortality")
    in_payment = assumptions.interest_in_payment
    return Annuity(
        form=form,
        methods=settings.methods,
        payee=payee,
        deferral=deferral,
        survivor=survivor if joint else None,
        interest=assumptions.interest,
        interest_in_payment=assumptions.interest if in_payment is None else in_payment,
        husband_older_by=assumptions.husband_older_by,
    )
