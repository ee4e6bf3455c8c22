"""The tie-out, on synthetic tables."""

import random

import pytest
import xlsxwriter

import audit
from tests.helpers import YARDSTICK, refusal, reported

TOP = "format = 1\nvaluation_date = 2024-06-30\n"


@pytest.fixture
def tie(engagement):
    """Ties out rows whose cells are parted by bars."""

    def tie(*rows, toml="", whole=False):
        folder = engagement(f'[[printed]]\nfile = "tables.csv"\n{toml}', TOP, tables="\n".join(rows) + "\n")
        results = audit.tieout(folder)
        return results if whole else results.findings["check", "found", "expected"].rows()

    return tie


@pytest.mark.parametrize(
    ("total", "fits"),
    [("1,131.5", False), ("1,131.6", True), ("1,131.8", True), ("1,131.9", False), ("1,132", True)],
)
def test_a_total_may_be_out_by_its_rounding_and_no_more(tie, total, fits):
    assert (tie("line|A", "Active|468.4", "Inactive|663.3", f"Total|{total}") == []) == fits


@pytest.mark.parametrize(
    ("first", "second", "agree"),
    [
        ("7.35%", "7.36%", False),
        ("7.35%", "7.4%", True),
        ("7.35%", "7.3%", True),
        ("7.34%", "7.4%", False),
        ("7.30%", "7.34%", False),
        ("$1,234,567", "$1.2 million", True),
        ("$1,254,567", "$1.2 Million*", False),
        ("(0.53)%", "−0.53%", True),
        ("$ -", "0", True),
        ("$ -", "1", False),
        ("N/A", "1", True),
    ],
)
def test_a_figure_printed_twice(tie, first, second, agree):
    assert (tie("line|measure|A", f"Here|x|{first}", f"There|x|{second}") == []) == agree


def test_the_printing_that_others_bear_out_is_not_the_one_reported(tie):
    rows = ("table|line|measure|A", "Summary|Cost|cost|87", "Detail|One||50", "|Two||28", "|Total|cost|78")
    assert tie(*rows) == [("printed_twice", "87", "78")]


def test_a_slip_is_not_reported_again_in_what_is_worked_from_it(tie):
    rows = (
        "table|line|measure|rule|A",
        "1|Cost|cost||78",
        "2|Cost|cost||78",
        "3|Cost|cost||87",
        "|Half||cost / 2|39",
    )
    assert tie(*rows) == [("printed_twice", "87", "78")]


NESTED = ("line|A", "a|10", "b|20", "Total one|30", "c|100", "Heading|", "d|1000", "e|2000", "Subtotal|3000")


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ((*NESTED, "Total|3130"), []),
        ((*NESTED, "Total|3310"), [("total", "3310", "3130")]),
        (("line|A", "a|10", "b|20", "Total|30", "c|100", "d|200", "Total so far|330"), []),
        (("line|A", "a|100.0", "Total one|100.0", "b|20.0", "c|5.0", "Total two|125.0"), []),
        (("line|A", "1. a|10.0", "2. b|20.0", "3. TOTAL cost|35.0"), [("total", "35", "30")]),
        (("line|A", "a|10.0", "b|", "c|5.0", "Annual total|35.0"), [("total", "35", "15")]),
        (("line|A", "a|10.00%", "b|5.00%¹", "c|-", "Total|15.10%"), [("total", "0.151", "0.15")]),
        (("line|Number|Average pay", "a|10|500", "b|30|100", "Total|40|200"), []),
        (("line|Inner|Outer", "Start||100", "Heading||", "a|1|", "b|2|", "Total||3"), []),
        (("line|A", "Total number|10", "Total pay|500", "Average age|41.2"), []),
        (("line|A", "a|1.00", "b|2.00", "Average|1.52"), [("average", "1.52", "1.5")]),
        (("line|rule|A", "a||10", "b||20", "Total pay|none|500"), []),
        (("line|rule|A", "a||10", "b||20", "In all|sum|40"), [("total", "40", "30")]),
        (("line|rule|A", "a||10.0%", "b||-10.0%", "G|geometric mean|0.0%"), [("average", "0", "-0.005")]),
        (
            ("line|rule|A", "a||1.0", "b||2.0", "c||9.0", "T|trimmed_mean|2.0", "R|range|7.0"),
            [("range", "7", "8")],
        ),
        (("line|unit|A", "a|exact|10", "b|exact|20", "Total|exact|31"), [("total", "31", "30")]),
        (("line|unit|A", "a|millions|1.2", "b|thousands|500", "Total||$1.7 million"), []),
        (("line;A", "a;1.234,5", "b;0,5", "Total;1.235,0"), []),
    ],
)
def test_totals_and_averages_by_place(tie, rows, found):
    assert tie(*rows) == found


