import dataclasses
import inspect

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import audit
from tests.helpers import YARDSTICK

CENSUS = YARDSTICK / "census.csv"


def test_the_public_api():
    """Programs rely on these names. Add to them, and never take one away."""
    assert audit.__all__ == [
        "InputError",
        "Results",
        "Trace",
        "attribute",
        "check",
        "compare",
        "explain",
        "forecast",
        "gainloss",
        "review",
        "run",
        "tieout",
        "trace",
        "value",
    ]
    parameters = {f: list(inspect.signature(getattr(audit, f)).parameters) for f in audit.__all__[3:]}
    assert parameters == {
        "attribute": [
            "engagement",
            "to",
            "changes",
            "to_census",
            "by",
            "order",
            "method",
            "census",
            "settings",
        ],
        "explain": ["engagement", "reported", "census", "raw", "settings", "mask_ids"],
        "check": ["engagement", "raw", "census", "prior", "settings", "mask_ids"],
        "compare": [
            "subject",
            "auditor",
            "tolerance",
            "shared_only",
            "subject_scale",
            "auditor_scale",
            "mask_ids",
            *("member_tolerance", "tolerance_file", "accepted"),
        ],
        "forecast": ["engagement", "census", "settings", "sensitivity", "mask_ids"],
        "gainloss": ["engagement", "other", "settings", "mask_ids"],
        "review": ["engagement", "census", "settings", "mask_ids"],
        "run": ["engagement", "census", "reported", "settings", "progress", "raw", "prior", "mask_ids"],
        "tieout": ["engagement", "reported", "settings"],
        "trace": ["engagement", "member_id", "census", "settings", "raw", "mask_ids"],
        "value": ["engagement", "census", "settings", "cash_flows", "progress", "raw", "mask_ids"],
    }
    assert [name for name in dir(audit.Results) if not name.startswith("_")] == [
        *(
            "attribution",
            "cash_flows",
            "comparison",
            "drilldown",
            "edits",
            "experience",
            "explanation",
            "findings",
            "flags",
            "forecast",
            "forecast_sensitivity",
            "forecast_years",
            "gainloss",
            "lives",
            "member_differences",
            "notes",
            "passed",
            "recalculation",
            "results",
            "review",
            "scaled",
            "write",
        )
    ]
    assert [field.name for field in dataclasses.fields(audit.Trace)] == [
        *("member_id", "plan", "tier", "status", "years", "benefits", "totals")
    ]


@pytest.mark.parametrize(
    "frame",
    [
        lambda: pl.read_csv(CENSUS, schema_overrides={"member_id": pl.String}, try_parse_dates=True),
        lambda: pd.read_csv(CENSUS, dtype={"member_id": str}),
        lambda: pd.read_csv(CENSUS, dtype={"member_id": str}, parse_dates=["birth_date"], index_col=0),
    ],
)
def test_a_frame_is_valued_as_its_file_is(frame):
    assert_frame_equal(audit.value("yardstick", census=frame()).lives, audit.value("yardstick").lives)


def test_reported_results_from_a_frame_of_members():
    results = audit.run("yardstick", reported=pd.read_csv(YARDSTICK / "expected-lives.csv"))
    assert results.passed and results.comparison.height >= 76


def test_progress_runs_up_to_the_whole_census():
    calls = []
    audit.value("yardstick", progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and len(calls) > 1 and calls[-1] == (1000, 1000)
