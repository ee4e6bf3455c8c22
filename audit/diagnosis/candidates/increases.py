"""Pensions and pay may rise at other times, or in other ways."""

from collections.abc import Iterator, Sequence
from typing import Any

from audit.basis.basis import BasisSettings, formula_texts
from audit.diagnosis.candidates.makers import (
    fixed,
    formula_at,
    names,
    rate,
    rewritten,
    spaced,
    tidy,
    tree,
    years,
)
from audit.diagnosis.candidates.rates import renamed
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, Edits
from audit.formula.tree import Call, Number, walk
from audit.formula.writer import write

_GROWTH = ("assumptions", "pay_growth")
_NONE, _ONE = Number(0), Number(1)


def increase_candidates(every: Sequence[BasisSettings]) -> Iterator[Candidate]:
    yield from _colas(every)
    yield from _raises()


def _forms(settings: Any, rising: bool = True) -> dict[str, Any]:
    return {n: form for n, form in settings.annuities.items() if (tree(form.cola) != _NONE) == rising}


def _colas(every: Sequence[BasisSettings]) -> Iterator[Candidate]:
    def setting(field: str, value: str, only: str | None = None) -> Any:
        return lambda settings: {
            ("annuities", name, field): value
            for name, form in _forms(settings).items()
            if only in (None, name) and getattr(form, field) != value
        }

    def delayed(settings: Any, wait: float) -> Edits:
        return {("annuities", name, "cola_delay"): int(wait) for name in _forms(settings)}

    def delay(settings: Any) -> float:
        return float(max((form.cola_delay for form in _forms(settings).values()), default=0))

    def from_age(settings: Any, age: float) -> Edits:
        plain = (name for name, form in _forms(settings).items() if tree(form.cola_start_age) == _NONE)
        return {("annuities", name, "cola_start_age"): f"{age:g}" for name in plain}

    def in_deferral(settings: Any) -> Edits:
        forms = {n: form for n, form in _forms(settings).items() if tree(form.start_age) != _NONE}
        return {
            ("benefits", name, "amount"): tidy(
                f"({tidy(own.amount)}) * (1 + {tidy(form.cola)}) ^ max({tidy(form.start_age)} - age, 0)"
            )
            for name, own in settings.benefits.items()
            if (form := forms.get(own.paid_as))
        }

    yield fixed("cola", setting("cola", "0"), "They leave out the COLA", COMMON - 0.5)
    for name in names(every, "annuities"):
        yield fixed(
            "cola", setting("cola", "0", name), f"They give the annuity '{spaced(name)}' no COLA", USUAL
        )
    yield fixed("cola", setting("cola_type", "simple"), "They take the COLA as simple, not compound", COMMON)
    yield fixed("cola", setting("cola_type", "compound"), "They compound the COLA, which is simple", COMMON)
    yield fixed("cola", setting("cola_start_age", "0"), "They start the COLA at any age", USUAL - 1)
    yield fixed("cola", in_deferral, "They give the COLA to a deferred pension before it starts", USUAL - 1)
    yield Candidate(
        "cola",
        delayed,
        lambda s, wait: (
            f"They give the first COLA {years(wait - delay(s))} {'later' if wait > delay(s) else 'sooner'}"
        ),
        COMMON,
        Dial(delay, (1, -1), 0, 20, whole=True),
    )
    yield Candidate(
        "cola",
        from_age,
        lambda _, age: f"They start the COLA at age {age:g}",
        USUAL + 1,
        Dial(lambda _: 55.0, (7, 10, -3), 50, 80, whole=True),
    )
    yield Candidate(
        "cola",
        lambda settings, cola: {("annuities", name, "cola"): rate(cola) for name in _forms(settings, False)},
        lambda _, cola: f"They give a COLA of {rate(cola)} where we give none",
        USUAL - 1,
        Dial(lambda _: 0.0, (0.01,), 0, 0.1),
    )


def _raises() -> Iterator[Candidate]:
    def added(settings: Any) -> Edits:
        match formula_at(settings, _GROWTH):
            case Call("-", (Call("*", factors), Number(1))):
                return {_GROWTH: rewritten(settings, _GROWTH, Call("-", (Call("+", factors), Number(2))))}
        return {}

    def compounded(settings: Any) -> Edits:
        match formula_at(settings, _GROWTH):
            case Call("+", terms):
                product = Call("*", tuple(Call("+", (_ONE, term)) for term in terms))
                return {_GROWTH: rewritten(settings, _GROWTH, Call("-", (product, _ONE)))}
        return {}

    def growth(settings: Any) -> str:
        return rewritten(settings, _GROWTH, formula_at(settings, _GROWTH))

    def averaging(template: str) -> Any:
        def edit(settings: Any) -> Edits:
            found = (node for _, text in formula_texts(settings) for node in walk(tree(text)))
            calls = dict.fromkeys(n for n in found if isinstance(n, Call) and n.function == "average_pay")
            changed = (renamed(settings, c, tree(template.format(n=write(c.arguments[0])))) for c in calls)
            return {key: text for edits in changed for key, text in edits.items()}

        return edit

    yield fixed("pay_growth", added, "They add the parts of pay growth, which we compound")
    yield fixed("pay_growth", compounded, "They compound the parts of pay growth, which we add")
    yield fixed(
        "pay_growth",
        lambda s: {_GROWTH: f"years_ago({growth(s)}, 1)"},
        "They give each raise a year late",
        USUAL + 1,
    )
    yield Candidate(
        "pay_growth",
        lambda settings, step: {_GROWTH: f"{growth(settings)} {'+' if step > 0 else '-'} {rate(abs(step))}"},
        lambda _, step: f"Their pay growth is ours {'plus' if step > 0 else 'less'} {rate(abs(step))} a year",
        USUAL,
        Dial(lambda _: 0.0, (0.005,), -0.1, 0.1),
    )
    yield Candidate(
        "pay_growth",
        lambda _, level: {_GROWTH: rate(level)},
        lambda _, level: f"They have all pay grow by {rate(level)} a year",
        USUAL + 1,
        Dial(lambda _: 0.0, (0.04, 0.05), 0, 0.2),
    )
    later = "average_pay({n}) + (pensionable_pay - years_ago(pensionable_pay, {n})) / {n}"
    yield fixed(
        "benefit_formula", averaging(later), "They count the year of leaving in average pay", RARE - 1
    )
    earlier = "years_ago(average_pay({n}), 1)"
    yield fixed("benefit_formula", averaging(earlier), "They end the pay average a year early", RARE - 1)
