"""What the report says, read from report.md."""

import re

import docx
import openpyxl
import pytest
from markdown_it import MarkdownIt

import audit
from tests.helpers import ROOT, reported
from tests.membership.pocket import DATED, PLAN, csv, member
from tests.report.programs import QUICK, written

ONLY = {"report.formats": "md"}
OPINIONS = r"(?i)\b(reasonabl[ey]|appropriate|accurate|certif\w+|we (believe|find|recommend)|material)\b"


def text_of(results, folder):
    return written(results, folder, "md").read_text(encoding="utf-8").replace("\\", "")


def part(text, heading):
    return re.search(rf"(?ms)^#+ [^\n]*{re.escape(heading)}[^\n]*\n(.*?)(?=^#|\Z)", text)[1]


@pytest.mark.parametrize(
    "name",
    [path.name for path in sorted((ROOT / "reconciliations").iterdir()) if path.name != "planted-errors"],
)
def test_each_bundled_report_is_in_order_labelled_and_free_of_opinions_and_internal_names(name, tmp_path):
    results = audit.run(name, settings=QUICK | ONLY)
    text = text_of(results, tmp_path)
    sections = re.findall(r"(?m)^## \d\. (.*)", text)
    assert sections[:6] == [
        "Conclusion",
        "Membership data",
        "Assets",
        "Liabilities",
        "Funding",
        "Assumptions and methods",
    ]
    assert "## Appendix A. The basis used" in text and not re.search(OPINIONS, text) and str(ROOT) not in text
    assert results._presentation.caveat in text[:600]
    assert all(re.search(r"(?m)^\*[^*].*\*$", exhibit) for exhibit in text.split("#### Exhibit")[1:])
    assert (
        re.findall(r"\w+_\w+|\w+\(s\)", text.partition("## 6.")[0].replace("member_differences.csv", ""))
        == []
    )


def test_the_washington_conclusion(tmp_path):
    text = text_of(audit.run("washington-2013", settings=ONLY), tmp_path)
    assert "| Present value of future benefits | $88,888.2 | $88,687.5 | 100.2% | pass |" in part(
        text, "Key results"
    )
    assert "$88,888.2 million against $88,687.5 million, a ratio of 100.2% (tolerance 1%)" in part(
        text, "What matched"
    )
    assert "Employer rate for WSPRS is 8.79% against 8.43%" in part(text, "What did not match")
    assert "| LOP liability | $72.8 | $72.9 | 99.9% |" in text
    # Every plan of Exhibit 4-2 is in the drill-down, whose rounded lines add up to these.
    assert "| **Total** | **$88,888,200,000** | **$88,687,500,000** |" in part(
        text, "where the difference lies"
    )


def test_findings_are_ranked_by_dollars_and_the_words_follow_the_results(engagement, tmp_path):
    raw = [member(1), member(2, "retired"), member(3, "deferred"), member(4, "survivor")]
    processed = [member(1, pay=20_000), member(3, "deferred"), member(4, "survivor")]
    processed.append(member(5, "nonvested"))
    top = DATED + 'raw = "raw.csv"\ncensus = "census.csv"\n'
    folder = engagement(PLAN, top, raw=csv(*raw), census=csv(*processed))
    differing = text_of(
        audit.run(folder, reported=reported({"A": {"pvfb": 500_700}}), settings=ONLY | {"check.skip": "*"}),
        tmp_path,
    )
    assert re.findall(r"\| (-?\$[\d,]+) \| PVFB", part(differing, "Findings ranked")) == [
        "-$300,000",
        "-$200,000",
        "$700",
    ]
    assert "1 is outside tolerance" in differing and "nothing is left but rounding" in differing
    assert "50.1% of the raw census's, or $499,300 less" in part(differing, "What did not match")

    agreeing = audit.run(
        folder, census=folder / "raw.csv", reported=reported({"A": {"pvfb": 1e6}}), settings=QUICK | ONLY
    )
    text = text_of(agreeing, tmp_path)
    assert "none is outside tolerance" in text and "No test failed." in text and "Findings ranked" not in text
    assert "The raw census was not set against the processed one" in part(text, "What was not tested")


def test_the_only_opinion_is_the_signers_own(tmp_path):
    own = {
        "report.opinion": "It is reasonable.\n\nWe so certify.",
        "report.signers": ["First signer", "Second signer"],
    }
    text = text_of(audit.run("nc-lgers-2012", settings=ONLY | own), tmp_path)
    signed = part(text, "Opinion and signature")
    assert "signers' own.\n\nIt is reasonable.\n\nWe so certify.\n\nFirst signer" in signed
    assert not re.search(OPINIONS, text.replace(signed, ""))


