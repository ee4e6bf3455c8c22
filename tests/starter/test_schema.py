import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from tests.helpers import ROOT

PUBLISHED = (ROOT / "docs/audit.schema.json").read_text(encoding="utf-8")
VALIDATOR = Draft7Validator(json.loads(PUBLISHED))


def errors(toml):
    return [error.message for error in VALIDATOR.iter_errors(tomllib.loads(toml))]


def test_the_published_schema_is_valid_and_current(command, tmp_path):
    Draft7Validator.check_schema(VALIDATOR.schema)
    command("init", "new")
    assert command("schema").out == (tmp_path / "new/audit.schema.json").read_text() == PUBLISHED, (
        "run: make reference"
    )
    assert (
        "discount" in VALIDATOR.schema["definitions"]["Assumptions"]["properties"]["interest"]["description"]
    )


def test_every_bundled_file_and_example_fits(command, tmp_path):
    command("init", "new")
    command("init", "mapped", "--raw", ROOT / "fixtures/planted-errors/extract.xlsx")
    texts = [
        path.read_text(encoding="utf-8")
        for path in (*ROOT.glob("reconciliations/*/*.toml"), *tmp_path.glob("*/*.toml"))
    ]
    for page in ROOT.glob("docs/*.md"):
        texts += re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert len(texts) > 40 and [message for text in texts for message in errors(text)] == []


@pytest.mark.parametrize(
    "toml",
    [
        "format = 2",
        "assumptions.intrest = 0.07",
        'assumptions.interest = "high"',
        'plans.A.tiers.new.methods.entry_age = "exact"',
        "plans.A.statuses.retird.formulas.cola = 0",
        'decrements.withdrawal.rate = "5%"',
        'funding.A.assets.method = "smooth"',
        "funding.A.amortization.new_base_years = 0",
        'raw.files = [{ file = "a.csv", colums = {} }]',
        'report.formats = ["pdf"]',
    ],
)
def test_a_slip_is_marked(toml):
    assert len(errors(toml)) == 1
