"""The review and the forecasts, against the Louisiana reports. The aims are 7 points and 0.25 points."""

import pytest

import audit
from tests.simulation.pocket import estimates


def test_the_state_police_review():
    results = audit.review("lsprs-2018")
    ours = {(item, measure): value for item, measure, value, _ in results.review.rows()}
    assert round(ours["credibility", "events"]) == 1082
    assert [round(ours[f"pensioner_deaths/{sex}", "credibility"], 2) for sex in "MF"] == [0.30, 0.21]
    assert results.review.filter(item="pensioner_deaths/M", measure="credibility")["published"].item() == 0.31
    printed = {("mid_term", "consensus"): 0.0599, ("long_term", "consensus"): 0.0676}
    printed |= {("mid_term", "inflation"): 0.0224, ("long_term", "inflation"): 0.0241}
    printed |= {("long_term", "forward_rate"): 0.0722}
    assert {key: ours[key] for key in printed} == pytest.approx(printed, abs=0.000051)
    # The percentiles are printed to a hundredth of a point, and the members are from grids.
    assert ours["mid_term", "chance"] == pytest.approx(0.4037, abs=0.001)
    assert ours["LSPRS", "single_equivalent_rate"] == pytest.approx(0.0652, abs=0.0005)
    assert results.passed


def test_the_state_police_forecast():
    found = estimates(audit.forecast("lsprs-2018", sensitivity=False))
    assert 0.35 <= found["transfer_frequency"] <= 0.50
    assert found["equivalent_cola"] == pytest.approx(0.0060, abs=0.0025)


def test_the_forecast_of_2011():
    found = estimates(audit.forecast("lasers-2011", sensitivity=False))
    assert found["transfer_frequency"] == pytest.approx(0.38, abs=0.07)
    assert found["equivalent_cola"] == pytest.approx(0.0110, abs=0.0025)


def test_the_bill_shares_less_and_saves_and_each_miss_is_reported(command, tmp_path):
    ended = command("forecast", "louisiana-hb1225", "--no-sensitivity", "--out", "out")
    assert ended.status == 0
    header, *lines = (tmp_path / "out/forecast.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header == "scenario,measure,value"
    found = {
        (scenario, measure): float(value) for scenario, measure, value in (line.split(",") for line in lines)
    }
    published = {"LASERS_before": (0.55, 0.0126), "LASERS_after": (0.40, 0.0075)}
    published |= {"TRSL_before": (0.51, 0.0118), "TRSL_after": (0.41, 0.0076)}
    for scenario, (frequency, cola) in published.items():
        near = abs(found[scenario, "transfer_frequency"] - frequency) <= 0.07
        near &= abs(found[scenario, "equivalent_cola"] - cola) <= 0.0025
        (said,) = (
            line
            for line in ended.out.splitlines()
            if line.startswith(f"Forecast of {scenario.replace('_', ' ')}")
        )
        assert ("further than was aimed" in said) != near
        assert near or scenario.endswith("before")
    for system in ("LASERS", "TRSL"):
        assert found[f"{system}_after", "equivalent_cola"] < found[f"{system}_before", "equivalent_cola"]
        assert found[f"{system}_after", "pv_employer_contributions_saved"] > 0
    assert (tmp_path / "out/forecast.html").read_text(encoding="utf-8").count("Fan chart") == 12
