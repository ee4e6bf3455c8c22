"""The manual's examples run as printed, and its links lead somewhere."""

import json
import re
import tomllib

import polars as pl
import pytest

import audit
from tests.helpers import ROOT, figures, reported, totals

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[fr]*/**/README.md")]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


TOWN, MORTALITY, FUNDING = examples("docs/plan-files.md", "toml")
CENSUS, RATES = examples("docs/plan-files.md", "csv")


def test_the_small_engagement_with_its_funding(engagement, command, tmp_path):
    assert command("run", engagement(TOWN + FUNDING, top="", census=CENSUS), "--out", "out").status == 0
    ours = dict(pl.read_csv(tmp_path / "out/results.csv").filter(segment="total")["measure", "value"].rows())
    assert (ours["count"], ours["payroll"], ours["ava"]) == (2, 52_800, 400_000)
    payment = (ours["aal_ean"] - 400_000) / sum(1.07**-year for year in range(20))
    rate = (ours["nc_ean"] + payment) / ours["pv_pay_first_year"]
    assert ours["employer_rate"] == pytest.approx(rate, abs=0.00005)


def test_rates_by_eligibility(engagement):
    extra = '[tables]\nleaving = "leaving.csv"\n[formulas]\nunreduced = "age >= 62"\n'
    folder = engagement(TOWN + extra, top="", census=CENSUS, leaving=RATES)
    from_table = audit.value(folder, settings={"decrements.retirement.rate": "leaving"})
    written_out = audit.value(folder, settings={"decrements.retirement.rate": "if(age >= 62, 35%, 9%)"})
    assert figures(from_table) == pytest.approx(figures(written_out))


def test_the_mortality_example(engagement, write):
    cells = "".join(f'<Y t="{age}">0.05</Y>' for age in range(1, 121))
    axis = "<MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>"
    write("own.xml", f"<XTbML><Table>{axis}<Values><Axis>{cells}</Axis></Values></Table></XTbML>")
    plain = figures(audit.value(engagement(TOWN, top="", census=CENSUS)))
    toml = TOWN.replace('retired = { table = "PubG-2010 Retiree" }', "") + MORTALITY
    blended = figures(audit.value(engagement(toml, top="", census=CENSUS)))
    assert 0 < blended["pvfb", "active"] < plain["pvfb", "active"]  # 5% a year is heavy mortality.


def test_the_census_examples(engagement, command, tmp_path):
    mapping, edits = examples("docs/census-files.md", "toml")
    actives, retirees, *_ = examples("docs/census-files.md", "csv")
    (suite,) = examples("docs/census-audit.md", "json")
    toml = "".join([TOWN, mapping, edits, *examples("docs/census-audit.md", "toml")])
    folder = engagement(toml, top="", census=CENSUS, actives=actives, retirees=retirees, last_year=CENSUS)
    (folder / "expectations").mkdir()
    (folder / "expectations" / "raw-town.json").write_text(suite)
    assert command("check", folder, "--out", "out").status == 1
    found = pl.read_csv(tmp_path / "out/findings.csv").filter(severity="error")
    assert found["check", "member_id", "found", "expected"].sort("check").rows() == [
        ("changed", 1, "52800", "55000"),
        ("dropped", 3, "no record", "a record"),
    ]
    assert pl.read_csv(tmp_path / "out/edits.csv")["field", "after"].rows() == [
        ("pay", "44000"),
        ("sex", "F"),
    ]


def test_the_manual_has_every_built_in_expectation_and_limit():
    page = (ROOT / "docs/census-audit.md").read_text(encoding="utf-8")
    for path in (ROOT / "expectations").glob("*.json"):
        suite = json.loads(path.read_text(encoding="utf-8"))
        names = [f"`{expectation['meta']['name']}`" for expectation in suite["expectations"]]
        limits = [f"`{name}` ({value:,})" for name, value in suite["suite_parameters"].items()]
        assert [text for text in (*names, *limits) if text not in page] == []


