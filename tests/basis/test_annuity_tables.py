"""The table for members on the same terms must agree with the year-by-year sum for any one of them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from audit.basis.annuities import Cases
from audit.engagement.engagement import Engagement

SEX, COHORT, AGE = np.array(list(product((0, 1), (25, 58, 97, 118), (18, 45, 64, 101, 119, 120)))).T


@pytest.mark.parametrize(
    ("start", "end", "term", "certain", "cola_age"),
    [(0, 999, 999, 0, 0), (62, 90, 999, 10, 66), (55, 999, 7, 30, 0)],
)
@pytest.mark.parametrize(
    "form",
    [{}, {"survivor_cover": "during_deferral", "cola_type": "simple", "cola_delay": 2}, {"payee": "spouse"}],
)
def test_the_two_ways_agree(form, start, end, term, certain, cola_age):
    joint = Engagement("yardstick").plans["Legacy"].tiers[0].basis.annuities["disabled_joint"]
    survivor = None if "payee" in form else joint.survivor
    annuity = replace(
        joint, form=joint.form.model_copy(update=form), survivor=survivor, interest_in_payment=0.05
    )
    terms = [np.array([value]) for value in (-1, -1, start, end, term, certain, cola_age, 0.02)]
    shared = annuity.factors(Cases(SEX, COHORT, AGE, *terms))
    each = annuity.factors(Cases(SEX, COHORT, AGE, *(np.repeat(value, len(AGE)) for value in terms)))
    assert np.array(shared) == pytest.approx(np.array(each), rel=1e-11, abs=1e-12)
