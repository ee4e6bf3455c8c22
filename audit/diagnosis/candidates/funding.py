"""Every candidate for a difference in the assets, or in the rules that turn liabilities into a rate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from audit.basis.fields import Settings
from audit.diagnosis.candidates.constants import constant_candidates
from audit.diagnosis.candidates.makers import fixed, label, number, options, other_value, rate, reader, tree
from audit.diagnosis.candidates.omissions import omission_candidates
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, SettingKey, setting_at
from audit.funding.settings import FundingSettings


def funding_candidates(every: Sequence[FundingSettings]) -> list[Candidate]:
    lines = dict.fromkeys((name, line.formula) for s in every for name, line in s.lines.items())
    formulas = [(("lines", name, "formula"), tree(text), "funding") for name, text in lines]
    found: dict[tuple[SettingKey, str], Candidate] = {}
    for settings in every:
        for key, section in (
            ((), settings),
            (("assets",), settings.assets),
            (("amortization",), settings.amortization),
        ):
            found = dict(_section(key, section) if section else ()) | found
    return [*constant_candidates(formulas), *omission_candidates(formulas), *found.values()]


def _section(at: SettingKey, section: Settings) -> Iterator[tuple[tuple[SettingKey, str], Candidate]]:
    topic = "assets" if at == ("assets",) else "funding"
    for name, meanings in options(type(section)):
        for value, meaning in meanings.items() if name != "missing_figures" else ():
            yield ((*at, name), value), other_value(topic, (*at, name), value, meaning, COMMON)
    for name, value in section:
        entries = value.items() if isinstance(value, dict) else ()
        numbers = {(*at, name): value} | {(*at, name, str(entry)): inner for entry, inner in entries}
        for key, own in numbers.items():
            if isinstance(own, int | float) and not isinstance(own, bool) and name not in ("digits", "as_of"):
                yield (key, ""), _number(topic, key, own)
    if topic == "assets":
        key = (*at, "corridor")
        lifted = fixed(
            topic, lambda s: {key: 1} if s.assets.corridor else {}, "They apply no corridor", COMMON
        )
        yield (key, "none"), lifted


def _number(topic: str, key: SettingKey, value: float) -> Candidate:
    what = label(key) if len(key) < 3 else f"'{key[2]}' among {label(key[:2])}"
    whole, small = isinstance(value, int), abs(value) < 1

    def show(amount: float) -> str:
        return rate(amount) if small and not whole else f"{amount:,.12g}"

    def start(settings: Any) -> float:
        if len(key) < 3:
            return reader(key)(settings)
        return float({str(name): own for name, own in setting_at(settings, key[:2]).items()}[key[2]])

    step = float(f"{abs(value) / 8:.1g}") or 0.01
    dial = (
        Dial(start, (1, -1, -2, 5, -5), 1, whole=True) if whole else Dial(start, (step, -step), -float("inf"))
    )
    if not whole and value:
        dial = replace(dial, probes=(*dial.probes, -value))
    rarity = USUAL - 1 if whole or small else RARE - 1
    return number(
        topic, key, lambda new, old: f"They take {what} as {show(new)}, not {show(old)}", dial, rarity
    )
