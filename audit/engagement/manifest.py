"""The record of a run: what went in, and with which versions, settings and seeds."""

import hashlib
import os
import platform
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import polars as pl

from audit.engagement.document import join_key
from audit.engagement.engagement import Engagement
from audit.reconcile.shares import SEED
from audit.tabular.mask import WITHHELD
from audit.tabular.typed import from_frame
from audit.tabular.write import sha256_of

FORMAT = 1
PRODUCT = "pension-audit"
# pymort holds the published mortality tables, so its version stands for their hashes.
_LIBRARIES = ("numpy", "polars", "pymort", "great-expectations", "pandas", "fastexcel", "pydantic")
# These are resolved for each plan, and so are not repeated as they were written.
_LAYERED = {"plans", "shared", "statuses", "funding", "policies", "scaled"}
# The census's edits and rules may name a member or give a birth date.
_PERSONAL = {"when", "must", "value", "at_least", "at_most", "reason", "message"}


def run_manifest(engagement: Engagement) -> dict[str, Any]:
    """It has no time, and its inputs' paths are relative, so the same inputs give the same one anywhere."""
    settings, forecast = _resolved(engagement), engagement.settings.forecast
    overrides = {join_key(key): str(engagement.document.value(key)) for key in _standing(engagement)}
    return {
        "format": FORMAT,
        "title": engagement.settings.title or engagement.name,
        "caveat": engagement.caveat,
        "versions": versions(),
        "inputs": list(_inputs(engagement)),
        "overrides": dict.fromkeys(overrides, WITHHELD) if engagement.mask else overrides,
        "mask_ids": engagement.mask is not None,
        "seeds": {"attribution": SEED, "explanation": SEED}
        | ({"forecast": forecast.seed} if forecast else {}),
        "settings": _withheld(settings) if engagement.mask else settings,
    }


def short_path(engagement: Engagement, path: Path) -> str:
    """From the engagement's folder, or the name alone for a file that was given from elsewhere."""
    try:
        relative = Path(os.path.relpath(path.resolve(), engagement.folder.resolve())).as_posix()
    except ValueError:  # It is on another drive.
        return path.name
    return path.name if relative.startswith("..") and _argument(engagement, path) else relative


def names_a_member(text: str) -> bool:
    return bool(re.search(r"member_id.*['\"]|['\"].*member_id", text, re.IGNORECASE | re.DOTALL))


def _argument(engagement: Engagement, path: Path) -> str | None:
    named = (
        title
        for title, sources in engagement.given.items()
        if any(isinstance(source, str | os.PathLike) and Path(source) == path for source in sources)
    )
    return next(named, None)


def _standing(engagement: Engagement) -> list[tuple[str | int, ...]]:
    """The overrides that no later one has swept away."""
    return [key for key in engagement.overrides if key in engagement.document.origins]


@cache
def versions() -> dict[str, str]:
    def installed(name: str) -> str:
        try:
            return version(name)
        except PackageNotFoundError:
            return "unknown"

    libraries = {name: installed(name) for name in _LIBRARIES}
    return {PRODUCT: installed(PRODUCT), "python": platform.python_version(), **libraries}


def _inputs(engagement: Engagement) -> Iterator[dict[str, Any]]:
    """A data frame is hashed as its cells in CSV."""
    paths = {path.resolve(): path for path in sorted(engagement.files.paths)}
    for path in sorted(paths.values(), key=lambda path: (short_path(engagement, path), str(path))):
        yield {
            "file": short_path(engagement, path),
            "given_as": _argument(engagement, path),
            "bytes": path.stat().st_size,
            "sha256": sha256_of(path),
        }
    for title, sources in engagement.given.items():
        for frame in (source for source in sources if not isinstance(source, str | os.PathLike)):
            cells: pl.DataFrame = from_frame(frame, title).body
            data = cells.write_csv().encode()
            digest = hashlib.sha256(data).hexdigest()
            yield {"file": "(data frame)", "given_as": title, "bytes": len(data), "sha256": digest}


def _resolved(engagement: Engagement) -> dict[str, Any]:
    """Every setting with its default filled in, after all layers and overrides."""
    own = engagement.settings
    plans = {
        name: {
            "other_liabilities": dict(plan.other_liabilities),
            "tiers": [
                {
                    "tier": tier.basis.tier,
                    "when": tier.when and tier.when.text,
                    **tier.basis.settings.model_dump(mode="json"),
                    "statuses": {s: b.settings.model_dump(mode="json") for s, b in tier.by_status.items()},
                }
                for tier in plan.tiers
            ],
        }
        for name, plan in engagement.plans.items()
    }
    funding = {
        plan.plan: plan.settings.model_dump(mode="json")
        | {"interest": plan.interest, "prior_interest": plan.prior_interest}
        for plan in engagement.rules.funding
    }
    scaled = {
        name: {join_key(key): str(value) for key, value in scenario.changes.items()}
        for name, scenario in own.scaled.items()
    }
    return own.model_dump(mode="json", exclude=_LAYERED) | {
        "plans": plans,
        "funding": funding,
        "scaled": scaled,
    }


def _withheld(value: Any, key: tuple[str, ...] = ()) -> Any:
    if isinstance(value, dict):
        return {name: _withheld(inner, (*key, name)) for name, inner in value.items()}
    if isinstance(value, list):
        return [_withheld(inner, key) for inner in value]
    personal = key[1:2] in (("edits",), ("rules",)) and key[-1] in _PERSONAL
    return WITHHELD if isinstance(value, str) and (personal or names_a_member(value)) else value
