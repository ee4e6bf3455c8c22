"""Louisiana Legislative Auditor, Actuarial Note on House Bill 1225 of 2014."""

import audit

NAME = "louisiana-hb1225"


def test_the_two_slips():
    found = audit.tieout(NAME).findings
    assert found["plan", "check", "field", "found", "expected"].rows() == [
        ("LASERS", "printed_twice", "average_transfer", "102300000", "103200000"),
        ("TRSL", "sign", "transfer_frequency", "0.1", "-0.1"),
    ]
    assert "$102.3 million" in found["message"][0] and "$103.2 million" in found["message"][0]


def test_a_slip_that_is_mended_is_not_found(edited):
    assert audit.tieout(edited(NAME, "printed.csv", "41%,10%", "41%,(10%)")).findings["plan"].to_list() == [
        "LASERS"
    ]


def test_run_ties_out_and_forecasts(command, tmp_path):
    assert command("run", NAME, "--out", "out", "--set", "forecast.trials=100").status == 0
    assert {path.stem for path in (tmp_path / "out").glob("*.csv")} == {
        "findings",
        "forecast",
        "forecast_years",
    }
