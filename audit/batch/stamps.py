"""Tells whether a folder's results are those that a job would give now."""

import hashlib
import json
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from audit.batch.jobs import Job
from audit.engagement.bundled import EXPECTATIONS, bundled_folder, find_engagement
from audit.engagement.manifest import versions
from audit.errors import InputError
from audit.tabular.ledger import Ledger
from audit.tabular.write import sha256_of


@cache
def product() -> str:
    """The product's files and its libraries' versions, since one version number may cover many changes."""
    digest, package = hashlib.sha256(json.dumps(versions()).encode()), Path(__file__).parents[1]
    sources = (p for p in package.rglob("*") if p.suffix in (".py", ".jinja", ".js", ".css"))
    for path in (*sorted(sources), *sorted(bundled_folder(EXPECTATIONS).glob("*.json"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def call(job: Job, mask_key: bytes | None) -> str:
    """All that decides a run but its files' contents. Paths count as typed, since messages quote them."""
    try:
        file = find_engagement(job.engagement)
        suites = sorted(path.name for path in (file.parent / EXPECTATIONS).glob("*"))
    except InputError:
        file, suites = Path(), []
    parts = [product(), job.engagement, str(file.resolve()), suites, job.arguments]
    text = json.dumps(parts, default=str).encode()
    return hashlib.pbkdf2_hmac("sha256", mask_key, text, 100_000).hex() if mask_key else sha256_of(text)


def hashes(paths: Iterable[Path]) -> dict[str, str | None]:
    """By each path as the run named it. A file that is gone has no hash."""
    return {str(path): _hash(path) for path in sorted(paths)}


def _hash(path: Path) -> str | None:
    try:
        status = path.stat()
        return _hash_once(os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@cache
def _hash_once(path: str, *_: int) -> str:
    return sha256_of(Path(path))


def current_summary(folder: Path, wanted: str) -> dict[str, Any] | None:
    """That of the run in a folder, if it was of this `call`, and its inputs and outputs are unchanged."""
    ledger = Ledger.read(folder)
    stamp = ledger.stamp if isinstance(ledger.stamp, dict) else {}
    if stamp.get("call") != wanted or hashes(map(Path, stamp["inputs"])) != stamp["inputs"]:
        return None
    return dict(stamp["summary"]) if all(ledger.holds(folder / name) for name in stamp["outputs"]) else None
