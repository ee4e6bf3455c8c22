"""The settings of the auditor's edits."""

from typing import Annotated

from pydantic import Field

from audit.basis.fields import FormulaText, Names, Settings
from audit.basis.options import choice
from audit.basis.source import Column

# The keys that each kind of edit takes beside `when` and `reason`, and those of which it needs one.
KEYS = {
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
