"""The auditor's edits as they are declared."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from audit.basis.fields import FormulaText, Locate, Names, Settings, within
from audit.basis.options import choice
from audit.basis.source import Column
from audit.census.scope import DERIVED, columns_of, parse_value
from audit.formula.parser import parse
from audit.formula.tree import Formula
from audit.tabular.text import plain_name

_ANNUALIZE = {"field": "pay", "value": "service"}
# The keys that each kind of edit takes beside `when` and `reason`, and those of which it needs one.
_KEYS = {
    "annualize": ({"field", "value"}, ()),
    "default": ({"field", "value"}, ("value",)),
    "cap": ({"field", "at_least", "at_most"}, ("at_most", "at_least")),
    "replace": ({"field", "value"}, ("value",)),
    "duplicates": ({"field", "by", "keep", "add"}, ("keep",)),
    "remove": (set(), ("when",)),
}


class EditSettings(Settings):
    """One edit of a census. Edits are made in the order written, and each change is logged."""

    kind: Annotated[
        str,
        choice(
            annualize="divide an active member's `field` by `value`, where that is between 0 and 1",
            default="put `value` in `field` where that is blank",
            cap="hold `field` from `at_least` to `at_most`",
            replace="put `value` in `field`",
            duplicates="keep one of the records that agree in the columns `by`",
            remove="take out the records",
        ),
    ]
    """What it does."""

    when: FormulaText | None = None
    """The records that it applies to. Without it, all."""

    field: Column | None = None
    """The column. For `annualize`, `pay` unless it is set."""

    value: FormulaText | None = None
    """The new value. For `annualize`, the part of the year worked: `service` unless it is set."""

    at_least: FormulaText | None = None
    """The floor of a `cap`."""

    at_most: FormulaText | None = None
    """The ceiling of a `cap`."""

    by: Annotated[Names, Field(min_length=1)] = Field(default_factory=lambda: ["member_id", "plan", "status"])
    """The columns in which duplicates agree. Without it, `member_id`, `plan` and `status`."""

    keep: (
        Annotated[
            str,
            choice(
                first="the first in the files",
                last="the last",
                largest="the one with the largest `field`",
                distinct="all but exact copies",
            ),
        ]
        | None
    ) = None
    """Which of the duplicates stays."""

    add: Names = Field(default_factory=list)
    """Amounts to add up into the duplicate that stays, as for pay from two jobs."""

    reason: str | None = None
    """Why, for the log."""


class Edit:
    """An edit whose settings fit its kind, with its formulas parsed."""

    def __init__(self, name: str, settings: EditSettings, locate: Locate) -> None:
        self.name, self.settings, self.locate = name, settings, locate
        kind, given = settings.kind, settings.model_fields_set
        allowed, wanted = _KEYS[kind]
        for key in sorted(given - allowed - {"kind", "when", "reason"}):
            raise locate(key).error(f"An edit of the kind '{kind}' has no '{key}'.", "Take it out.")
        written = (_ANNUALIZE if kind == "annualize" else {}) | settings.model_dump(exclude_none=True)
        needs_field = settings.keep == "largest" or kind in ("default", "cap", "replace")
        for keys in (("field",) * needs_field, wanted):
            if keys and not written.keys() & keys:
                raise locate().error(f"The edit has no '{keys[0]}'.", f"Add {' or '.join(keys)}.")
        self.field: str = written.get("field", "")
        self.formulas: dict[str, Formula] = {
            key: parse(written[key], locate(key))
            if key == "when"
            else parse_value(written[key], self.field, locate(key))
            for key in ("when", "value", "at_least", "at_most")
            if key in written
        }

    def changed(self) -> list[str]:
        """The columns whose cells it may change."""
        kind = self.settings.kind
        return list(map(plain_name, self.settings.add if kind in ("duplicates", "remove") else [self.field]))

    def columns(self) -> dict[str, bool | None]:
        """The columns that it works on, and whether each is text. None where either will do."""
        amounts = [*self.settings.add, *[self.field] * (self.settings.kind in ("annualize", "cap"))]
        named = (pair for formula in self.formulas.values() for pair in columns_of(formula).items())
        return {n: text for n, text in named if n not in DERIVED} | dict.fromkeys(
            map(plain_name, amounts), False
        )


def parse_edits(settings: Mapping[str, EditSettings], locate: Locate) -> list[Edit]:
    return [Edit(name, edit, within(locate, name)) for name, edit in settings.items()]
