"""Settings in words, with rates as percentages and options with their meanings."""

from collections.abc import Iterable, Iterator
from typing import Any

from audit.basis.assumptions import BySex, TableSource
from audit.basis.declarations import choices
from audit.basis.fields import Settings, Unparsed
from audit.basis.soa import soa_title
from audit.formula.writer import write_number
from audit.reconcile.titles import in_words
from audit.tabular.exhibit import DOLLARS

# A group's heading, a label, and the value in words.
Item = tuple[str, str, str]

_RATES = ("interest", "interest_in_payment", "prior_interest", "payroll_growth", "membership_growth")
_SHARES = (
    "corridor",
    "share",
    "steps",
    "weight",
    "multiplier",
    "deviations",
    "past_market_returns",
    "past_ava_returns",
)
_LABELS = {
    "cola": "COLA",
    "cola_type": "COLA type",
    "cola_timing": "COLA timing",
    "cola_start_age": "COLA start age",
    "cola_delay": "COLA delay",
    "husband_older_by": "Years by which a husband is older",
    "prior_ava": "Prior actuarial value",
    "past_ava_returns": "Past returns on actuarial value",
}


def setting_items(
    heading: str, settings: Settings, always: Iterable[str] = (), every: bool = False
) -> Iterator[Item]:
    """The keys that were set, or `every` one that has a value. An option comes with its meaning."""
    for name, value in settings:
        if value not in (None, {}, []) and (every or name in settings.model_fields_set or name in always):
            meaning = (
                choices(type(settings).model_fields[name]).get(value) if isinstance(value, str) else None
            )
            text = (
                f"{in_words(value)}: {meaning.replace('`', '').replace('_', ' ')}"
                if meaning
                else value_in_words(name, value)
            )
            yield heading, _LABELS.get(name) or in_words(name), text


def settings_in_a_line(settings: Settings) -> str:
    return "; ".join(f"{label}: {text}" for _, label, text in setting_items("", settings))


def value_in_words(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(
            f"{in_words(str(key))}: {value_in_words(name, inner)}" for key, inner in value.items()
        )
    if isinstance(value, list):
        return ", ".join(value_in_words(name, inner) for inner in value)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return (
            write_number(value, percent=True)
            if name in (*_RATES, *_SHARES)
            else f"{value:g}"
            if name == "delay"
            else DOLLARS.show(value)
        )
    if isinstance(value, Unparsed):
        return " ".join(value.split())
    return str(value) if "." in str(value) else str(value).replace("_", " ")


def tables_in_words(settings: BySex) -> str:
    """The tables by their published names, and then any adjustments."""

    def source(one: TableSource, sex: str) -> str:
        name = (
            one.table
            if one.table.rpartition(".")[2].isalpha() and "." in one.table
            else soa_title(one.table, sex)
        )
        adjusted = [
            f"{label.lower()} {text}" for _, label, text in setting_items("", one) if label != "Table"
        ]
        return ", ".join([name, *adjusted])

    sexes = {"Men": (settings.male, "male"), "Women": (settings.female, "female")}
    parts = [
        f"{who}: {' plus '.join(source(one, sex) for one in own or settings.table or ())}"
        for who, (own, sex) in sexes.items()
    ]
    parts += [
        f"{label}: {text}"
        for _, label, text in setting_items("", settings)
        if label not in ("Male", "Female", "Table")
    ]
    return ". ".join(parts)
