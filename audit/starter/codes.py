"""Guesses what a file's own codes mean."""

import re
from typing import NamedTuple

from audit.basis.vocabulary import SEX_CODES, STATUSES
from audit.tabular.text import plain_name

# The first pattern that fits a code's words gives its status.
_STATUSES = {
    "deceased": r"deceased|dead|died|^death$|^dec$|^dcd$",
    "refunded": r"refunded|withdrawn|paid out|cashed",
    "nonvested": r"non ?vest|not vest|unvest|refund|^t?nv[td]?$|^tn$",
    "survivor": r"surv|benef|^bene?$|widow|spouse",
    "disabled": r"disab|^dis$|^dsb$|^ltd$",
    "deferred": r"defer|vest|^(tv|vt|dv|def|tvst)$",
    "retired": r"retir|^ret|pensioner|annuitant|in pay",
    "active": r"^act|\bactive|employed|working|contributing",
}
# These could stand for something else, so each is a guess to be checked.
_DOUBTFUL = {
    "a": "active",
    "r": "retired",
    "d": "disabled",
    "s": "survivor",
    "b": "survivor",
    "v": "deferred",
    "n": "nonvested",
    "svc": "retired",
    "service": "retired",
}
_SEXES = {"1": "M", "2": "F", "man": "M", "men": "M", "woman": "F", "women": "F", "w": "F"}


class Guess(NamedTuple):
    """With no `meaning`, the user must give one. One that is not `sure` is to be checked."""

    meaning: str | None
    sure: bool = False


def is_standard(column: str, code: str) -> bool:
    """Whether the reader takes the code as it is."""
    known = STATUSES if column == "status" else SEX_CODES
    return plain_name(code).replace("_", "") in {name.lower() for name in known}


def status_of(code: str, with_benefit: bool) -> Guess:
    """`with_benefit` says whether most of those who have the code have a pension."""
    words = plain_name(code).replace("_", " ")
    if status := next((status for status, pattern in _STATUSES.items() if re.search(pattern, words)), None):
        return Guess(status, True)
    if re.match(r"term|inact|[ti]$", words):
        return Guess("deferred" if with_benefit else "nonvested")
    return Guess(_DOUBTFUL.get(words))


def sex_of(code: str) -> Guess:
    return Guess(_SEXES.get(plain_name(code.removesuffix(".0"))), not code[0].isdecimal())


def continuing_share(code: str) -> Guess:
    """From a form of payment such as `J&S 50%`, `JS100` or `Single life`."""
    words = plain_name(code).replace("_", " ")
    if share := re.search(r"(?<!\d)(100|75|66|67|60|50|25)(?!\d)", words):
        return Guess("66.67%" if share[1] in ("66", "67") else f"{share[1]}%", "certain" not in words)
    single = re.search(
        r"^(sla?|max|maximum|life|life only|single|single life|straight life)( annuity)?$", words
    )
    return Guess("0" if single else None, True)
