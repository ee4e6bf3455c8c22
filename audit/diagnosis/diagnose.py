"""A diagnosis: the causes that the evidence supports, and what they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from audit.diagnosis.causes import Cause, described, edits_of, missing_members, supported
from audit.diagnosis.changes import Edits, Unit
from audit.diagnosis.funding_trial import FundingTrial
from audit.diagnosis.inquiry import Inquiry, inquire
from audit.diagnosis.leftover import Leftover, among_members, among_totals
from audit.diagnosis.member_trial import MemberTrial
from audit.diagnosis.total_trial import TotalTrial
from audit.formula.functions import Array
from audit.tabular.figures import Key

# A lead must remove this share of what is left.
_WORTH_A_LOOK = 0.25


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """`after` is the gap that the causes leave. `edits` apply them all.

    `undecided` are sets of changes that each fit, where the evidence cannot choose or could be chance.
    `leads` are not supported, and the `size` of each is the gap that it would remove.
    """

    after: float
    causes: Sequence[Cause] = ()
    edits: Mapping[Unit, Edits] | None = None
    undecided: Sequence[Sequence[Cause]] = ()
    leads: Sequence[Cause] = ()
    leftover: Leftover | None = None
    figures_left: Sequence[Key] = ()


def diagnose_members(trial: MemberTrial | TotalTrial) -> Diagnosis:
    found, residual = _diagnose(trial)
    if trial.head_counts:
        missing = missing_members(trial.head_counts, *trial.one_sided())
        found = replace(found, causes=[missing, *found.causes])
    if not found.after:
        return found
    left = among_members(trial, residual) if isinstance(trial, MemberTrial) else among_totals(trial, residual)
    return replace(found, leftover=left)


def diagnose_funding(trial: FundingTrial) -> Diagnosis:
    found, residual = _diagnose(trial)
    return replace(
        found, figures_left=[k for k, own in zip(trial.keys, trial.whole.open(residual), strict=True) if own]
    )


def _diagnose(trial: Inquiry) -> tuple[Diagnosis, Array]:
    catalogue, verdict = trial.catalogue, inquire(trial)
    state = verdict.fit.state
    left = trial.whole_residual(state)
    assert left is not None
    after, leads = trial.whole.gap(left), []
    for lead in verdict.leads:
        residual = trial.whole_residual(lead.state)
        if residual is not None and (removed := after - trial.whole.gap(residual)) > _WORTH_A_LOOK * after:
            leads += [replace(described(catalogue, c), size=removed) for c in lead.state if c not in state]
    undecided = [
        [described(catalogue, c) for c in fit.state if c not in state] for fit in verdict.undecided[:4]
    ]
    causes = list(supported(trial, verdict))
    return Diagnosis(after, causes, edits_of(catalogue, state), list(filter(None, undecided)), leads), left
