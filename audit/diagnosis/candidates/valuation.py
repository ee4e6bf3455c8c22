"""Every candidate for a difference in the members' values."""

from collections.abc import Sequence

from audit.basis.basis import Basis, formula_texts
from audit.diagnosis.candidates.benefits import benefit_candidates
from audit.diagnosis.candidates.borrowed import borrowed_candidates
from audit.diagnosis.candidates.constants import constant_candidates
from audit.diagnosis.candidates.conventions import convention_candidates
from audit.diagnosis.candidates.data import data_candidates
from audit.diagnosis.candidates.increases import increase_candidates
from audit.diagnosis.candidates.makers import tree
from audit.diagnosis.candidates.mortality import mortality_candidates
from audit.diagnosis.candidates.omissions import omission_candidates
from audit.diagnosis.candidates.portable import Portable
from audit.diagnosis.candidates.rates import rate_candidates
from audit.diagnosis.candidates.topics import Topics
from audit.diagnosis.changes import Candidate


def valuation_candidates(bases: Sequence[Basis]) -> list[Candidate]:
    """Numbers come first, since a formula whose form has changed no longer has them in their places."""
    every = [basis.settings for basis in bases]
    topics, portable = Topics(every), Portable(bases)
    texts = dict.fromkeys((tuple(map(str, key)), text) for s in every for key, text in formula_texts(s))
    formulas = [(key, tree(text), topics[key]) for key, text in texts if key[-1] != "accrues_with"]
    return [
        *constant_candidates(formulas),
        *omission_candidates(formulas),
        *borrowed_candidates(bases, topics, portable),
        *convention_candidates(every),
        *rate_candidates(bases, topics),
        *mortality_candidates(bases, portable),
        *increase_candidates(every),
        *benefit_candidates(every),
        *data_candidates(),
    ]
