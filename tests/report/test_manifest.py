import hashlib
import json
import os
import re
import subprocess
import sys

import polars as pl

import audit
from tests.helpers import ROOT, YARDSTICK
from tests.membership.pocket import DATED, PLAN, csv, member
from tests.report.programs import QUICK

NO_REPORTS = QUICK | {"report.formats": []}


def manifest(results, folder):
    assert results.write(folder)[-1].name == "manifest.json"
    return json.loads((folder / "manifest.json").read_text())


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_inputs_versions_settings_and_outputs(tmp_path):
    theirs = YARDSTICK / "variants" / "interest.csv"
    record = manifest(
        audit.run("yardstick", reported=theirs, settings=NO_REPORTS | {"interest": "7.25%"}), tmp_path
    )
    inputs = {one["file"]: one for one in record["inputs"]}
    assert inputs.pop("interest.csv") == {
        "file": "interest.csv",
        "given_as": "reported",
        "bytes": theirs.stat().st_size,
        "sha256": sha256(theirs),
    }
    assert len(inputs) == 8  # Three plan files, four tables and the census.
    assert all(
        one["sha256"] == sha256(ROOT / "reconciliations/yardstick" / name) for name, one in inputs.items()
    )
    assert (
        record["versions"]["polars"] == pl.__version__
        and record["overrides"]["assumptions.interest"] == "7.25%"
    )
    (tier,) = record["settings"]["plans"]["Modern"]["tiers"]
    assert (tier["assumptions"]["interest"], tier["formulas"]["cola"]) == (0.0725, "1%")
    assert tier["methods"]["balance_interest"] == "opening_balance" and record["seeds"]  # A default.
    written = {path.name: sha256(path) for path in tmp_path.glob("*.csv")}
    assert {one["file"]: one["sha256"] for one in record["outputs"] if one["sha256"]} == written and not list(
        tmp_path.glob("report.*")
    )


def test_a_frame_is_hashed_and_a_file_as_it_was_when_run(engagement, tmp_path):
    folder = engagement(PLAN, census=csv(member(1)))
    before = sha256(folder / "census.csv")
    results = audit.run(folder, settings=NO_REPORTS)
    frames = [pl.DataFrame([member(1, pay=pay)]) for pay in (50_000, 50_000, 50_001)]
    hashes = [
        manifest(audit.run(folder, census=f, settings=NO_REPORTS), tmp_path / "out")["inputs"][-1]["sha256"]
        for f in frames
    ]
    (folder / "census.csv").write_text("changed")
    assert before in str(manifest(results, tmp_path / "out")) and hashes[0] == hashes[1] != hashes[2]


def test_masking_withholds_an_id_in_the_settings(engagement, tmp_path):
    top = (
        DATED
        + "census.file = 'census.csv'\n"
        + "census.edits.out = { kind = 'remove', when = 'member_id = \"98765\"' }\n"
    )
    folder = engagement(PLAN, top, census=csv(member(98765), member(98766)))
    special = {"plans.A.formulas.size": 'if(member_id = "98766", 3, 1)'}
    paths = audit.run(folder, settings=QUICK | special | {"report.formats": "md"}, mask_ids=True).write(
        tmp_path / "out"
    )
    assert [path.name for path in paths if re.search(rb"\b9876[56]\b", path.read_bytes())] == []


def test_the_same_inputs_give_the_same_bytes_on_any_number_of_threads(tmp_path):
    for number in ("1", "3"):
        environment = os.environ | {"PYTHONHASHSEED": number, "POLARS_MAX_THREADS": number}
        command = [sys.executable, "-m", "audit", "run", "planted-errors", "--out", tmp_path / number]
        assert subprocess.run(command, env=environment, capture_output=True).returncode == 1
    first, second = ({path.name: sha256(path) for path in (tmp_path / number).iterdir()} for number in "13")
    assert first == second and {"explanation.json", "findings.csv", "report.docx", "manifest.json"} <= set(
        first
    )
