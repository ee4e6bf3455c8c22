"""Runs a diagnosis on an engagement, and gives it as explanation.json and in sentences."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from audit.diagnosis.causes import Cause
from audit.diagnosis.diagnose import Diagnosis, diagnose_funding, diagnose_members
from audit.diagnosis.funding_trial import FundingTrial
from audit.diagnosis.member_trial import MemberTrial
from audit.diagnosis.processing import PROCESSING, processing_cause
from audit.diagnosis.total_trial import TotalTrial
from audit.engagement.assignments import Assigner, as_options, assignments, quoted
from audit.engagement.engagement import Engagement, Given
from audit.engagement.figures import value_members
from audit.engagement.results import Results
from audit.errors import InputError, listing
from audit.reconcile.members import match_members
from audit.tabular.exhibit import RATIO
from audit.valuation.engine import Values
from audit.valuation.measures import COLUMNS

FORMAT = 1


def explain_difference(engagement: Engagement, values: Values, subject: Given) -> dict[str, Any] | None:
    """None if the subject gives no figure that can be worked out again.

    The subject valued the processed census, so where we value a raw one, the search starts from theirs. It
    goes back to ours if that explains clearly more.
    """
    found = None
    if engagement.censuses.ours == "raw" and engagement.censuses.has("processed"):
        with suppress(InputError):  # The census audit reports the records that cannot be valued.
            processed = engagement.on_processed_census()
            found = _search(processed, value_members(processed, risk=False), subject, raw=values)
    if found is None or found.doubtful:
        own = _search(engagement, values, subject)
        found = own if found is None or (own and own.beats(found)) else found
    return found.document() if found else None


def _search(
    engagement: Engagement, values: Values, subject: Given, raw: Values | None = None
) -> "_Writer | None":
    """`raw` is our valuation of the raw census, if `values` are of the processed one."""
    census, files, rules = engagement.censuses.to_value(), engagement.files, engagement.rules
    members = match_members(subject.lives, values.lives, [])
    trial: MemberTrial | TotalTrial
    if members and members.columns != ("count",):
        trial = MemberTrial(census, files, members)
    else:
        trial = TotalTrial(census, files, values.figures, subject.figures, rules.pools)
    assigner, stages = Assigner(engagement, trial.catalogue.units), [diagnose_members(trial)]
    settings = assigner.settings(
        stages[0].edits or {}, [count for c in stages[0].causes for count in c.members]
    )
    if processing := raw and processing_cause(trial, raw, values, rules.pools):
        stages[0] = replace(stages[0], causes=[processing, *stages[0].causes])
    funded = rules.funding and subject.lives is None and FundingTrial(rules, values.figures, subject.figures)
    if funded and funded.keys and settings:
        revised = engagement.with_changes(settings)
        funded = FundingTrial(revised.rules, value_members(revised, risk=False).figures, subject.figures)
    if funded and funded.keys:
        stages.append(diagnose_funding(funded))
        settings |= assigner.settings(stages[1].edits or {})
    elif not trial.whole.observed.size and not trial.head_counts:
        return None
    evidence = "members" if isinstance(trial, MemberTrial) else "totals"
    return _Writer(engagement, assigner, stages, evidence, assignments(settings), bool(processing))


def with_explanation(results: Results, explanation: dict[str, Any] | None) -> Results:
    if explanation is None:
        return results
    shown = results._presentation
    return replace(
        results,
        explanation=explanation,
        _presentation=replace(shown, conclusions=(*shown.conclusions, *sentences(explanation))),
    )


@dataclass(frozen=True)
class _Writer:
    """`_rebased` says that the first cause is the subject's processing of the census."""

    _engagement: Engagement
    _assigner: Assigner
    _stages: Sequence[Diagnosis]
    _evidence: str
    _every_set: list[str]
    _rebased: bool

    @property
    def doubtful(self) -> bool:
        """Whether the processing leaves a gap, or is followed by a change of data that may only undo it."""
        first = self._stages[0]
        return self._rebased and bool(first.after or any(c.topic == "data" for c in first.causes[1:]))

    def beats(self, other: "_Writer") -> bool:
        own, rival = self._stages[0], other._stages[0]
        return own.after < rival.after / 2 or (not own.after and len(own.causes) < len(rival.causes))

    @property
    def _whole(self) -> float:
        """Causes may offset each other, so this is the sum of their sizes and not the first gap."""
        return sum(stage.after + sum(cause.size for cause in stage.causes) for stage in self._stages)

    def document(self) -> dict[str, Any]:
        stages, every_set = self._stages, self._every_set
        causes = [self._cause(cause, self._share(cause.size)) for stage in stages for cause in stage.causes]
        return {
            "format": FORMAT,
            "evidence": self._evidence,
            "census": self._engagement.censuses.ours,
            "differs": bool(self._whole or causes),
            "causes": sorted(causes, key=lambda cause: -cause["share"]),
            "unexplained_share": self._share(sum(stage.after for stage in stages)),
            "set": every_set,
            "undecided": [[self._brief(cause) for cause in causes] for s in stages for causes in s.undecided],
            "leads": [self._brief(c) | {"share": self._share(c.size)} for s in stages for c in s.leads],
            "unexplained": self._unexplained(every_set),
            "unexplained_figures": [key._asdict() for stage in stages for key in stage.figures_left],
        }

    def _share(self, gap: float) -> float:
        return min(gap / self._whole, 1.0) if self._whole else 0.0

    def _brief(self, cause: Cause) -> dict[str, Any]:
        settings = self._assigner.settings(cause.edits, cause.members)
        return {"topic": cause.topic, "description": cause.words, "set": assignments(settings)}

    def _cause(self, cause: Cause, share: float) -> dict[str, Any]:
        rough = (
            ""
            if cause.exact or cause.members
            else " That comes near but is not exact, so it may stand for a like change."
        )
        whole = {name: float(v) for name, v in cause.effect.items() if not COLUMNS.get(name, ("", ""))[1]}
        return self._brief(cause) | {
            "description": f"{cause.words}{rough} This accounts for {percent(share)} of the difference.",
            "share": share,
            "exact": cause.exact,
            "effect": {name: value for name, value in whole.items() if abs(value) > 1e-6},
            "alternatives": [self._brief(other) for other in cause.alternatives],
        }

    def _unexplained(self, every_set: list[str]) -> dict[str, Any] | None:
        if (left := self._stages[0].leftover) is None:
            return None
        reference, options, settings = self._engagement.as_called()
        options = [*map(quoted, options), as_options([*assignments(settings), *every_set])]
        commands = (["pension-audit trace", quoted(reference), quoted(one), *options] for one in left.members)
        lists = {"measures": list(left.measures), "members": list(left.members)}
        return asdict(left) | lists | {"traces": [" ".join(words).strip() for words in commands]}


