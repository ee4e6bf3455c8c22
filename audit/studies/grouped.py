"""An experience study from a table of grouped exposures."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from audit.basis.assumptions import MortalitySettings
from audit.basis.basis import Basis
from audit.basis.fields import Locate, within
from audit.basis.files import Files
from audit.basis.mortality import MortalityBuilder
from audit.basis.vocabulary import LAST_AGE, SEX_CODES, SEXES
from audit.errors import listing, nearest
from audit.formula.functions import Array
from audit.studies.experience import Study
from audit.studies.settings import ExposureSettings
from audit.tabular.bands import parse_band
from audit.tabular.numbers import numbers
from audit.tabular.table import Table, read_table

_COLUMNS = ("age", "service", "sex", "exposure", "actual", "exposure_amount", "actual_amount", "rate", "note")


def grouped_study(
    name: str,
    settings: ExposureSettings,
    basis: Basis,
    own: Mapping[str, MortalitySettings],
    review: Locate,
    files: Files,
) -> Study:
    """`own` is the review's mortality. A band has the rate of its middle, or of its one stated end."""
    locate = within(review, "exposures", name)
    table = read_table(files.find(settings.file, locate("file")), _COLUMNS)
    table.require(["exposure", "actual"])
    cells = pl.DataFrame(_pair(table, "exposure", "actual"))
    if "exposure_amount" in table or "actual_amount" in table:
        exposed, actual = _pair(table, "exposure_amount", "actual_amount")
        lifeless = (exposed > 0) & (cells["exposure"] == 0)
        table.refuse(lifeless, "exposure_amount", "{} is exposed, with no lives.", "Correct one of the two.")
        cells = cells.with_columns(actual, amount=(exposed / cells["exposure"]).fill_nan(0.0))
    labels = {key: table.filled(key) for key in ("age", "service") if key in table}
    cells = cells.with_columns(_middles(table, key) for key in labels)
    if "sex" in table:
        table.filled("sex")
        cells = cells.with_columns(sex=table.codes("sex", SEX_CODES))
        table.refuse(cells["sex"].is_null(), "sex", "The sex is missing.", "Write M or F.")
        labels["sex"] = cells["sex"].cast(pl.String)
    if settings.mortality and settings.table:
        raise locate("table").error("Both 'mortality' and 'table' are set.", "Keep one of the two.")
    later, used = np.arange(settings.years), {*_COLUMNS} - {"rate"}
    if settings.mortality:
        table.require(["age", "sex"], ", which mortality needs")
        ages = np.minimum(cells["age"].to_numpy()[:, None].astype(int) + later, LAST_AGE)
        sexes = (cells["sex"] == SEXES[1]).to_numpy().astype(int)[:, None]
        rates = _mortality(settings, basis, own, review, locate, files)[sexes, ages, ages]
    elif settings.table:
        rates = _looked_up(settings.table, basis, table, cells, later, locate)
    else:
        table.require(["rate"], otherwise=" Or set 'mortality' or 'table' for this study.")
        given, used = numbers(table, "rate"), {*_COLUMNS}
        unfit = ~given.is_between(0, 1).fill_null(False)
        table.refuse(unfit, "rate", "{} is not a yearly chance.", "Write 0.02, or 2%.")
        rates = given.to_numpy()[:, None]
    files.notes += table.notes
    if unread := [heading for key, heading in table.headings.items() if key not in used]:
        files.notes.append(f"{table.file}: the column(s) {listing(unread)} are not read.")
    title = name.replace("_", " ").capitalize()
    shape = (cells.height, settings.years)
    return Study(basis.plan, name, title, cells, np.broadcast_to(rates, shape), labels or {"": pl.Series()})


def _pair(table: Table, exposed: str, actual: str) -> list[pl.Series]:
    table.require([exposed, actual])
    pair = [numbers(table, name).alias(name) for name in (exposed, actual)]
    for values in pair:
        unfit = ~(values >= 0).fill_null(False)
        table.refuse(unfit, values.name, "{} is not a number of 0 or more.", "Write 0 if there is none.")
    table.refuse(pair[1] > pair[0], actual, "{} is more than is exposed.", "Correct one of the two.")
    return pair


def _middles(table: Table, key: str) -> pl.Series:
    bands = [parse_band(str(cell)) for cell in table[key]]
    unfit = pl.Series([band is None or not 0 <= band.low <= LAST_AGE for band in bands])
    table.refuse(unfit, key, "{} is not a whole number of years, or a band.", "Write 62, 60-64 or 90+.")
    ends = [(band.low, band.high or band.low) for band in bands if band]
    return pl.Series(
        key, [high if key == "age" and not low else (low + high) // 2 for low, high in ends], pl.Float64
    )


def _mortality(
    settings: ExposureSettings,
    basis: Basis,
    own: Mapping[str, MortalitySettings],
    review: Locate,
    locate: Locate,
    files: Files,
) -> Array:
    """As `[sex, age in the central year, age]`."""
    known = {**basis.settings.mortality, **own}
    if settings.mortality not in known:
        name = str(settings.mortality)
        raise locate("mortality").error(f"There is no mortality '{name}'.", nearest(name, known))
    builder = MortalityBuilder(
        known,
        basis.settings.improvement,
        settings.central_year or basis.valuation_date.year,
        lambda *key: (review if key[0] == "mortality" and key[1] in own else basis.locate)(*key),
        files,
    )
    return builder.build()[str(settings.mortality)].rates


def _looked_up(
    name: str, basis: Basis, table: Table, cells: pl.DataFrame, later: Array, locate: Locate
) -> Array:
    if name not in basis.tables:
        raise locate("table").error(f"There is no table '{name}'.", nearest(name, basis.tables))

    def key(column: str) -> Array:
        if column not in ("age", "service", "sex"):
            raise locate("table").error(
                f"The table is keyed by {column}.", "Give the expected rates in a column 'rate' of the file."
            )
        table.require([column], f", which the table {name} needs")
        if column == "sex":
            return np.asarray(cells["sex"].cast(pl.String).to_numpy(), dtype=str)[:, None]
        return np.asarray(cells[column].to_numpy()[:, None].astype(int) + later)

    return np.asarray(np.clip(basis.tables[name].look_up(key), 0, 1), dtype=float)
