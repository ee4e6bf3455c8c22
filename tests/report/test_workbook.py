"""report.xlsx, recalculated by LibreOffice from formulas that have lost their stored values."""

import math

import openpyxl
import pytest

import audit
from tests.helpers import YARDSTICK, reported, totals
from tests.report.programs import QUICK, converted, written

ONLY = QUICK | {"report.formats": "xlsx"}
LINES = {
    "signs": "-2 ^ 2 + (-2) ^ 2 - (3 - 1) - -4 + 2 ^ 3 ^ 0.5 + 12 / (2 * 3)",
    "logic": "(aal_ean > 5 and not pvfb < 1) + 10 * (1 <= 2 < 2 or false) + max(pvfb > 0, 0.5)"
    " + ((1 < 2) > 0.5)",
    "whole": "floor(-2.5) + 10 * ceiling(-2.5) + 100 * round(2.5) + round(1234.5, -2) + abs(-3)"
    " + date(2020, 7, 15)",
    "level": "annuity_certain(20)",
    "rising": "annuity_certain(12.5, 3%, 0.5) + annuity_certain(7, 10%)",
    "period": "funding_period(uaal, 90, 2%, 0.5) + funding_period(-5, 1) + funding_period(-50, -9)",
    "never": "if_blank(funding_period(uaal, 1), 99)",
    "absent": 'if_blank(figure("nothing") * 2, 7) + if_blank(figure("nothing"), 1) + if(pvfb > 0, 1, pvfs)',
    "group": 'figure("pvfb", "inactive") + fee + interest',
    "employer_rate": "(amortization_payment + next_amortization_payment + fee) / 4000",
}
FUNDING = """
format = 1
valuation_date = 2024-06-30
plans.P.assumptions.interest = "10%"
[funding.P]
assets.market_value = 400
inputs.fee = 12
amortization = { new_base_years = 10, method = "level_percent", payroll_growth = "3%", bases = "bases.csv" }
[funding.P.lines]
""" + "".join(f"{name} = {{ label = '{name}', formula = '{text}' }}\n" for name, text in LINES.items())
GIVEN = {"aal_ean": 1000, "pvfb": 1500, ("pvfb", "retired"): 300, ("pvfb", "deferred"): 50}


def row_of(book, sheet, label):
    (found,) = (s for s in book if sheet in s["A1"].value)
    return next(row for row in found.iter_rows() if row[0].value == label)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """For each report: its formulas, its stored values, and LibreOffice's."""
    folder = tmp_path_factory.mktemp("books")
    (folder / "audit.toml").write_text(FUNDING)
    (folder / "bases.csv").write_text("name,balance,years_remaining\nold,250,4\n")
    runs = {
        "lsprs": audit.run("lsprs-2018", settings=ONLY | {"output.risk_measures": False}),
        "washington": audit.run("washington-2013", settings=ONLY),
        "members": audit.run(
            "yardstick", reported=YARDSTICK / "expected-lives.csv", settings=ONLY | {"interest": 0.0725}
        ),
        "functions": audit.run(folder, reported=reported({"P": GIVEN}), settings=ONLY),
    }
    paths = {name: written(results, folder / name, "xlsx") for name, results in runs.items()}
    paths["edited"], formulas = paths["functions"], {}
    for name, path in paths.items():
        formulas[name] = openpyxl.load_workbook(path)
        if name == "edited":
            row_of(formulas[name], "Inputs to", "Entry age normal accrued liability")[1].value = 1300
        formulas[name].save(folder / f"{name}.xlsx")
    again = converted([folder / f"{name}.xlsx" for name in paths], "xlsx", folder / "again")
    return folder, {
        name: (formulas[name], *(openpyxl.load_workbook(p, data_only=True) for p in (path, other)))
        for (name, path), other in zip(paths.items(), again, strict=True)
    }


def test_recalculated_in_libreoffice(books):
    """One test, so that LibreOffice starts once however the tests are shared out."""
    folder, books = books
    for name, least in {"lsprs": 200, "washington": 300, "members": 100, "functions": 12}.items():
        formulas, stored, again = books[name]
        cells = [(s.title, c.coordinate) for s in formulas for row in s for c in row if c.data_type == "f"]
        assert len(cells) >= least, name
        for sheet, at in cells:
            assert again[sheet][at].value == pytest.approx(stored[sheet][at].value, rel=1e-11, abs=1e-9), (
                name,
                sheet,
                at,
            )

    formulas, _, again = books["lsprs"]
    (sheet,) = (s for s in formulas if "Development of contributions" in s["A1"].value)
    lines = [row for row in sheet.iter_rows() if str(row[0].value)[:1].isdigit()]
    assert len(lines) == 27 and all(cell.data_type == "f" for row in lines for cell in row[2:4])
    # The report's section I.1, lines 25 and 27.
    assert [again[sheet.title][lines[n][2].coordinate].value for n in (24, 26)] == [51_121_221, 0.6]

    formulas, _, again = books["washington"]
    total = row_of(formulas, "by benefit type", "Total members")
    assert [cell.value for cell in total[1:4]] == [
        88_888.2e6,
        88_687.5e6,
        f"=B{total[0].row}/C{total[0].row}",
    ]
    assert [cell.number_format for cell in total[1:4]] == ['"$"#,##0.0,,', '"$"#,##0.0,,', "#,##0.0%"]
    assert row_of(again, "Employer rates by plan", "WSPRS")[3].value == pytest.approx(0.36)
    assert row_of(again, "contributions: WSPRS", "15. Employer rate")[2].value == pytest.approx(0.0879)

    assert all(
        row_of(books["functions"][0], "of contributions", f"{n}. {name}")[-1].data_type == "f"
        for n, name in enumerate(LINES, 1)
    )
    moved = totals(audit.run(folder, reported=reported({"P": GIVEN | {"aal_ean": 1300}})))["employer_rate"]
    before, after = (
        row_of(books[name][2], "of contributions", "10. employer_rate")[-1].value
        for name in ("functions", "edited")
    )
    assert after == pytest.approx(moved) and not math.isclose(before, after, rel_tol=0.1)


def test_each_exhibit_has_a_sheet_that_is_linked_labelled_and_wide_enough(tmp_path):
    book = openpyxl.load_workbook(written(audit.run("washington-2013", settings=ONLY), tmp_path, "xlsx"))
    first, *sheets = book
    links = {cell.hyperlink.location: cell.value for (cell,) in first.iter_rows() if cell.hyperlink}
    assert links == {f"'{sheet.title}'!A1": sheet["A1"].value for sheet in sheets} and len(links) > 30
    for sheet in sheets:
        assert "inferred or assumed" in sheet["A2"].value
        for cell in (c for row in sheet for c in row if c.number_format == '"$"#,##0' and c.data_type == "n"):
            width = next(d.width for d in sheet.column_dimensions.values() if d.min <= cell.column <= d.max)
            assert width > len(f"${cell.value:,.0f}")
