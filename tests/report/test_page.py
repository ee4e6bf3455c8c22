"""report.html in Chromium. The subject is the synthetic yardstick, with differences planted by hand."""

import json
import re

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

import audit
from tests.helpers import YARDSTICK
from tests.report.programs import QUICK, program, written

ONLY = QUICK | {"report.formats": "html"}
LIVES = pl.read_csv(YARDSTICK / "expected-lives.csv", schema_overrides={"member_id": pl.String})
# Born on 29 February 1980, with 12.5 years of service, in the plan Legacy.
PLANTED, EXTRA = "0000101", 5_000_000
HOSTILE = "</script><img src=x onerror=document.title='run'>"


def with_extra():
    extra = pl.when(member_id=PLANTED).then(EXTRA).otherwise(0)
    return LIVES.with_columns(pl.col("pvfb", "pvfb_retirement") + extra)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    stranger = LIVES.filter(status="retired", plan="Modern").head(1).with_columns(member_id=pl.lit(HOSTILE))
    results = audit.run("yardstick", reported=pl.concat([with_extra(), stranger]), settings=ONLY)
    return written(results, tmp_path_factory.mktemp("page"), "html")


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a file offline. It must ask for nothing else, and raise no error."""
    context, trouble = browser.new_context(offline=True), []

    def visit(path):
        page = context.new_page()
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.goto(path.as_uri())
        return page

    yield visit
    context.close()
    assert trouble == []


def cells(row):
    return [text.strip() for text in row.locator("th, td").all_inner_texts()]


def exhibit_row(page, title, label):
    table = page.locator("main table", has=page.locator("caption", has_text=title))
    return table.locator("tr", has=page.get_by_role("rowheader", name=label, exact=True)).first


def test_from_a_ratio_down_to_the_member_by_keyboard_alone(visit, report):
    page = visit(report)
    opener = exhibit_row(page, "by benefit type", "Total members").get_by_role("button")
    dialog, ours = page.get_by_role("dialog"), LIVES["pvfb"].sum()
    for _ in range(80):
        page.keyboard.press("Tab")
        if opener.evaluate("button => button === document.activeElement"):
            break
    page.keyboard.press("Enter")
    assert cells(dialog.locator("tr.total"))[2] == f"${ours:,.0f}"
    for part in ("Legacy", "Active", "Age 40 to 44", "Service 10 to 14"):
        largest = cells(dialog.locator("tr", has_text="largest"))
        assert (largest[0], largest[4]) == (part, f"${EXTRA:,}")
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == part:
                break
        page.keyboard.press("Enter")
    own = LIVES.filter(member_id=PLANTED)["pvfb"][0]
    member = cells(dialog.locator("table").last.locator("tbody tr"))
    assert (member[0], *member[2:4], member[5]) == (
        PLANTED,
        f"${own + EXTRA:,.0f}",
        f"${own:,.0f}",
        f"${EXTRA:,}",
    )
    dialog.get_by_role("combobox").select_option(label="Present value of future salaries")
    assert "No member here differs" in dialog.inner_text()
    dialog.get_by_role("button", name="Legacy").click()
    assert dialog.get_by_role("heading").inner_text() == "Present value of future salaries: Legacy"
    page.keyboard.press("Escape")
    assert dialog.is_hidden() and opener.evaluate("button => button === document.activeElement")


def test_each_ratio_opens_the_figures_of_its_own_row(visit, report, tmp_path):
    totals = written(audit.run("washington-2013", settings=ONLY), tmp_path, "html")
    for path in (report, totals):
        shown = visit(path).evaluate("""() => [...document.querySelectorAll("td button")].map(button => {
            button.click();
            const found = document.querySelector("dialog tr.total").cells[3].textContent;
            document.querySelector("dialog").close();
            return [button.textContent, found];
        })""")
        assert len(shown) > 30 and [pair for pair in shown if pair[0] != pair[1]] == []


def test_an_id_stays_text(visit, report):
    page = visit(report)
    page.get_by_role("button", name="Explore the differences").click()
    assert HOSTILE in page.get_by_role("dialog").inner_text() and HOSTILE in page.locator("main").inner_text()
    assert page.locator("img").count() == 0 and page.title() != "run"


def test_nothing_rests_on_colour(visit, report):
    page = visit(report)
    heat = cells(exhibit_row(page, "benefits by age and service: all plans", "40 to 44"))
    assert re.fullmatch(r"▲ 1\d\d\.\d%", heat[3]) and heat[1] == "100.0%"
    assert cells(exhibit_row(page, "benefits by plan", "Active members"))[-1] == "✕ fail"
    assert page.get_by_role("img", name=re.compile("Stacked areas")).locator("pattern").count() == 2


def test_each_attribution_has_a_waterfall_that_its_rate_leads_to(visit, tmp_path):
    results = audit.run("washington-2013", settings=ONLY)
    page = visit(written(results, tmp_path, "html"))
    assert page.get_by_role("img", name="Waterfall").count() == results.attribution.n_unique(
        ["plan", "measure"]
    )
    exhibit_row(page, "Employer rates by plan", "WSPRS").get_by_role("link").click()
    steps = re.findall(r"([+−][\d.]+) pts", page.locator(":target svg").text_content())
    assert steps == ["+0.130", "+0.045", "+0.050", "−0.005", "+0.140", "+0.360"]


def test_in_print_nothing_is_cut_off_or_clickable(visit, report):
    page = visit(report)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})  # The text of an A4 page.
    assert page.evaluate(
        "[...document.querySelectorAll('table, svg')].every(e => e.getBoundingClientRect().right < 673)"
    )
    assert page.get_by_role("navigation").count() == 0 and page.pdf().startswith(b"%PDF")


def test_on_a_narrow_screen_only_tables_scroll(visit, report):
    page = visit(report)
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_data_keeps_to_its_budget_and_keeps_the_largest_member(monkeypatch, tmp_path):
    monkeypatch.setattr("audit.engagement.narrative.explorer.MOST_VALUES", 400)
    monkeypatch.setattr("audit.engagement.narrative.explorer.MOST_MEMBERS", 500)
    results = audit.run("yardstick", reported=with_extra(), settings=ONLY | {"interest": 0.0725})
    text = written(results, tmp_path, "html").read_text(encoding="utf-8")
    measures = json.loads(re.search(r'id="explorer-data">(.*?)</script>', text)[1])["measures"]
    assert sum(len(m["values"]) for m in measures) <= 400 and sum(len(m["members"]) for m in measures) <= 500
    assert measures[0]["members"][0][1] == PLANTED
    assert sum(value[1] for value in measures[0]["values"]) == pytest.approx(LIVES["pvfb"].sum() + EXTRA)
