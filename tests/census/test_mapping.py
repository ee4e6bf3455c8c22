"""A system's own files, headings and codes. Values are worked from the pocket plan."""

import polars as pl
import pytest

import audit
from tests.helpers import figures, refusal
from tests.membership.pocket import DATED, PLAN, csv, listed, member

SYSTEM = """
[raw]
columns = { member_id = "EMP NO", plan = "SYS", sex = "GENDER", birth_date = "DOB" }
codes = { plan = { 01 = "A", 02 = "B" }, sex = { 1 = "M", 2 = "F" } }
[[raw.files]]
file = "actives.csv"
columns = { status = "CAT" }
codes.status = { WORK = "active", DEAD = "deceased" }
formulas = { pay = "base + if_blank(overtime, 0)", service = "months / 12" }
[[raw.files]]
file = "retirees.csv"
values.status = "retired"
columns.survivor_fraction = "OPTION"
codes.survivor_fraction = { 1 = 0, 2 = "50%", 3 = 0.125 }
formulas.benefit = "12 * monthly"
blanks.birth_date = "00/00/0000"
"""
ACTIVES = (
    "Payroll extract\nEMP NO,SYS,CAT,Status,GENDER,DOB,MONTHS,BASE,OVERTIME\n"
    "001,01,work,x,2,6/30/1980,126,40000,\n002,02,WORK,x,1,6/30/1980,12,30000,500\n003,01,DEAD,x,1,,,,\n"
)
RETIREES = "EMP NO;SYS;GENDER;DOB;OPTION;MONTHLY\n004;01;2;00/00/0000;1;1.000,50\n005;01;2;30.06.1954;3;100\n"


@pytest.fixture
def system(engagement):
    def system(old="", new=""):
        toml, actives, retirees = (text.replace(old, new, 1) for text in (SYSTEM, ACTIVES, RETIREES))
        return engagement(PLAN + toml, DATED, actives=actives, retirees=retirees)

    return system


def test_two_files_with_their_own_names_and_codes(system):
    results = audit.value(system())
    assert results.lives["member_id"].to_list() == ["001", "002", "004", "005"]
    assert results.lives["pvfb"].to_list() == pytest.approx([420_000, 61_000, 120_060, 13_500])
    assert any("1 record(s) are mapped to deceased" in note and "row(s) 5" in note for note in results.notes)


def test_they_agree_with_the_standard_layout(system, write):
    processed = csv(
        member("001", service=10.5, pay=40_000),
        member("002", plan="B", sex="M", service=1, pay=30_000),
        member("004", "retired", birth_date="", benefit=12_006),
        member("005", "retired", benefit=1200, survivor_fraction=0.125),
    )
    results = audit.check(system(), settings={"census": str(write("processed.csv", processed))})
    assert listed(results, "member_id", "field", "pvfb_effect", checks=["changed"]) == [("002", "pay", -1000)]
    assert "actives.csv, row 4" in results.findings["message"][0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "002,02,WORK",
            "002,02,LEAVE",
            "actives.csv, row 4 (member 002), column CAT: 'LEAVE' is not a known",
        ),
        (";3;100", ";0;100", "column OPTION: The code(s) 0 are not mapped"),
        ('"GENDER"', '"GENDR"', "raw.columns.sex: There is no heading 'GENDR'"),
        ("codes.status", "codes.cat", "Use its standard name, status"),
        ("12 * monthly", "12 * montly", "Did you mean 'monthly'"),
        ("40000,", "4OOOO,", "row 3 (member 001), column BASE: '4OOOO' is not a number"),
        ("values.status", "value.status", "Did you mean 'values'"),
        ('values.status = "retired"', "", 'raw.columns.status = "its heading"'),
    ],
)
def test_a_wrong_mapping(system, old, new, words):
    assert words in refusal(audit.value, system(old, new))


def test_a_shared_formula_passes_over_a_file_without_its_columns(engagement):
    top = DATED + 'raw = { files = ["a.csv", "b.csv"], formulas.benefit = "12 * monthly" }\n'
    folder = engagement(PLAN, top, a=csv(member(1)), b=csv(member(2, "retired", benefit="", monthly=10)))
    assert audit.value(folder).lives["pvfb"].to_list() == pytest.approx([500_000, 1200])


def test_several_raw_files_on_the_command_line(command, engagement):
    folder = engagement(PLAN, DATED, a=csv(member(1)), b=csv(member(2)), both=csv(member(1), member(2)))
    assert command("check", folder, "--raw", "a.csv", "--raw", "b.csv", "--census", "both.csv").status == 0


