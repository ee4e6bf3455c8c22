"""Whether two values of a census field agree."""

from collections.abc import Collection, Mapping

import polars as pl

from audit.basis.fields import Locate
from audit.census.columns import as_text
from audit.census.stand_ins import STANDS_IN, stood_in
from audit.errors import nearest
from audit.membership.settings import FieldTolerance, parse_field_tolerance

# Enough for rounding to whole dollars, and to two decimals.
DEFAULT_TOLERANCES = {
    **dict.fromkeys(("pay", "contributions", "benefit"), "$1"),
    "service": "0.01",
    "survivor_fraction": "0.005",
}
_EXACT = FieldTolerance("amount")


def comparable(ours: pl.Series, theirs: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Two columns in one type. The case of text does not count, and a blank survivor fraction is zero."""
    if ours.dtype != theirs.dtype or ours.dtype == pl.String:
        return as_text(ours).str.to_lowercase(), as_text(theirs).str.to_lowercase()
    if ours.name == "survivor_fraction":
        return ours.fill_null(0), theirs.fill_null(0)
    return ours, theirs


def differ(ours: pl.Series, theirs: pl.Series) -> pl.Series:
    ours, theirs = comparable(ours, theirs)
    return ours.ne_missing(theirs)


class FieldTolerances:
    def __init__(self, settings: Mapping[str, str], kinds: Mapping[str, pl.DataType], locate: Locate) -> None:
        self._limits = {
            name: parse_field_tolerance(t) for name, t in (DEFAULT_TOLERANCES | dict(settings)).items()
        }
        self._set = settings.keys()
        for name in settings:
            if name not in kinds:
                raise locate(name).error(f"Neither census has a column '{name}'.", nearest(name, kinds))
            allowed: Collection[str] = ("none",)
            fix = "Text agrees or it does not. Write 'none' to pass over the column."
            if kinds[name] == pl.Date:
                allowed, fix = ("none", "days"), "Write one such as '31 days', or 'none'."
            elif kinds[name].is_numeric():
                allowed, fix = ("none", "amount", "relative"), "Write one such as '$1', '0.5%' or 0.01."
            if self._limits[name].kind not in allowed:
                raise locate(name).error(f"'{settings[name]}' does not fit the column {name}.", fix)

    def allow(self, field: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.Series:
        """Whether each pair of records agrees in the field, within its tolerance."""
        limit = self._limits.get(field, _EXACT)
        own, other = comparable(ours[field], theirs[field])
        agree = own.eq_missing(other) | (limit.kind == "none")
        if own.dtype == pl.Date:
            agree |= (other - own).dt.total_days().abs() <= limit.size
        elif own.dtype.is_numeric():
            most = limit.size * own.abs() if limit.kind == "relative" else limit.size
            # The margin keeps a difference of exactly the limit from failing on its last binary digit.
            agree |= (other - own).abs() <= most + 1e-12 * own.abs()
        if field in STANDS_IN and field not in self._set:
            for rough, exact in ((ours, theirs), (theirs, ours)):
                alone = rough[stood_in(field)] & ~exact[stood_in(field)]
                agree |= alone & _fits_stand_in(rough[field], exact[field]) if alone.any() else False
        return agree.fill_null(False)


def _fits_stand_in(rough: pl.Series, exact: pl.Series) -> pl.Series:
    """Service from a hire date is good to a month. An age may be at the last birthday or the nearest."""
    if rough.dtype == pl.Date:
        return (exact > rough.dt.offset_by("-1y")) & (exact <= rough.dt.offset_by("6mo"))
    return (exact - rough).abs() <= 0.09