def test_rules_of_columns(tie):
    toml = 'rules = { ratio = "new / old", change = "new - old", old = "next(new)" }'
    rows = (
        "line|unit|New|Old|Ratio|Change",
        "2024|millions|14.7|14.7|1.001|0.0",
        "2023|millions|14.7|20.0|0.753|5.3",
        "2022|millions|20.1|-|100%|",
    )
    assert tie(*rows, toml=toml) == [
        ("printed_twice", "20000000", "20100000"),
        ("ratio", "0.753", "0.735"),
        ("sign", "5300000", "-5300000"),
    ]


def test_rules_of_rows_and_a_reversed_sign(tie):
    rows = (
        "table|line|measure|rule|2024|2023",
        "1|Assets|ava||110|100",
        "|Growth||ava / next(ava) - 1|12.0%|9.0%",
        "2|Less assets|-ava||(110)|100",
    )
    assert tie(*rows) == [("sign", "100", "-100"), ("formula", "0.12", "0.1")]


def test_segments_and_plans_add_up_across_tables(tie):
    rows = (
        "table|plan|line|measure|segment|A",
        *("1|P|Active|pvfb|active|100", "||Others|pvfb|inactive|200", "|Q|Active|pvfb|active|400"),
        *("2|P|All|pvfb||310", "|All plans|Active|pvfb|active|500"),
    )
    assert tie(*rows) == [("total", "310", "300")]


def test_what_is_not_checked_is_said(tie):
    results = tie("line|rule|A", "a||1", "b|pvfb / 2|2", whole=True)
    assert "the rule 'pvfb / 2' found no figures" in results.notes[0]
    assert results._presentation.exhibits[0].rows[1].cells == ("a; b",)
    assert "2 printed figures, of which 2 are in no check" in results._presentation.conclusions[0]


@pytest.mark.parametrize("seed", range(20))
def test_rounding_alone_is_never_a_finding(tie, seed):
    draw = random.Random(seed)
    digits = draw.randrange(3)
    pairs = [(draw.uniform(-50, 900), draw.uniform(1, 900)) for _ in range(draw.randrange(2, 30))]
    pairs.append(tuple(map(sum, zip(*pairs, strict=True))))
    rows = [
        f"{'Row' if n else 'Total'}|{a:,.{digits}f}|{b:,.{digits}f}|{a / b:.1%}|{a - b:.2f}"
        for n, (a, b) in zip(range(len(pairs) - 1, -1, -1), pairs, strict=True)
    ]
    assert tie("line|A|B|R|D", *rows, toml='rules = { r = "a / b", d = "a - b" }') == []


def test_a_workbook_of_numbers_and_text(engagement, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "tables.xlsx") as book:
        sheet = book.add_worksheet()
        rows = [["Line", "A", "B"], ["a", 1, "1.0"], ["b", 1, "1.0"], ["Total", 3, "2.30"]]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    found = audit.tieout(engagement('printed = "tables.xlsx"', TOP)).findings
    assert found["found", "expected"].rows() == [("2.3", "2")]


