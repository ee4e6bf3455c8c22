"""The commands that study a plan through time."""

from typing import Annotated

import typer

import audit
from audit.cli import display
from audit.cli.options import (
    DEFAULT_OUT,
    Assignments,
    Census,
    Engagement,
    MaskIds,
    Out,
    parsed,
)
from audit.errors import DIFFERENT, DONE


def review(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    census: Census = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Review the assumptions: experience, credibility, returns, ranges and funding policy."""
    with display.progress_bar(f"Reviewing {engagement}"):
        results = audit.review(engagement, census=census, settings=parsed(assignments), mask_ids=mask_ids)
    display.write_and_show(results, out)
    raise typer.Exit(DONE if results.passed else DIFFERENT)


def gainloss(
    engagement: Engagement,
    other: Annotated[
        str | None,
        typer.Argument(metavar="[OTHER]", help="The valuation a year before or after, unless it is named."),
    ] = None,
    out: Out = DEFAULT_OUT,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Split a year's change in the unfunded liability and the rate by source. --set is for the later year."""
    with display.progress_bar(f"Analyzing {engagement}"):
        results = audit.gainloss(engagement, other, settings=parsed(assignments), mask_ids=mask_ids)
    display.write_and_show(results, out)


def forecast(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    census: Census = None,
    assignments: Assignments = None,
    sensitivity: Annotated[bool, typer.Option(help="Also vary each assumed input.")] = True,
    mask_ids: MaskIds = False,
) -> None:
    """Project the plan with new members and random returns, and price any gain sharing."""
    with display.progress_bar(f"Forecasting {engagement}"):
        results = audit.forecast(
            engagement,
            census=census,
            settings=parsed(assignments),
            sensitivity=sensitivity,
            mask_ids=mask_ids,
        )
    display.write_and_show(results, out)
