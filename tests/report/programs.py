"""The outside programs in which the reports are tested."""

import os
import shutil
import subprocess

import pytest

QUICK = {"check.skip": "*", "output.explain": "never"}


def program(*names):
    """`.ci/run` installs them, and there none may be missing."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    (pytest.fail if os.environ.get("PENSION_AUDIT_REQUIRE_PROGRAMS") else pytest.skip)(
        f"{names[0]} is not installed"
    )


def converted(paths, kind, folder):
    """The files as LibreOffice saves them."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        program("soffice", "libreoffice"),
        profile,
        "--headless",
        "--convert-to",
        kind,
        "--outdir",
        folder,
    ]
    subprocess.run([*command, *paths], check=True, capture_output=True, timeout=240)
    return [folder / f"{path.stem}.{kind.partition(':')[0]}" for path in paths]


def written(results, folder, format):
    results.write(folder)
    return folder / f"report.{format}"
