import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest

from tests.helpers import ROOT, YARDSTICK

COMPARISON = ["plan", "measure", "segment", "subject", "auditor", "ratio", "difference", "status"]


def test_value_writes_the_two_files(command, tmp_path):
    assert command("value", "yardstick", "--out", "out").status == 0
    written = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert written == [".pension-audit", "lives.csv", "results.csv"]
    for name in ("lives", "results"):
        expected = pl.read_csv(YARDSTICK / f"expected-{name}.csv", infer_schema=False).columns
        assert pl.read_csv(f"out/{name}.csv", infer_schema=False).columns[: len(expected)] == expected


def test_demo_replicates_the_rate_and_then_finds_each_planted_error(command):
    result = command("demo", "--out", "out")
    assert result.status == 0 and "synthetic" in result.out
    assert re.search(r"Total members +\$1,417\.2 +\$1,\d{3}\.\d +\d+\.\d% +pass", result.out)
    assert re.search(r"27\. Recommended employer rate, 2020 +60\.0% +60\.0%", result.out)
    assert (
        pl.read_csv("out/comparison.csv").columns
        == pl.read_csv("out/recalculation.csv").columns
        == COMPARISON
    )
    found = pl.read_csv("out/planted-errors/findings.csv").filter(severity="error")
    assert sorted(found.group_by("check", "field").len().rows(), key=lambda row: row[2]) == [
        ("duplicated", None, 3),
        ("dropped", None, 8),
        ("changed", "survivor_fraction", 12),
        ("changed", "pay", 25),
    ]
    explanation = json.loads(Path("out/planted-errors/explanation.json").read_text())
    assert sorted(explanation["set"]) == ["entry_age=truncated", "improvement.scale.projected_to=2024"]
    assert explanation["unexplained_share"] == 0 and explanation["census"] == "processed"
    assert explanation["causes"][0]["effect"]["pvfb"] == pytest.approx(found["pvfb_effect"].sum())
    paths = [Path(line.strip()) for line in result.out.partition("\nReports:\n")[2].splitlines()]
    assert len(paths) == 8 and all(path.is_file() for path in paths)


def test_run_exits_1_on_a_difference(command):
    assert command("run", "yardstick").status == 0
    result = command("run", "yardstick", "--set", "interest=7.25%")
    assert result.status == 1 and "figures that differ" in result.out


def test_one_bad_engagement_does_not_stop_the_next(command, tmp_path):
    result = command("run", "nowhere", "yardstick", "--out", "out")
    assert result.status == 2 and "no such engagement" in result.err
    assert (tmp_path / "out" / "yardstick" / "comparison.csv").is_file()


def test_compare(command):
    files = YARDSTICK / "variants" / "interest.csv", YARDSTICK / "expected-results.csv"
    assert command("compare", *files).status == 1
    assert command("compare", *files, "--tolerance", "10%").status == 0
    assert command("compare", files[0], "absent.csv").status == 2


def test_trace_ends_with_the_members_row(command):
    expected = pl.read_csv(YARDSTICK / "expected-lives.csv", n_rows=1)["pvfb"][0]
    result = command("trace", "yardstick", "0000101", "--out", "out")
    assert result.status == 0 and re.search(rf"pvfb +{expected:,.2f}", result.out)
    assert pl.read_csv("out/trace-benefits.csv")["pvfb"].sum() == pytest.approx(expected)


def test_markup_and_escapes_in_a_title_stay_text(command):
    result = command("value", "yardstick", "--set", r'title="[red]A\u001b[2J"')
    assert result.out.startswith("[red]A?[2J")


def test_wrong_usage_and_a_fault(command, monkeypatch):
    assert command("value", "yardstick", "--set", "interest").status == 2
    assert command("value", "yardstick", "--no-such-flag").status == 2
    monkeypatch.setattr("audit.engagement.figures.value_census", lambda *_, **__: 1 / 0)
    assert command("value", "yardstick").status == 3


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    assert command("value", "yardstick").err == ""
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "1,000 of 1,000" in command("value", "yardstick").err


def test_the_wheel_runs_the_demo_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    demo = subprocess.run(
        [sys.executable, "-m", "audit", "demo"], cwd=tmp_path, env=environment, capture_output=True
    )
    assert demo.returncode == 0 and os.fsencode(tmp_path / "site" / "audit" / "bundled") in demo.stdout
    for arguments in (["init", "new"], ["value", "new"], ["init", "copy", "--like", "planted-errors"]):
        subprocess.run([sys.executable, "-m", "audit", *arguments], cwd=tmp_path, env=environment, check=True)
