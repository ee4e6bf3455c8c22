"""A census is personal data: it stays on the machine, and --mask-ids keeps it out of the output."""

import hmac
import os
import subprocess
import sys
import zipfile

import polars as pl
import pytest

import audit
from tests.helpers import YARDSTICK, refusal
from tests.membership.pocket import DATED, PLAN, csv, member

# The interpreter tells an audit hook of each use of a socket, whichever library makes it.
WATCHED = """
import atexit, os, sys
def watch(event, arguments):
    if event.startswith("socket.") and event not in ("socket.__new__", "socket.bind", "socket.gethostname"):
        print("NETWORK", event, flush=True)
        os._exit(99)
sys.addaudithook(watch)
"""
EVERY_COMMAND = """
from audit.cli.main import main
census, results = sys.argv[1:]
for arguments in (
    ["check", "yardstick", "--raw", census, "--prior", census, "--mask-ids"], ["demo"], ["init", "new"],
    ["value", "yardstick"], ["compare", results, results], ["trace", "yardstick", "0000101"],
):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as stop:
        assert stop.code == 0, arguments
"""


def watched(code, tmp_path, *arguments):
    # The library's switch for its usage statistics is on, and must make no difference.
    environment = os.environ | {"GX_ANALYTICS_ENABLED": "true"}
    command = [sys.executable, "-c", WATCHED + code, *arguments]
    return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)


def test_no_command_opens_a_network_connection(tmp_path):
    done = watched(EVERY_COMMAND, tmp_path, YARDSTICK / "census.csv", YARDSTICK / "expected-results.csv")
    assert done.returncode == 0 and "NETWORK" not in done.stdout, done.stderr
    assert (tmp_path / "pension-audit-out" / "findings.csv").exists()


def test_the_watch_would_see_a_connection(tmp_path):
    own_server = "import socket\nserver = socket.create_server(('127.0.0.1', 0))\n"
    assert watched(own_server + "socket.socket().connect(server.getsockname())", tmp_path).returncode == 99


@pytest.mark.parametrize("address", ["https://census.invalid/raw.csv", "s3://census.invalid/raw.parquet"])
def test_an_address_is_only_ever_a_path(address):
    """polars could fetch these in its own code, out of the watch's sight, so it is only given bytes."""
    assert "no such file" in refusal(audit.check, "yardstick", raw=address)


IDS = [f"98765{n}" for n in range(6)]
BORN = ["1971-03-14", "1972-04-15", "1953-05-16", "1956-08-17", "2031-09-18"]
SECRETS = [*IDS, *BORN, "Hepzibah", "25-11"]


def everything_in(folder):
    for path in folder.iterdir():
        if path.suffix in (".xlsx", ".docx"):
            with zipfile.ZipFile(path) as book:
                yield from (book.read(name).decode() for name in book.namelist() if name.endswith(".xml"))
        else:
            yield path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["check", "run", "value"])
def test_no_id_or_birth_date_is_in_any_output(command, engagement, tmp_path, name):
    couple = {"birth_date": BORN[2], "beneficiary_birth_date": BORN[3], "survivor_fraction": 0.5}
    raw = [
        member(IDS[0], birth_date=BORN[0], name="Hepzibah"),
        member(IDS[1], birth_date=""),
        *[member(IDS[2], "retired", **couple)] * 2,
        member(f"0{IDS[3]}", service=0),
        member(IDS[4]),
    ]
    processed = [
        member(IDS[0], birth_date=BORN[1], name="Hepzibah B"),
        member(IDS[1], birth_date=BORN[4]),
        member(IDS[2], "retired"),
        member(IDS[3], service=0),
        member(IDS[5]),
    ]
    top = DATED + 'census = "census.csv"\nprior = "census.csv"\nraw.file = "raw.csv"\n'
    top += 'raw.edits.born = { kind = "default", field = "birth_date", value = "date(1970, 11, 25)" }\n'
    folder = engagement(PLAN, top, raw=csv(*raw), census=csv(*processed))
    plain, masked = (
        command(name, folder, "--out", "plain"),
        command(name, folder, "--out", "out", "--mask-ids"),
    )
    assert plain.status == masked.status != 2
    assert "1970-11-25" in "".join(everything_in(tmp_path / "plain")) and IDS[2] in plain.out
    output = "".join([masked.out, masked.err, *everything_in(tmp_path / "out")])
    assert [secret for secret in (*SECRETS, "1970-11-25") if secret in output] == []
    assert "Birth date<" not in output  # In a workbook, a column of dates is numbers.


