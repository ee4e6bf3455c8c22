"""A column of the census may be scaled or rounded for everyone."""

from collections.abc import Iterator

from audit.diagnosis.candidates.makers import fixed, share
from audit.diagnosis.changes import CENSUS, RARE, Candidate, Dial

_SERVICE = {"floor": "cut to completed years", "round": "rounded to whole years", "ceiling": "rounded up"}


def data_candidates() -> Iterator[Candidate]:
    yield from map(_scaled, ("pay", "benefit", "contributions"))
    yield from map(_service, _SERVICE)
    yield Candidate(
        "data",
        lambda _, step: {(CENSUS, "service"): f"max(service {'+' if step > 0 else '-'} {abs(step):.12g}, 0)"},
        lambda _, step: f"Their census has {abs(step):g} year(s) {'more' if step > 0 else 'less'} service",
        RARE,
        Dial(lambda _: 0.0, (1, -1, 0.5), -5, 5),
    )


def _scaled(column: str) -> Candidate:
    return Candidate(
        "data",
        lambda _, factor: {(CENSUS, column): f"{share(factor)} * {column}"},
        lambda _, factor: f"Their census has {share(factor)} of our '{column}'",
        RARE - 1,
        Dial(lambda _: 1.0, (0.05,), 0, 15),
    )


def _service(function: str) -> Candidate:
    words = f"Their census has service {_SERVICE[function]}"
    return fixed("data", lambda _: {(CENSUS, "service"): f"{function}(service)"}, words, RARE - 1)
