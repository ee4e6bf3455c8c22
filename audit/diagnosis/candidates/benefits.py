"""A benefit may be left out or loaded, and so may what continues to a survivor."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from audit.basis.basis import BasisSettings
from audit.basis.provisions import LUMP_SUM, AnnuitySettings
from audit.basis.vocabulary import DECREMENTS
from audit.diagnosis.candidates.makers import (
    fixed,
    names,
    options,
    other_value,
    share,
    spaced,
    tidy,
    tree,
    years,
)
from audit.diagnosis.candidates.topics import is_for_survivors
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, Edits
from audit.formula.tree import Name, Number

TOPIC = "benefit_formula"
_ACCRUED = ("provisions", "accrued_benefit")
_FACTOR = Dial(lambda _: 1.0, (0.05,), 0, 5)

# Whether a change is for a benefit, given the settings and its name.
Among = Callable[[Any, str], bool]


def benefit_candidates(every: Sequence[BasisSettings]) -> Iterator[Candidate]:
    sets: list[tuple[str, str, Among]] = []
    for name in names(every, "benefits"):
        for_survivors = any(name in s.benefits and is_for_survivors(s, name) for s in every)
        sets.append(("survivors" if for_survivors else TOPIC, f"the benefit '{spaced(name)}'", _named(name)))
    sets += ((TOPIC, f"the benefits on {way}", _on(way)) for way in DECREMENTS)
    sets += [
        (TOPIC, "lump sums", lambda settings, name: settings.benefits[name].paid_as == LUMP_SUM),
        ("survivors", "pensions on death in service", _on_death),
    ]
    for position, (topic, title, among) in enumerate(sets):
        several = 0.5 * (position >= len(names(every, "benefits")))
        yield fixed(topic, _leaving_out(among), f"They leave out {title}", USUAL - 1 + several)
        yield _load(topic, title, among, RARE - 1 + several)
    yield from _survivors(every)
    yield from (candidate for way in DECREMENTS for candidate in _refunds(way))
    yield from (_guarantee(name) for name in names(every, "annuities"))
    yield from (
        _other_form(name, form) for name in names(every, "benefits") for form in names(every, "annuities")
    )
    yield Candidate(
        TOPIC,
        lambda settings, factor: {_ACCRUED: _times(factor, settings.provisions.accrued_benefit or "0")},
        lambda _, factor: f"Their accrued benefit is {share(factor)} of ours",
        RARE - 1,
        _FACTOR,
    )


def _named(wanted: str) -> Among:
    return lambda _, name: name == wanted


def _on(way: str) -> Among:
    return lambda settings, name: settings.benefits[name].on == [way]


def _on_death(settings: Any, name: str) -> bool:
    return settings.benefits[name].on == ["death"] and is_for_survivors(settings, name)


def _times(factor: float, formula: str) -> str:
    return tidy(f"{share(factor)} * ({tidy(formula)})")


def _leaving_out(among: Among) -> Callable[[Any], Edits]:
    return lambda settings: {("benefits", n, "share"): "0" for n in settings.benefits if among(settings, n)}


def _load(topic: str, title: str, among: Among, rarity: float) -> Candidate:
    def edit(settings: Any, factor: float) -> Edits:
        chosen = ((name, own) for name, own in settings.benefits.items() if among(settings, name))
        return {("benefits", name, "amount"): _times(factor, own.amount) for name, own in chosen}

    return Candidate(
        topic, edit, lambda _, factor: f"They value {title} at {share(factor)} of ours", rarity, _FACTOR
    )


def _refunds(way: str) -> Iterator[Candidate]:
    def paid(settings: Any, at_once: bool) -> dict[str, Any]:
        own = settings.benefits.items()
        return {name: b for name, b in own if b.on == [way] and (b.paid_as == LUMP_SUM) == at_once}

    def refunds(settings: Any) -> list[str]:
        return [name for name, own in paid(settings, True).items() if tree(own.amount) == Name("balance")]

    def all_refunded(settings: Any) -> Edits:
        first = refunds(settings)[0]
        edits = {("benefits", name, "share"): "0" for name in (*paid(settings, False), *refunds(settings))}
        everyone = {"share": "1", "when": "true", "cause": "any"}
        return edits | {("benefits", first, field): value for field, value in everyone.items()}

    def floored(settings: Any) -> Edits:
        pensions = paid(settings, False).items() if refunds(settings) else ()
        return {
            ("benefits", n, "amount"): f"max({tidy(b.amount)}, balance / annuity({b.paid_as}))"
            for n, b in pensions
        }

    topic = {"termination": "decrement_rates", "death": "survivors"}.get(way, TOPIC)
    yield fixed(topic, all_refunded, f"They pay only a refund on {way}", USUAL)
    yield fixed(TOPIC, floored, f"They value a pension on {way} at no less than the refund", USUAL)


def _survivors(every: Sequence[BasisSettings]) -> Iterator[Candidate]:
    def joint(settings: Any, only: str | None) -> dict[tuple[str, ...], str]:
        return {
            ("annuities", name, "survivor_fraction"): form.survivor_fraction
            for name, form in settings.annuities.items()
            if only in (None, name) and tree(form.survivor_fraction) != Number(0)
        }

    def for_annuity(only: str | None) -> Iterator[Candidate]:
        where = f" in the annuity '{spaced(only)}'" if only else ""
        yield fixed(
            "survivors",
            lambda settings: dict.fromkeys(joint(settings, only), "0"),
            f"They leave out what continues to a survivor{where}",
            USUAL if only else COMMON,
        )
        yield Candidate(
            "survivors",
            lambda s, factor: {key: f"min({_times(factor, old)}, 1)" for key, old in joint(s, only).items()},
            lambda _, factor: f"They continue {share(factor)} of our share to a survivor{where}",
            RARE - (only is None),
            Dial(_FACTOR.start, (-0.25,), 0, 5),
        )

    def one_share(settings: Any, value: float) -> Edits:
        found = joint(settings, None).items()
        columns = {k: old for k, old in found if isinstance(tree(old), Name) and old not in settings.formulas}
        return {key: f"if({old} > 0, {share(value)}, 0)" for key, old in columns.items()}

    for only in (None, *names(every, "annuities")):
        yield from for_annuity(only)
    yield fixed(
        "survivors",
        lambda settings: {**dict.fromkeys(joint(settings, None), "0"), **_leaving_out(_on_death)(settings)},
        "They leave out every future pension to a survivor",
        USUAL - 1,
    )
    for usual in (0.5, 1.0):
        yield fixed(
            "survivors",
            partial(one_share, value=usual),
            f"They continue {share(usual)} to every beneficiary, whatever the census says",
            RARE - 1,
        )
    for option, meanings in options(AnnuitySettings):
        for name in names(every, "annuities") if option in ("beneficiary", "survivor_cover") else ():
            for value, meaning in meanings.items():
                yield other_value("survivors", ("annuities", name, option), value, meaning, RARE - 0.5)
    yield fixed(
        "survivors",
        lambda settings: {
            ("annuities", name, "beneficiary"): "assumed"
            for name, form in settings.annuities.items()
            if form.beneficiary != "assumed"
        },
        "They assume each beneficiary's age, whatever the census says",
    )


def _guarantee(name: str) -> Candidate:
    def edit(settings: Any, count: float) -> Edits:
        form = settings.annuities[name]
        open_to_it = tree(form.certain_years) == Number(0) and form.payee == "member"
        return {("annuities", name, "certain_years"): f"{count:g}"} if open_to_it else {}

    def words(_: Any, count: float) -> str:
        return f"They guarantee the annuity '{spaced(name)}' for {years(count)}"

    return Candidate(TOPIC, edit, words, RARE, Dial(lambda _: 0.0, (10,), 0, 30, whole=True))


def _other_form(name: str, form: str) -> Candidate:
    """Only a deferred pension is tried in other forms, since the other candidates cover the rest."""

    def edit(settings: Any) -> Edits:
        ours, theirs = (settings.annuities[n] for n in (settings.benefits[name].paid_as, form))
        deferred = ours.start_age != theirs.start_age and tree(ours.start_age) != Number(0)
        return {("benefits", name, "paid_as"): form} if deferred and theirs.payee == ours.payee else {}

    return fixed(TOPIC, edit, f"They pay the benefit '{spaced(name)}' as the annuity '{spaced(form)}'", RARE)
