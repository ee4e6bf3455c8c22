"""The explanation of a difference, in the report's words, with its exhibit and waterfall."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from audit.engagement.explanation import percent
from audit.engagement.narrative.dossier import Dossier, counted, sentence
from audit.engagement.narrative.waterfalls import rate_steps
from audit.errors import listing
from audit.reconcile.comparison import summed
from audit.reconcile.titles import in_words, measure_title
from audit.report.model import Block, Bullets, Display, Paragraph, Waterfall
from audit.tabular.exhibit import DOLLARS, RATIO, Exhibit, Row, Shown
from audit.tabular.figures import ALL_PLANS, Key, is_dollars
from audit.valuation.groups import Grouping

_TOPICS = {"cola": "Cost-of-living increases", "data": "Census data"}
_UNEXPLAINED = "Unexplained"
# The measures that a cause's effects are shown on, the most telling first.
_MEASURES = ("pvfb", "aal_ean", "aal_puc", "aal_tuc", "nc_ean", "pvfs")
_MOST_MEASURES = 3


def topic_title(cause: Mapping[str, Any]) -> str:
    return _TOPICS.get(cause["topic"]) or in_words(cause["topic"])


def bare_description(cause: Mapping[str, Any]) -> str:
    return re.sub(r" This accounts for .*", "", cause["description"])


def effects(cause: Mapping[str, Any]) -> dict[str, float]:
    """In dollars, in the order of `_MEASURES` and then by size."""
    own = {name: size for name, size in cause["effect"].items() if is_dollars(name) and abs(size) >= 0.5}
    return {name: own[name] for name in (*_MEASURES, *sorted(own, key=lambda n: -abs(own[n]))) if name in own}


def cause_sentences(dossier: Dossier) -> Iterator[str]:
    """What is established, for the conclusion."""
    explanation, review = dossier.results.explanation, dossier.pairing.review
    if explanation is None and not dossier.worked.values:
        yield "No search was made for causes, as that needs a census to value."
    elif explanation is None:
        why = ", as no figure on both sides is outside its tolerance" * bool(review and not review.failed)
        yield f"No search was made for causes{why}."
    elif not explanation["differs"]:
        yield "The valuations differ by no more than rounding."
    else:
        yield from map(cause_sentence, explanation["causes"])
        if share := explanation["unexplained_share"]:
            left = explanation["unexplained"]
            where = f" It lies among {counted(left['count'], 'member')}: {left['group']}." if left else ""
            if figures := dict.fromkeys(
                measure_title(f["measure"]).lower() for f in explanation["unexplained_figures"]
            ):
                where += f" The funding rules do not give their {listing(list(figures), most=4)}."
            yield sentence(f"{percent(share)} of the difference is unexplained.{where}")
        else:
            yield "With these causes applied, nothing is left but rounding."
    yield from _rate_sentences(dossier)


def cause_sentence(cause: Mapping[str, Any]) -> str:
    """With its effect in dollars. A share would mislead where causes offset."""
    text = f"{topic_title(cause)}. {bare_description(cause)}"
    for measure, size in list(effects(cause).items())[:1]:
        moved = f"{'raises' if size > 0 else 'lowers'} the {measure_title(measure).lower()}"
        text += f" This {moved} by {DOLLARS.show(abs(size))}."
    return text + "".join(
        f" This would fit as well: {other['description']}" for other in cause["alternatives"][:2]
    )


def open_questions(dossier: Dossier) -> Iterator[Block]:
    """Changes that the evidence does not establish."""
    explanation = dossier.results.explanation or {}
    questions = [
        f"{' '.join(c['description'] for c in causes)} This fits, but others do too, or it could be chance."
        for causes in explanation.get("undecided", ())
    ]
    questions += [
        f"{lead['description']} This would remove {percent(lead['share'])} of the difference."
        for lead in explanation.get("leads", ())
    ]
    if questions:
        yield Paragraph(
            f"These are not findings. The search for causes leaves them as questions for {dossier.subject}:"
        )
        yield Bullets(questions)


def _rate_sentences(dossier: Dossier) -> Iterator[str]:
    """For the rate that differs most."""
    splits = [split for split in dossier.pairing.splits if not split.key.measure.endswith("member_rate")]
    if split := max(splits, key=lambda split: abs(split.subject - split.auditor), default=None):
        name, size = max(rate_steps(split), key=lambda step: abs(step[1]))
        if abs(gap := split.subject - split.auditor) >= 0.00005:
            yield (
                f"{dossier.title(split.key)} differs by {100 * gap:.2f} points. "
                f"The largest part, {100 * size:.2f} points, is from {name[0].lower()}{name[1:]}."
            )


def cause_displays(dossier: Dossier) -> Iterator[Display]:
    """The causes' effects on each measure that was compared, with what they leave of its difference."""
    causes = [cause for cause in (dossier.results.explanation or {}).get("causes", ()) if effects(cause)]
    moved = dict.fromkeys(name for name in _MEASURES if any(name in effects(cause) for cause in causes))
    gaps = {name: gap for name in moved if (gap := _difference(dossier, name)) is not None}
    if not (measures := list(gaps)[:_MOST_MEASURES]):
        return
    steps = [(topic_title(cause), [cause["effect"].get(name, 0.0) for name in measures]) for cause in causes]
    left = [gaps[name] - sum(sizes[n] for _, sizes in steps) for n, name in enumerate(measures)]
    rows = []
    for cause, (label, sizes) in zip(causes, steps, strict=True):
        rows.append(Row((label, *(Shown(size, DOLLARS) for size in sizes), Shown(cause["share"], RATIO))))
        rows.append(Row((bare_description(cause),), "detail"))
    assert dossier.results.explanation is not None
    share = dossier.results.explanation["unexplained_share"]
    rest = _UNEXPLAINED if share else "Rounding"
    rows.append(Row((rest, *(Shown(size, DOLLARS) for size in left), Shown(share, RATIO))))
    rows.append(Row(("Difference", *(Shown(gaps[name], DOLLARS) for name in measures), ""), "total"))
    note = (
        f'"They" are {dossier.subject}. Each effect is measured with other causes already applied, so '
        "the effects add up. A share is of the gaps in all the figures compared, taken without sign."
    )
    exhibit = Exhibit(
        "Causes of the difference", ("", *map(measure_title, measures), "Share"), tuple(rows), (note,)
    )
    bars = [*((label, sizes[0]) for label, sizes in steps), *[(rest, left[0])] * bool(share)]
    layout = dossier.pairing.layout.scaled_to(100 * max(abs(size) for _, size in bars))
    axis = f"{measure_title(measures[0])} {layout.corner or '($)'}"
    yield Display(exhibit, Waterfall(bars, "Difference", layout.amounts, axis))


def _difference(dossier: Dossier, measure: str) -> float | None:
    """For all plans together."""
    pairs = dossier.compared
    parts = Grouping(pairs, dossier.engagement.rules.pools).addends(Key(ALL_PLANS, measure))
    total = summed(pairs[part] for part in parts or ())
    return total.difference if total else None
