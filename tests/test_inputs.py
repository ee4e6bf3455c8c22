"""Files as users bring them, through whole commands. The clean file's results are the reference values."""

import csv
import io
from datetime import date

import openpyxl
import polars as pl
import pytest
import xlsxwriter

import audit
from tests.helpers import YARDSTICK, figures, refusal
from tests.membership import pocket
from tests.membership.pocket import DATED, PLAN, exhibit, listed, member

CLEAN = pl.read_csv(YARDSTICK / "census.csv", infer_schema=False).head(40)
PVFB = pl.read_csv(YARDSTICK / "expected-lives.csv")["pvfb"].head(40).to_list()
DATES = ("birth_date", "beneficiary_birth_date")


@pytest.fixture
def same(write):
    """Asserts that a file values as the clean one does, and agrees with it in a check. Returns the notes."""

    def same(content, **settings):
        path = write("extract", content)
        settings = {f"raw.{key}": value for key, value in settings.items()}
        results = audit.run("yardstick", raw=path, census=CLEAN, settings=settings)
        assert results.lives["member_id"].to_list() == CLEAN["member_id"].to_list()
        assert results.lives["pvfb"].to_list() == pytest.approx(PVFB, rel=1e-9)
        assert results.findings.is_empty()
        return " ".join(results.notes)

    return same


def dated(format):
    return CLEAN.with_columns(pl.col(DATES).str.to_date().dt.strftime(format))


def totals(**values):
    return "plan,measure,segment,value\n" + "".join(f"P,{name},total,{v}\n" for name, v in values.items())


@pytest.mark.parametrize(
    ("encoding", "separator", "ending"),
    [("utf-8-sig", ",", "\r\n"), ("utf-16", "\t", "\r\n"), ("cp1252", ";", "\n"), ("utf-8", "|", "\r")],
)
def test_encodings_separators_and_line_ends(same, encoding, separator, ending):
    text = CLEAN.with_columns(name=pl.lit("Zoë")).write_csv(separator=separator, line_terminator=ending)
    same(text.encode(encoding))


def test_settings_rates_and_results_in_another_encoding(edited):
    folder = edited("yardstick", "audit.toml", "Yardstick", "Yardstick café")
    for path in [*folder.glob("*.toml"), *(folder / "../../fixtures/yardstick").glob("*.csv")]:
        text = path.read_text(encoding="utf-8")
        path.write_bytes((text.replace(",", "\t") if path.suffix == ".csv" else text).encode("utf-16"))
    assert audit.run(folder).passed


def test_titles_blank_rows_and_a_total(same):
    head, *rows = CLEAN.write_csv().splitlines()
    notes = same(
        "\n".join(["Extract", "June 2024", "", head, *rows[:9], "", *rows[9:], "Total,,,,,,123456,,,,"])
    )
    assert "skipped 2 title row(s)" in notes and "skipped the total" in notes


def test_headings_and_codes_in_any_case_or_mapped(same, write):
    dressed = CLEAN.with_columns(
        pl.col("status").str.to_titlecase(), pl.col("sex").replace({"M": "male", "F": "f"})
    )
    same(dressed.rename({"member_id": "Member ID", "birth_date": " BIRTH_DATE "}).write_csv())
    own = CLEAN.with_columns(pl.col("status").replace({"active": "A", "retired": "R"})).rename(
        {"pay": "Comp"}
    )
    same(own.write_csv(), columns={"pay": "Comp"}, codes={"status": {"A": "active", "R": "retired"}})
    assert "'A' is not a known status. Nor are: R." in refusal(audit.check, "yardstick", raw=own)


@pytest.mark.parametrize("date_1904", [False, True])
def test_excel(same, date_1904):
    data = io.BytesIO()
    typed = CLEAN.with_columns(pl.col(DATES).str.to_date(), pl.col("service", "pay", "benefit").cast(float))
    with xlsxwriter.Workbook(data, {"date_1904": date_1904, "default_date_format": "m/d/yy"}) as book:
        book.add_worksheet("Read me").write("A1", "Synthetic")
        sheet = book.add_worksheet("Members")
        for number, row in enumerate([typed.columns, *typed.rows()]):
            sheet.write_row(number, 0, row)
    same(data.getvalue())


