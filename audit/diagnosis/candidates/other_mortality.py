"""Another mortality table may be used: one of the engagement's own, or a published one."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

from audit.basis.soa import relatives
from audit.diagnosis.candidates.makers import fixed, names, spaced
from audit.diagnosis.candidates.portable import Portable
from audit.diagnosis.candidates.rates import renamed
from audit.diagnosis.changes import RARE, USUAL, Candidate, Edits, SettingKey
from audit.formula.tree import Call, Name

TOPIC = "mortality"
SEXES = {"male": "men", "female": "women"}
_ROLES = ("mortality", "deferral_mortality", "survivor_mortality")
_PUB_SURVIVORS = (3404, 3403)


def exchanges(every: Sequence[Any], portable: Portable) -> Iterator[Candidate]:
    """One mortality basis for another, in all of its uses or in some."""
    tables = names(every, "mortality")
    yield from (_survivor_table(name, portable) for name in tables)
    for ours, theirs in permutations(tables, 2):
        yield from _swaps(ours, theirs, portable)
        for annuity in names(every, "annuities"):
            yield from (_role(annuity, role, ours, theirs) for role in _ROLES)


def related(every: Sequence[Any], section: str, among: Sequence[str], title: str) -> Iterator[Candidate]:
    """Published tables of the same family, such as PubS for PubG, or MP-2018 for MP-2020."""

    def published(settings: Any) -> Iterator[tuple[SettingKey, Any, dict[str, int]]]:
        for name, table in getattr(settings, section).items():
            for sex in SEXES if name in among else ():
                if len(blend := getattr(table, sex) or table.table) == 1:
                    yield (section, name, sex), blend[0], relatives(blend[0].table, sex)

    def candidate(family: str) -> Candidate:
        def edit(settings: Any) -> Edits:
            return {
                key: source.model_dump(exclude_defaults=True) | {"table": others[family]}
                for key, source, others in published(settings)
                if family in others
            }

        return fixed(TOPIC, edit, f"They use {family} for {title}", RARE - 1)

    families = (family for settings in every for *_, others in published(settings) for family in others)
    yield from map(candidate, dict.fromkeys(families))


def _swaps(ours: str, theirs: str, portable: Portable) -> Iterator[Candidate]:
    words = f"They use the mortality '{spaced(theirs)}' in place of '{spaced(ours)}'"

    def in_formulas(settings: Any) -> Edits:
        old, new = (Call("mortality", (Name(name),)) for name in (ours, theirs))
        return renamed(settings, old, new) if theirs in settings.mortality else {}

    def in_annuities(settings: Any, roles: Sequence[str] = _ROLES) -> Edits:
        forms = settings.annuities.items() if theirs in settings.mortality else ()
        return {
            ("annuities", n, role): theirs
            for n, form in forms
            for role in roles
            if getattr(form, role) == ours
        }

    def members_only(settings: Any) -> Edits:
        """A spouse's mortality follows the member's unless it is set."""
        edits: dict[SettingKey, str] = {}
        for key in in_annuities(settings, _ROLES[:1]):
            form = settings.annuities[key[1]]
            if form.payee == "member":
                edits |= {key: theirs, (*key[:2], "survivor_mortality"): form.survivor_mortality or ours}
        return edits

    def spouses_only(settings: Any) -> Edits:
        forms = settings.annuities.items() if theirs in settings.mortality else ()
        return {
            ("annuities", name, "mortality" if form.payee == "spouse" else "survivor_mortality"): theirs
            for name, form in forms
            if (form.survivor_mortality or form.mortality) == ours
        }

    def tables_only(settings: Any) -> Edits:
        """The other basis's young ages and improvement do not come with its tables."""
        own, other = settings.mortality[ours], settings.mortality[theirs]
        if (own.below_first_age, own.improvement) == (other.below_first_age, other.improvement):
            return {}
        return {
            ("mortality", ours, sex): portable.blend(settings, ("mortality", theirs), sex) for sex in SEXES
        }

    yield fixed(
        TOPIC, tables_only, f"They use the tables of '{spaced(theirs)}' in the mortality '{spaced(ours)}'"
    )
    yield fixed(TOPIC, in_formulas, f"{words} before retirement", USUAL - 1)
    yield fixed(TOPIC, in_annuities, f"{words} for pensions", USUAL - 1)
    yield fixed(TOPIC, members_only, f"{words} for members' own pensions", RARE - 1)
    yield fixed(TOPIC, spouses_only, f"{words} for spouses", RARE - 1)


def _survivor_table(ours: str, portable: Portable) -> Candidate:
    def edit(settings: Any) -> Edits:
        at = ("mortality", ours)
        if not any(
            family.startswith("Pub")
            for family in relatives(str(portable.blend(settings, at, "male")[0]["table"]), "male")
        ):
            return {}
        widowed = {benefit.paid_as for benefit in settings.benefits.values() if benefit.on == ["survivor"]}
        roles = {
            (
                "annuities",
                name,
                "mortality" if form.payee == "spouse" or name in widowed else "survivor_mortality",
            )
            for name, form in settings.annuities.items()
            if (form.survivor_mortality or form.mortality) == ours
        }
        table = portable.section(settings, at) | dict(zip(SEXES, _PUB_SURVIVORS, strict=True))
        return (
            {("mortality", "contingent"): table} | dict.fromkeys(sorted(roles), "contingent") if roles else {}
        )

    return fixed(
        TOPIC, edit, f"They use Pub-2010 Contingent Survivor, not '{spaced(ours)}', for spouses", RARE - 1
    )


def _role(annuity: str, role: str, ours: str, theirs: str) -> Candidate:
    def edit(settings: Any) -> Edits:
        form = settings.annuities[annuity]
        idle = {
            "deferral_mortality": form.start_age == "0",
            "survivor_mortality": form.survivor_fraction == "0",
        }
        if (
            idle.get(role, form.payee != "spouse" and form.start_age == "0")
            or theirs not in settings.mortality
        ):
            return {}
        return (
            {("annuities", annuity, role): theirs} if (getattr(form, role) or form.mortality) == ours else {}
        )

    when = {
        "mortality": "in",
        "deferral_mortality": "before the start of",
        "survivor_mortality": "for the spouse in",
    }
    words = f"They use the mortality '{spaced(theirs)}', not '{spaced(ours)}', {when[role]}"
    return fixed(TOPIC, edit, f"{words} the annuity '{spaced(annuity)}'", RARE - 0.5)
