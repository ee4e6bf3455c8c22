"""Notes on settings that are valid, but more likely a slip than meant."""

from collections.abc import Iterator, Sequence

from audit.basis.basis import Tier
from audit.basis.vocabulary import IN_PAYMENT
from audit.formula.tree import Name, walk

# A table that runs to the oldest ages is expected to be well above this rate at this age.
_OLD_AGE, _LEAST_RATE = 110, 0.15


def doubts(tiers: Sequence[Tier]) -> list[str]:
    return [*_unused_names(tiers), *_short_mortality(tiers), *_simple_increases(tiers)]


def _unused_names(tiers: Sequence[Tier]) -> Iterator[str]:
    """A misspelt override leaves the general value in force."""
    bases = [basis for tier in tiers for basis in tier.bases]
    formulas = [*(tier.when for tier in tiers if tier.when), *(f for b in bases for f in b.formulas.values())]
    used = {node.name for formula in formulas for node in walk(formula.root) if isinstance(node, Name)}
    used |= {axis.name for basis in bases for table in basis.tables.values() for axis in table.axes}
    for basis in bases:
        for section in ("formulas", "tables"):
            for name in getattr(basis.settings, section):
                if name not in used:
                    yield f"{basis.locate(section, name)}: nothing uses '{name}'. Is it misspelt?"


def _short_mortality(tiers: Sequence[Tier]) -> Iterator[str]:
    """A table that stops early, such as one for employees, would keep pensioners alive at its last rate."""
    for basis in (basis for tier in tiers for basis in tier.bases):
        for form in basis.settings.annuities.values():
            if form.model_fields_set & {"end_age", "term_years"}:
                continue
            for name in filter(None, (form.mortality, form.survivor_mortality)):
                rate = basis.mortality[name].rates[:, _OLD_AGE, _OLD_AGE].min()
                if rate < _LEAST_RATE:
                    yield (
                        f"{basis.locate('mortality', name)}: pensions for life use this mortality, "
                        f"but it is only {rate:.1%} at age {_OLD_AGE}. Does its table stop early?"
                    )


def _simple_increases(tiers: Sequence[Tier]) -> Iterator[str]:
    """A fixed simple COLA on a pension in payment is a share of today's amount, past increases and all."""
    for status, basis in ((status, tier.basis_for(status)) for tier in tiers for status in IN_PAYMENT):
        for name in (benefit.paid_as for benefit in basis.benefits_on(status).values()):
            form = basis.settings.annuities.get(name)
            if form and form.cola_type == "simple" and basis.constants.get(f"annuities.{name}.cola"):
                yield (
                    f"{basis.locate('annuities', name, 'cola_type')}: for pensions in payment, this simple "
                    "COLA is worked on today's amount. If it is on the original one, multiply it by that "
                    "over 'benefit'."
                )