def percent(share: float) -> str:
    """A share that is not quite none or all is never shown as either."""
    return (
        "under 0.1%"
        if 0 < share < 0.0005
        else "over 99.9%"
        if 0.9995 <= share < 1 - 1e-9
        else RATIO.show(share)
    )


def sentences(explanation: dict[str, Any]) -> Iterator[str]:
    if not explanation["differs"]:
        yield "There is no difference beyond rounding, and so nothing to explain."
        return
    for cause in explanation["causes"]:
        yield f"Cause: {cause['description']}"
        yield from [f"  To apply it: {as_options(cause['set'])}"] * bool(cause["set"])
        if cause["description"].startswith(PROCESSING):
            yield "  To apply it: give that census with --census"
        yield from (f"  This would fit as well: {other['description']}" for other in cause["alternatives"])
    if undecided := explanation["undecided"]:
        yield "Undecided: " + (
            "each of these fits, and the evidence cannot tell them apart."
            if len(undecided) > 1
            else "this fits, but on so few figures that it could be chance."
        )
        yield from (
            f"  {n}. {' '.join(c['description'] for c in causes)}" for n, causes in enumerate(undecided, 1)
        )
    for lead in explanation["leads"]:
        removed = f"It would remove {percent(lead['share'])} of the difference."
        yield f"A lead, not shown to be a cause: {lead['description']} {removed}"
        yield from [f"  To try it: {as_options(lead['set'])}"] * bool(lead["set"])
    if not (share := explanation["unexplained_share"]):
        yield "Nothing is left but rounding."
        return
    yield f"Unexplained: {percent(share)} of the difference."
    if left := explanation["unexplained"]:
        differing = "" if left["differing"] is None else f", of whom {left['differing']:,} differ"
        measures = listing(left["measures"], most=4)
        yield f"  It lies in {measures}, among {left['count']:,} members{differing}: {left['group']}."
        yield from (f"  {command}" for command in left["traces"][:3])
    if figures := explanation["unexplained_figures"]:
        names = list(dict.fromkeys(figure["measure"] for figure in figures))
        yield f"  Our funding rules do not give their {', '.join(names[:6])}{' and more' * (len(names) > 6)}."
