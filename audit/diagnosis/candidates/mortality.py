"""Mortality may be scaled or shifted, or improved in another way."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from audit.basis.basis import Basis
from audit.diagnosis.candidates.makers import fixed, names, number, reader, share, spaced, years
from audit.diagnosis.candidates.other_mortality import SEXES, TOPIC, exchanges, related
from audit.diagnosis.candidates.portable import Portable
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, Edits, SettingKey

_FACTOR = Dial(lambda _: 1.0, (0.1,), 0.2, 5)
_OFFSET = Dial(lambda _: 0.0, (1,), -10, 10, whole=True)


def mortality_candidates(bases: Sequence[Basis], portable: Portable) -> Iterator[Candidate]:
    every, year = [basis.settings for basis in bases], bases[0].valuation_date.year
    tables = names(every, "mortality")
    healthy = tuple(name for name in tables if not _only_disabled(every, name))
    sets: dict[tuple[str, ...], str] = {(name,): f"the mortality '{spaced(name)}'" for name in tables}
    sets |= {healthy: "healthy mortality"} if len(healthy) > 1 else {}
    sets |= {tuple(tables): "all mortality"}
    for among, title in sets.items():
        yield from _adjustments(among, title, portable)
        yield from _sexes(among, title, portable)
        yield from _without_improvement(among, title, portable)
        yield from related(every, "mortality", among, title)
    for name in names(every, "improvement"):
        yield from _improvement(name, year, portable)
        yield from related(every, "improvement", (name,), f"the improvement '{spaced(name)}'")
    yield from exchanges(every, portable)


def _only_disabled(every: Sequence[Any], name: str) -> bool:
    uses = (
        set(benefit.on) <= {"disability", "disabled"}
        for settings in every
        for benefit in settings.benefits.values()
        if (form := settings.annuities.get(benefit.paid_as)) and form.mortality == name
    )
    return set(uses) == {True}


def _each(among: Sequence[str], edit: Callable[[Any, SettingKey, Any], Edits], settings: Any) -> Edits:
    """The edits of several mortality bases. `edit` takes the settings, a basis's key, and the basis."""
    own = ((("mortality", name), settings.mortality[name]) for name in among if name in settings.mortality)
    return {key: value for at, table in own for key, value in edit(settings, at, table).items()}


def _adjustment(
    among: Sequence[str], field: str, sex: str | None, also: str, portable: Portable
) -> Callable[[Any, float], Edits]:
    """A factor or an offset. It may `also` reach the rates for `young` ages, or the `scale`'s ages too."""

    def edit(settings: Any, value: float) -> Edits:
        def moved(section: dict[str, Any]) -> dict[str, Any]:
            old = section.get(field, int(field == "multiplier"))
            return section | {field: round(old * value, 12) if field == "multiplier" else int(old + value)}

        def of_sexes(at: SettingKey) -> dict[str, Any]:
            return {
                own: list(map(moved, portable.blend(settings, at, own))) for own in ([sex] if sex else SEXES)
            }

        def one(settings: Any, at: SettingKey, table: Any) -> Edits:
            fields = of_sexes(at) if sex else {field: moved(portable.section(settings, at))[field]}
            edits: dict[SettingKey, Any] = {}
            if also and (young := table.below_first_age) and young not in among:
                source, fields["below_first_age"] = ("mortality", young), f"{young}_adjusted"
                copy = portable.section(settings, source)
                edits["mortality", f"{young}_adjusted"] = copy | of_sexes(source) if sex else moved(copy)
            if also == "scale" and (scale := table.improvement):
                source, fields["improvement"] = ("improvement", scale), f"{scale}_shifted"
                edits["improvement", f"{scale}_shifted"] = portable.section(settings, source) | of_sexes(
                    source
                )
            return edits | {(*at, name): own for name, own in fields.items()}

        edits = _each(among, one, settings)
        added = {key[0] for key in edits if len(key) == 2}
        return edits if {"young": "mortality", "scale": "improvement"}.get(also) in (None, *added) else {}

    return edit


