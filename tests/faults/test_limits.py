"""Past a stated limit an input is refused, and another firm's engagement can run nothing."""

import io
import json
import zipfile

import polars as pl
import pytest
import xlsxwriter

import audit
from audit.tabular import limits
from audit.tabular.table import read_table
from tests.helpers import ROOT, refusal, totals

ENTITY = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "bbbb"><!ENTITY c "&b;&b;&b;">]>'


def workbook(**replaced):
    """A small workbook, with its one sheet's text changed by the function `sheet`."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["rate", 1, 2])
    with (
        zipfile.ZipFile(data) as old,
        zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, replaced["sheet"](text) if name.endswith("sheet1.xml") else text)
    return packed.getvalue()


def test_the_size_of_a_file(write):
    """These files are sparse, and take no room."""
    for name, size in (("census.csv", limits.MOST_BYTES), ("audit.toml", limits.MOST_DOCUMENT_BYTES)):
        with write(name, "").open("wb") as file:
            file.truncate(size + limits.MEGABYTE)
    assert "the limit is 2,000 MB" in refusal(
        audit.value, "yardstick", census=write("x", "").with_name("census.csv")
    )
    assert "the limit is 20 MB" in refusal(audit.value, write("x", "").parent)


def test_rows_and_columns(write, tmp_path):
    assert "the limit is 20,000,000" in refusal(
        read_table, write("a.csv", "rate\n" + "1\n" * limits.MOST_ROWS), ["rate"]
    )
    assert "2,001 columns" in refusal(
        read_table, write("b.csv", ",".join(f"c{n}" for n in range(2001)) + "\n1\n"), []
    )
    pl.select(rate=pl.repeat(True, limits.MOST_ROWS + 1)).write_parquet(tmp_path / "c.parquet")
    assert "20,000,001 rows" in refusal(read_table, tmp_path / "c.parquet", ["rate"])


def test_the_unpacked_size_of_a_workbook_or_a_template(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 2 * limits.MEGABYTE)
    large = write("a.xlsx", workbook(sheet=lambda text: text + " " * 3_000_000))
    assert large.stat().st_size < 20_000
    assert "Unpacked, the file has 3 MB" in refusal(read_table, large, ["rate"])
    assert "Unpacked" in refusal(audit.run, "yardstick", settings={"report.template": str(large)})


@pytest.mark.parametrize("cell", ["XFD1048576", "A4000000000"])
def test_a_sheet_with_one_far_cell(write, cell):
    far = write("a.xlsx", workbook(sheet=lambda text: text.replace('r="A3"', f'r="{cell}"')))
    assert "Delete the stray cells" in refusal(read_table, far, ["rate"])


def test_xml_entities_are_not_expanded(write):
    book = write("a.xlsx", workbook(sheet=lambda text: ENTITY + text.partition("?>")[2]))
    table = write("t.xml", (ENTITY + "<XTbML>&c;</XTbML>").encode("utf-16"))
    assert "XML entities are not read" in refusal(read_table, book, ["rate"])
    assert "XML entities are not read" in refusal(
        audit.run, "yardstick", settings={"report.template": str(book)}
    )
    assert "XML entities are not read" in refusal(
        audit.value, "yardstick", settings={"mortality.active.male": str(table)}
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cola": "1" + "+0" * 2000}, "over 4,000 characters"),
        ({"cola": "abs(" * 61 + "0" + ")" * 61}, "nested more than 60 deep"),
        ({"forecast.trials": 200_001}, "200000"),
    ],
)
def test_formulas_and_trials(settings, message):
    settings = {
        "plans.Legacy.formulas.cola" if key == "cola" else key: value for key, value in settings.items()
    }
    assert message in refusal(audit.value, "yardstick", settings=settings)


def test_a_long_chain_of_named_formulas():
    chain = {f"formulas.f{n}": f"f{n + 1} + 0" for n in range(41)} | {"formulas.f41": 0}
    assert "more than 40 deep" in refusal(
        audit.value, "yardstick", settings={"formulas.married": "f0"} | chain
    )


def test_a_long_chain_of_funding_lines(fund):
    lines = "".join(f'lines.a{n + 1} = {{ label = "A", formula = "a{n} + 1" }}\n' for n in range(900))
    toml = 'assets.market_value = 1\ninputs.a0 = 0\namortization = { new_base_years = 1, amount = "a900" }\n'
    assert "too deeply" in refusal(fund, toml + lines)
    assert totals(fund(toml.replace("a900", "a40") + lines))["amortization_payment"] == 40


@pytest.mark.parametrize(
    "code", ["__import__('pathlib').Path('ran').touch()", "().__class__.__base__", "open('ran', 'w')"]
)
def test_a_formula_runs_no_code(command, tmp_path, code):
    assert command("value", "yardstick", "--set", f"formulas.married={code}").status == 2
    assert not list(tmp_path.iterdir())


def test_an_engagement_runs_no_code_and_writes_only_in_its_folder(command, tmp_path):
    assert command("init", "theirs").status == 0
    folder, touch = tmp_path / "theirs", "__import__('pathlib').Path('ran').touch()"
    for name in ("numpy.py", "audit.py", "sitecustomize.py"):
        (folder / name).write_text(touch)
    (folder / "expectations").mkdir()
    kwargs = {"column": "pay", "min_value": 0, "row_condition": f"@{touch}", "condition_parser": "pandas"}
    suite = {"expectations": [{"type": "expect_column_values_to_be_between", "kwargs": kwargs}]}
    (folder / "expectations/theirs.json").write_text(json.dumps(suite))
    (scenarios := folder / "scenarios.csv").write_text(
        "scenario,title\n../../up,../../title\n/root,{{ 7 * 7 }}\n"
    )
    before = set(tmp_path.rglob("*"))
    assert command("check", folder, "--out", "out").status == 2
    (folder / "expectations/theirs.json").unlink()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        options = [
            "--scenarios",
            scenarios,
            "--jobs",
            2,
            "--set",
            "check.skip=*",
            "--set",
            "report.formats=html",
        ]
        assert command("run", ".", *options, "--out", tmp_path / "out").status == 0
    assert {path.relative_to(tmp_path).parts[0] for path in set(tmp_path.rglob("*")) - before} <= {
        "out",
        "config",
    }  # The second is matplotlib's own.
    assert "{{ 7 * 7 }}" in (tmp_path / "out/theirs/root/report.html").read_text(encoding="utf-8")


def test_the_manual_states_each_limit():
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    sizes = (limits.MOST_BYTES, limits.MOST_DOCUMENT_BYTES, limits.MOST_UNPACKED_BYTES)
    counts = (limits.MOST_ROWS, limits.MOST_COLUMNS, limits.MOST_CELLS, limits.MOST_SHEET_CELLS)
    stated = [*(f"{size // limits.MEGABYTE:,} MB" for size in sizes), *(f"{count:,}" for count in counts)]
    assert [limit for limit in stated if limit not in page] == []
