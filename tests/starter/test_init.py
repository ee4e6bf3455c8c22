import tomllib
from datetime import date

import openpyxl
import pytest
from polars.testing import assert_frame_equal

import audit
from tests.helpers import ROOT, YARDSTICK, refusal, totals

ON = ("--valuation-date", "2024-06-30")
NAMES = sorted(path.name for path in (ROOT / "reconciliations").iterdir())


def mapping(folder):
    return tomllib.loads((folder / "census.toml").read_text(encoding="utf-8"))


def test_the_example_runs_as_it_is_and_nothing_is_overwritten(command, tmp_path):
    assert command("init", "new").status == 0
    done = command("run", "new", "--set", "report.formats=md")
    assert done.status == 0 and "Synthetic" in done.out and "Census: 0 errors, 0 warnings" in done.out
    (tmp_path / "new/audit.toml").write_text("mine")
    (tmp_path / "new/funding.toml").unlink()
    again = command("init", "new")
    assert again.status == 2 and "already has audit.toml" in again.err
    assert (tmp_path / "new/audit.toml").read_text() == "mine" and not (
        tmp_path / "new/funding.toml"
    ).exists()


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_stands_alone_and_gives_the_same_figures(command, tmp_path, name):
    assert command("init", "copy", "--like", name).status == 0
    step = (
        audit.value
        if name in ("yardstick", "lsprs-2018", "planted-errors", "example-history")
        else audit.tieout
    )
    copy, original = step(tmp_path / "copy"), step(name)
    assert all(path.resolve().is_relative_to(tmp_path / "copy") for path in copy._inputs)
    assert_frame_equal(*(r.findings if r.results is None else r.results for r in (copy, original)))
    assert (tmp_path / "copy/data/README.md").read_text(encoding="utf-8").startswith(f"# {name}")


@pytest.mark.parametrize("name", ["yardstick", "planted-errors", "lsprs-2018"])
def test_a_copy_with_another_census(command, write, tmp_path, name):
    write(
        "own.csv", "ID,Status,Sex,DOB,Hired,Service,Pay,Balance\n7,Act,F,1980-01-01,2010-01-01,8,30000,900\n"
    )
    assert command("init", "copy", "--like", name, "--census", "own.csv").status == 0
    given = {"census.values.plan": "Legacy"} if name == "yardstick" else {}
    assert totals(audit.value(tmp_path / "copy", settings=given))["payroll"] == 30_000


def test_bad_options(command, write):
    assert "Did you mean 'yardstick'" in command("init", "new", "--like", "yardstik").err
    assert "no such file" in command("init", "new", "--census", "absent.xlsx").err
    assert "no rows" in command("init", "new", "--census", write("empty.csv", "a,b\n")).err
    assert command("init", "empty.csv").status == command("init", "new", *ON).status == 2


def test_a_standard_census_needs_no_mapping_and_gets_its_plans(command, tmp_path):
    assert command("init", "new", "--census", YARDSTICK / "census.csv", *ON).status == 0
    assert mapping(tmp_path / "new") == {"census": {"file": "census.csv"}}
    results = audit.value(tmp_path / "new")
    assert sorted(results.lives["plan"].unique()) == ["Legacy", "Modern"] and results.lives.height == 1000
    assert results._presentation.caveat.startswith("Assumed")


@pytest.mark.parametrize(
    "headings",
    [
        "EMP_NO,STAT,GENDER,DOB,DOH,YOS,SALARY,EE_CONTRIB,ANN_BEN,SPOUSE_DOB",
        "Member #,Member Type,Sex,Date of Birth,Date of Hire,Years of Service,Pensionable Earnings,"
        "Accumulated Contributions,Annual Pension,Beneficiary Date of Birth",
        "ParticipantID,StatusCode,SexCd,BirthDt,EntryDate,CreditedSvc,AnnualComp,AcctBal,BenefitAmt,BenefBirthDt",
    ],
)
def test_headings(command, write, tmp_path, headings):
    rows = "1,A,M,3/4/1980,5/6/2010,14,50000,9000,,\n2,R,F,3/4/1950,5/6/1980,30,,,24000,7/8/1949\n"
    assert command("init", "new", "--census", write("own.csv", f"{headings}\n{rows}"), *ON).status == 0
    standard = (
        "member_id status sex birth_date hire_date service pay contributions benefit beneficiary_birth_date"
    )
    expected = {n: h for n, h in zip(standard.split(), headings.split(","), strict=True) if h.lower() != n}
    assert mapping(tmp_path / "new")["census"]["columns"] == expected
    assert audit.value(tmp_path / "new").lives["status"].to_list() == ["active", "retired"]


def test_a_guess_is_marked_and_an_unknown_code_stops_the_run(command, write, tmp_path):
    text = "ID,Status,Sex,DOB,Service,Pay,Benefit\n"
    text += '1,Active Member,1,1980-01-01,120,4000,\n2,"Z""9",2,1950-01-01,,,900\n'
    done = command("init", "new", "--census", write("own.csv", text))
    checks = [line for line in done.out.splitlines() if line.startswith("Check:")]
    for words in ("sex 1", 'status Z"9', "median pay", "median benefit", "as months", "valuation date"):
        assert sum(words in line for line in checks) == 1, words
    assert len(checks) == 7 and "census.codes.status" in refusal(audit.value, tmp_path / "new")


