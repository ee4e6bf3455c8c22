"""The steps that study a plan through time. These functions are part of the Python API."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from audit.engagement.chapters import Chapter, chapter_results
from audit.engagement.engagement import Engagement
from audit.engagement.forecasting import forecast_chapter
from audit.engagement.gain_and_loss import gainloss_chapter, prior_engagement
from audit.engagement.results import Results, command
from audit.engagement.reviewing import review_chapter
from audit.errors import InputError
from audit.tabular.table import Source


@command
def review(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    mask_ids: bool = False,
) -> Results:
    """Review the assumptions, giving `review`, any study's `experience`, and any `findings`.

    The arguments are as in `value`.
    """
    loaded = Engagement(engagement, settings, census=census, mask_ids=mask_ids)
    return chapter_results(loaded, review_chapter(loaded))


@command
def gainloss(
    engagement: str | os.PathLike[str],
    other: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    mask_ids: bool = False,
) -> Results:
    """Split the change between two valuations that are a year apart, giving `gainloss`.

    The two may be in either order. Without `other`, the engagement's `gainloss.prior` names last year's.
    `settings` apply to the later one.
    """
    if other is None:
        current = Engagement(engagement, settings, mask_ids=mask_ids)
        prior = prior_engagement(current)
    else:
        both = (Engagement(reference, mask_ids=mask_ids) for reference in (engagement, other))
        prior, current = sorted(both, key=lambda loaded: loaded.settings.valuation_date)
        current = current.with_changes(settings) if settings else current
    return chapter_results(current, gainloss_chapter(prior, current))


@command
def forecast(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    sensitivity: bool = True,
    mask_ids: bool = False,
) -> Results:
    """Project the plan and simulate its returns, giving `forecast` and `forecast_years`.

    With `sensitivity`, each assumed input is varied too, giving `forecast_sensitivity`. The rest is as
    in `value`.
    """
    loaded = Engagement(engagement, settings, census=census, mask_ids=mask_ids)
    return chapter_results(loaded, forecast_chapter(loaded, sensitivity))


def chapters_of(engagement: Engagement) -> Iterator[Chapter]:
    """For `run`: each study that the engagement has a section for.

    A census or a setting that is given for the audit may not suit a study. That study is then left out,
    with a note, so that the audit itself still runs.
    """
    settings = engagement.settings
    wanted = {
        "review": settings.review,
        "gainloss": settings.gainloss and settings.gainloss.prior,
        "forecast": settings.forecast,
    }
    changed = {key[0] for key in engagement.overrides}
    altered = bool(changed) or any(engagement.given[title] for title in ("processed", "raw"))
    for name in (name for name, section in wanted.items() if section):
        try:
            yield _chapter(engagement, name)
        except InputError as error:
            if not altered or changed & {name, "gain_sharing"}:
                raise
            engagement.files.notes.append(
                f"[{name}] is left out, as it cannot be made on the inputs given. {error.problem} "
                f"The command '{name}' says more."
            )


def _chapter(engagement: Engagement, name: str) -> Chapter:
    if name == "review":
        return review_chapter(engagement)
    if name == "gainloss":
        return gainloss_chapter(prior_engagement(engagement), engagement)
    return forecast_chapter(engagement, sensitivity=False)
