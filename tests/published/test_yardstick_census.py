"""Differences planted in the yardstick's census. Their effects follow from its reference values by member."""

import polars as pl
import pytest

import audit
from tests.helpers import YARDSTICK

CENSUS = pl.read_csv(YARDSTICK / "census.csv", infer_schema=False)
LIVES = pl.read_csv(YARDSTICK / "expected-lives.csv", schema_overrides={"member_id": pl.String})
PVFB = dict(LIVES["member_id", "pvfb"].rows())


def test_no_finding_where_the_files_agree(command, tmp_path):
    CENSUS.reverse().write_parquet(tmp_path / "b.parquet")
    done = command(
        "check", "yardstick", "--raw", YARDSTICK / "census.csv", "--census", "b.parquet", "--out", "out"
    )
    assert done.status == 0
    header = "severity,check,plan,member_id,field,found,expected,message,pvfb_effect\n"
    assert (tmp_path / "out" / "findings.csv").read_text() == header


def test_each_planted_difference_has_its_effect(command, tmp_path):
    retirees = CENSUS.filter(status="retired")
    dropped, doubled, copied, raised = (retirees["member_id"][n] for n in range(4))
    planted = pl.concat(
        [
            CENSUS.filter(pl.col("member_id") != dropped).with_columns(
                benefit=pl.when(member_id=raised)
                .then((pl.col("benefit").cast(float) * 1.5).cast(str))
                .otherwise("benefit")
            ),
            CENSUS.filter(member_id=doubled),
            CENSUS.filter(member_id=copied).with_columns(member_id=pl.lit("new")),
        ]
    )
    planted.write_csv(tmp_path / "b.csv")
    done = command(
        "check", "yardstick", "--raw", YARDSTICK / "census.csv", "--census", "b.csv", "--out", "out"
    )
    found = pl.read_csv(tmp_path / "out" / "findings.csv").filter(severity="error")
    assert done.status == 1
    assert {row[:2]: row[2] for row in found["check", "member_id", "pvfb_effect"].rows()} == pytest.approx(
        {
            ("dropped", dropped): -PVFB[dropped],
            ("duplicated", doubled): PVFB[doubled],
            ("added", "new"): PVFB[copied],
            ("changed", raised): 0.5 * PVFB[raised],
        },
        rel=1e-9,
    )
    assert found["pvfb_effect"].abs().is_sorted(descending=True)


def test_effects_add_up_when_every_member_gets_the_next_ones_data():
    ids = CENSUS["member_id"]
    shifted = CENSUS.with_columns(member_id=pl.concat([ids[-1:], ids[:-1]]))
    exact = {f"check.tolerances.{field}": 0 for field in ("pay", "contributions", "benefit", "service")}
    found = audit.check("yardstick", raw=CENSUS, census=shifted, settings=exact).findings
    effects = dict(found.group_by("member_id").agg(pl.col("pvfb_effect").sum()).rows())
    expected = {own: PVFB[other] - PVFB[own] for own, other in zip(shifted["member_id"], ids, strict=True)}
    assert effects == pytest.approx(expected, rel=1e-9, abs=1e-5)


def test_lost_survivor_benefits_make_one_line(command, tmp_path):
    lost = (pl.col("plan") == "Modern") & (pl.col("status") == "retired")
    CENSUS.with_columns(survivor_fraction=pl.when(~lost).then("survivor_fraction")).write_csv(
        tmp_path / "b.csv"
    )
    count = CENSUS.filter(lost)["survivor_fraction"].count()
    done = command("check", "yardstick", "--raw", YARDSTICK / "census.csv", "--census", "b.csv")
    assert done.out.count(f"All {count} Modern retirees who had one lost their survivor fraction") == 1


def test_a_member_who_cannot_be_valued_is_an_error():
    found = audit.check(
        "yardstick", census=CENSUS.with_columns(CENSUS["sex"].clone().scatter(0, None))
    ).findings
    assert found["severity", "member_id", "field"].rows() == [("error", CENSUS["member_id"][0], "sex")]


def test_a_beneficiary_without_a_birth_date_in_a_large_census():
    wrong = CENSUS.drop_nulls("survivor_fraction")[0].with_columns(
        beneficiary_birth_date=pl.lit(None, pl.String)
    )
    many = pl.concat([*[CENSUS] * 21, wrong]).with_columns(member_id=pl.int_range(pl.len()))
    found = audit.check("yardstick", census=many).findings
    assert found["severity", "member_id", "field"].rows() == [("error", "21000", "beneficiary_birth_date")]