def test_members_from_grids_are_labelled_without_a_caveat(engagement, tmp_path):
    top = DATED + 'census.grids = [{ status = "retired", plan = "A", file = "grid.csv" }]\n'
    results = audit.run(
        engagement(PLAN, top, grid="age,male,female,benefit\n70-74,3,2,1000\n"), settings=ONLY
    )
    assert "expanded from grids are synthetic" in part(text_of(results, tmp_path), "Key results")


def test_life_expectancy_and_cash_flows_by_hand(engagement, tmp_path):
    """If 20% die each year, the expectation of life is 0.8 / 0.2 + 0.5, and 1,000 a year adds up to 5,000."""
    toml = """
        assumptions.interest = 0
        methods.payment_frequency = "annual"
        mortality.flat.table = "flat.csv"
        annuities.life.mortality = "flat"
        plans.A.benefits.paid = { on = "retired", amount = "benefit", paid_as = "life" }"""
    folder = engagement(toml, flat="age,rate\n0-119,20%\n", census=csv(member(1, "retired", benefit=1000)))
    text = text_of(audit.run(folder, settings=QUICK | ONLY), tmp_path)
    assert "| Flat" + " | 4.5" * 6 in part(text, "Years of life expected")
    flows = part(text, "Expected benefit payments")
    assert (
        "| 2025 | $1,000 |" in flows and "| 2027 | $640 |" in flows and "| **Total** | **$5,000** |" in flows
    )


@pytest.mark.parametrize("text", ["=1+1", "<script>", "[a](b) | $x$ {{ 7 * 7 }}"])
def test_a_name_stays_text_in_every_format(engagement, tmp_path, text):
    top = (
        DATED
        + "".join(f"{key} = '{text}'\n" for key in ("title", "caveat", "subject"))
        + "census = 'census.csv'\n"
    )
    toml = PLAN.replace("B.formulas", f"'{text}'.formulas")
    toml += f"[funding.'{text}']\nassets.market_value = 1\n"
    toml += f"lines.employer_rate = {{ label = '{text}', formula = 'pvfb / 1e7' }}"
    theirs = reported({text: {"pvfb": 900_000, "aal_ean": 900_000}})
    folder = engagement(toml, top, census=csv(member("id\x07", plan=text)))
    audit.run(folder, reported=theirs, settings=QUICK).write(tmp_path)
    page, markdown = ((tmp_path / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "md"))
    escaped = text.replace("<", "&lt;").replace(">", "&gt;")
    assert f"<h1>{escaped}</h1>" in page and page.count("<script") == 2 and "Waterfall" in page
    rendered = MarkdownIt("commonmark").enable("table").render(markdown)
    assert f"<h1>Actuarial audit: {escaped}</h1>" in rendered and not re.search("<a |<script", rendered)
    assert f">{escaped}</td>" in rendered
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "report.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == text} == {"s"}
    assert text in [
        cell.text
        for table in docx.Document(tmp_path / "report.docx").tables
        for cell in table.columns[0].cells
    ]


def test_tiers_edits_and_a_rate_that_could_not_be_worked_again(engagement, tmp_path):
    top = (
        DATED
        + 'census.file = "census.csv"\n'
        + 'census.edits.no_pay = { kind = "default", field = "pay", value = 40000 }\n'
    )
    toml = PLAN.replace(
        "A.formulas.size = 1", "A = { formulas.size = 1, tiers = { Old = {}, New.formulas.size = 3 } }"
    )
    toml += "[statuses.retired.formulas]\nsize = 5\n"
    toml += '[funding.A]\ncost_method = "aggregate"\nassets.market_value = 100_000\n'
    folder = engagement(toml, top, census=csv(member(1, tier="Old", pay=""), member(2, tier="New")))
    theirs = reported({"A": {"pvfb": 1_900_000, "aal_ean": 1e6, "employer_rate": 0.1}})
    text = text_of(audit.run(folder, reported=theirs, settings=QUICK | ONLY), tmp_path)
    tiers = part(text, "Liabilities by tier")
    assert "| Tier Old | 1 | 0 | $400.0 |" in tiers and "| Tier New | 1 | 0 | $1,500.0 |" in tiers
    assert "| Retirement | $1,900.0 |" in part(text, "by benefit type: Auditor")
    assert (
        "| size (if retired) | 5 | All |" in text
        and "| No pay | Kind: default; Field: pay; Value: 40000 |" in text
    )
    untested = part(text, "What was not tested")
    assert "The employer rate of A was not worked from the subject's figures" in untested
    assert "present value of future salaries" in untested
