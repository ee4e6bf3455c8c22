"""Puts each member of a plan in one of its tiers."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from audit.basis.basis import Basis, Tier
from audit.census.ages import whole_age
from audit.census.columns import formula_values
from audit.census.layout import MONTHS
from audit.errors import Place, listing, nearest
from audit.formula.functions import Array, Value, date_number, truth
from audit.formula.scope import Scope
from audit.tabular.table import Table


def assign_tiers(
    table: Table,
    members: pl.DataFrame,
    in_plan: pl.Series,
    tiers: Sequence[Tier],
    require: Callable[[Tier, pl.Series], None],
) -> Array:
    """Each member's position among the tiers, or −1 outside the plan.

    The census's `tier` decides if it is filled in. Otherwise the first tier whose `when` is true does, and
    failing that the tier with no `when`. `require` checks that members have the data for a tier's test.
    """
    if tiers[0].basis.tier is None:
        return in_plan.to_numpy().astype(np.int16) - 1
    names = [str(tier.basis.tier) for tier in tiers]
    positions = {name.lower(): position for position, name in enumerate(names)}
    stated = members["tier"].str.to_lowercase().replace_strict(positions, default=-1, return_dtype=pl.Int16)
    unknown = in_plan & members["tier"].is_not_null() & (stated < 0)
    if unknown.any():
        problem = f"{{}} is not a tier of plan {tiers[0].basis.plan}."
        table.refuse(unknown, "tier", problem, nearest(members["tier"].filter(unknown)[0], names))
    assigned = np.where(in_plan.to_numpy(), stated.to_numpy(), -1)
    for position, tier in enumerate(tiers):
        open_ = in_plan.to_numpy() & (assigned < 0)
        if tier.when and open_.any():
            require(tier, pl.Series(open_))
            scope = _AtValuation(members, tier.basis, tier.when.place)
            assigned[open_ & truth(scope.number(tier.when))] = position
    left = in_plan.to_numpy() & (assigned < 0)
    untested = [position for position, tier in enumerate(tiers) if not tier.when]
    if left.any() and len(untested) != 1:
        table.refuse(
            pl.Series(left),
            "tier",
            f"The member is in none of the tiers of plan {tiers[0].basis.plan} ({listing(names)}).",
            "Fill in the census's tier column, or give every tier but one a 'when' formula.",
        )
    assigned[left] = untested[0] if untested else -1
    return assigned


class _AtValuation(Scope):
    """The names that a tier's test can use: the census's columns, age, and formulas of them."""

    def __init__(self, members: pl.DataFrame, basis: Basis, place: Place) -> None:
        super().__init__()
        self._members, self._basis, self._place = members, basis, place

    def resolve(self, name: str) -> Value:
        basis = self._basis
        if name in self._members.columns:
            return formula_values(self._members[name])
        if name in basis.formulas:
            return self.evaluate(basis.formulas[name])
        if name == "age":
            return whole_age(
                self._members[MONTHS].fill_null(0).to_numpy(), basis.settings.methods.age_rounding
            )
        if name == "valuation_date":
            return date_number(*basis.valuation_date.timetuple()[:3])
        raise self._place.error(
            f"'{name}' is not known until the member has a tier.",
            "Use census columns, age or valuation_date.",
        )