def _adjustments(among: Sequence[str], title: str, portable: Portable) -> Iterator[Candidate]:
    def words(field: str, whose: str, also: str) -> Callable[[Any, float], str]:
        more = {"young": ", young ages included", "scale": ", with its improvement"}.get(also, "")
        if field == "multiplier":
            return lambda _, factor: f"They use {share(factor)} of our rates in {whose}{more}"
        return lambda _, step: (
            f"They set {whose} {'forward' if step > 0 else 'back'} {years(step)} from ours{more}"
        )

    for sex, rarity in ((None, COMMON), ("male", USUAL + 1), ("female", USUAL + 1)):
        whose = f"{title} of {SEXES[sex]}" if sex else title
        for field, dial, reaches in (
            ("multiplier", _FACTOR, ("", "young")),
            ("age_offset", _OFFSET, ("", "young", "scale")),
        ):
            for also in reaches[: 1 if sex else None]:
                edit = _adjustment(among, field, sex, also, portable)
                yield Candidate(TOPIC, edit, words(field, whose, also), rarity + bool(also), dial)

    def unadjusted(settings: Any, at: SettingKey, table: Any) -> Edits:
        plain = {"multiplier": 1, "age_offset": 0}
        edits: dict[SettingKey, Any] = {(*at, f): v for f, v in plain.items() if getattr(table, f) != v}
        for sex in SEXES:
            blend = portable.blend(settings, at, sex)
            if (bare := [{k: v for k, v in s.items() if k not in plain} for s in blend]) != blend:
                edits[*at, sex] = bare
        return edits

    yield fixed(TOPIC, lambda s: _each(among, unadjusted, s), f"They use the tables of {title} unadjusted")


def _sexes(among: Sequence[str], title: str, portable: Portable) -> Iterator[Candidate]:
    def taking(sources: dict[str, str], words: str) -> Candidate:
        def one(settings: Any, at: SettingKey, _: Any) -> Edits:
            return {(*at, sex): portable.blend(settings, at, source) for sex, source in sources.items()}

        def with_scales(settings: Any) -> Edits:
            scales = (("improvement", name) for name in settings.improvement)
            return {**edit(settings), **{k: v for at in scales for k, v in one(settings, at, None).items()}}

        def edit(settings: Any) -> Edits:
            return _each(among, one, settings)

        return fixed(TOPIC, with_scales if "improvement" in words else edit, words, RARE - 1)

    for ending in ("", ", and in its improvement"):
        yield taking({"female": "male"}, f"They use men's rates for women in {title}{ending}")
        yield taking({"male": "female"}, f"They use women's rates for men in {title}{ending}")
        yield taking({"male": "female", "female": "male"}, f"They swap the sexes in {title}{ending}")


def _without_improvement(among: Sequence[str], title: str, portable: Portable) -> Iterator[Candidate]:
    def edit(settings: Any) -> Edits:
        users = {n: table.improvement for n, table in settings.mortality.items() if table.improvement}
        edits: dict[SettingKey, Any] = {}
        for name, scale in users.items():
            flat = {"projected_to": settings.improvement[scale].base_year}
            if name in among and all(other in among for other in users if users[other] == scale):
                edits["improvement", scale, "projected_to"] = flat["projected_to"]
            elif name in among:
                edits["improvement", "none"] = portable.section(settings, ("improvement", scale)) | flat
                edits["mortality", name, "improvement"] = "none"
        return edits

    yield fixed(TOPIC, edit, f"They leave future and past improvement out of {title}", COMMON + 1)


def _improvement(name: str, year: int, portable: Portable) -> Iterator[Candidate]:
    at, title = ("improvement", name), f"the improvement '{spaced(name)}'"

    def static(settings: Any, to: float) -> Edits:
        return {} if settings.improvement[name].projected_to == to else {(*at, "projected_to"): int(to)}

    def generational(settings: Any) -> Edits:
        own = portable.section(settings, at)
        if own.pop("projected_to", None) is None:
            return {}
        users = (
            ("mortality", n, "improvement") for n, t in settings.mortality.items() if t.improvement == name
        )
        return {("improvement", "generational"): own} | dict.fromkeys(users, "generational")

    def scaled(settings: Any, factor: float) -> Edits:
        blends = {sex: portable.blend(settings, at, sex) for sex in SEXES}
        return {
            (*at, sex): [s | {"multiplier": round(s.get("multiplier", 1) * factor, 12)} for s in blend]
            for sex, blend in blends.items()
        }

    def held(to: float) -> str:
        return f"They hold mortality at its {to:g} level, with no later improvement"

    yield fixed(TOPIC, lambda settings: static(settings, year), held(year), COMMON)
    dial = Dial(lambda settings: settings.improvement[name].projected_to or year, (10, -5), 1950, 2150, True)
    yield Candidate(TOPIC, static, lambda _, to: held(to), USUAL - 1, dial)
    yield fixed(TOPIC, generational, f"They apply {title} generationally", COMMON)
    yield Candidate(
        TOPIC,
        scaled,
        lambda _, factor: f"They use {share(factor)} of {title}",
        USUAL,
        Dial(_FACTOR.start, (-0.25,), 0, 3),
    )
    yield number(
        TOPIC,
        (*at, "base_year"),
        lambda new, old: f"They start {title} from {new:g}, not {old:g}",
        Dial(reader((*at, "base_year")), (4, -4), 1950, 2100, whole=True),
    )