def test_parquet(same):
    data = io.BytesIO()
    CLEAN.with_columns(pl.col(DATES).str.to_date(), pl.col("pay").cast(pl.Decimal(12, 2))).write_parquet(data)
    same(data.getvalue())


def test_fixed_width(same, write):
    text = "EXTRACT\n" + "".join(
        "".join((cell or "").rjust(10) for cell in row).rstrip() + "\n" for row in CLEAN.rows()
    )
    layout = {name: f"{10 * n + 1}-{10 * n + 10}" for n, name in enumerate(CLEAN.columns)}
    same(text, fixed_width=layout, title_rows=1)
    settings = {"raw.fixed_width": layout | {"sex": "30-31"}, "raw.title_rows": 1}
    assert "row 2 (member 0000101), column sex" in refusal(
        audit.value, "yardstick", raw=write("x", text), settings=settings
    )


def test_leading_zeros(check):
    two = [member("00123"), member("123", pay=60_000)]
    assert check(two, two[::-1]).findings.is_empty()
    assert listed(check(two, two[1:]), "check", "member_id") == [("dropped", "00123")]
    results = check([member("00123"), member("0045")], [member("123", pay=51_000), member("45")])
    assert listed(results, "check", "member_id", "pvfb_effect") == [
        *(("changed", "00123", 10_000), ("id_format", "00123", None), ("id_format", "0045", None))
    ]
    assert "only once leading zeros are dropped" in results.findings["message"][1]


def test_numbers_as_people_write_them(same, write):
    def dressed(format):
        return pl.col("pay", "benefit").map_elements(lambda cell: format(float(cell)), pl.String)

    same(
        CLEAN.with_columns(dressed("${:,.2f}".format))
        .with_columns(pl.col("benefit").fill_null("N/A"))
        .write_csv()
    )
    european = CLEAN.with_columns(dressed("{:,.2f}".format))
    same(european.write_csv(separator=";", null_value="-").translate(str.maketrans(".,", ",.")))
    theirs = write("theirs.csv", totals(uaal='"(1,381,660)"', employer_rate="5.18%", pvfb="-"))
    ours = write("ours.csv", totals(uaal=-1381660, employer_rate=0.0518, pvfb=0))
    assert audit.compare(theirs, ours).comparison["status"].to_list() == ["pass", "pass", "missing"]


def test_late_decimals_and_dates_are_kept(quick_check):
    raw = [member(n, pay=50_000) for n in range(1500)]
    last = member("last", pay=50_000.5, hire_date="2014-07-01")
    results = quick_check(
        [*raw, last], [*raw, last | {"pay": 50_000, "hire_date": "2014-07-02"}], "check.tolerances.pay = 0"
    )
    assert listed(results, "expected") == [("50000.5",), ("2014-07-01",)]


@pytest.mark.parametrize("cell", ["NaN", "inf"])
@pytest.mark.parametrize("step", ["value", "check"])
def test_pay_that_is_not_a_number(command, engagement, step, cell):
    done = command(step, engagement(PLAN, census=pocket.csv(member(1), member(2, pay=cell))))
    assert done.status == 2 and "census.csv, row 3 (member 2), column pay" in done.err


@pytest.mark.parametrize("cell", ["7/1/1960", "01-Jul-1960", "19600701", "1960-07-01 00:00:00", "22098"])
def test_dates(quick_check, cell):
    assert quick_check([member(1, birth_date=cell)], [member(1, birth_date="1960-07-01")]).findings.is_empty()