def test_pseudonyms_are_keyed_and_the_same_in_every_file(check, monkeypatch, tmp_path):
    monkeypatch.setenv("PENSION_AUDIT_MASK_KEY", "open sesame")
    found = check([member("0042", pay=1)], mask_ids=True).findings["member_id"][0]
    digest = hmac.new(b"open sesame", b"0042", "sha256").hexdigest()[:16]
    assert found == "".join("bcdfghjkmnpqrstv"[int(digit, 16)] for digit in digest)
    assert audit.value(tmp_path, mask_ids=True).lives["member_id"].to_list() == [found]
    assert [audit.trace(tmp_path, known, mask_ids=True)[0].member_id for known in ("0042", found)] == [
        found
    ] * 2
    monkeypatch.setenv("PENSION_AUDIT_MASK_KEY", "another")
    assert audit.value(tmp_path, mask_ids=True).lives["member_id"][0] != found


def test_without_a_key_one_is_made_and_kept(tmp_path):
    first, second = (audit.value("yardstick", mask_ids=True).lives["member_id"] for _ in range(2))
    assert first.equals(second) and first.n_unique() == 1000
    key = tmp_path / "config" / "pension-audit" / "mask.key"
    assert len(key.read_text()) == 64 and (sys.platform == "win32" or key.stat().st_mode & 0o077 == 0)


@pytest.mark.parametrize(
    "cells", [{"birth_date": "1971-13-14"}, {"birth_date": BORN[4]}, {"sex": BORN[0]}, {"pay": BORN[0]}]
)
def test_an_error_names_the_row_and_not_the_person(write, cells):
    census = write("members.csv", csv(member(IDS[0], plan="Legacy", **cells)))
    message = refusal(audit.value, "yardstick", census=census, mask_ids=True)
    assert "row 2" in message and not any(secret in message for secret in (IDS[0], *cells.values()))


def test_an_error_in_a_vendors_file_of_members():
    lives = pl.DataFrame({"member_id": IDS[0], "plan": "A", "status": "active", "pvfb": "much"})
    assert IDS[0] not in refusal(audit.compare, lives, lives, mask_ids=True)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (f"{IDS[0]} Hepzibah 19710314\n{IDS[1]} Hepzibah 19720415\n", {}),
        (f"{IDS[0]},Hepzibah,A\n{IDS[1]},Hepzibah,A\n", {"raw.columns.member_id": "EMP"}),
        (csv(member(IDS[0], name="Hepzibah")), {"raw.columns.sex": "name"}),
    ],
)
def test_a_misread_file_is_not_quoted(check, content, settings):
    message = refusal(check, content, settings=settings, mask_ids=True).lower()
    assert "raw.csv" in message and IDS[0] not in message and "hepzibah" not in message


def test_ids_in_a_rule_are_withheld(quick_check):
    rule = f"check.rules.deaths.must = 'member_id <> \"{IDS[0]}\"'"
    found = quick_check([member(IDS[0])], toml=rule, mask_ids=True).findings
    assert found.height == 1 and IDS[0] not in found.write_csv()


def test_earlier_files_in_the_folder_are_pointed_out(command):
    command("value", "yardstick")
    done = command("check", "yardstick", "--mask-ids", "--set", "check.skip=*")
    assert "also holds lives.csv, results.csv, which may not be masked" in done.out
