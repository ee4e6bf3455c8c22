"""The subject's processing of the census, as a cause."""

import numpy as np

from audit.diagnosis.causes import Cause
from audit.diagnosis.design import RATE
from audit.diagnosis.member_trial import MemberTrial
from audit.diagnosis.total_trial import TotalTrial
from audit.reconcile.members import AUDITOR_ONLY, DIFFERENT, SUBJECT_ONLY, match_members
from audit.tabular.figures import ALL_PLANS, Key
from audit.valuation.engine import Values
from audit.valuation.groups import GroupedFigures, Pools

PROCESSING = "Their processed census differs from the raw one"
_WORDS = {AUDITOR_ONLY: "drops", SUBJECT_ONLY: "adds", DIFFERENT: "changes or repeats"}


def processing_cause(
    trial: MemberTrial | TotalTrial, raw: Values, processed: Values, pools: Pools
) -> Cause | None:
    """The step from the raw census to the processed, on our basis. None if it moves none of the evidence."""
    members = match_members(processed.lives, raw.lives, [])
    before, after = (GroupedFigures(values.figures, pools) for values in (raw, processed))

    def moved(key: Key) -> float:
        return (after.get(key) or 0.0) - (before.get(key) or 0.0)

    if isinstance(trial, TotalTrial):
        gaps = np.array([0.0 if row.key.measure == RATE else moved(row.key) for row in trial.rows])
        size = trial.whole.gap(gaps)
    else:
        sums = [
            np.abs(members.difference(name)).sum() if members else abs(moved(Key(ALL_PLANS, name)))
            for name in trial.measures
        ]
        size = float(np.array(sums) @ trial.whole.worth)
    if size < 1e-9:
        return None
    counts = {words: (members.match == match).sum() for match, words in _WORDS.items()} if members else {}
    told = [f"{words} {count:,}" for words, count in counts.items() if count]
    detail = f": it {', '.join(told[:-1])}{' and ' * (len(told) > 1)}{told[-1]} member(s)" if told else ""
    effect = {name: moved(Key(ALL_PLANS, name)) for name in trial.measures}
    return Cause("data", f"{PROCESSING}{detail}.", size=size, effect=effect)