def test_the_order_of_day_and_month(same, quick_check):
    same(dated("%d/%m/%Y").write_csv())
    unclear, july = [member(1, birth_date="7/1/1960")], [member(1, birth_date="1960-07-01")]
    results = quick_check(unclear, july)
    assert results.passed and any("read as month first. Set raw.date_order" in note for note in results.notes)
    assert listed(quick_check(unclear, july, 'raw.date_order = "day_first"'), "expected") == [("1960-01-07",)]
    mixed = [member(1, birth_date="25/1/1960"), member(2, birth_date="1/25/1960")]
    assert "as other dates in the column must be" in refusal(quick_check, mixed)


def test_two_digit_years(quick_check):
    results = quick_check(
        [member(1, "retired", birth_date="07/01/48")], [member(1, "retired", birth_date="1948-07-01")]
    )
    assert results.findings.is_empty() and any("two-digit year" in note for note in results.notes)
    assert "century is unclear" in refusal(quick_check, [member(1, "survivor", birth_date="07/01/20")])


@pytest.mark.parametrize(
    ("born", "on"), [("1960-07-01", date(2025, 7, 1)), ("1960-02-29", date(2025, 2, 28))]
)
def test_ages_by_the_calendar(quick_check, tmp_path, born, on):
    settings = {"valuation_date": on, "age_rounding": "last"}
    assert ("Average age", 65) in exhibit(
        quick_check([member(1, birth_date=born)], settings=settings), "Statistics"
    )
    assert audit.trace(tmp_path, "1", settings=settings)[0].years.filter(t=0)["age"].item() == 65


def test_the_same_id_twice_on_both_sides(check, tmp_path):
    twice = [member(1, "nonvested", contributions=100), member(1, "nonvested", contributions=200)]
    results = check(twice, twice[::-1])
    assert listed(results, "check") == [("raw.repeated_id",)] * 2 + [("processed.repeated_id",)] * 2
    assert [row[1:] for row in exhibit(results, "Raw to processed")] == [(2, 300), (2, 300)]
    lives = audit.value(tmp_path).lives
    compared = audit.compare(lives, lives)
    assert compared.comparison.filter(measure="pvfb", segment="total")["subject", "auditor"].row(0) == (
        300,
        300,
    )
    assert "repeat an id" in compared.notes[0]
    rightly = [member(1, "retired"), member(1, "survivor"), member(1, plan="B")]
    assert check(rightly, rightly).findings.is_empty()


@pytest.mark.parametrize("cell", ["", "null"])
def test_a_blank_sex(check, cell):
    members = [member(1, sex=cell), member(2)]
    assert listed(check(members), "severity", "member_id", "field") == [("warning", "1", "sex")]
    results = check(members, toml='raw.edits.sex = { kind = "default", field = "sex", value = "M" }')
    assert results.passed and results.edits["member_id", "after"].rows() == [("1", "M")]


def test_zeros_and_absent_figures(command, write, tmp_path):
    done = command(
        "compare", write("s.csv", totals(a=100, b=0, c=0, d=100)), write("a.csv", totals(a=0, b=100, c=0))
    )
    statuses = pl.read_csv(tmp_path / "pension-audit-out/comparison.csv")["status"].to_list()
    assert done.status == 1 and statuses == ["fail", "fail", "pass", "missing"]


def test_totals_in_thousands_or_with_plans_as_columns(command, write):
    ours = write("ours.csv", totals(pvfb=2_500_000, count=40, employer_rate=0.08))
    theirs = write(
        "theirs.csv", "Results\nMeasure,P,Total\npvfb,2500,2500\ncount,40,40\nemployer_rate,8%,8%\n"
    )
    undeclared = command("compare", theirs, ours)
    assert undeclared.status == 1 and "--subject-scale thousands" in undeclared.out
    assert command("compare", theirs, ours, "--subject-scale", "thousands").status == 0
    assert command("compare", theirs, ours, "--subject-scale", "000s").status == 2
    reference = pl.read_csv(YARDSTICK / "expected-results.csv").filter(measure="pvfb")
    wide = reference.with_columns(pl.col("value") / 1e6).pivot("plan", values="value")
    settings = {"reported.scale": "millions", "reported.layout": "plans_as_columns"}
    results = audit.run("yardstick", reported=wide, settings=settings)
    assert results.comparison["ratio"].to_list() == pytest.approx([1] * reference.height)