def test_a_rule_of_80_three_tiers_and_a_simple_cola_from_a_workbook(command, tmp_path):
    """With no decrement but retirement, and death at 20% a year after it, each value is worked by hand."""
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Synthetic members"])
    rows = {
        "Actives": [
            ["Town of Example"],
            ["Badge No.", "Gender", "Birthdate", "Svc Months", "Biweekly Wage", "Benefit Tier"],
            ["007", "Female", date(1970, 6, 30), 288, 2000, 1],
            ["008", "Male", date(1974, 6, 30), 144, 2000, 2],
            ["009", "Male", date(1964, 6, 30), 24, 2000, 3],
        ],
        "Retirees": [
            ["Badge No.", "Gender", "Birthdate", "Monthly Allowance", "Option", "Benefit Tier"],
            ["010", "F", date(1954, 6, 30), 1000, "Single Life", 1],
        ],
    }
    for name, own in rows.items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    book.save(tmp_path / "town.xlsx")
    done = command("init", "town", "--census", "town.xlsx", *ON)
    assert done.status == 0 and "the sheet Notes is left out" in done.out

    def edit(name, *pairs):
        text = (path := tmp_path / "town" / name).read_text(encoding="utf-8")
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        path.write_text(text, encoding="utf-8")

    tiers = [
        (f'"{n}"]\n# formulas.multiplier = "1.75%"', f'"{n}"]\nformulas.multiplier = "{rate}%"')
        for n, rate in (("2", 1.5), ("3", 1))
    ]
    edit("provisions.toml", ("or service >= 30", "or age + service >= 80"), *tiers)
    edit("benefits.toml", ('"compound"', '"simple"'))
    (tmp_path / "town/flat.csv").write_text("age,rate\n0-119,20%\n")
    settings = {f"decrements.{way}.rate": 0 for way in ("termination", "disability", "death")}
    settings |= {
        "decrements.retirement": {"rate": 1, "when": "unreduced"},
        "mortality.retired": {"table": str(tmp_path / "town/flat.csv")},
    }
    settings |= {"pay_growth": 0, "decrement_timing": "start_of_year", "payment_frequency": "annual"}
    annuity = sum((1 + 0.02 * year) * (0.8 / 1.07) ** year for year in range(50))
    # Age and service reach 80 in 1 year and in 9. The third member reaches 65 first, in 5.
    pensions = [(0.02 * 25 * 52_000, 1), (0.015 * 21 * 52_000, 9), (0.01 * 7 * 52_000, 5), (12_000, 0)]
    lives = audit.value(tmp_path / "town", settings=settings).lives
    assert lives["member_id", "tier"].rows() == [("007", "1"), ("008", "2"), ("009", "3"), ("010", "1")]
    assert lives["pvfb"].to_list() == pytest.approx(
        [amount * annuity / 1.07**wait for amount, wait in pensions], rel=1e-5
    )
    assert lives["status"].to_list() == ["active"] * 3 + ["retired"]


def test_a_simple_cola_on_the_original_pension(command, write, tmp_path):
    text = "ID,Ben Type,Sex,Birth Dt,Orig Mo Benefit,Curr Mo Benefit\n1,SVC,F,1954-06-30,1000,1400\n"
    assert command("init", "new", "--census", write("own.csv", text), *ON).status == 0
    write("flat.csv", "age,rate\n0-119,20%\n")
    settings = {"annuities.in_payment.cola_type": "simple", "mortality.retired": {"table": "flat.csv"}}
    settings |= {"payment_frequency": "annual"}
    on_todays = audit.value("new", settings=settings)
    on_original = audit.value(
        "new", settings=settings | {"cola_in_payment": "cola * original_benefit / benefit"}
    )
    for results, base, doubted in ((on_todays, 16_800, True), (on_original, 12_000, False)):
        expected = sum((16_800 + 0.02 * base * year) * (0.8 / 1.07) ** year for year in range(50))
        assert totals(results)["pvfb"] == pytest.approx(expected, rel=1e-5)
        assert any("today's amount" in note for note in results.notes) == doubted


def test_a_missing_hire_date_is_not_taken_for_the_birth_date(command, write):
    write("retirees.csv", "ID,Sex,Birth Dt,Pension\n1,F,1954-06-30,9000\n")
    write("actives.csv", "ID,Sex,Birth Dt,Hire Dt,Pay\n2,F,1984-06-30,2014-07-01,50000\n")
    assert command("init", "new", "--census", "retirees.csv", "--census", "actives.csv", *ON).status == 0
    tiers = {"plans.Main.tiers": {"old": {}, "new": {"when": "hire_date >= date(2011, 1, 1)"}}}
    fix = refusal(audit.value, "new", settings=tiers).partition("Fix:")[2]
    assert "Birth" not in fix and "values.tier" in fix
    assert audit.value("new", settings=tiers | {"census.files.1.values.tier": "old"}).lives[
        "tier"
    ].to_list() == ["old", "new"]
