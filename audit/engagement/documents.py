"""The reports and the manifest of a run. They are composed when it ends, and rendered when it is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from audit.engagement.engagement import Engagement
from audit.engagement.manifest import run_manifest
from audit.engagement.narrative.compose import compose_report
from audit.engagement.narrative.dossier import Dossier
from audit.engagement.results import Results
from audit.report.model import Report
from audit.tabular.text import read_bytes
from audit.tabular.write import json_bytes, sha256_of


@dataclass(frozen=True, eq=False)
class Documents:
    report: Report
    formats: Sequence[str]
    template: bytes | None
    record: Mapping[str, Any]

    def reports(self) -> dict[str, bytes]:
        return {f"report.{format}": self._rendered(format) for format in self.formats}

    def manifest(self, outputs: Mapping[str, Path | bytes]) -> bytes:
        """A report has no hash, as its bytes depend on the machine's fonts and libraries."""
        hashes = {
            n: sha256_of(path) if n.endswith((".csv", ".json")) else None for n, path in outputs.items()
        }
        return json_bytes({**self.record, "outputs": [{"file": n, "sha256": h} for n, h in hashes.items()]})

    def _rendered(self, format: str) -> bytes:
        """Each format's libraries are imported only if it is wanted."""
        if format == "html":
            from audit.report.html import html_bytes

            return html_bytes(self.report)
        if format == "xlsx":
            from audit.report.excel import excel_bytes

            return excel_bytes(self.report)
        if format == "docx":
            from audit.report.word import word_bytes

            return word_bytes(self.report, self.template)
        from audit.report.markdown import markdown_bytes

        return markdown_bytes(self.report)


def word_template(engagement: Engagement) -> bytes | None:
    """It is opened before the work starts, so that a bad one costs no time."""
    if (name := engagement.settings.report.template) is None:
        return None
    from audit.report.word_styles import open_document

    place = engagement.locate("report", "template")
    open_document(template := read_bytes(engagement.files.find(name, place)), place)
    return template


def with_documents(dossier: Dossier, template: bytes | None) -> Results:
    engagement, results = dossier.engagement, dossier.results
    record = run_manifest(engagement)
    formats = list(dict.fromkeys(engagement.settings.report.formats))
    documents = Documents(compose_report(dossier, record), formats, template, record)
    return replace(results, _presentation=replace(results._presentation, documents=documents))