@pytest.mark.parametrize(
    ("rows", "toml", "words"),
    [
        (("line|2018|2017|Up", "a|5|4|1"), 'rules.up = "2018 - 2017"', 'Write column("2018")'),
        (("line|A", "a|4", "b|about 5"), "", "row 3, column A: 'about 5' is not a figure"),
        (("label|A", "a|5"), "", "There is no column 'line'"),
        (("line|note", "a|5"), "", "No column holds figures"),
        (("line|unit|A", "a|milions|5"), "", "Did you mean 'millions'?"),
        (("line|segment|A", "a|active|5"), "", "a segment, but no measure"),
        (("line|rule|A", "a|summ|5"), "", "row 2, column rule: The name 'summ' is not known"),
        (("line|Ratio", "a|5"), 'rules.ration = "1"', "Did you mean 'ratio'?"),
        (("line|Ratio|Ours", "a|5|1"), 'rules.ratio = "our"', "Did you mean 'ours'?"),
        (("line|plan|A", "a|Q|5"), "[plans.P]\nassumptions.interest = 0", "There is no plan 'Q'"),
        (("line|A", "a|5"), '[reported]\ncolumn = "B"', "no column 'B'"),
        (("line|A", "a|5"), '[reported]\ncolumn = "A"', "has a measure"),
    ],
)
def test_refusals(tie, rows, toml, words):
    assert words in refusal(tie, *rows, toml=toml)


def results_findings(figures):
    return audit.tieout("yardstick", reported=reported(figures)).findings["severity", "field"].rows()


@pytest.mark.parametrize("file", ["expected-results.csv", "expected-lives.csv", "variants/interest.csv"])
def test_sound_files_of_results_tie_out(file):
    assert audit.tieout("yardstick", reported=YARDSTICK / file).findings.is_empty()


@pytest.mark.parametrize(
    ("parts", "total", "found"),
    [
        ({"active": 468_400_000, "inactive": 663_300_000}, 1_131_800_000, []),
        ({"active": 468_400_001, "inactive": 663_300_001}, 1_131_800_002, [("error", "pvfb")]),
        ({"active": 101, "retired": 201}, 402, [("warning", "pvfb")]),
        ({"active": 101, "retired": 201}, 202, [("error", "pvfb")]),
        ({"active": 101}, 402, []),
    ],
)
def test_a_file_of_results_must_foot(parts, total, found):
    figures = {("pvfb", segment): value for segment, value in parts.items()} | {"pvfb": total}
    assert results_findings({"Legacy": figures}) == found


def test_a_funding_line_must_follow_from_the_printed_lines_above(edited):
    found = audit.tieout(edited("lsprs-2018", "published.csv", "49017975", "49017795")).findings
    assert ("gross_contribution", "49017795", "49017975") in found["field", "found", "expected"].rows()


def test_nothing_to_tie_out(engagement):
    folder = engagement("plans.P.assumptions.interest = 0", TOP)
    assert "no printed figures" in refusal(audit.tieout, folder)


def test_columns_that_are_headed_by_years(tie):
    toml = """rules.up = 'column("2018") - column("2017")'"""
    assert tie("line|2018|2017|Up", "a|25.0|14.0|1.0", "b|5.0|4.0|1.0", toml=toml) == [
        ("difference", "1", "11")
    ]


def test_an_input_of_zero_does_not_hide_a_slip(edited):
    folder = edited(
        "nc-lgers-2012", "printed.csv", "final_general_rate,,,,7.07%", "final_general_rate,,,,7.70%"
    )
    assert "final_general_rate" in audit.tieout(folder).findings["field"]


def test_a_zero_among_amounts_in_millions_is_as_rounded_as_they_are():
    parts = {
        "active": 6_000_000,
        "deferred": 0,
        "nonvested": 0,
        "retired": 0,
        "disabled": 0,
        "total": 8_000_000,
    }
    assert results_findings({"Legacy": {("pvfb", segment): value for segment, value in parts.items()}}) == []


def test_a_column_of_words_is_noted(tie):
    results = tie("line|Source|A", "a|page 4|1", "b||2", "Total|page 5|3", whole=True)
    assert results.findings.is_empty() and "column Source holds only words" in results.notes[0]