def test_a_setting_of_a_section_that_is_only_a_file_name(engagement):
    folder = engagement(PLAN, census=csv(member(1, birth_date="1/12/1980")))
    (trace,) = audit.trace(folder, "1", settings={"census.date_order": "day_first", "age_rounding": "last"})
    assert trace.years.filter(t=0)["age"].item() == 43


@pytest.mark.parametrize(
    ("hired", "service"), [("2014-07-01", 10), ("2014-06-30", 10), ("2014-07-02", 119 / 12)]
)
def test_a_hire_date_and_an_age_stand_in(engagement, hired, service):
    folder = engagement(
        PLAN, census=f"member_id,plan,status,sex,age,hire_date,pay\n1,A,active,F,44,{hired},1000\n"
    )
    results, (trace,) = audit.value(folder), audit.trace(folder, "1")
    assert figures(results)["pvfb", "total"] == pytest.approx(1000 * service)
    assert trace.years.filter(t=0)["age"].item() == 44
    assert [note.split(": ")[1] for note in results.notes] == [
        *("age stands in for birth_date in 1 row(s).", "hire_date stands in for service in 1 row(s).")
    ]


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        ({"birth_date": "1979-07-01", "service": 10.08}, None),
        ({"birth_date": "1980-12-30"}, None),
        ({"birth_date": "1979-06-30"}, "birth_date"),
        ({"service": 10.2}, "service"),
    ],
)
def test_a_stand_in_is_compared_only_as_closely_as_it_is_known(check, cells, field):
    raw = [member(1, birth_date="", service="", age=44, hire_date="2014-07-01")]
    assert listed(check(raw, [member(1, **cells)]), "field") == ([(field,)] if field else [])


def test_a_run_allows_a_stand_in_what_a_check_does(engagement):
    raw = csv(member(1, birth_date="", service="", age=44, hire_date="2014-07-01"))
    census = csv(member(1, birth_date="1980-01-15", service=10.05))
    folder = engagement(PLAN, DATED + 'raw = "raw.csv"\ncensus = "census.csv"\n', raw=raw, census=census)
    assert listed(audit.run(folder), "field") == listed(audit.check(folder), "field") == []


def test_unreadable_cells_stop_the_check_unless_they_are_to_be_blanks(check):
    raw = [member(1, birth_date="1980-02-30"), member(2, pay="inf"), member(3, hire_date="soon")]
    assert "raw.csv, row 3 (member 2), column pay" in refusal(check, raw)
    default = 'raw.edits.pay = { kind = "default", field = "pay", value = 9000 }'
    results = check(raw, toml=f'raw.unreadable = "blank"\n{default}')
    assert sorted(listed(results, "member_id", "severity", "found", checks=["raw.unreadable"])) == [
        *(("1", "error", "1980-02-30"), ("2", "note", "inf"), ("3", "warning", "soon"))
    ]


@pytest.mark.parametrize("dates", [("open", "2020-01-01"), ("25/1/2020", "1/25/2020")])
def test_a_date_that_no_formula_needs_does_not_stop_a_run(engagement, dates):
    members = (member(n, hire_date="2010-01-01", termination_date=cell) for n, cell in enumerate(dates))
    results = audit.run(engagement(PLAN, census=csv(*members)))
    assert results.passed and any("termination_date" in note and "row" in note for note in results.notes)


def test_grids_fill_in_only_where_the_raw_census_has_no_one(engagement):
    grids = ", ".join(f'{{ file = "grid.csv", plan = "A", status = "{s}" }}' for s in ("retired", "deferred"))
    top = DATED + f'raw = "raw.csv"\ncensus.grids = [{grids}]\n'
    folder = engagement(PLAN, top, raw=csv(member(1, "retired")), grid="age,count,benefit\n60,2,100\n")
    results = audit.run(folder)
    assert results.lives.select("status", pl.col("pvfb").round()).rows() == [
        ("retired", 200_000),
        ("deferred", 1000),
    ]
    assert results.passed


def test_a_rate_table_and_a_vendors_file_go_through_a_mapping_too(engagement):
    toml = """
    assumptions.interest = 0
    tables.size = { file = "size.csv", unit = "number", columns = { age = "X", rate = "Factor" } }
    plans.P.benefits.b = { on = "retired", amount = "size", paid_as = "lump_sum" }
    [reported]
    file = "theirs.csv"
    columns = { measure = "Item", value = "Amount" }
    codes.measure = { PVB = "pvfb" }
    values = { plan = "P", segment = "total" }
    """
    census = "member_id,status,birth_date\n1,retired,1954-06-30\n"
    folder = engagement(toml, census=census, size="X,Factor\n69,3\n70,4\n", theirs="Item,Amount\nPVB,4\n")
    assert audit.run(folder).comparison.rows() == [("P", "pvfb", "total", 4, 4, 1, 0, "pass")]
