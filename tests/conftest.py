import shutil
import sys
from functools import partial
from types import SimpleNamespace

import pytest

import audit
from audit.cli.main import main
from tests.helpers import ROOT, TOP, reported
from tests.membership.pocket import DATED, PLAN, csv


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def engagement(tmp_path, write):
    """Writes audit.toml, and each keyword as a CSV file of that name."""

    def engagement(toml, top=TOP, **tables):
        write("audit.toml", top + toml)
        for name, text in tables.items():
            write(f"{name}.csv", text)
        return tmp_path

    return engagement


@pytest.fixture
def fund(engagement):
    """Runs plan P's funding at 10% on the given liabilities, with no census. Other keywords are CSV files."""

    def fund(toml, given=None, settings=None, **tables):
        top = 'format = 1\nvaluation_date = 2024-06-30\nplans.P.assumptions.interest = "10%"\n[funding.P]\n'
        subject = reported({"P": given or {"aal_ean": 1000}})
        return audit.run(engagement(toml, top, **tables), reported=subject, settings=settings)

    return fund


@pytest.fixture
def edited(tmp_path):
    """A copy of a bundled engagement, with one piece of text replaced in one of its files."""

    def edited(name, file, old, new):
        for folder in ("reconciliations", "fixtures"):
            shutil.copytree(ROOT / folder / name, tmp_path / folder / name)
        (path,) = tmp_path.glob(f"*/{name}/{file}")
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return tmp_path / "reconciliations" / name

    return edited


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["pension-audit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return command


@pytest.fixture
def check(engagement):
    """Checks lists of members on the pocket plan. `toml` is further settings, as dotted keys."""

    def check(raw=None, census=None, toml="", prior=None, **options):
        given = {
            name: members
            for name, members in {"raw": raw, "census": census, "prior": prior}.items()
            if members
        }
        top = DATED + "".join(f'{name}.file = "{name}.csv"\n' for name in given) + toml + "\n"
        tables = {name: rows if isinstance(rows, str) else csv(*rows) for name, rows in given.items()}
        return audit.check(engagement(PLAN, top, **tables), **options)

    return check


@pytest.fixture
def quick_check(check):
    """The same without the suites, which take most of the time."""
    return partial(check, settings={"check.skip": "*"})


@pytest.fixture(autouse=True)
def own_key_folder(monkeypatch, tmp_path):
    """No test reads or makes the key of the person who runs it."""
    monkeypatch.delenv("PENSION_AUDIT_MASK_KEY", raising=False)
    for variable in ("XDG_CONFIG_HOME", "APPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "config"))