def test_the_python_example(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (code,) = examples("docs/python.md", "python")
    exec(code, {})
    assert "fail" in pl.read_csv(tmp_path / "results/comparison.csv")["status"]


def test_the_readmes_commands(command, tmp_path):
    lines = re.findall(r"^pension-audit (.*)", "".join(examples("README.md", "sh")), re.MULTILINE)
    assert lines[0] == "demo"  # It has a test of its own.
    assert [command(*line.split()).status for line in lines[1:]] == [0, 0]
    assert (tmp_path / "results/report.html").is_file()


def test_the_tutorial(command, tmp_path):
    done, page = [], (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            done += [command(*line.split()[1:]) for line in text.splitlines()]
        elif language == "toml":
            (tmp_path / re.match(r"# Replace all of (\S+) with this", text)[1]).write_text(text)
        elif language == "csv":
            (tmp_path / "totals.csv").write_text(text)
    assert [step.status for step in done] == [0, 0, 1, 0, 0, 1]
    assert "8 of 448 County active members were dropped" in done[2].out
    explanation = json.loads((tmp_path / "results/explanation.json").read_text())
    assert [cause["topic"] for cause in explanation["causes"]] == ["data", "mortality", "entry_age"]
    assert explanation["unexplained_share"] == 0 and len(list(tmp_path.glob("results/report.*"))) == 4
    # The totals at the end are those of the file of members.
    (report,) = examples("docs/report.md", "toml")
    settings = {"report": tomllib.loads(report)["report"], "check.skip": "*", "output.explain": "never"}
    typed = audit.run("county", reported="totals.csv", settings=settings).comparison.filter(segment="total")
    summed = pl.read_csv("results/comparison.csv").filter(segment="total")
    both = typed.join(summed, on="measure")
    assert both.height == 6 and both["subject"].to_list() == both["subject_right"].to_list()


def test_the_attribution_commands(command):
    (script,) = examples("docs/attribution.md", "sh")
    assert [command(*line.split()[1:]).status for line in script.splitlines()] == [0, 0]


def test_the_ci_example_fails_only_on_a_new_difference(command, write, tmp_path):
    for name, text in zip(("tolerances", "accepted"), examples("docs/compare.md", "csv"), strict=True):
        write(f"{name}.csv", text)
    (job,) = examples("docs/compare.md", "yaml")
    arguments = re.search(r"pension-audit (compare .*?summary.md)", job, re.DOTALL)[1].split()
    ours = pl.read_csv(
        ROOT / "fixtures/yardstick/expected-lives.csv", schema_overrides={"member_id": pl.String}
    )
    ours.write_csv(tmp_path / "ours.csv")
    for factor, status, word in ((1.015, 0, "passed"), (1.03, 1, "failed")):
        pvfs = pl.col("pvfs") * pl.when(plan="Legacy").then(factor).otherwise(1)
        ours.filter(pl.col("member_id") != "0000101").with_columns(pvfs).write_csv(tmp_path / "vendor.csv")
        assert command(*arguments).status == status
        assert word in (tmp_path / "results/summary.md").read_text(encoding="utf-8").splitlines()[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_funding_examples(engagement):
    funding, pooled, scaled = examples("docs/funding.md", "toml")
    (bases,) = examples("docs/funding.md", "csv")
    folder = engagement(TOWN + funding + scaled, top="", census=CENSUS, bases=bases)
    ours = audit.value(folder)
    gain = 400_000 - (380_000 * 1.07 - 18_000 * 1.035)
    assert totals(ours)["ava"] == pytest.approx(400_000 - gain * 2 / 3 + 15_000 / 3)
    assert {"standard_employer_rate", "funding_period"} <= set(totals(ours)) and not ours.notes
    assert audit.run(folder, reported=ours.results, settings={"check.skip": "*"}).scaled.height

    top = 'format = 1\nvaluation_date = 2024-06-30\nassumptions.interest = "7%"\n'
    top += "plans = { Police = {}, Fire = {} }\n"
    given = {"aal_ean": 500_000, "pvfb": 650_000, "pvfs": 1_000_000}
    results = audit.run(engagement(pooled, top), reported=reported({"Police": given, "Fire": given}))
    assert totals(results)["employer_rate"] == pytest.approx(0.1)


def test_the_tie_out_example(engagement):
    (toml,), (tables, members) = (examples("docs/tieout.md", language) for language in ("toml", "csv"))
    found = audit.tieout(engagement(toml, top="", tables=tables)).findings
    assert found["check", "found", "expected"].rows() == [("printed_twice", "486500000", "468500000")]
    for closing, findings in (("1,129", 0), ("1,130", 1)):
        folder = engagement(toml.partition("rules")[0], top="", tables=members.replace("1,129", closing))
        assert audit.tieout(folder).findings.height == findings


def test_the_examples_of_the_review_and_the_forecast(engagement):
    _, *review = examples("docs/review.md", "toml")
    deaths, forecasts = examples("docs/review.md", "csv")
    toml = "\n".join([TOWN, FUNDING, *review, *examples("docs/forecast.md", "toml")])
    folder = engagement(toml, top="", census=CENSUS, deaths=deaths, forecasts=forecasts)
    reviewed = audit.review(folder).review
    assert reviewed.filter(item="pensioner_deaths", measure="events")["value"].item() == 32
    found = audit.forecast(folder)
    assert found.forecast.filter(measure="pv_employer_contributions_saved")["value"].item() > 0
    assert set(found.forecast_sensitivity["scenario"]) == {"today", "proposed"}


def test_the_table_of_scenarios(command, write, tmp_path):
    table = write("scenarios.csv", *examples("docs/batches.md", "csv"))
    quick = ["--set=check.skip=*", "--set=report.formats=[]", "--set=output.explain=never"]
    assert command("run", "yardstick", "--scenarios", table, *quick, "--out", "out").status == 1
    base, low, lower = pl.read_csv(tmp_path / "out/summary.csv")["pvfb"]
    assert base < low > lower
