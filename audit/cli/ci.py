"""A comparison for a build server: as JSON, as JUnit XML, and as a Markdown summary."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import polars as pl

from audit.engagement.results import Results
from audit.reconcile.comparison import Pair
from audit.reconcile.flags import flags_frame
from audit.reconcile.layout import Layout
from audit.reconcile.review import Review
from audit.report.markdown import escaped, exhibit_lines
from audit.report.model import printable
from audit.tabular.exhibit import POINTS, RATIO
from audit.tabular.figures import Key, is_rate

FORMAT = 1
_MOST_MEMBERS = 200
_FAILING = ("fail", "missing")


def json_summary(results: Results) -> dict[str, Any]:
    review = _review(results)
    counts = Counter[str](pair.status for pair in review.pairs.values())
    members = None
    if review.members is not None:
        members = {
            "count": review.matched,
            "match": dict(sorted(review.member_counts("match").items())),
            "check": dict(sorted(review.member_counts("check").items())),
            "problems": _members(review, *_FAILING, "outside").head(_MOST_MEMBERS).to_dicts(),
        }
    figures = [
        key._asdict()
        | {name: getattr(pair, name) for name in ("subject", "auditor", "ratio", "difference", "status")}
        | {"tolerance": str(pair.tolerance), "accepted": pair.accepted}
        for key, pair in review.pairs.items()
    ]
    return {
        "format": FORMAT,
        "passed": results.passed,
        "counts": {status: counts[status] for status in ("pass", *_FAILING, "info")},
        "figures": figures,
        "members": members,
        "flags": flags_frame(review.flags).to_dicts(),
        "notes": list(results.notes),
    }


def junit_xml(results: Results) -> bytes:
    """A suite for each plan and a case for each figure. One that is only shown, or accepted, is skipped."""
    review, suites = _review(results), defaultdict[str, list[Element]](list)
    remarks = defaultdict(list)
    for flag in review.flags:
        remarks[flag.key].append(f"{flag.subject}: {flag.message}")
    for key, pair in review.pairs.items():
        case = _element("testcase", classname=key.plan, name=f"{key.measure} {key.segment}")
        if pair.status in _FAILING:
            case.append(_element("failure", type=pair.status, message=_describe(key, pair)))
        elif pair.accepted or pair.status == "info":
            why = f"Accepted: {pair.accepted}." if pair.accepted else "No tolerance applies."
            case.append(_element("skipped", message=f"{why} {_describe(key, pair)}"))
        if key in remarks:
            SubElement(case, "system-out").text = printable("\n".join(remarks.pop(key)))
        suites[key.plan].append(case)
    if review.members is not None:
        suites["members"] += _member_cases(review)
    root = Element("testsuites", name="pension-audit compare")
    for name, cases in suites.items():
        root.append(_element("testsuite", name=name))
        root[-1].extend(cases)
    if others := [text for texts in remarks.values() for text in texts]:
        SubElement(root[0], "system-out").text = printable("\n".join(others))
    for parent in (root, *root):
        tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
        parent.attrib |= {name: str(len(parent.findall(f".//{tag}"))) for name, tag in tags.items()}
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def markdown_summary(results: Results) -> bytes:
    shown = results._presentation
    lines = [f"## {escaped(shown.title)}: {'passed' if results.passed else 'failed'}\n"]
    lines += [*(f"- {escaped(text)}" for text in reversed(shown.conclusions)), ""]
    lines += (line for exhibit in shown.highlights for line in exhibit_lines(exhibit))
    lines += (f"Note: {escaped(note)}\n" for note in results.notes)
    return "\n".join(lines).encode()


def _review(results: Results) -> Review:
    assert results._presentation.review is not None
    return results._presentation.review


def _members(review: Review, *checks: str) -> pl.DataFrame:
    """The members with one of these checks, in that order."""
    assert review.members is not None
    return pl.concat(review.members.filter(check=check) for check in checks)


def _member_cases(review: Review) -> Iterator[Element]:
    for check, name in (("missing", "are on both sides"), ("fail", "are within their own tolerances")):
        case, found = (
            _element("testcase", classname="members", name=f"members {name}"),
            _members(review, check),
        )
        if found.height:
            case.append(_element("failure", type=check, message=f"{found.height:,} member(s) are not."))
            listed = found.head(_MOST_MEMBERS).select("member_id", "plan", "status", "match").rows()
            case[0].text = printable("\n".join(", ".join(row) for row in listed))
        yield case


def _describe(key: Key, pair: Pair) -> str:
    show = Layout(None, "").format(key.measure).show
    theirs, ours = ("none" if value is None else show(value) for value in (pair.subject, pair.auditor))
    text = f"Subject {theirs}, auditor {ours}"
    if pair.difference is not None and is_rate(key.measure):
        text += f", difference {POINTS.show(pair.difference)}"
    elif pair.ratio is not None:
        text += f", ratio {RATIO.show(pair.ratio)}"
    return f"{text}, tolerance {pair.tolerance}."


def _element(tag: str, **attributes: str) -> Element:
    return Element(tag, {name: printable(text) for name, text in attributes.items()})
