"""The functions that funding lines have, beside those of every formula."""

from collections.abc import Collection

from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, is_text
from audit.funding.payments import annuity_certain, funding_period
from audit.tabular.figures import TOTAL, Key, plain_segment

FIGURE = {"figure": Signature('figure("measure", "segment", "plan")', 1, 3)}
FUNDING_FUNCTIONS = FIGURE | {
    "annuity_certain": Signature("annuity_certain(years, growth, delay)", 1, 3),
    "funding_period": Signature("funding_period(balance, payment, growth, delay)", 2, 4),
}
_LIMITS = {"years": (0, 1000), "growth": (-0.5, 0.5), "delay": (0, 100)}


def figure_key(place: Place, own: str, plans: Collection[str], *words: Value) -> Key:
    """The figure that `figure` names, in a line of the plan `own`."""
    if not all(isinstance(word, str) for word in words):
        raise place.error("A figure is named by text.", 'Write figure("pvfb", "active").')
    measure, segment, plan = list(words) + [TOTAL, own][len(words) - 1 :]
    spelling = {name.lower(): name for name in (*plans, own)}
    if plan.lower() not in spelling:
        raise place.error(f"There is no plan '{plan}'.", nearest(plan, plans))
    return Key(spelling[plan.lower()], measure, plain_segment(segment))


def certain(place: Place, interest: float, years: Value, growth: Value = 0.0, delay: Value = 0.0) -> float:
    _check(place, "annuity_certain(20, 3%, 0.5)", years=years, growth=growth, delay=delay)
    return float(annuity_certain(years, interest, growth, delay))


def period(
    place: Place, interest: float, balance: Value, payment: Value, growth: Value = 0.0, delay: Value = 0.0
) -> float:
    usage = "funding_period(uaal, 1000000, 3%, 0.5)"
    _check(place, usage, balance=balance, payment=payment, growth=growth, delay=delay)
    return float(funding_period(balance, payment, interest, growth, delay))


def _check(place: Place, usage: str, **arguments: Value) -> None:
    for name, value in arguments.items():
        least, most = _LIMITS.get(name, (-float("inf"), float("inf")))
        if is_text(value) or not least <= value <= most:
            raise place.error(f"'{value}' cannot be the {name} here.", f"Write it as in {usage}.")