@pytest.mark.parametrize(
    ("rows", "cause"), [("50,0.1\n51,25", "in percent"), ("50,0.1\n52,0.2", "may have been lost")]
)
def test_a_rate_table_in_percent_or_with_a_gap(engagement, rows, cause):
    folder = engagement(
        'tables.t1 = "rates.csv"' + PLAN, census=pocket.csv(member(1)), rates=f"age,rate\n{rows}"
    )
    message = refusal(audit.value, folder)
    assert "rates.csv, row 3" in message and cause in message


def xtbml(*tables):
    return "<XTbML>" + "".join(tables) + "</XTbML>"


def by_age(name, rate):
    cells = "".join(f'<Y t="{age}">{rate}</Y>' for age in range(20, 121))
    about = f"<TableDescription>{name}</TableDescription><AxisDef><AxisName>Age</AxisName></AxisDef>"
    return f"<Table><MetaData>{about}</MetaData><Values><Axis>{cells}</Axis></Values></Table>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_xtbml_with_three_tables_and_negative_improvement(engagement, write, encoding):
    parts = (by_age(name, rate) for name, rate in (("Employee", 0.01), ("Healthy", 0.02), ("Disabled", 0.03)))
    write("base.xml", xtbml(*parts).encode(encoding))
    write("scale.xml", xtbml(by_age("Scale", -0.1)).encode(encoding))
    toml = """
    assumptions.interest = 0
    mortality.m = { table = { table = "base.xml", part = "Healthy" }, improvement = "scale" }
    improvement.scale = { table = "scale.xml", base_year = 2022 }
    plans.P.benefits.b = { on = "retired", amount = "mortality(m)", paid_as = "lump_sum" }
    """
    census = "member_id,status,sex,birth_date\n1,retired,F,1954-06-30\n"
    assert figures(audit.value(engagement(toml, census=census)))["pvfb", "total"] == pytest.approx(
        0.02 * 1.1**2
    )
    message = refusal(audit.value, engagement(toml.replace(', part = "Healthy"', ""), census=census))
    assert all(name in message for name in ("Employee", "Healthy", "Disabled"))


@pytest.mark.parametrize("text", ["=1+1", "<script>", "[red]x"])
def test_an_id_a_plan_or_a_title_stays_text(command, engagement, tmp_path, text):
    top = DATED + f"caveat = '{text}'\nraw = 'raw.csv'\ncensus = 'census.csv'\n"
    raw, census = (
        pocket.csv(member(text, plan=text, pay=pay, unit=text * n)) for n, pay in ((1, 9000), (2, 8000))
    )
    done = command(
        "run", engagement(PLAN.replace("B.formulas", f"'{text}'.formulas"), top, raw=raw, census=census)
    )
    assert done.status == 1 and f"One {text} active member has lower pay" in done.out
    out = tmp_path / "pension-audit-out"
    cells = [
        cell
        for path in out.glob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    ]
    assert text in (cell.lstrip("'") for cell in cells) and not any(cell.startswith("=") for cell in cells)
    for name in ("data-questions.xlsx", "census-exhibits.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(out / name) for row in sheet for cell in row]
        assert text in (cell.value for cell in cells) and "f" not in (cell.data_type for cell in cells)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("servce", "Did you mean 'service'?"),
        ("size", "circular"),
        ("__import__('os')", "no function"),
        ("pay.real", "Cannot read"),
    ],
)
def test_a_formula_that_is_misspelt_circular_or_python(engagement, formula, words):
    folder = engagement(PLAN.replace("size = 1", f'size = "{formula}"'), census=pocket.csv(member(1)))
    message = refusal(audit.value, folder)
    assert "audit.toml, line 7, plans.A.formulas.size" in message and words in message
