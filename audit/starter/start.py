"""Writes a new engagement: the commented example, or a copy of a bundled one."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from audit.engagement.bundled import FILE_NAME, bundled_folder, bundled_names
from audit.errors import Place, listing, nearest
from audit.starter.mapping import Proposal, quoted, toml_key
from audit.starter.schema import SCHEMA_FILE, schema_bytes
from audit.tabular.text import read_bytes

_FILES = Path(__file__).with_name("files")
_EXAMPLE_DATE = date(2024, 6, 30)
_EXAMPLE_DATA = ("census.csv", "their-results.csv")
_PLAN, _MAPPING, _DATA = "Main", "census.toml", "data"
_DIRECTIVE = f"#:schema ./{SCHEMA_FILE}\n"
_SYNTHETIC = "Synthetic: the plan, its members and the other actuary's results are invented."
_ASSUMED = "Assumed: the provisions and assumptions are examples, and not yet this plan's own."
_PREFACE = (
    "# How the census files are read. Each line gives the file's own heading or code for a standard one.\n"
    "# This is a proposal. Look at every line, and above all at those marked CHECK.\n"
)


@dataclass(frozen=True)
class Started:
    """The files that were written, and what the user should check in them."""

    files: Sequence[str]
    checks: Sequence[str]


def start(folder: Path, like: str | None, censuses: Mapping[str, Sequence[Path]], on: date | None) -> Started:
    """`censuses` are the files to map, by section. They are copied, and nothing is overwritten."""
    given = [path for paths in censuses.values() for path in paths]
    files = _bundled(like) if like else {}
    plans = [
        plan
        for name, text in files.items()
        if name.endswith(".toml")
        for plan in tomllib.loads(text.decode()).get("plans", ())
    ]
    proposal = Proposal()
    for section, paths in censuses.items():
        proposal.add(section, paths, dict.fromkeys(plans))
    if like:
        files[FILE_NAME] = _adapted(files[FILE_NAME].decode(), bool(given), on).encode()
        proposal.checks += [f"{FILE_NAME}: its date, title and results are still those of {like}."] * bool(
            given
        )
    else:
        files = _example(folder.resolve().name, proposal if given else None, on)
    files |= {_MAPPING: (_DIRECTIVE + _PREFACE + "\n".join([*proposal.lines, ""])).encode()} if given else {}
    files[SCHEMA_FILE] = schema_bytes()
    for path in dict.fromkeys(given):
        if path.name in files:
            raise Place(str(path)).error("Another of the new files has this name.", "Rename this one.")
        files[path.name] = read_bytes(path)
    return Started(_write(folder, files), proposal.checks)


def _example(title: str, proposal: Proposal | None, on: date | None) -> dict[str, bytes]:
    """Without a date, a census of the user's is taken to be at the last 30 June."""
    if on and not proposal:
        raise Place("--valuation-date").error(
            "The example's members have their own date.", "Give --census too, or leave this out."
        )
    today = date.today()
    guess = date(today.year - (today.month < 7), 6, 30) if proposal else _EXAMPLE_DATE
    plans = proposal.plans if proposal else {}
    if proposal and not on:
        proposal.checks.append(f"{FILE_NAME}: the valuation date, {guess}, is a guess.")
    if proposal and "" in plans and len(plans) > 2:
        proposal.checks.append(
            f"{_MAPPING}: some members have no plan. Give their file one, with values.plan."
        )
    named = {plan: tiers for plan, tiers in plans.items() if plan} or {_PLAN: {}}
    context = {
        "title": quoted(title if proposal else "Example retirement plan"),
        "valuation_date": on or guess,
        "guessed_date": proposal and not on,
        "caveat": quoted(_ASSUMED if proposal else _SYNTHETIC),
        "own_census": proposal is not None,
        "has_balances": proposal is None or "contributions" in proposal.columns,
        "plans": {
            toml_key(plan): list(map(toml_key, {**tiers, **plans.get("", {})}))
            for plan, tiers in named.items()
        },
    }
    environment = Environment(loader=FileSystemLoader(_FILES), undefined=StrictUndefined, trim_blocks=True)
    files = {}
    for path in sorted(_FILES.iterdir()):
        if path.suffix == ".jinja":
            files[path.stem] = f"{environment.get_template(path.name).render(context).rstrip()}\n".encode()
        elif not (proposal and path.name in _EXAMPLE_DATA):
            files[path.name] = path.read_bytes()
    return files


def _bundled(name: str) -> dict[str, bytes]:
    """Its files, with its data in a folder of its own. Links to what is not copied become plain text."""
    if name not in bundled_names():
        raise Place("--like").error(
            f"There is no bundled engagement '{name}'.", nearest(name, bundled_names())
        )
    files, data = {}, bundled_folder("fixtures") / name
    for path in sorted((bundled_folder() / name).iterdir()):
        text = path.read_text(encoding="utf-8").replace(f"../../fixtures/{name}/", f"{_DATA}/")
        text = (
            re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", text) if path.suffix == ".md" else _DIRECTIVE + text
        )
        files[path.name] = text.encode()
    files |= {
        f"{_DATA}/{p.relative_to(data).as_posix()}": p.read_bytes()
        for p in sorted(data.rglob("*"))
        if p.is_file()
    }
    sources = (data.parent / "README.md").read_text(encoding="utf-8")
    if found := re.search(rf"^#(# {re.escape(name)}\n.*?)(?=^## |\Z)", sources, re.MULTILINE | re.DOTALL):
        files[f"{_DATA}/README.md"] = found[1].encode()
    return files


def _adapted(text: str, own_census: bool, on: date | None) -> str:
    """A bundled audit.toml, with another date, or with the proposed mapping in place of its censuses.

    Its studies rest on its own members, and so are not included for other ones.
    """
    if on:
        text = re.sub(r"(?m)^valuation_date = .*", f"valuation_date = {on}", text)
    if not own_census:
        return text
    text = re.sub(r"(?ms)^\[(census|raw)\b.*?(?=^\[(?!(census|raw)\b)|\Z)", "", text)
    text, count = re.subn(r"(?m)^include = \[", f'include = ["{_MAPPING}", ', text)
    text = re.sub(r', "(review|forecast|studies)\.toml"', "", text)
    return text if count else re.sub(r"(?m)^format = .*", rf'\g<0>\ninclude = ["{_MAPPING}"]', text)


def _write(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """A file that is there already is left alone if it is the same, as a census in the folder is."""
    try:
        new = {
            name: data
            for name, data in files.items()
            if not ((folder / name).is_file() and (folder / name).read_bytes() == data)
        }
        if taken := [
            name for name in files if (folder / name).exists() and (name in new or name == FILE_NAME)
        ]:
            raise Place(str(folder)).error(
                f"It already has {listing(taken)}.", "Choose another folder. Nothing was written."
            )
        for name, data in new.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
    except OSError as error:
        raise Place(str(folder)).error(
            f"It cannot be written: {error.strerror}.", "Choose another folder."
        ) from None
    return list(new)
